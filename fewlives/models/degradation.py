"""Degradation that is normal at each time, with a path for its mean and one for its deviation."""

from dataclasses import dataclass, field, replace
from math import log
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri

from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models import screens
from fewlives.models.base import Parameter, Params, Where
from fewlives.models.design import Design
from fewlives.models.distributions import Distribution
from fewlives.models.families import LOG_ROOT_TWO_PI, NORMAL
from fewlives.models.priors import Normal
from fewlives.models.readings import Readings, ThresholdModel
from fewlives.numerics import bisect
from fewlives.validate import Array

_GROWTH = Normal(0.0, 5.0)  # of a change in a logarithm over the test
# Box and Tiao's reference prior on a correlation has the power -1 of (1 - correlation); this keeps it proper.
# A uniform prior, or one flat in the log of the mean, made 95% bounds hold about 89% of the time.
_SHARE_POWER = -0.9


@dataclass(frozen=True)
class _Crossing(Distribution):
    """R(t) is the share of readings on the safe side at t. It need not fall, nor reach zero."""

    model: "Degradation"
    params: Params

    def margin(self, time: Array) -> Array:
        """How many deviations the mean is from the threshold."""
        model, p = self.model, self.params
        mean, sd = p["mean_intercept"] + p["mean_slope"] * time, p["sd_intercept"] + p["sd_slope"] * time
        if model.path == "linear":
            return np.asarray(model.sign * (model.threshold - mean) / np.maximum(sd, 1e-200))
        ratio = mean - log(model.threshold)  # in logs, since either path can overflow
        size = np.maximum(ratio, 0) + np.log(-np.expm1(-np.abs(ratio))) + log(model.threshold) - sd
        return np.asarray(-model.sign * np.sign(ratio) * np.exp(np.minimum(size, 300)))

    def log_sf(self, y: Array) -> Array:
        return NORMAL.log_cdf(self.margin(np.exp(y)))

    def score(self, y: Array, link: Any) -> Array:
        return self.margin(np.exp(y))

    def log_life(self, reliability: Array) -> Array:
        """The first crossing. The margin less its target turns at most once, so two brackets cover it."""
        z, p = ndtri(reliability), self.params
        if self.model.path == "linear":
            turn = np.log(-p["sd_intercept"] / p["sd_slope"])  # where the sd reaches zero
        else:
            balance = np.log(-z * p["sd_slope"] / (self.model.sign * p["mean_slope"]))
            turn = np.log(
                (balance + p["sd_intercept"] - p["mean_intercept"]) / (p["mean_slope"] - p["sd_slope"])
            )

        def reached(y: Array) -> Array:
            return np.asarray(self.margin(np.exp(y)) <= z)

        first, last = (
            np.full(np.broadcast_shapes(z.shape, p["sd_slope"].shape), end) for end in (-100.0, 100.0)
        )
        high = np.where(np.isfinite(turn) & reached(np.asarray(turn)), turn, last)
        return np.select([reached(first), reached(high)], [-np.inf, bisect(reached, first, high)], np.inf)

    def log_mean(self) -> Array:
        raise UnanswerableError(
            "Mean life is not defined here, since reliability need not fall to zero. Ask for life(0.5)."
        )


