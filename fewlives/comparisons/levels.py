"""p-S-N curves level by level: a life distribution at each stress, then one line for each reliability."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from fewlives import edf, validate
from fewlives.comparisons.chaos import Expansion
from fewlives.data import SNData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference.estimator import Estimator
from fewlives.inference.result import Inference
from fewlives.inference.uncertainty import Uncertainty
from fewlives.models import Basquin, SNModel
from fewlives.models.base import Assumption, Parameter, Params, Where
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.validate import Array

_SCORES = np.linspace(-9, 9, 1801)


@dataclass(frozen=True)
class _Tabulated(Distribution):
    y: Array  # log life at each of the normal scores

    def log_sf(self, y: Array) -> Array:
        return NORMAL.log_sf(np.interp(y, self.y, _SCORES, left=-np.inf))

    def log_life(self, reliability: Array) -> Array:
        return np.asarray(np.interp(-ndtri(reliability), _SCORES, self.y))


@dataclass(frozen=True, repr=False)
class LevelCurves(SNModel):
    """One Basquin line for each reliability. Its parameters are those of the median line."""

    model: Basquin = Basquin()  # noqa: RUF009  # a frozen value

    @property
    def breaks(self) -> tuple[float, ...]:
        return self.model.breaks

    def formula(self) -> str:
        return (
            "One line ln(life) = intercept + slope·ln(stress) for each reliability, "
            "through the levels' quantiles"
        )

    def parameters(self) -> list[Parameter]:
        return [parameter for parameter in self.model.parameters() if "sigma" not in parameter.name]

    def assumptions(self) -> list[Assumption]:
        return self.model.assumptions()

    def assuming(self, parameter: Parameter, value: float | None) -> Any:
        """The `Basquin` model, since only that can be fitted again."""
        return self.model.assuming(parameter, value)

    def doubts(self, data: SNData) -> list[str]:
        return replace(self.model, scatter="loglinear").doubts(data)  # each level has its own scatter

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        return params[parameter.name][..., _SCORES.size // 2]

    def distribution(self, params: Params, where: Where) -> _Tabulated:
        stress = self.stress(where)
        y = np.sum(
            [params[name][0, 0] * column for name, column in self.model.columns(stress).items()], axis=0
        )
        if (np.diff(y[np.isin(_SCORES.round(2), (-2, -1, 0, 1, 2))]) <= 0).any():
            raise UnanswerableError(
                f"This method's lines for different reliabilities cross before stress {stress:g}. "
                "Use fl.fit there."
            )
        middle = _SCORES.size // 2
        return _Tabulated(
            np.append(np.minimum.accumulate(y[middle::-1])[:0:-1], np.maximum.accumulate(y[middle:]))
        )


def _quantiles(expansion: Expansion) -> Array:
    """The response's quantiles at the normal scores; a series that turns back is put in order."""
    values = expansion(_SCORES)
    if (np.diff(values) > -1e-9).all():
        return values
    order = np.argsort(values)
    masses = np.exp(NORMAL.log_pdf(_SCORES))[order]
    return np.asarray(
        np.interp(ndtr(_SCORES), (np.cumsum(masses) - masses / 2) / masses.sum(), values[order])
    )


def require_plain(name: str, model: Basquin) -> None:
    if model.family != "lognormal" or model.sigma is not None:
        raise ArgumentError(
            f"{name} takes lognormal life with each level's own scatter. Leave out family and sigma."
        )


