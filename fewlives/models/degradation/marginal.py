"""Degradation that is normal at each time, with a path for its mean and one for its deviation."""

from dataclasses import dataclass, field, replace
from math import log
from typing import Any

import numpy as np
from scipy.special import ndtr

from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, UnanswerableError, argument, worded
from fewlives.models.arrays import NUMPY
from fewlives.models.degradation import marginal_priors, screens
from fewlives.models.degradation.base import ThresholdModel, ThresholdReadings
from fewlives.models.degradation.crossing import Crossing
from fewlives.models.degradation.readings import Readings
from fewlives.models.design import Design
from fewlives.models.families import LOG_ROOT_TWO_PI
from fewlives.models.generative import Inputs
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.spec import optional
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array


class NormalReadings(ThresholdReadings):
    likelihood_dim = "unit"
    model: "Degradation"

    def __init__(self, model: "Degradation") -> None:
        variables = model._variables()
        self.by_growth = model.path == "linear" and all(v.given is None for v in variables if "sd_" in v.name)
        super().__init__(model, [*variables, *(marginal_priors.SD_COORDINATES if self.by_growth else ())])
        self.adaptation = "low_rank" if model.correlated else "diag"
        self.links_readings = model.correlated
        self.rates_are_normal = model.correlated and model.path == "linear"

    @property
    def form(self) -> str:
        return f"{self.model.path} mean and scatter" + ", independent" * (not self.model.correlated)

    def formula(self) -> str:
        model, ln = self.model, "ln " * (self.model.path == "exponential")
        return (
            f"Readings are normal with {ln}mean = mean_intercept + mean_slope·t and {ln}sd = sd_intercept + "
            f"sd_slope·t, {'correlated within a unit' if model.correlated else 'all independent'}; "
            f"failure is {model.direction or 'moving'} to {model.threshold:g}"
        )

    @property
    def name_in_lineup(self) -> str:
        return "correlated" if self.model.correlated else "independent"

    def alternatives(self) -> dict[str, Any]:
        other = replace(self.model, correlated=not self.model.correlated, correlation=None)
        return {other.definition.name_in_lineup: other}

    def priors(self) -> dict[str, str]:
        priors, growth = super().priors(), self.unknowns["sd_slope"].default_on
        if self.model.path == "linear" and not self.by_growth and growth in priors:
            del priors[growth]
            priors["sd_slope"] = "flat, wherever the sd stays positive"
        return priors

    def for_shortcuts(self) -> Any:
        return Degradation(self.model.threshold, self.model.path, direction=self.model.direction)

    def require_proper(self, data: DegradationData) -> None:
        readings = Readings.of(data)
        if readings.value.size < 4 or _rough(readings)[2] <= 1e-9 * np.abs(readings.value).max():
            raise UnanswerableError(
                "Two paths take four or more readings with scatter among them. Add readings."
            )
        if self.model.path == "exponential" and readings.value.mean() <= 0:
            raise UnanswerableError(
                "An exponential mean is positive, and these readings are not. "
                f"Use {argument('path', 'linear')}."
            )
        if self.model.correlated and readings.value.size == len(readings.units):
            raise UnanswerableError(
                "No unit is read twice, so no correlation can be seen. "
                f"Use {worded('correlated=False', '--independent')}."
            )

    def doubts(self, data: DegradationData) -> list[str]:
        return [*super().doubts(data), *screens.not_normal(Readings.of(data))]

    def misfits(self, params: Params, data: DegradationData) -> list[str]:
        # A method that gives one estimate, and no bound, loses nothing by ignoring the correlation.
        ignored = not self.model.correlated and len(params["mean_slope"]) > 1
        return [
            *(screens.correlated(Readings.of(data)) if ignored else []),
            *super().misfits(params, data),
            *self.turns_up(params, data),
        ]

    def turns_up(self, params: Params, data: DegradationData) -> list[str]:
        """Scatter that outgrows the mean carries reliability back towards a half, which no real unit does."""
        time = np.linspace(data.time.min(), 5 * data.time.max(), 200)
        with np.errstate(all="ignore"):
            shares = np.median(ndtr(self.distribution(params, {}).margin(time)), axis=0)
        lowest = shares.argmin()
        if shares[lowest] > 0.5 or shares[lowest:].max() < shares[lowest] + 0.05:
            return []
        return [
            f"The fitted reliability rises again after time {time[lowest]:,.4g}, because the deviation's "
            "path outgrows the mean's. Use no answer near or past that; try another "
            f"{argument('path')}, or {worded('GeneralPath', '--model general-path')}."
        ]

    def distribution(self, params: Params, where: Where) -> Crossing:
        return Crossing(self.model.threshold, self.model.sign, self.model.path, params)

    def moments(self, params: Params, time: Any, xp: Any = NUMPY) -> tuple[Any, Any]:
        mean, sd = (params[f"{what}_intercept"] + params[f"{what}_slope"] * time for what in ("mean", "sd"))
        return (xp.exp(mean), xp.exp(sd)) if self.model.path == "exponential" else (mean, sd)

    @property
    def derived(self) -> tuple[str, ...]:
        return ("sd_intercept", "sd_slope") if self.by_growth else ()

    def auxiliary(self, params: Params, data: DegradationData) -> Params:
        if not self.by_growth:
            return {}
        time = Readings.of(data).time
        first, last = (self.moments(params, end)[1] for end in (time.min(), time.max()))
        return {"sd_middle": np.sqrt(first * last), "sd_growth": np.log(last / first)}

    def define(self, scope: Scope, inputs: Inputs) -> None:
        marginal_priors.define(scope, inputs, self.model.path, self.model.correlated, self.by_growth)

    def rows(self, data: DegradationData) -> Inputs:
        return Readings.of(data).tables()

    def guesses(self, data: DegradationData, rows: Inputs) -> Inputs:
        readings = Readings.of(data)
        # The guides are linear in the readings, so units that share their times can be averaged first.
        guide = (
            rows["readings"].mean(axis=1, keepdims=True) if rows["time"].shape[1] == 1 else rows["readings"]
        )
        return marginal_priors.guesses(readings, _rough(readings)[2]) | {"guide_readings": guide}

    def total_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        """A batch of tests with shared times takes one matrix product, and no array for each reading."""
        if rows["time"].shape[1] > 1 or rows["readings"].ndim != 4 or np.ndim(params["sd_slope"]) != 2:
            return super().total_log_likelihood(params, rows)
        (k, n), share = rows["readings"].shape[:2], params.get("correlation", 0.0)
        mean, sd = self.moments(params, rows["time"][:, 0])
        middle, weight = rows["readings"].mean(axis=1), 1 / sd
        apart = np.moveaxis((rows["readings"] - middle[:, None])[..., 0], (0, 2), (2, 0))  # batch, unit, time
        z, weights = (middle - mean) * weight, np.moveaxis(weight, 0, 1)
        squares = n * (z**2).sum(axis=0) + ((apart**2).sum(axis=1, keepdims=True) @ weights**2)[:, 0]
        log_scale = np.log(sd).sum(axis=0) + k * LOG_ROOT_TWO_PI
        if self.model.correlated:
            pooled, sums = 1 + (k - 1) * share, n * z.sum(axis=0) ** 2 + ((apart @ weights) ** 2).sum(axis=1)
            squares = (squares - share * sums / pooled) / (1 - share)
            log_scale += ((k - 1) * np.log1p(-share) + np.log(pooled)) / 2
        return np.asarray(-squares / 2 - n * log_scale)

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        mean, sd = self.moments(params, rows["time"])
        share = params.get("correlation", 0.0)
        return np.asarray(_unit_log_density(NUMPY, 0, rows["readings"], mean, sd, rows["present"], share))

    def graph_inputs(self, data: DegradationData) -> Inputs:
        return self.unit_tables(self.inputs(data))

    def graph_form(self) -> Any:
        return self.model.path

    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        import pymc as pm

        from fewlives.models.graph import TENSORS

        def logp(value: Any, mean: Any, sd: Any, present: Any, share: Any) -> Any:
            return _unit_log_density(TENSORS, -1, value, mean, sd, present, share)

        def random(
            mean: Array, sd: Array, present: Array, share: Array, rng: Any = None, size: Any = None
        ) -> Array:
            share, lasting = np.asarray(share)[..., None], rng.standard_normal((*mean.shape[:-1], 1))
            noise = np.sqrt(share) * lasting + np.sqrt(1 - share) * rng.standard_normal(mean.shape)
            return np.asarray(present * (mean + sd * noise))

        pm.CustomDist(
            "value",
            *self.moments(params, inputs["time"].T, TENSORS),
            inputs["present"].T,
            params.get("correlation", np.float64(0)),
            logp=logp,
            random=random,
            signature="(k),(k),(k),()->(k)",
            observed=inputs["observed"],
        )

    def new_readings(self, params: Params, unit: Array, time: Array, rng: np.random.Generator) -> Array:
        (mean, sd), share = self.moments(params, time), params.get("correlation", 0.0)
        lasting = rng.standard_normal((*mean.shape[:-1], unit.max() + 1))[..., unit]
        noise = np.sqrt(share) * lasting + np.sqrt(1 - share) * rng.standard_normal(mean.shape)
        return np.asarray(mean + np.maximum(sd, 0) * noise)

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> DegradationData:
        times = np.array(design.times)
        if (self.moments(params, times)[1] < 0).any():
            raise ArgumentError("The linear sd path is negative at some of these times. Change sd_slope.")
        unit, time = np.repeat(np.arange(n), times.size), np.tile(times, n)
        return DegradationData(unit + 1, time, self.new_readings(params, unit, time, rng))