@dataclass(frozen=True, repr=False)
class Degradation(ThresholdModel):
    """Readings at time t are Normal(mean(t), sd(t)); reliability is their share short of the threshold.

    Parameters
    ----------
    threshold : the value at which a unit has failed.
    path : "exponential" (ln mean and ln sd are straight lines in time) or "linear" (mean and sd are).
    correlated : give each unit a lasting effect, whose share of the variance is ``correlation``.
    direction : "rising" or "falling"; by default, from the first readings towards the threshold.
    """

    paths = ("exponential", "linear")
    likelihood_dim = "unit"

    path: str = "exponential"
    correlated: bool = False
    direction: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.values is not None and self.direction is None:
            start = self.values["mean_intercept"]
            below = start < (self.threshold if self.path == "linear" else log(self.threshold))
            self._set(direction="rising" if below else "falling")

    @property
    def adaptation(self) -> str:
        return "low_rank" if self.correlated else "diag"

    def formula(self) -> str:
        ln = "ln " * (self.path == "exponential")
        return (
            f"Readings are normal with {ln}mean = mean_intercept + mean_slope·t and {ln}sd = sd_intercept + "
            f"sd_slope·t, {'correlated within a unit' if self.correlated else 'all independent'}; "
            f"failure is {self.direction or 'moving'} to {self.threshold:g}"
        )

    def parameters(self) -> list[Parameter]:
        lines = [Parameter(f"{what}_{part}") for what in ("mean", "sd") for part in ("intercept", "slope")]
        return [*lines, Parameter("correlation", "logit")] if self.correlated else lines

    def priors(self, data: DegradationData) -> dict[str, str]:
        mean = {
            "mean at mid-test": "flat, above zero",
            "change of ln mean over the test": str(_GROWTH),
        }
        share = f"density proportional to (1 − ρ)^{_SHARE_POWER:g} / (1 + (k − 1)·ρ), with k readings a unit"
        return {
            **(mean if self.path == "exponential" else {"mean path": "flat"}),
            "ln sd, mid-test": "flat",
            "change of ln sd over the test": str(_GROWTH),
            **({"correlation": share} if self.correlated else {}),
        }

    def require_proper(self, data: DegradationData) -> None:
        readings = Readings.of(data)
        if readings.value.size < 4 or _rough(readings)[2] <= 1e-9 * np.abs(readings.value).max():
            raise UnanswerableError(
                "Two paths take four or more readings with scatter among them. Add readings."
            )
        if self.path == "exponential" and readings.value.mean() <= 0:
            raise UnanswerableError(
                "An exponential mean is positive, and these readings are not. Use path='linear'."
            )
        if self.correlated and readings.value.size == len(readings.units):
            raise UnanswerableError(
                "No unit is read twice, so no correlation can be seen. Use correlated=False."
            )

    def doubts(self, data: DegradationData) -> list[str]:
        return [*super().doubts(data), *screens.not_normal(Readings.of(data))]

    def misfits(self, params: Params, data: DegradationData) -> list[str]:
        readings = Readings.of(data)
        mean, sd = self.moments(params, readings.time)
        return [
            *([] if self.correlated else screens.correlated(readings)),
            *(screens.one_sided(readings, mean, sd, self.path) or screens.off_path(readings, mean, sd)),
            *self.turns_up(params, data),
        ]

    def turns_up(self, params: Params, data: DegradationData) -> list[str]:
        """Scatter that outgrows the mean carries reliability back towards a half, which no real unit does."""
        time = np.linspace(data.time.min(), 5 * data.time.max(), 200)
        with np.errstate(all="ignore"):
            shares = np.median(ndtr(_Crossing(self, params).margin(time)), axis=0)
        lowest = shares.argmin()
        if shares[lowest] > 0.5 or shares[lowest:].max() < shares[lowest] + 0.05:
            return []
        return [
            f"The fitted reliability rises again after time {time[lowest]:,.4g}, because the deviation's "
            "path outgrows the mean's. Use no answer near or past that; try the other path (--path), "
            "or GeneralPath."
        ]

    def distribution(self, params: Params, where: Where) -> _Crossing:
        return _Crossing(self, params)

    def moments(self, params: Params, time: Any, xp: Any = np) -> tuple[Any, Any]:
        """The mean and the standard deviation at a time."""
        mean, sd = (params[f"{what}_intercept"] + params[f"{what}_slope"] * time for what in ("mean", "sd"))
        return (xp.exp(mean), xp.exp(sd)) if self.path == "exponential" else (mean, sd)

    def log_likelihood(self, params: Params, data: DegradationData) -> Array:
        readings = Readings.of(data)
        mean, sd = self.moments(params, readings.time)

        def per_unit(terms: Array) -> Array:
            return np.add.reduceat(terms, readings.starts, axis=-1)

        return np.asarray(
            _unit_log_density(np, per_unit, (readings.value - mean) / sd, sd, params.get("correlation", 0.0))
        )

    def new_readings(self, params: Params, unit: Array, time: Array, rng: np.random.Generator) -> Array:
        (mean, sd), share = self.moments(params, time), params.get("correlation", 0.0)
        lasting = rng.standard_normal((*mean.shape[:-1], unit.max() + 1))[..., unit]
        noise = np.sqrt(share) * lasting + np.sqrt(1 - share) * rng.standard_normal(mean.shape)
        return np.asarray(mean + np.maximum(sd, 0) * noise)

    def predict(self, params: Params, data: DegradationData, rng: np.random.Generator) -> Array:
        readings = Readings.of(data)
        return self.new_readings(params, readings.unit, readings.time, rng)

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> DegradationData:
        times = np.array(design.times)
        if (self.moments(params, times)[1] < 0).any():
            raise ArgumentError("The linear sd path is negative at some of these times. Change sd_slope.")
        unit, time = np.repeat(np.arange(n), times.size), np.tile(times, n)
        return DegradationData(unit + 1, time, self.new_readings(params, unit, time, rng))

    def pymc_inputs(self, data: DegradationData) -> dict[str, Array]:
        readings = Readings.of(data)
        slot = np.arange(readings.unit.size) - readings.starts[readings.unit]
        table = np.zeros((3, len(readings.units), slot.max() + 1))  # one row a unit, padded
        table[0] = readings.time.min()
        table[:, readings.unit, slot] = readings.time, readings.value, np.ones(slot.size)
        names = (
            "time",
            "readings",
            "present",
            "first_time",
            "time_span",
            "level_guess",
            "change_guess",
            "sd_guess",
        )
        values = (*table, readings.time.min(), np.ptp(readings.time), *_rough(readings))
        inputs = dict(zip(names, map(np.asarray, values), strict=True))
        if self.path == "exponential":
            inputs |= _exponential_guess(readings, float(inputs["sd_guess"]))
        return inputs

    def pymc_key(self) -> Self:
        return replace(self, threshold=1.0, direction=None)

    def pymc_graph(self, inputs: dict[str, Any]) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        from fewlives.models import graph

        share = pt.as_tensor(0.0)
        if self.correlated:
            each = inputs["present"].sum(axis=1).mean()

            def place_share(offset: Any, each: Any) -> tuple[Any, Any]:
                share = pt.sigmoid(offset)
                rest = (1 + _SHARE_POWER) * pt.softplus(offset)
                return share, -pt.softplus(-offset) - rest - pt.log1p((each - 1) * share)

            share = pm.Deterministic("correlation", graph.mapped("share", place_share, each))
        # The data fix the scatter within a unit far better than the total, so that is what is sampled.
        log_sd = graph.log_spread("sd", None, pt.log(inputs["sd_guess"])) - pt.log1p(-share) / 2
        sd_growth = pm.Normal("sd_growth", _GROWTH.mean, _GROWTH.sd)
        if self.path == "exponential":
            lines = {"mean": _weak_level_and_growth(inputs, sd_growth), "sd": (log_sd, sd_growth)}
        else:
            level, change = (
                graph.standardised(f"mean_{name}", inputs[f"{name}_guess"], pt.exp(-2 * log_sd), None)
                for name in ("level", "change")
            )
            sd_line = pt.exp(log_sd) * pt.cosh(sd_growth / 2), 2 * pt.exp(log_sd) * pt.sinh(sd_growth / 2)
            lines = {"mean": (level, change), "sd": sd_line}
        params, span = {}, inputs["time_span"]
        for what, (middle, change) in lines.items():
            intercept = middle - change * (inputs["first_time"] / span + 0.5)
            params[f"{what}_intercept"] = pm.Deterministic(f"{what}_intercept", intercept)
            params[f"{what}_slope"] = pm.Deterministic(f"{what}_slope", change / span)

        def logp(value: Any, mean: Any, sd: Any, present: Any, share: Any) -> Any:
            return _unit_log_density(
                pt, lambda terms: (terms * present).sum(axis=-1), (value - mean) / sd, sd, share
            )

        def random(
            mean: Array, sd: Array, present: Array, share: Array, rng: Any = None, size: Any = None
        ) -> Array:
            share, lasting = np.asarray(share)[..., None], rng.standard_normal((*mean.shape[:-1], 1))
            noise = np.sqrt(share) * lasting + np.sqrt(1 - share) * rng.standard_normal(mean.shape)
            return np.asarray(present * (mean + sd * noise))

        arguments = *self.moments(params, inputs["time"], pt), inputs["present"], share
        pm.CustomDist(
            "value",
            *arguments,
            logp=logp,
            random=random,
            signature="(k),(k),(k),()->(k)",
            observed=inputs["readings"],
        )


