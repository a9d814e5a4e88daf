"""Basquin's law: a straight line of log life on log stress."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import chdtrc

from fewlives import validate
from fewlives.data import SNData
from fewlives.errors import ArgumentError, UnanswerableError, argument, worded
from fewlives.models.arrays import NUMPY
from fewlives.models.families import Family
from fewlives.models.generative import Inputs
from fewlives.models.life import form
from fewlives.models.life.lives import LocationScale
from fewlives.models.life.one_sample import family_of
from fewlives.models.life.staircase import find_staircase
from fewlives.models.life.stress import SNModel, StressLives, falling, stress_of
from fewlives.models.predictors import Line, Regression
from fewlives.models.priors import LifePrior, Normal, Prior, describe
from fewlives.models.quantities import Assumption, Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.spec import optional
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array

_SCATTER_CHANGE = Normal(0.0, 2.0)  # of log sigma, from the lowest stress with a failure to the highest
_NOISE = {"lognormal": "standard normal", "weibull": "smallest extreme value (Weibull life)"}


class PowerLaw(Regression):
    """Log life is linear in log stress, with an optional knee, and scatter that may be a power of stress."""

    def __init__(self, variables: dict[str, Variable], knee: float | None, reference: float | None) -> None:
        slopes = [variables[name] for name in ("slope", "slope_below") if name in variables]
        super().__init__(variables["intercept"], slopes, variables["sigma"])
        self.variables, self.knee, self.reference = list(variables.values()), knee, reference
        self.varies = "sigma_slope" in variables
        self.unidentified = (
            "A slope needs failures at two or more stress levels. Test another level, fix the slope "
            f"with {argument('slope')}, or fit these lives as life data."
            if knee is None
            else f"Two slopes need failures at three or more stress levels, some above the knee at "
            f"{knee:g} and some below. Move the knee, or leave it out."
        )

    def terms(self, conditions: Where) -> Params:
        x = np.log(stress_of(conditions))
        if self.knee is None:
            return {"slope": x}
        return {
            "slope": np.maximum(x, np.log(self.knee)),
            "slope_below": np.minimum(x - np.log(self.knee), 0),
        }

    def columns(self, conditions: Where) -> Inputs:
        if not self.varies:
            return super().columns(conditions)
        if self.reference is None:
            raise ArgumentError(
                "A truth with log-linear scatter needs reference_stress=, where sigma applies."
            )
        return super().columns(conditions) | {
            "relative_stress": np.log(stress_of(conditions) / self.reference)
        }

    def location_and_spread(
        self, params: dict[str, Any], columns: Inputs, xp: Any = NUMPY
    ) -> tuple[Any, Any]:
        location, sigma = super().location_and_spread(params, columns, xp)
        return location, sigma * xp.exp(
            params["sigma_slope"] * columns["relative_stress"]
        ) if self.varies else sigma

    def guesses(self, rows: Inputs) -> Inputs:
        if not self.varies:
            return super().guesses(rows)
        x = rows["relative_stress"][rows["censoring"] == 0]
        return super().guesses(rows) | {"stress_span": np.ptp(x), "stress_squares": x.size * x.var()}

    def define(self, scope: Scope, inputs: Inputs, family: Family) -> None:
        if self.varies:
            scope.value(
                "sigma_slope",
                lambda: (0.0, inputs["stress_squares"]),
                lambda: _SCATTER_CHANGE.shifted(0.0, 1 / inputs["stress_span"]),
            )
        super().define(scope, inputs, family)


class BasquinLives(LocationScale[PowerLaw], StressLives):
    is_power_law = True
    model: "Basquin"

    def __init__(self, model: "Basquin") -> None:
        variables = {each.name: each for each in model._variables()}
        variables["slope"] = replace(variables["slope"], given=falling(variables["slope"].given))
        predictor = PowerLaw(variables, model.knee, model.reference_stress)
        super().__init__(model, family_of(model.family), predictor)
        self.breaks = () if model.knee is None else (model.knee,)

    def formula(self) -> str:
        model, noise = self.model, _NOISE.get(self.family.name, f"from the {self.family.name} family")
        text = f"Basquin: ln(life) = intercept + slope·ln(stress) + sigma·z, with z {noise}"
        if self.predictor.varies:
            text += f"; sigma is multiplied by (stress / {model.reference_stress or 0:.4g})^sigma_slope"
        return text + (
            f"; below stress {model.knee:g} the line continues with slope_below" if model.knee else ""
        )

    def priors(self) -> dict[str, str]:
        slope = self.model.slope
        on_size = isinstance(slope, Prior) and slope.median > 0
        return super().priors() | ({"slope": f"{describe(slope)} (on m = −slope)"} if on_size else {})

    def assumptions(self) -> list[Assumption]:
        """A prior on the size of the slope stays as it was given."""
        given = self.checked_assumptions()
        return [replace(each, value=getattr(self.model, each.parameter.name) or each.value) for each in given]

    def checked_assumptions(self) -> list[Assumption]:
        return super().assumptions()

    def alternatives(self) -> dict[str, Any]:
        scatter = "constant" if self.predictor.varies else "loglinear"
        return {f"{scatter} scatter": replace(self.model, scatter=scatter, sigma_slope=None)}

    def graph_form(self) -> Any:
        life_prior = isinstance(self.model.intercept, LifePrior)  # its stress is in the graph
        return self.family, life_prior and (self.model.knee, self.model.reference_stress)

    def line(self, data: SNData) -> Line:
        return self.predictor.line(self.rows(data))

    def require_proper(self, data: SNData) -> None:
        line, sigma = self.line(data), self.model.sigma
        remedy = f"Test more specimens, or give a value or a Range with {argument('sigma')}."
        needs = data.failures - int(line.freedom)
        if sigma is None and line.freedom < 1:
            raise UnanswerableError(f"Scatter about this line takes {needs + 1} failures. {remedy}")
        tamed = isinstance(sigma, float) or (sigma is not None and sigma.on("log").outweighs(-line.freedom))
        if line.squares < 1e-18 and line.freedom > 0 and not tamed:
            raise UnanswerableError(f"The failures lie exactly on a line, so they show no scatter. {remedy}")
        if (
            self.predictor.varies
            and self.model.sigma_slope is None
            and (np.ptp(data.stress[data.failed]) == 0 or line.freedom < 2)
        ):
            raise UnanswerableError(
                f"Log-linear scatter takes {needs + 2} failures over two or more stress levels. "
                "Use constant scatter."
            )

    def doubts(self, data: SNData) -> list[str]:
        return [*super().doubts(data), *self._knee(data), *self._scatter(data)]

    def _knee(self, data: SNData) -> list[str]:
        strength = worded("fl.FatigueStrength", "--model fatigue-strength")
        bent = f"{argument('knee')} or {worded('fl.RandomFatigueLimit', '--model fatigue-limit')}"
        if find_staircase(data):
            return [
                "These data hold a staircase, which is run at the knee of the curve. A Basquin line does not "
                f"describe that region, and its strength there can be far off. Use {strength}."
            ]
        if self.model.knee is not None:
            return []
        x = np.log(data.stress)[:, None]
        p, sign = form.Form.of(self.family, self.rows(data), x, x if self.predictor.varies else None).bend(0)
        if not p < form.WARN_BELOW:
            return []
        shape = "show a knee: they grow faster" if sign > 0 else "bend the other way: they grow more slowly"
        return [
            f"The lives {shape} towards low stress than a straight line ({form.chance(p)}), so this line is "
            f"off at both ends. Use {bent if sign > 0 else argument('knee')}."
        ]

    def _scatter(self, data: SNData) -> list[str]:
        line, varies = self.line(data), self.predictor.varies
        slopes = [value for name, value in zip(line.names, line.estimate, strict=True) if "slope" in name]
        if self.model.slope is None and max(slopes) >= 0:
            return ["In these data life does not fall as stress rises. Check the stress and life columns."]
        tested = data.stress[data.failed]
        if varies and data.stress.min() < tested.min() ** 2 / tested.max():
            return [
                "A run-out lies far below the failures, where log-linear scatter is a guess, "
                "yet it can raise the bounds. Leave it out, or use constant scatter."
            ]
        whole = tested > np.max(data.stress[~data.failed], initial=0)  # run-outs hide scatter
        return [] if varies else uneven_scatter(np.log(tested[whole]), line.residuals[whole])


def uneven_scatter(log_stress: Array, residuals: Array) -> list[str]:
    """Koenker's test for a trend in the squared residuals, which does not need them to be normal."""
    if residuals.size < 8 or np.ptp(log_stress) == 0 or np.ptp(residuals**2) < 1e-18:
        return []
    trend = np.corrcoef(log_stress, residuals**2)[0, 1]
    if chdtrc(1, residuals.size * trend**2) > 0.01:
        return []
    end = "low" if trend < 0 else "high"
    return [
        f"The lives scatter more at {end} stress, but this model takes scatter as constant, "
        f"so its bounds there are too high. Use {argument('scatter', 'loglinear')}."
    ]


