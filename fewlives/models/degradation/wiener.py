"""The Wiener process: readings that wander about a drift."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fewlives.data import DegradationData
from fewlives.errors import argument, worded
from fewlives.models.arrays import NUMPY
from fewlives.models.degradation import screens
from fewlives.models.degradation.passage import WienerPassage, wiener_time
from fewlives.models.degradation.process import (
    LEVELLING,
    Process,
    ProcessModel,
    clock,
    each_unit,
    levelling,
    require_flag,
)
from fewlives.models.degradation.readings import Readings
from fewlives.models.families import LOG_ROOT_TWO_PI
from fewlives.models.generative import Inputs, spread_out
from fewlives.models.priors import FLAT, AppliedPrior
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.spec import optional
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array


class _Filtered(NamedTuple):
    """What a Kalman filter knows of each unit after a reading, if its drift is the mean drift."""

    level: Any  # the true level
    lean: Any  # how that changes with the unit's own drift
    variance: Any  # of the true level
    squares: Any  # the log density so far is -squares / 2 - log_scale
    log_scale: Any
    pull: Any  # the slope of that log density against the unit's own drift
    information: Any  # and its curvature


def _after_reading(xp: Any, gap: Any, value: Any, present: Any, *known: Any) -> _Filtered:
    """One step of the filter. ``known`` is its state, and then the drift and the two variances."""
    last, (drift, noise, error) = _Filtered(*known[:-3]), known[-3:]
    level, lean, variance = last.level + drift * gap, last.lean + gap, last.variance + noise * gap
    total = variance + error + (1 - present)
    weight, miss = present / total, value - level
    kept = (error + (1 - present) * (1 + variance)) / total
    return _Filtered(
        level + (weight * variance) * miss,
        lean * kept,
        variance * kept,
        last.squares + weight * miss**2,
        last.log_scale + present * (xp.log(total) / 2 + LOG_ROOT_TWO_PI),
        last.pull + (weight * lean) * miss,
        last.information + weight * lean**2,
    )


def _half_cauchy(log_scale: Any) -> AppliedPrior:
    """As the prior of a logarithm."""
    return AppliedPrior(lambda log, xp, at: log - at - xp.softplus(2 * (log - at)), (log_scale,))


class Wandering(Process):
    model: "WienerProcess"

    def __init__(self, model: "WienerProcess") -> None:
        super().__init__(model)
        self.rates_are_normal = model.units_vary

    @property
    def form(self) -> str:
        extras = [self.name_in_lineup, *["noisy"] * self.model.noisy]
        return f"{self.model.path} Wiener process, {', '.join(extras)}"

    def formula(self) -> str:
        drift = "a drift that is Normal(drift, drift_sd) by unit" if self.model.units_vary else "a drift"
        error = ", and is read with a normal error of sd error_sd" * self.model.noisy
        moves = f"Each unit moves by {drift} times τ, plus diffusion·B(τ){error}"
        return f"{moves}; B is Brownian motion and {self._ending()}"

    def require_proper(self, data: DegradationData) -> None:
        if not self.model.noisy:
            self.require_exact_start(
                data, f"Leave out {argument('initial')}, or use {worded('noisy=True', '--noisy')}."
            )
        self.require_steps(data, 1 + self.model.noisy)

    def doubts(self, data: DegradationData) -> list[str]:
        return [*super().doubts(data), *screens.not_normal(Readings.of(data))]

    def distribution(self, params: Params, where: Where) -> WienerPassage:
        (start, start_sd), sign = self.start(params), self.model.sign
        return WienerPassage(
            sign * (self.model.threshold - start),
            start_sd,
            sign * params["drift"],
            params.get("drift_sd", 0.0),
            params["diffusion"],
            params.get("exponent", 1.0),
        )

    def moments(self, params: Params, time: Array) -> tuple[Array, Array]:
        (start, start_sd), tau = self.start(params), clock(params, time)
        lasting = start_sd**2 + (params.get("drift_sd", 0.0) * tau) ** 2
        passing = params["diffusion"] ** 2 * tau + params.get("error_sd", 0.0) ** 2
        return start + params["drift"] * tau, np.sqrt(lasting + passing)

    # Priors

    def _own_guesses(self, steps: dict[str, Any]) -> dict[str, Any]:
        residuals, gaps = steps["residuals"], steps["gaps"]
        variance, doubt = np.mean(residuals**2), 1 / np.sqrt(gaps.size)
        # An error enters two steps with opposite signs, so it shows as a negative covariance between them.
        share = np.clip(-np.mean(residuals[1:] * residuals[:-1]) / variance, 0.0, 0.5)
        error, wander = min(share + doubt, 0.5) * variance, np.mean(residuals**2 / gaps)
        wander *= min(1 - 2 * share + 2 * doubt, 1.0) if self.model.noisy else 1.0
        return {
            "log_error_guess": np.log(error) / 2,
            "log_wander_guess": np.log(wander) / 2,
            "rate_variance": steps["rates"].var(ddof=1),
        }

    def _define_scatter(self, scope: Scope, inputs: Inputs) -> None:
        """Together their size is flat in its log, and the angle between them uniform."""
        xp, noisy = scope.xp, self.model.noisy

        def log_end() -> Any:
            return xp.log(clock(scope.params, inputs["last_time"], xp))

        def log_root_step() -> Any:
            return (log_end() + xp.log(inputs["unit_count"] / inputs["step_count"])) / 2

        def diffusion_guide() -> tuple[Any, Any]:
            return inputs["log_wander_guess"] - log_end() / 2, 8.0 if noisy else 2 * inputs["step_count"]

        def error_guide() -> tuple[Any, Any]:
            return inputs["log_error_guess"], 8.0

        if noisy and self.unknowns["diffusion"].given is None:
            error = scope.value("error_sd", error_guide, heavy_tailed=True)
            scope.value(
                "diffusion",
                diffusion_guide,
                lambda: _half_cauchy(xp.log(error) - log_root_step()),
                heavy_tailed=True,
            )
            return
        diffusion = scope.value("diffusion", diffusion_guide)
        if noisy:
            scope.value(
                "error_sd",
                error_guide,
                lambda: _half_cauchy(xp.log(diffusion) + log_root_step()),
                heavy_tailed=True,
            )

    def define(self, scope: Scope, inputs: Inputs) -> None:
        """A deviation that may be nil has a long tail towards zero, which `heavy_tailed` draws in."""
        xp, params = scope.xp, scope.params
        self.define_exponent(scope, inputs)
        self._define_scatter(scope, inputs)

        def passing(tau: Any) -> Any:
            """The variance of a reading about its unit's own line."""
            return params["diffusion"] ** 2 * tau + params.get("error_sd", 0.0) ** 2

        def at(name: str) -> Any:
            return clock(params, inputs[name], xp)

        def rate_blur() -> Any:
            return passing(at("last_time")) / at("last_time") ** 2

        def drift_sd_guide() -> tuple[Any, Any]:
            seen = inputs["rate_variance"] / at("last_time") ** 2
            return xp.log(seen + 0.2 * rate_blur()) / 2, 2.0

        def drift_guide() -> tuple[Any, Any]:
            span = self.mean_span(scope, inputs)
            variance = params.get("drift_sd", 0.0) ** 2 + passing(span) / span**2
            return inputs["mean_change"] / span, inputs["unit_count"] / variance

        def flat_rise() -> AppliedPrior:
            """Flat in the rise over the test, so that the unit of time does not bear on the exponent."""
            return AppliedPrior(lambda value, _, log_end: log_end + 0 * value, (xp.log(at("last_time")),))

        def start_guide() -> tuple[Any, Any]:
            tau = at("mean_first_time")
            variance = params["start_sd"] ** 2 + passing(tau) + (params.get("drift_sd", 0.0) * tau) ** 2 / 4
            rate = (params["drift"] + inputs["mean_change"] / self.mean_span(scope, inputs)) / 2
            return inputs["mean_first"] - rate * tau, inputs["unit_count"] / variance

        if self.model.units_vary:
            scope.value("drift_sd", drift_sd_guide, lambda: levelling(rate_blur()), heavy_tailed=True)
        scope.value("drift", drift_guide, flat_rise if "exponent" in params else FLAT)
        if self.starts_vary:
            scope.value(
                "start_sd",
                lambda: (xp.log(inputs["first_sd"]), 2.0),
                lambda: levelling(passing(at("mean_first_time"))),
                heavy_tailed=True,
            )
            scope.value("start_mean", start_guide)

    # The likelihood

    def _filter(self, xp: Any, params: dict[str, Any], rows: Inputs, initial: Any) -> _Filtered:
        """Each unit after its last reading."""
        start, start_sd = self.start(params) if self.starts_vary else (initial, 0.0)
        tau, state = clock(params, rows["time"], xp), _Filtered(start, 0.0, start_sd**2, 0.0, 0.0, 0.0, 0.0)
        columns = xp.concatenate([tau[:1], tau[1:] - tau[:-1]]), rows["readings"], rows["present"]
        constants = params["drift"], params["diffusion"] ** 2, params.get("error_sd", 0.0) ** 2
        if xp is NUMPY:
            for column in zip(*columns, strict=True):
                state = _after_reading(xp, *column, *state, *constants)
            return state
        import pytensor

        blank = 0 * columns[1][0]
        states = pytensor.scan(
            lambda *values: list(_after_reading(xp, *values)),
            list(columns),
            [each + blank for each in state],
            [each + blank for each in constants],
            return_updates=False,
        )
        return _Filtered(*(each[-1] for each in states))

    def unit_log_density(self, xp: Any, params: dict[str, Any], rows: Inputs, initial: Any, sign: Any) -> Any:
        seen, spread = self._filter(xp, params, rows, initial), params.get("drift_sd", 0.0) ** 2
        gain = spread * seen.information
        # Far out in the tails, rounding could make a unit's own drift explain more than all of its misses.
        left = xp.maximum(seen.squares - seen.pull**2 * (spread / (1 + gain)), 1e-13 * seen.squares)
        return -(left + xp.log1p(gain)) / 2 - seen.log_scale

    # Simulating

    def new_steps(self, params: Params, unit: Array, gaps: Array, rng: np.random.Generator) -> Array:
        size = params["diffusion"] * np.sqrt(gaps)
        drift = params["drift"] + params.get("drift_sd", 0.0) * each_unit(rng.standard_normal, size, unit)
        return np.asarray(drift * gaps + size * rng.standard_normal(size.shape))

    def new_readings(self, params: Params, unit: Array, time: Array, rng: np.random.Generator) -> Array:
        level = super().new_readings(params, unit, time, rng)
        return level + params["error_sd"] * rng.standard_normal(level.shape) if self.model.noisy else level

    def clock_left(self, params: Params, unit: Readings, rng: np.random.Generator) -> Array:
        seen, spread = (
            self._filter(NUMPY, params, spread_out(unit.tables(), 1), self.initial),
            params.get("drift_sd", 0.0) ** 2,
        )
        first, second = rng.standard_normal((2, params["drift"].size))
        doubt = spread / (1 + spread * seen.information)
        extra = doubt * seen.pull + np.sqrt(doubt) * first
        level, sign = seen.level + seen.lean * extra + np.sqrt(seen.variance) * second, self.model.sign
        distance, drift = sign * (self.model.threshold - level[0]), sign * (params["drift"] + extra[0])
        return wiener_time(distance, drift, params["diffusion"], rng)


