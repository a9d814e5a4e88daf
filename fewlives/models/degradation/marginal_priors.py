"""The variables of `Degradation`: their default priors, and where the data roughly put each."""

from functools import cache
from typing import Any

import numpy as np

from fewlives.models.degradation.readings import Readings
from fewlives.models.generative import Inputs
from fewlives.models.priors import AppliedPrior, Normal
from fewlives.models.scopes import Scope
from fewlives.models.variables import Variable

_GROWTH = Normal(0.0, 5.0)  # of a change in a logarithm over the test
# Box and Tiao's reference prior on a correlation has the power -1 of (1 - correlation); this keeps it proper.
# A uniform prior, or one flat in the log of the mean, made 95% bounds hold about 89% of the time.
_SHARE_POWER = -0.9

# A straight sd must stay positive at both ends of the test, which these coordinates ensure.
SD_COORDINATES = (Variable("sd_middle", "log", role="auxiliary"), Variable("sd_growth", role="auxiliary"))


def variables(path: str, correlated: bool) -> list[Variable]:
    mean = [
        Variable("mean_intercept", default_on="mean path"),
        Variable("mean_slope", default_on="mean path"),
    ]
    if path == "exponential":
        mean = [
            Variable("mean_intercept", "linear", "flat, above zero", "mean at mid-test"),
            Variable("mean_slope", "linear", str(_GROWTH), "change of ln mean over the test"),
        ]
    share = f"density proportional to (1 − ρ)^{_SHARE_POWER:g} / (1 + (k − 1)·ρ), with k readings a unit"
    return [
        *mean,
        Variable("sd_intercept", "linear", "flat", "ln sd, mid-test"),
        Variable("sd_slope", "linear", str(_GROWTH), "change of ln sd over the test"),
        *([Variable("correlation", "logit", share)] if correlated else []),
    ]


def guesses(readings: Readings, sd: float) -> Inputs:
    """``sd`` is the scatter about a straight line."""
    first, span, each = readings.time.min(), np.ptp(readings.time), np.bincount(readings.unit)
    position = (readings.time - first) / span - 0.5
    growths = np.linspace(-10, 10, 201)
    times, slot = np.unique(position, return_inverse=True)
    count, total = np.bincount(slot), np.bincount(slot, readings.value)
    curves = np.exp(growths[:, None] * times)
    levels = curves @ total / (curves**2 @ count)
    best = np.argmax(np.abs(levels) * (curves @ total))  # the least-squares exponential curve
    residual = readings.value - (total / count)[slot]
    sizes = np.log(np.sqrt(np.bincount(slot, residual**2) / count) + 0.05 * sd)
    sd_growth = np.polyfit(times, sizes, 1)[0] if count.min() > 1 else 0.0
    values = {
        "first_time": first,
        "time_span": span,
        "middle_time": first + span / 2,
        "readings_each": each.mean(),
        "unit_count": each.size,
        "sd_guess": sd,
        "sd_growth_guess": sd_growth,
        "curve_level": abs(levels[best]),
        "curve_growth": growths[best],
        "position_squares": position @ position,
    }
    return {name: np.float64(value) for name, value in values.items()}


def _share_density(logit: Any, xp: Any, each: Any) -> Any:
    rest = (1 + _SHARE_POWER) * xp.softplus(logit)
    return -xp.softplus(-logit) - rest - xp.log1p((each - 1) * xp.sigmoid(logit))


def define(scope: Scope, inputs: Inputs, path: str, correlated: bool, by_growth: bool) -> None:
    xp, share = scope.xp, 0.0
    if correlated:
        share = scope.value(
            "correlation",
            lambda: (0.0, 1.0),
            lambda: AppliedPrior(_share_density, (inputs["readings_each"],)),
        )

    def log_sd_guide() -> tuple[Any, Any]:
        """The data fix the scatter within a unit far better than the total."""
        size = inputs["unit_count"] * inputs["readings_each"]
        return xp.log(0.7 * inputs["sd_guess"]) - xp.log1p(-share) / 2, xp.minimum(size, 25.0)

    if path == "exponential":
        _exponential_paths(scope, inputs, share, log_sd_guide)
        return
    (_sd_line_by_growth if by_growth else _sd_line)(scope, inputs, log_sd_guide)

    @cache
    def products() -> tuple[Any, Any, Any, Any, Any]:
        sd = scope.params["sd_intercept"] + scope.params["sd_slope"] * inputs["time"]
        one, time, value = (
            inputs["present"] / sd * each for each in (1.0, inputs["time"], inputs["guide_readings"])
        )
        pairs = (one, one), (one, time), (time, time), (one, value), (time, value)
        return tuple(_product(a, b, inputs, share) for a, b in pairs)

    def slope_guide() -> tuple[Any, Any]:
        oo, ot, tt, ov, tv = products()
        return (tv - ot * ov / oo) / (tt - ot**2 / oo), tt - ot**2 / oo

    slope = scope.value("mean_slope", slope_guide)

    def intercept_guide() -> tuple[Any, Any]:
        oo, ot, _, ov, _ = products()
        return (ov - slope * ot) / oo, oo

    scope.value("mean_intercept", intercept_guide)


