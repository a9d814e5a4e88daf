"""The test behind some life data, for running again on new lives."""

from dataclasses import dataclass, field, replace

import numpy as np

from fewlives.data import LifeData
from fewlives.errors import ArgumentError, UnanswerableError, argument
from fewlives.models.design import Design, entering, failures, inspect, limits
from fewlives.models.distributions import Distribution
from fewlives.models.samples import Rows, Samples
from fewlives.validate import Array


def check_plan(plan: Design, lower: Array, upper: Array, count: Array) -> None:
    """Refuse a stated plan that cannot have given these rows."""
    failed = np.isfinite(upper)
    time, seen = np.where(failed, upper, lower), int(count[failed].sum())
    fault, name = "", ""
    if plan.inspections is not None:
        ends = np.concatenate([lower[lower > 0], upper[failed]])
        if (lower == upper).any() or not np.isclose(ends[:, None], plan.inspections).any(axis=1).all():
            fault, name = "the data hold times that are none of those inspections", "inspections"
    elif (failed & (lower < upper)).any():
        fault, name = "these failures were found at inspections", next(iter(plan.given))
    elif plan.stop_time is not None and time.max() > plan.stop_time * (1 + 1e-9):
        fault, name = f"a specimen ran to {time.max():g}", "stop_time"
    elif plan.stop_after is not None and not (
        seen == plan.stop_after or (plan.stop_time and seen < plan.stop_after <= count.sum())
    ):
        fault, name = f"the data hold {seen} failures among {count.sum()} specimens", "stop_after"
    if fault:
        raise ArgumentError(
            f"The plan does not match the data: {fault}. Correct {argument(name)}, or leave it out."
        )


@dataclass(frozen=True)
class Repeat:
    """The plan is the ``stated`` one, or else is guessed from the data."""

    data: LifeData
    stated: Design = field(default_factory=Design)

    def _plan(self) -> tuple[Design | None, str]:
        data, stated, end = self.data, self.stated, self.data.time.max()
        if data.entry is not None:
            until = "the last time" if stated.stop_time is None else f"{stated.stop_time:g}"
            return None, f"each watched from its own entry, to its suspension or {until}"
        if stated.inspections is not None:
            return stated, f"inspected at {', '.join(f'{time:g}' for time in stated.inspections)}"
        if data.inspected.any():
            once = "each inspected once, at its own time"
            return None, once if self._looked_once else "inspected at the times in the data"
        if stated.stop_after is not None:
            return stated, f"stopped at failure {stated.stop_after}" + (
                f" or at {stated.stop_time:g}" if stated.stop_time else ""
            )
        if (data.time[~data.failed] < (end := stated.stop_time or end)).any():
            return None, f"each suspended specimen stopped at its own time, the others at {end:g}"
        if stated.stop_time is None and data.failed.all():
            return Design(), "all run to failure"
        if stated.stop_time is None and (data.time[data.failed] == end).any():
            return Design(stop_after=data.failures), f"stopped at failure {data.failures}"
        return Design(stop_time=end), f"stopped at {end:g}"

    @property
    def _looked_once(self) -> bool:
        return bool((self.data.lower[self.data.failed] == 0).all())

    @property
    def is_exact(self) -> bool:
        """Whether the test is complete or stopped at a failure, where reference-prior bounds are exact."""
        design = self._plan()[0]
        return design is not None and not set(design.given) - {"stop_after"}

    def __str__(self) -> str:
        return f"n = {self.data.n}, {self._plan()[1]}"

    def run(self, life: Distribution, size: int, rng: np.random.Generator) -> Samples:
        """What ``size`` repeats of the test record."""
        data, design = self.data, self._plan()[0]
        if design is not None:
            return design.run(life, size, data.n, rng)
        inspected, limit = data.inspected, limits(data.time, data.failed, self.stated.stop_time)
        if data.entry is not None:
            if inspected.any() or self.stated.stop_after:
                raise UnanswerableError("A test with late entry is repeated only if it timed every failure.")
            return entering(life, np.repeat(data.entry, data.count), np.repeat(limit, data.count), size, rng)
        once = inspected.any() and self._looked_once
        y, limit = life.draw(rng, (size, data.n)), np.log(data.time if once else limit)
        order = np.lexsort((inspected, limit))
        limit, timed = (np.repeat(column[order], data.count[order]) for column in (limit, data.exact))
        failed = y <= limit
        right = _tally(limit, ~failed & np.isfinite(limit)) if np.isfinite(limit).all() else None
        if not inspected.any():
            return Samples.of_logs(failures(y, failed), right)
        exact = failures(y, failed & timed)
        if once:
            return replace(Samples.of_logs(exact, right), left=_tally(limit, failed))
        ends = np.concatenate([data.lower, data.upper])
        found = inspect(y, np.log(np.unique(ends[(ends > 0) & np.isfinite(ends)])), failed & ~timed)
        return replace(found, exact=exact, right=right or found.right)


def _tally(sorted_times: Array, chosen: Array) -> Rows:
    times, first = np.unique(sorted_times, return_index=True)
    count = np.add.reduceat(chosen * 1.0, first, axis=1)
    return Rows(np.broadcast_to(times, count.shape), count)