@dataclass(frozen=True, repr=False)
class WienerProcess(ProcessModel):
    """Readings that wander: a drift plus Brownian motion. A unit fails when it first meets the threshold.

    Over a time τ a unit moves by a normal step with mean ``drift``·τ and deviation ``diffusion``·√τ.
    Readings may be spaced in any way, and adding a constant to them and the threshold changes no answer.

    Parameters
    ----------
    threshold : float
        The value at which a unit has failed.
    path : {"linear", "power"}
        Whether τ is the time itself, or the time to the power ``exponent``: wear that speeds up or slows.
    units_vary : bool
        Give each unit its own drift, which is normal with the deviation ``drift_sd``.
    noisy : bool
        Add a normal error with the deviation ``error_sd`` to each reading. It does not bear on failure.
    initial : float or "varies", optional
        The level at time zero. By default it is what all units read then, if they agree; otherwise it
        varies by unit, with ``start_mean`` and ``start_sd``. A truth starts at 0 by default.
    direction : {"rising", "falling"}, optional
        By default, from the first readings towards the threshold.
    values : dict, optional
        A number for every parameter, as `fix` sets it.
    drift, diffusion, drift_sd, error_sd, exponent, start_mean, start_sd : None, float or prior
        The parameters. The drift is negative for readings that fall.

    See Also
    --------
    GammaProcess : for wear that only accumulates.
    choose_form : sets this beside the other forms.

    Examples
    --------
    >>> import fewlives as fl
    >>> truth = WienerProcess(10).fix(drift=0.01, diffusion=0.03)
    >>> data = truth.simulate(8, seed=1, times=[0, 50, 100, 200, 350, 500])
    >>> fit = fl.fit(WienerProcess(10), data)
    >>> round(float(fit.life(0.9, confidence=0.95)), -1)
    850.0
    """

    noisy: bool = field(default=False, kw_only=True)
    drift: Given = optional()
    diffusion: Given = optional()
    drift_sd: Given = optional()
    error_sd: Given = optional()

    def __post_init__(self) -> None:
        require_flag("noisy", self.noisy)
        super().__post_init__()

    def _own_variables(self) -> list[Variable]:
        diffusion = "half-Cauchy in one step, with the scale error_sd" if self.noisy else "flat in its log"
        error = "flat in its log"
        if self.noisy and self.diffusion is not None:
            error = "half-Cauchy, with the diffusion in one step as its scale"
        return [
            Variable("drift", default="flat in the mean change over the test"),
            Variable("diffusion", "log", diffusion),
            *[Variable("drift_sd", "log", LEVELLING)] * self.units_vary,
            *[Variable("error_sd", "log", error)] * self.noisy,
        ]

    def _definition(self) -> Wandering:
        return Wandering(self)