def fit_levels(
    model: Basquin,
    data: SNData,
    seed: int,
    method: str,
    least: int,
    expand: Callable[[Array], Expansion],
    first: int | None = None,
) -> Inference:
    """``expand`` turns a level's log lives, of which ``least`` must differ, into an expansion."""
    if not data.failed.all():
        raise UnanswerableError(f"The {method} method cannot use run-outs. Use fl.fit, which can.")
    model.regress(data)  # refuses stresses that cannot show the slopes
    stresses = np.unique(data.stress)
    lives = []
    for stress in stresses:
        lives.append(np.sort(np.log(data.cycles[data.stress == stress][:first])))
        if (found := np.unique(lives[-1]).size) < least:
            raise UnanswerableError(
                f"The {method} method needs {least} different lives at each stress, "
                f"and {stress:g} has {found}. "
                "Use fl.fit, which needs no replicates."
            )
    expansions = [expand(y) for y in lives]
    columns, quantiles = model.columns(stresses), np.array([_quantiles(each) for each in expansions])
    lines = {}
    if isinstance(model.slope, float):
        lines["slope"] = np.full(_SCORES.size, model.slope)
        quantiles = quantiles - model.slope * columns.pop("slope")[:, None]
    lines |= dict(
        zip(columns, np.linalg.lstsq(np.column_stack(list(columns.values())), quantiles)[0], strict=True)
    )

    mean, variance, skewness, kurtosis = np.array([each.moments() for each in expansions]).T
    m = -model.slope if isinstance(model.slope, float) else -np.polyfit(np.log(stresses), mean, 1)[0]
    tests = np.array([edf.normality(y, seed) for y in lives])
    details = xr.Dataset(
        {
            "lives": ("stress", [y.size for y in lives]),
            "lg_C_mean": ("stress", (mean + m * np.log(stresses)) / np.log(10)),
            "lg_C_sd": ("stress", np.sqrt(variance) / np.log(10)),
            "skewness": ("stress", skewness),
            "kurtosis": ("stress", kurtosis),
            "edf_statistic": (("stress", "test"), tests[:, 0]),
            "edf_p_value": (("stress", "test"), tests[:, 1]),
            "m": m,
        },
        {"stress": stresses, "test": list(edf.TESTS)},
    )
    unused = data.n - sum(y.size for y in lives)
    notes = (f"Only the first {first} lives at each stress are used; {unused} are left out.",) * (unused > 0)
    result = Uncertainty(LevelCurves(model), {name: line[None, None] for name, line in lines.items()})
    return Inference(result, method, notes=notes, details=details)


@dataclass(frozen=True, repr=False)
class PolynomialChaos(Estimator):
    """Liu and Sun's p-S-N curves, from a Hermite expansion of lg C at each stress. It gives no bound.

    ``fit.details`` holds each level's four moments and EDF tests.

    Parameters
    ----------
    order : the order of the expansion; each level needs one more life than this.
    germ : "standardised" log life, as in the paper, which makes the expansion equal the level's sample
        mean and deviation; or "normal-scores" of the ranks, which can show skew.
    first : use only the first few lives at each stress, as the paper's second plan does with 4.
    """

    model: Basquin
    models = (Basquin,)

    order: int = 3
    _: KW_ONLY
    germ: str = "standardised"
    first: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_plain("PolynomialChaos", self.model)
        self._set(order=validate.whole("order", self.order, most=10))
        validate.choice("germ", self.germ, ("standardised", "normal-scores"))
        if self.first is not None:
            self._set(first=validate.whole("first", self.first, least=self.order + 1))

    def infer(self, model: Basquin, data: Any, seed: int) -> Inference:
        def expand(y: Array) -> Expansion:
            if self.germ == "standardised":
                return Expansion.fit((y - y.mean()) / y.std(ddof=1), y, self.order)
            return Expansion.fit(ndtri((np.arange(y.size) + 0.625) / (y.size + 0.25)), y, self.order)

        result = fit_levels(model, data, seed, "polynomial chaos", self.order + 1, expand, self.first)
        note = (
            "With the standardised germ the expansion is first order: "
            "it equals each level's mean and deviation."
        )
        return Inference(
            result.uncertainty,
            result.method,
            (),
            result.notes + (note,) * (self.germ == "standardised"),
            result.details,
        )

    def restore(self, model: Any, data: Any, seed: int, saved: Inference) -> Uncertainty:
        return self.infer(self.model.bind(data), data, seed).uncertainty  # not the saved `LevelCurves`
