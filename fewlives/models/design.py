"""How a simulated test is run, and how it censors the lives."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from fewlives import validate
from fewlives.data import LifeData
from fewlives.errors import ArgumentError
from fewlives.models.samples import Rows, Samples
from fewlives.models.spec import Spec
from fewlives.validate import Array

_LARGEST_LOG = 700.0


@dataclass(frozen=True, repr=False)
class Design(Spec):
    """The plan of a simulated test, apart from its size."""

    stop_time: float | None = None
    stop_after: int | None = None
    stresses: Sequence[float] | None = None
    times: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.stop_time is not None:
            self._set(stop_time=validate.positive("stop_time", self.stop_time))
        if self.stop_after is not None:
            self._set(stop_after=validate.whole("stop_after", self.stop_after))
        if self.stresses is not None:
            self._set(stresses=tuple(validate.positives("stresses", self.stresses).ravel().tolist()))
        if self.times is not None:
            self._set(times=tuple(validate.numbers("times", self.times).ravel().tolist()))

    def check(self, model: str, n: int, takes: tuple[str, ...]) -> None:
        for name in (field.name for field in fields(self)):
            if getattr(self, name) is not None and name not in takes:
                raise ArgumentError(f"{model} cannot be simulated with {name}. It takes {', '.join(takes)}.")
            if getattr(self, name) is None and name in takes and name in ("stresses", "times"):
                raise ArgumentError(f"Simulating {model} needs {name}=[...].")
        if self.stop_after is not None and self.stop_after > n:
            raise ArgumentError(
                f"A test of {n} cannot stop after {self.stop_after} failures. Give at most {n}."
            )

    def end(self, y: Array) -> Array:
        """The log time at which each test stops; ``y`` holds log lives, (tests, specimens)."""
        end = np.full((len(y), 1), np.inf if self.stop_time is None else np.log(self.stop_time))
        if self.stop_after is not None:
            end = np.minimum(end, np.sort(y, axis=1)[:, self.stop_after - 1, None])
        return end

    def censor(self, y: Array) -> Samples:
        if self.stop_time is None and self.stop_after is None:
            return Samples.of_logs(Rows(y, np.ones(y.shape)))
        end = self.end(y)
        return Samples.of_logs(_failures(y, y <= end), Rows(end, (y > end).sum(axis=1, keepdims=True) * 1.0))


def to_time(y: Array) -> Array:
    if (np.abs(y) > _LARGEST_LOG).any():
        raise ArgumentError("Simulated lives pass 1e±300. Check the model's values, or give a stop_time.")
    return np.exp(y)


def _failures(y: Array, failed: Array) -> Rows:
    width = int(failed.sum(axis=1).max())
    packed = np.sort(np.where(failed, y, np.inf), axis=1)[:, :width]
    return Rows(np.where(np.isfinite(packed), packed, 0.0), np.isfinite(packed) * 1.0)


def limits(time: Array, failed: Array) -> Array:
    """How long each specimen would have been watched: to its suspension, or to the end of the test."""
    return np.where(failed, np.inf if failed.all() else time.max(), time)


@dataclass(frozen=True)
class Repeat:
    """The test that gave some life data, as far as the data show it, for running again on new lives."""

    data: LifeData

    def _plan(self) -> tuple[Design | None, str]:
        data = self.data
        if data.inspected.any():
            if self._looked_once:
                return None, "each inspected once, at its own time"
            return None, "inspected at the times in the data"
        if data.failed.all():
            return Design(), "all run to failure"
        end = data.time.max()
        if (data.time[~data.failed] < end).any():
            return None, "each suspended specimen stopped at its own time, the others at the last time"
        if (data.time[data.failed] == end).any():
            return Design(stop_after=data.failures), f"stopped at failure {data.failures}"
        return Design(stop_time=end), f"stopped at {end:g}"

    @property
    def _looked_once(self) -> bool:
        return bool((self.data.lower[self.data.failed] == 0).all())

    @property
    def is_exact(self) -> bool:
        """Whether the test is complete or stopped at a failure, where reference-prior bounds are exact."""
        design = self._plan()[0]
        return design is not None and design.stop_time is None

    def __str__(self) -> str:
        return f"n = {self.data.n}, {self._plan()[1]}"

    def censor(self, y: Array) -> Samples:
        """``y`` holds log lives, (tests, specimens)."""
        data, design = self.data, self._plan()[0]
        if design is not None:
            return design.censor(y)
        inspected = data.inspected
        once = inspected.any() and self._looked_once
        limit = np.log(data.time if once else limits(data.time, data.failed))
        order = np.lexsort((inspected, limit))
        limit, timed = (np.repeat(column[order], data.count[order]) for column in (limit, data.exact))
        failed = y <= limit
        right = _tally(limit, ~failed & np.isfinite(limit)) if np.isfinite(limit).all() else None
        if not inspected.any():
            return Samples.of_logs(_failures(y, failed), right)
        if not data.exact.any():
            timed = np.zeros_like(timed)
        return self._inspect(y, failed, timed, limit if once else None, right)

    def _inspect(
        self, y: Array, failed: Array, timed: Array, looks: Array | None, right: Rows | None
    ) -> Samples:
        base = Samples.of_logs(_failures(y, failed & timed), right)
        if looks is not None:
            return Samples(base.exact, base.right, _tally(looks, failed), base.lower, base.upper)
        ends = np.concatenate([self.data.lower, self.data.upper])
        times = np.log(np.unique(ends[(ends > 0) & np.isfinite(ends)]))
        slot = np.where(failed & ~timed, np.searchsorted(times, y), times.size + 1)
        count = np.stack([np.bincount(row, minlength=times.size + 2) for row in slot]) * 1.0
        at = np.broadcast_to(times, (len(y), times.size))
        between = count[:, 1:-2]
        outlasting = Rows(at[:, -1:], count[:, -2:-1])
        return Samples(
            base.exact,
            outlasting if right is None else right,
            Rows(at[:, :1], count[:, :1]),
            Rows(at[:, :-1], between),
            Rows(at[:, 1:], between),
        )


def _tally(sorted_times: Array, chosen: Array) -> Rows:
    times, first = np.unique(sorted_times, return_index=True)
    count = np.add.reduceat(chosen * 1.0, first, axis=1)
    return Rows(np.broadcast_to(times, count.shape), count)