def _weak_level_and_growth(inputs: dict[str, Any], sd_growth: Any) -> tuple[Any, Any]:
    """The log mean at mid-test and its growth, in coordinates that suit a few correlated units.

    Such data barely tell the level from zero, yet fix level * (growth - sd_growth) closely. So the level
    is sampled on a scale that is logarithmic only near zero, and growth as a distance from that curve.
    """
    import pytensor.tensor as pt

    from fewlives.models import graph

    def place_level(offset: Any, guess: Any, error: Any) -> tuple[Any, Any]:
        position = guess / error + offset
        return error * pt.softplus(position), -pt.softplus(-position)

    def place_growth(offset: Any, centre: Any, weight: Any, sd_growth: Any) -> tuple[Any, Any]:
        contrast = centre + offset / pt.sqrt(weight)
        growth = sd_growth + 2 * pt.arcsinh(contrast / 2)
        return growth, _GROWTH.log_density(growth) - pt.log(weight * (4 + contrast**2)) / 2

    guess = inputs["curve_level"]
    level = graph.mapped("mean_level", place_level, guess, inputs["level_error"])
    seen = inputs["growth_weight"] * level**2
    weight = seen + _GROWTH.sd**-2
    centre = 2 * pt.sinh((inputs["curve_growth"] - sd_growth) / 2) * guess / level * seen / weight
    return pt.log(level), graph.mapped("mean_growth", place_growth, centre, weight, sd_growth)


