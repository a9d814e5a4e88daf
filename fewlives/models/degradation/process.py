"""What the Wiener and gamma processes share: independent steps on a clock, from a start, to a threshold."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from fewlives import validate
from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, UnanswerableError, argument
from fewlives.models.arrays import NUMPY
from fewlives.models.degradation.base import ThresholdModel, ThresholdReadings
from fewlives.models.degradation.readings import Readings
from fewlives.models.design import Design
from fewlives.models.generative import Inputs
from fewlives.models.priors import AppliedPrior, Normal
from fewlives.models.quantities import Params
from fewlives.models.scopes import Scope
from fewlives.models.spec import optional
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array

VARIES = "varies"
LEVELLING = "flat in its log where it outweighs the other scatter, and flat below that"
_LOG_EXPONENT = Normal(0.0, 1.0)


def clock(params: dict[str, Any], time: Any, xp: Any = np) -> Any:
    """The time on which the process runs: t, or t to the power ``exponent``."""
    if "exponent" not in params:
        return time
    return xp.exp(params["exponent"] * xp.log(xp.where(time > 0, time, 1.0))) * (time > 0)


def levelling(other_variance: Any) -> AppliedPrior:
    """The prior of the log of a deviation that may be nil beside another. See `LEVELLING`."""
    return AppliedPrior(lambda log, xp, other: -xp.log1p(other * xp.exp(-2 * log)) / 2, (other_variance,))


@dataclass(frozen=True, repr=False)
class ProcessModel(ThresholdModel):
    """A unit moves by independent steps, and fails when it first meets the threshold."""

    paths = ("linear", "power")

    path: str = "linear"
    units_vary: bool = False
    initial: float | str | None = field(default=None, kw_only=True)
    direction: str | None = field(default=None, kw_only=True)
    exponent: Given = optional()
    start_mean: Given = optional()
    start_sd: Given = optional()

    def __post_init__(self) -> None:
        require_flag("units_vary", self.units_vary)
        named = self.start_mean is not None or self.start_sd is not None or "start_sd" in (self.values or ())
        if self.initial is None and named:
            self._set(initial=VARIES)
        elif isinstance(self.initial, str):
            validate.choice("initial", self.initial, (VARIES,))
        elif self.initial is not None:
            self._set(initial=validate.number("initial", self.initial))
        super().__post_init__()
        if isinstance(self.initial, float) and self.sign * (self.threshold - self.initial) <= 0:
            raise ArgumentError(
                f"Units that start at {self.initial:g} are already at or past the threshold of "
                f"{self.threshold:g}. Check the threshold, initial and direction."
            )

    @property
    def _needs_zero(self) -> bool:
        return False

    @property
    def sign(self) -> float:
        """1 if readings rise to the threshold, and -1 if they fall to it."""
        if self.direction is not None:
            return super().sign
        start = self._typical("start_mean") if self.initial == VARIES else self.initial
        return 1.0 if float(start or 0.0) < self.threshold else -1.0

    def _own_variables(self) -> list[Variable]:
        raise NotImplementedError

    def _blank_variables(self) -> list[Variable]:
        exponent = Variable("exponent", "log", "log-normal, with median 1 and an sd of 1 in its log")
        starts = [Variable("start_mean"), Variable("start_sd", "log", LEVELLING)]
        return [
            *self._own_variables(),
            *[exponent] * (self.path == "power"),
            *starts * (self.initial == VARIES),
        ]

    def bind(self, data: Any) -> Self:
        model = super().bind(data)
        shared = 0 in Readings.of(data).left_out
        start = float(data.value[data.time == 0][0]) if shared else VARIES
        if shared and model.initial not in (None, start):
            raise UnanswerableError(
                f"Every unit reads {start:g} at time zero, so that is the start. "
                f"Leave out {argument('initial')}, start_mean and start_sd."
            )
        return model if model.initial is not None else replace(model, initial=start)


def require_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool):
        raise ArgumentError(f"{name} is True or False, not {value!r}.")


class Process(ThresholdReadings):
    likelihood_dim = "unit"
    follows_units = True
    model: Any

    def __init__(self, model: ProcessModel) -> None:
        super().__init__(model, model._variables())
        self.starts_vary = model.initial == VARIES
        self.initial = model.initial if isinstance(model.initial, float) else 0.0

    # Describing

    def _ending(self) -> str:
        """The part of the formula that tells of the clock, the start and the failure."""
        time = "t^exponent" if self.model.path == "power" else "t"
        start = "a level that is Normal(start_mean, start_sd)" if self.starts_vary else f"{self.initial:g}"
        start = "their reading at time zero" if self.model.initial is None else start
        return f"τ = {time}; units start from {start}, and fail on first reaching {self.model.threshold:g}"

    @property
    def name_in_lineup(self) -> str:
        return "units vary" if self.model.units_vary else "units alike"

    def alternatives(self) -> dict[str, Any]:
        if self.assumptions():
            return {}
        other = replace(self.model, units_vary=not self.model.units_vary)
        return {other.definition.name_in_lineup: other}

    def why_no_maximum(self) -> str:
        return ""

    def left_out(self, data: DegradationData) -> Array:
        times = super().left_out(data)
        return np.asarray(times[times > 0])  # a shared reading at time zero is the start

    def start(self, params: dict[str, Any]) -> tuple[Any, Any]:
        """The mean and the deviation of the level at time zero."""
        return (params["start_mean"], params["start_sd"]) if self.starts_vary else (self.initial, 0.0)

    # Meeting data

    def from_start(self, data: DegradationData) -> Readings:
        """The readings, with a known start as each unit's first."""
        readings = Readings.of(data)
        if self.starts_vary:
            return readings
        late = np.flatnonzero(readings.time[readings.starts] > 0)
        at = readings.starts[late]
        return replace(
            readings,
            unit=np.insert(readings.unit, at, late),
            time=np.insert(readings.time, at, 0.0),
            value=np.insert(readings.value, at, self.initial),
        )

    def require_steps(self, data: DegradationData, scatters: int) -> None:
        """Refuse readings that leave no room to estimate so many kinds of scatter within units."""
        readings, model = self.from_start(data), self.model
        count, moving = np.bincount(readings.unit) - 1, int((np.bincount(readings.unit) > 1).sum())
        spare = count.sum() - (moving if model.units_vary else 1) - (model.path == "power")
        if spare < scatters or moving < 2:
            raise UnanswerableError(
                f"The units make {count.sum()} steps from one reading to the next, too few for this "
                f"{type(model).__name__}. Read two or more units more often, or use Degradation."
            )
        guess = self._steps(readings)
        if np.abs(guess["residuals"]).max() <= 1e-9 * np.abs(guess["rise"]):
            raise UnanswerableError(
                "The readings follow their paths with no scatter. Fit the crossing times as life data."
            )

    def require_exact_start(self, data: DegradationData, remedy: str) -> None:
        """Refuse readings at time zero that differ from a known start."""
        if not self.starts_vary and (Readings.of(data).time == 0).any():
            raise UnanswerableError(
                f"The readings at time zero are not all the start of {self.initial:g}. {remedy}"
            )

    def rows(self, data: DegradationData) -> Inputs:
        return Readings.of(data).tables()

    def _steps(self, readings: Readings) -> dict[str, Any]:
        """Rough figures, on a clock that runs from 0 to 1 over the test."""
        share, exponent = readings.time / readings.time.max(), self.unknowns.get("exponent")
        power = 1.0 if exponent is None else exponent.given
        if not isinstance(power, float):
            power = 1.0
            for reach in (2.4, 0.1):  # a coarse grid of its log, and then a fine one
                powers = power * np.exp(np.linspace(-reach, reach, 49))
                misses = readings.off_own_line(readings.value, share ** powers[:, None])
                size = (misses**2).sum(axis=1) + 1e-20 * readings.value.var()
                power = powers[np.argmin(np.log(size) + np.log(powers) ** 2 / share.size)]
        within, tau = np.diff(readings.unit) == 0, share**power
        gap, step = np.diff(tau)[within], np.diff(readings.value)[within]
        unit = np.unique(readings.unit[1:][within], return_inverse=True)[1]
        rates, rise = np.bincount(unit, step) / np.bincount(unit, gap), step.sum() / gap.sum()
        own = rates[unit] if self.model.units_vary and gap.size > rates.size else rise
        return {"power": power, "rise": rise, "rates": rates, "gaps": gap, "residuals": step - own * gap}

    @abstractmethod
    def _own_guesses(self, steps: dict[str, Any]) -> dict[str, Any]: ...

    def guesses(self, data: DegradationData, rows: Inputs) -> Inputs:
        readings = self.from_start(data)
        steps, first, last = self._steps(readings), readings.starts, readings.ends
        values = {
            "initial": self.initial,
            "sign": self.model.sign,
            "last_time": readings.time.max(),
            "mean_first_time": readings.time[first].mean(),
            "mean_last_time": readings.time[last].mean(),
            "mean_first": readings.value[first].mean(),
            "mean_change": (readings.value[last] - readings.value[first]).mean(),
            "first_sd": readings.value[first].std(ddof=1) + 0.1 * steps["residuals"].std(),
            "unit_count": first.size,
            "step_count": steps["gaps"].size,
            "log_exponent_guess": np.log(steps["power"]),
            "exponent_precision": (first.size * steps["rise"] / 2) ** 2 / (steps["residuals"] ** 2).sum(),
            **self._own_guesses(steps),
        }
        return {name: np.float64(value) for name, value in values.items()}

    # Priors

    def define_exponent(self, scope: Scope, inputs: Inputs) -> None:
        if self.model.path == "power":
            scope.value(
                "exponent",
                lambda: (inputs["log_exponent_guess"], inputs["exponent_precision"]),
                _LOG_EXPONENT.shifted(0.0),
            )

    @staticmethod
    def mean_span(scope: Scope, inputs: Inputs) -> Any:
        """About how long, on the clock, a unit was followed."""
        first, last = (clock(scope.params, inputs[f"mean_{end}_time"], scope.xp) for end in ("first", "last"))
        return last - first

    # The likelihood

    @abstractmethod
    def unit_log_density(self, xp: Any, params: dict[str, Any], rows: Inputs, initial: Any, sign: Any) -> Any:
        """Of each unit; ``rows`` have its readings on their first axis."""

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        return np.asarray(self.unit_log_density(NUMPY, params, rows, self.initial, self.model.sign))

    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        import pymc as pm

        from fewlives.models.graph import TENSORS

        names = list(params)

        def logp(value: Any, time: Any, present: Any, initial: Any, sign: Any, *values: Any) -> Any:
            initial, sign, *numbers = (each.flatten()[0] for each in (initial, sign, *values))
            rows = {"readings": value.T, "time": time.T, "present": present.T}
            return self.unit_log_density(TENSORS, dict(zip(names, numbers, strict=True)), rows, initial, sign)

        def random(time: Array, present: Array, *values: Array, rng: Any, size: Any) -> Array:
            own = {name: np.ravel(value)[0] for name, value in zip(names, values[2:], strict=True)}
            unit = np.repeat(np.arange(len(time)), time.shape[1])
            return np.asarray(present * self.new_readings(own, unit, time.ravel(), rng).reshape(time.shape))

        pm.CustomDist(
            "value",
            *(inputs[name].T for name in ("time", "present", "initial", "sign")),
            *params.values(),
            logp=logp,
            random=random,
            signature=f"(k),(k),(),(){',()' * len(names)}->(k)",
            observed=inputs["observed"],
        )

    def graph_inputs(self, data: DegradationData) -> Inputs:
        return self.unit_tables(self.inputs(data))

    def graph_form(self) -> Any:
        return self.model.path

    # Simulating

    @abstractmethod
    def new_steps(self, params: Params, unit: Array, gaps: Array, rng: np.random.Generator) -> Array:
        """The steps of new units over gaps on the clock."""

    def new_readings(self, params: Params, unit: Array, time: Array, rng: np.random.Generator) -> Array:
        first, tau = np.diff(unit, prepend=-1) != 0, clock(params, time)
        steps = self.new_steps(params, unit, np.where(first, tau, tau - np.roll(tau, 1, axis=-1)), rng)
        total = np.cumsum(steps, axis=-1)
        before = np.concatenate([np.zeros_like(total[..., :1]), total[..., :-1]], axis=-1)
        moved = total - before[..., np.flatnonzero(first)[np.cumsum(first) - 1]]
        mean, sd = self.start(params)
        return np.asarray(mean + sd * each_unit(rng.standard_normal, moved, unit) + moved)

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> DegradationData:
        times = np.sort(np.array(design.times))
        if times[0] < 0:
            raise ArgumentError(f"times must be zero or above, not {times[0]:g}.")
        unit, time = np.repeat(np.arange(n), times.size), np.tile(times, n)
        return DegradationData(unit + 1, time, self.new_readings(params, unit, time, rng))

    # The units under test

    @abstractmethod
    def clock_left(self, params: Params, unit: Readings, rng: np.random.Generator) -> Array:
        """For each draw, a draw of the clock time from one unit's last reading to its failure."""

    def unit_log_life(self, params: Params, data: DegradationData) -> dict[str, Array]:
        """A unit with any reading at or past the threshold has failed by then."""
        readings, lives = Readings.of(data), {}
        size = len(next(iter(params.values())))
        with np.errstate(all="ignore"):
            for index, label in enumerate(readings.units):
                own = readings.take(readings.unit == index)
                if (self.model.sign * (own.value - self.model.threshold) >= 0).any():
                    lives[label] = np.full(size, -np.inf)
                    continue
                left = self.clock_left(params, own, np.random.default_rng(0))
                end = np.log(clock(params, own.time[-1]) + left) / params.get("exponent", 1.0)
                lives[label] = np.where(left > 0, end, -np.inf)
        return lives


def each_unit(draw: Any, like: Array, unit: Array) -> Array:
    """One random number for each unit, spread over its readings."""
    return np.asarray(draw((*like.shape[:-1], unit.max() + 1))[..., unit])