@dataclass(frozen=True, repr=False)
class Basquin(SNModel):
    """ln(life) = intercept + slope * ln(stress) + sigma * z, or stress**m * life = C with m = -slope.

    Parameters
    ----------
    family : str or Family
        "lognormal", "weibull" or "loglogistic" (whose shapes are 1 / sigma), or a family of your own.
    scatter : {"constant", "loglinear"}
        With "loglinear", sigma is multiplied by (stress / reference_stress)**sigma_slope.
    slope : None, float or prior
        Flat by default. Life falls with stress, so 4 and -4 agree, and a prior with a positive
        median is one on m.
    sigma : None, float or prior
        By default the prior is flat in its log.
    knee : float, optional
        A stress below which the line takes a second slope, ``slope_below``.
    reference_stress : float, optional
        Where log-linear scatter equals sigma; by default the failures' geometric mean.
    values : dict, optional
        A number for every parameter, as `fix` sets it.
    intercept, slope_below, sigma_slope : None, float or prior
        The other parameters. ``intercept`` also takes a `LifePrior` that names its ``stress``.

    Examples
    --------
    >>> Basquin().fix(intercept=35, slope=-4, sigma=0.3).simulate(3, seed=1, stresses=[300, 400])
    <SNData: 6 failures, 0 run-outs, 2 stress levels>
    """

    family: str | Family = "lognormal"
    scatter: str = "constant"
    slope: Given = None
    sigma: Given = None
    knee: float | None = None
    reference_stress: float | None = None
    intercept: Given = optional()
    slope_below: Given = optional()
    sigma_slope: Given = optional()

    def __post_init__(self) -> None:
        validate.choice("scatter", self.scatter, ("constant", "loglinear"))
        for name in ("knee", "reference_stress"):
            if getattr(self, name) is not None:
                self._set(**{name: validate.positive(name, getattr(self, name))})
        super().__post_init__()
        if isinstance(self.slope, float):
            self._set(slope=-validate.positive("The size of slope", abs(self.slope)))
        elif isinstance(self.slope, Normal):
            self._set(slope=falling(self.slope))
        if isinstance(self.slope_below, float | Prior):
            self._set(slope_below=falling(self.slope_below))
        if isinstance(self.intercept, LifePrior) and list(self.intercept.where or ()) != ["stress"]:
            raise ArgumentError(
                "A life on an S-N curve needs its stress: fl.LifePrior(0.9, ..., stress=300)."
            )
        if self.values is not None:
            self.definition.distribution(self.truth(), {"stress": 1.0})  # refuses a missing reference_stress

    def _blank_variables(self) -> list[Variable]:
        change = f"change of ln sigma across the tested stresses: {_SCATTER_CHANGE}"
        return [
            Variable("intercept", locates=family_of(self.family)),
            Variable("slope"),
            *([Variable("slope_below")] if self.knee else []),
            Variable("sigma", "log", "flat in log sigma (reference)"),
            *([Variable("sigma_slope", default=change)] if self.scatter == "loglinear" else []),
        ]

    def _definition(self) -> BasquinLives:
        return BasquinLives(self)

    def bind(self, data: Any) -> Self:
        super().bind(data)
        if self.scatter == "loglinear" and self.reference_stress is None:
            return replace(self, reference_stress=float(np.exp(np.log(data.stress[data.failed]).mean())))
        return self