def _exponential_guess(readings: Readings, sd: float) -> dict[str, Array]:
    """The least-squares exponential curve, and roughly how well the data place it."""
    position = (readings.time - readings.time.min()) / np.ptp(readings.time) - 0.5

    def level_and_gain(growth: float) -> tuple[float, float]:
        curve = np.exp(growth * position)
        level = curve @ readings.value / (curve @ curve)
        return level, abs(level) * (curve @ readings.value)

    growth = max(np.linspace(-10, 10, 201), key=lambda growth: level_and_gain(growth)[1])
    level = level_and_gain(growth)[0]
    guess = {
        "curve_level": level,
        "curve_growth": growth,
        "level_error": min(sd / np.sqrt(len(readings.units)), level),
        "growth_weight": 2 * position @ position / sd**2,
    }
    return {name: np.asarray(value) for name, value in guess.items()}


def _unit_log_density(xp: Any, per_unit: Any, z: Any, sd: Any, share: Any) -> Any:
    """The joint normal density of each unit's readings, with its lasting effect integrated out."""
    count, total = per_unit(xp.ones_like(z)), per_unit(z)
    pooled = 1 + (count - 1) * share
    squares = (per_unit(z**2) - share * total**2 / pooled) / (1 - share)
    return -(squares + (count - 1) * xp.log1p(-share) + xp.log(pooled)) / 2 - per_unit(
        xp.log(sd) + LOG_ROOT_TWO_PI
    )


def _rough(readings: Readings) -> tuple[float, float, float]:
    """A straight line's value at mid-test, its change over the test, and the scatter about it."""
    position = (readings.time - readings.time.min()) / np.ptp(readings.time) - 0.5
    change, level = np.polyfit(position, readings.value, 1)
    return level, change, float(np.std(readings.value - level - change * position))