def _product(a: Any, b: Any, inputs: Inputs, share: Any) -> Any:
    """The inner product of two standardised tables, under the correlation within units."""
    pooled = 1 + (inputs["present"].sum(axis=0) - 1) * share
    each = (a * b).sum(axis=0) - share * a.sum(axis=0) * b.sum(axis=0) / pooled
    return each.mean(axis=0) * inputs["unit_count"] / (1 - share)


def _growth_guide(inputs: Inputs, xp: Any) -> tuple[Any, Any]:
    return inputs["sd_growth_guess"], xp.minimum(inputs["position_squares"], 25.0)


def _exponential_paths(scope: Scope, inputs: Inputs, share: Any, log_sd_guide: Any) -> None:
    xp = scope.xp

    def growth_prior() -> AppliedPrior:
        return _GROWTH.shifted(0.0, 1 / inputs["time_span"])

    def sd_slope_guide() -> tuple[Any, Any]:
        growth, precision = _growth_guide(inputs, xp)
        return growth / inputs["time_span"], precision * inputs["time_span"] ** 2

    sd_slope = scope.value("sd_slope", sd_slope_guide, growth_prior)

    def sd_intercept_guide() -> tuple[Any, Any]:
        centre, precision = log_sd_guide()
        return centre - sd_slope * inputs["middle_time"], precision

    sd_intercept = scope.value("sd_intercept", sd_intercept_guide)

    def mean_slope_guide() -> tuple[Any, Any]:
        """A few correlated units barely show the level, yet fix level * (growth - sd growth) closely."""
        span, sd = inputs["time_span"], xp.exp(sd_intercept + sd_slope * inputs["middle_time"])
        error = sd * xp.sqrt((share + (1 - share) / inputs["readings_each"]) / inputs["unit_count"])
        level = xp.sqrt(inputs["curve_level"] ** 2 + error**2 / 2)
        gap = (inputs["curve_growth"] - sd_slope * span) * inputs["curve_level"] / level
        variance = (sd**2 * (1 - share) / inputs["position_squares"] + (gap * error) ** 2) / level**2
        return sd_slope + gap / span, span**2 / (2 * variance)

    slope = scope.value("mean_slope", mean_slope_guide, growth_prior, heavy_tailed=True)

    def mean_intercept_guide() -> tuple[Any, Any]:
        """Given the rest, the level at mid-test is normal but for its limit at zero."""
        weight = inputs["present"] * xp.exp(-sd_intercept - sd_slope * inputs["time"])
        curve = weight * xp.exp(slope * (inputs["time"] - inputs["middle_time"]))
        precision = _product(curve, curve, inputs, share)
        score = _product(curve, weight * inputs["guide_readings"], inputs, share) / xp.sqrt(precision)
        log_peak = xp.arcsinh(score / 2)
        centre = log_peak - xp.log(precision) / 2 - slope * inputs["middle_time"]
        return centre, 1 + xp.exp(2 * log_peak)

    def flat_level() -> AppliedPrior:
        return AppliedPrior(lambda value, _, rise: value + rise, (slope * inputs["middle_time"],))

    scope.value("mean_intercept", mean_intercept_guide, flat_level)


def _sd_line_by_growth(scope: Scope, inputs: Inputs, log_sd_guide: Any) -> None:
    xp, middle = scope.xp, scope.value("sd_middle", log_sd_guide)
    growth = scope.value(
        "sd_growth", lambda: _growth_guide(inputs, xp), _GROWTH.shifted(0.0), heavy_tailed=True
    )
    slope = scope.derive("sd_slope", 2 * middle * xp.sinh(growth / 2) / inputs.get("time_span", np.nan))
    scope.derive("sd_intercept", middle * xp.exp(-growth / 2) - slope * inputs.get("first_time", np.nan))


def _sd_line(scope: Scope, inputs: Inputs, log_sd_guide: Any) -> None:
    """With a value or prior for either, the other is flat wherever the sd is positive during the test."""
    xp = scope.xp

    def guide(known: Any, per: Any) -> tuple[Any, Any]:
        log_sd, precision = log_sd_guide()
        return (xp.exp(log_sd) - known) / per, precision * (per / xp.exp(log_sd)) ** 2 / 4

    def ends() -> tuple[Any, Any]:
        return inputs["first_time"], inputs["first_time"] + inputs["time_span"]

    if scope.variables["sd_slope"].given is None:
        start = scope.value("sd_intercept", lambda: guide(0.0, 1.0), heavy_tailed=True)

        def positive() -> AppliedPrior:
            first, last = ends()
            return AppliedPrior(low=xp.maximum(-start / last, -start / xp.maximum(first, 1e-9 * last)))

        scope.value("sd_slope", lambda: guide(start, inputs["middle_time"]), positive, heavy_tailed=True)
        return
    slope = scope.value(
        "sd_slope", lambda: (0.0, guide(0.0, inputs["middle_time"])[1] / 4), heavy_tailed=True
    )

    def flat_log() -> AppliedPrior:
        low = xp.maximum(*(-slope * end for end in ends()))
        return AppliedPrior(
            lambda value, xp, rise: -xp.log(value + rise), (slope * inputs["middle_time"],), low=low
        )

    scope.value(
        "sd_intercept", lambda: guide(slope * inputs["middle_time"], 1.0), flat_log, heavy_tailed=True
    )