def _unit_log_density(xp: Any, axis: int, value: Any, mean: Any, sd: Any, present: Any, share: Any) -> Any:
    """The joint density of each unit's readings, along ``axis``, with its lasting effect integrated out."""
    z, count = (value - mean) * (present / sd), present.sum(axis=axis)
    pooled = 1 + (count - 1) * share
    squares = ((z**2).sum(axis=axis) - share * z.sum(axis=axis) ** 2 / pooled) / (1 - share)
    scale = (present * (xp.log(sd) + LOG_ROOT_TWO_PI)).sum(axis=axis)
    return -(squares + (count - 1) * xp.log1p(-share) + xp.log(pooled)) / 2 - scale


def _rough(readings: Readings) -> tuple[float, float, float]:
    """A straight line's value at mid-test, its change over the test, and the scatter about it."""
    position = (readings.time - readings.time.min()) / np.ptp(readings.time) - 0.5
    change, level = np.polyfit(position, readings.value, 1)
    return level, change, float(np.std(readings.value - level - change * position))


@dataclass(frozen=True, repr=False)
class Degradation(ThresholdModel):
    """Readings at time t are Normal(mean(t), sd(t)); reliability is their share short of the threshold.

    Parameters
    ----------
    threshold : float
        The value at which a unit has failed.
    path : {"exponential", "linear"}
        Whether ln mean and ln sd are straight lines in time, or the mean and the sd themselves.
    correlated : bool
        Give each unit a lasting effect, whose share of the variance is ``correlation``.
    values : dict, optional
        A number for every parameter, as `fix` sets it.
    direction : {"rising", "falling"}, optional
        By default, from the first readings towards the threshold.
    mean_intercept, mean_slope, sd_intercept, sd_slope, correlation : None, float or prior
        The two lines, and the correlation.

    References
    ----------
    Qin, Shen, Chen and Gao, "Reliability assessment of bearings based on performance degradation values
    under small samples".

    Examples
    --------
    >>> truth = Degradation(10, "linear").fix(mean_intercept=1, mean_slope=2, sd_intercept=0.2, sd_slope=0.1)
    >>> truth.simulate(4, seed=1, times=[1, 2, 3])
    <DegradationData: 12 readings, 4 units, 3 times>
    """

    paths = ("exponential", "linear")

    path: str = "exponential"
    correlated: bool = False
    direction: str | None = field(default=None, kw_only=True)
    mean_intercept: Given = optional()
    mean_slope: Given = optional()
    sd_intercept: Given = optional()
    sd_slope: Given = optional()
    correlation: Given = optional()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.direction is None and (start := self._typical("mean_intercept")) is not None:
            below = start < (self.threshold if self.path == "linear" else log(self.threshold))
            self._set(direction="rising" if below else "falling")

    def _blank_variables(self) -> list[Variable]:
        return marginal_priors.variables(self.path, self.correlated)

    def _definition(self) -> NormalReadings:
        return NormalReadings(self)
