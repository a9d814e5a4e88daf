"""p-S-N curves level by level: a life distribution at each stress, then one line for each reliability."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from fewlives import edf
from fewlives.comparisons.estimators.expansion import Expansion
from fewlives.data import SNData
from fewlives.errors import ArgumentError, UnanswerableError, the_posterior
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Basquin, Model, SNModel
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.models.life.basquin import BasquinLives
from fewlives.models.life.stress import stress_of
from fewlives.models.quantities import Assumption, Parameter, Params, Where
from fewlives.validate import Array

_SCORES = np.linspace(-9, 9, 1801)


@dataclass(frozen=True)
class _Tabulated(Distribution):
    y: Array  # log life at each of the normal scores

    def log_sf(self, y: Array) -> Array:
        return np.asarray(NORMAL.log_sf(np.interp(y, self.y, _SCORES, left=-np.inf)))

    def log_life(self, reliability: Array) -> Array:
        return np.asarray(np.interp(-ndtri(reliability), _SCORES, self.y))


def _columns(line: BasquinLives, stress: Array) -> Params:
    return {"intercept": np.ones_like(stress), **line.predictor.terms({"stress": stress})}


class _Lines(BasquinLives):
    """Basquin's definition, with a line for each reliability in place of a family."""

    def __init__(self, model: "LevelCurves") -> None:
        super().__init__(model.model)
        self.basquin, self.model = BasquinLives(model.model), model  # type: ignore[assignment]

    def formula(self) -> str:
        return (
            "One line ln(life) = intercept + slope·ln(stress) for each reliability, "
            "through the levels' quantiles"
        )

    def parameters(self) -> list[Parameter]:
        return [parameter for parameter in super().parameters() if "sigma" not in parameter.name]

    def assumptions(self) -> list[Assumption]:
        return self.basquin.assumptions()

    def doubts(self, data: SNData) -> list[str]:
        own_scatter = replace(self.basquin.model, scatter="loglinear")  # as each level has
        return own_scatter.bind(data).definition.doubts(data)

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        return params[parameter.name][..., _SCORES.size // 2]

    def distribution(self, params: Params, where: Where) -> _Tabulated:  # type: ignore[override]
        stress = stress_of(where)
        y = np.sum(
            [params[name][0, 0] * column for name, column in _columns(self.basquin, stress).items()], axis=0
        )
        if (np.diff(y[np.isin(_SCORES.round(2), (-2, -1, 0, 1, 2))]) <= 0).any():
            raise UnanswerableError(
                f"This method's lines for different reliabilities cross before stress {stress:g}. "
                f"Use {the_posterior()} there."
            )
        middle = _SCORES.size // 2
        return _Tabulated(
            np.append(np.minimum.accumulate(y[middle::-1])[:0:-1], np.maximum.accumulate(y[middle:]))
        )


@dataclass(frozen=True, repr=False)
class LevelCurves(SNModel):
    """One Basquin line for each reliability. Its parameters are those of the median line."""

    model: Basquin = Basquin()  # noqa: RUF009  # a frozen value

    def __post_init__(self) -> None:
        pass

    def _definition(self) -> _Lines:
        return _Lines(self)

    def assuming(self, parameter: Parameter, value: Any) -> Any:
        """The `Basquin` model, since only that can be fitted again."""
        return self.model.assuming(parameter, value)


def plain_line(model: Model) -> Model:
    """Of a Basquin model, as much as methods that work level by level can use."""
    return Basquin(slope=model.slope, knee=model.knee) if isinstance(model, Basquin) else model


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
    if fixed := [each.parameter.name for each in model.assumptions() if each.parameter.name != "slope"]:
        raise ArgumentError(f"{name} can take only the slope as known. Leave out {fixed[0]}.")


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
        raise UnanswerableError(f"The {method} method cannot use run-outs. Use {the_posterior()}, which can.")
    line = BasquinLives(model)
    line.line(data)  # refuses stresses that cannot show the slopes
    stresses = np.unique(data.stress)
    lives = []
    for stress in stresses:
        lives.append(np.sort(np.log(data.cycles[data.stress == stress][:first])))
        if (found := np.unique(lives[-1]).size) < least:
            raise UnanswerableError(
                f"The {method} method needs {least} different lives at each stress, "
                f"and {stress:g} has {found}. "
                f"Use {the_posterior()}, which needs no replicates."
            )
    expansions = [expand(y) for y in lives]
    columns, quantiles = _columns(line, stresses), np.array([_quantiles(each) for each in expansions])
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
    result = Uncertainty(
        LevelCurves(model).definition, {name: each[None, None] for name, each in lines.items()}
    )
    return Inference(result, method, notes=notes, details=details)
