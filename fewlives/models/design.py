"""How a simulated test is run, and how it censors the lives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives import validate
from fewlives.errors import ArgumentError
from fewlives.models.distributions import Aged, Distribution, log_age
from fewlives.models.samples import Rows, Samples
from fewlives.models.spec import FrozenMap, Spec, optional
from fewlives.validate import Array

_LARGEST_LOG = 700.0


@dataclass(frozen=True, repr=False)
class Design(Spec):
    """The plan of a test, apart from its size. `Model.simulate` describes each field."""

    stop_time: float | None = None
    stop_after: int | None = None
    stresses: Sequence[float] | None = None
    times: Sequence[float] | None = None
    inspections: Sequence[float] | None = optional()
    entry: Sequence[float] | None = optional()
    covariates: Mapping[str, Sequence[float]] | None = optional()
    staircase: Sequence[float] | None = optional()

    def __post_init__(self) -> None:
        if self.stop_time is not None:
            self._set(stop_time=validate.positive("stop_time", self.stop_time))
        if self.stop_after is not None:
            self._set(stop_after=validate.whole("stop_after", self.stop_after))
        for name in ("stresses", "times", "inspections", "entry", "staircase"):
            check = validate.numbers if name in ("times", "entry") else validate.positives
            if (values := getattr(self, name)) is not None:
                self._set(**{name: tuple(check(name, values).ravel().tolist())})
        if self.covariates is not None:
            self._set(covariates=_levels(self.covariates))
        if self.inspections is not None:
            self._set(inspections=tuple(sorted(set(self.inspections))))
            if (self.stop_time, self.stop_after, self.entry) != (None, None, None):
                raise ArgumentError(
                    "An inspected test starts with new units and ends at its last inspection. "
                    "Give the inspections alone."
                )
        if self.entry is not None and (
            self.stop_after or min(self.entry) < 0 or max(self.entry) >= (self.stop_time or np.inf)
        ):
            raise ArgumentError(
                "Entry ages must lie from 0 to below stop_time, and do not go with stop_after. Change them."
            )
        if self.staircase is not None and (len(self.staircase) != 2 or self.stop_time is None):
            raise ArgumentError(
                "A staircase needs its first stress and its step, and the run-out limit as the stop time: "
                "staircase=(210, 10), stop_time=1e7."
            )

    @property
    def given(self) -> dict[str, Any]:
        """The fields that are set."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def check(self, model: str, n: int, takes: tuple[str, ...]) -> None:
        if stray := [name for name in self.given if name not in takes]:
            raise ArgumentError(f"{model} cannot be simulated with {stray[0]}. It takes {', '.join(takes)}.")
        places = [name for name in takes if name in ("stresses", "times", "covariates", "staircase")]
        if places and not set(places) & set(self.given):
            example = "{'temperature': [...]}" if places[0] == "covariates" else "[...]"
            raise ArgumentError(f"Simulating {model} needs {places[0]}={example}.")
        if self.stresses and self.staircase:
            raise ArgumentError("A staircase chooses its own stresses. Leave out stresses.")
        if self.stop_after is not None and self.stop_after > n:
            raise ArgumentError(
                f"A test of {n} cannot stop after {self.stop_after} failures. Give at most {n}."
            )

    def end(self, y: Array) -> Array:
        """The log time at which each test stops; ``y`` holds log lives, (tests, specimens)."""
        end = np.full((len(y), 1), np.inf if self.stop_time is None else np.log(self.stop_time))
        if self.stop_after is not None:
            end = np.minimum(end, np.partition(y, self.stop_after - 1, axis=1)[:, self.stop_after - 1, None])
        return end

    def run(self, life: Distribution, size: int, n: int, rng: np.random.Generator) -> Samples:
        """What ``size`` tests of n specimens record."""
        if self.entry is not None:
            return entering(life, np.resize(self.entry, n), np.full(n, self.stop_time or np.inf), size, rng)
        return self.censor(life.draw(rng, (size, n)))

    def censor(self, y: Array) -> Samples:
        if self.inspections is not None:
            return inspect(y, np.log(self.inspections), np.ones(y.shape, dtype=bool))
        if self.stop_time is None and self.stop_after is None:
            return Samples.of_logs(Rows(y, np.ones(y.shape)))
        end = self.end(y)
        return Samples.of_logs(failures(y, y <= end), Rows(end, (y > end).sum(axis=1, keepdims=True) * 1.0))


def _levels(covariates: Any) -> FrozenMap[tuple[float, ...]]:
    if isinstance(covariates, Mapping) and covariates:
        levels = {name: tuple(validate.numbers(name, v).ravel().tolist()) for name, v in covariates.items()}
        if len({len(each) for each in levels.values()}) == 1:
            return FrozenMap(levels)
    raise ArgumentError(
        "covariates gives each test condition by name, in lists of one length: "
        "{'temperature': [85, 85, 125], 'voltage': [5, 9, 5]}."
    )


def to_time(y: Array) -> Array:
    if (np.abs(y) > _LARGEST_LOG).any():
        raise ArgumentError("Simulated lives pass 1e±300. Check the model's values, or give a stop_time.")
    return np.exp(y)


def failures(y: Array, failed: Array) -> Rows:
    width = int(failed.sum(axis=1).max())
    packed = np.sort(np.where(failed, y, np.inf), axis=1)[:, :width]
    return Rows(np.where(np.isfinite(packed), packed, 0.0), np.isfinite(packed) * 1.0)


def limits(time: Array, failed: Array, stop_time: float | None = None) -> Array:
    """How long each specimen would have been watched: to its suspension, or to the end of the test."""
    return np.where(failed, stop_time or (np.inf if failed.all() else time.max()), time)


def entering(life: Distribution, entry: Array, limit: Array, size: int, rng: np.random.Generator) -> Samples:
    """Tests of units that are each watched from an age until a limit."""
    y, end = Aged(life, log_age(entry)).draw(rng, (size, entry.size)), np.log(limit)
    seen, late = np.minimum(y, end), np.broadcast_to(entry > 0, y.shape)
    entries = Rows(np.where(late, log_age(entry), seen), 1.0 * late)
    return Samples.of_logs(Rows(seen, 1.0 * (y <= end)), Rows(seen, 1.0 * (y > end)), entries)


def inspect(y: Array, times: Array, counted: Array) -> Samples:
    """The lives that ``counted`` marks, as inspections at sorted log times find them."""
    slots = times.size + 2
    slot = np.where(counted, np.searchsorted(times, y), slots - 1) + slots * np.arange(len(y))[:, None]
    count = np.bincount(slot.ravel(), minlength=slots * len(y)).reshape(-1, slots) * 1.0
    at, between = np.broadcast_to(times, (len(y), times.size)), count[:, 1:-2]
    return Samples(
        Rows(y[:, :0], count[:, :0]),
        Rows(at[:, -1:], count[:, -2:-1]),
        Rows(at[:, :1], count[:, :1]),
        Rows(at[:, :-1], between),
        Rows(at[:, 1:], between),
    )
