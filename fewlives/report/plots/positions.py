"""The share failed by each time, from the data alone."""

import numpy as np

from fewlives.data import LifeData
from fewlives.errors import UnanswerableError
from fewlives.validate import Array


def kaplan_meier(time: Array, failed: Array, count: Array, entry: Array | None = None) -> tuple[Array, Array]:
    """Each distinct time, and the share that survives it. A unit is at risk only after its entry."""
    times, slot = np.unique(time, return_inverse=True)
    at_risk = np.cumsum(np.bincount(slot, count)[::-1])[::-1]
    if entry is not None:
        waiting = np.bincount(np.searchsorted(times, entry, side="right"), count, times.size + 1)
        at_risk = at_risk - np.cumsum(waiting[::-1])[::-1][1:]
    return times, np.cumprod(1 - np.bincount(slot, count * failed) / at_risk)


def plotting_positions(data: LifeData) -> tuple[Array, Array]:
    """The middle of each Kaplan-Meier step, or Turnbull's estimate at each inspection."""
    if data.inspected.any():
        if data.entry is not None:
            raise UnanswerableError("Inspections of units that entered late give no plotting positions.")
        return _turnbull(data)
    times, after = kaplan_meier(data.time, data.failed, data.count, data.entry)
    before = np.append(1.0, after[:-1])
    return times[after < before], 1 - (after + before)[after < before] / 2


def _turnbull(data: LifeData) -> tuple[Array, Array]:
    """Expectation-maximisation over the cells that end at each time in the data."""
    ends = np.unique(np.concatenate([data.lower[data.lower > 0], data.upper, [np.inf]]))
    stop = np.searchsorted(ends, data.upper) + 1
    start = np.where(data.exact, stop - 1, np.searchsorted(ends, data.lower, side="right"))
    mass = np.full(ends.size, 1 / ends.size)
    for _ in range(max(200, min(20_000, 20_000_000 // stop.size))):
        below = np.append(0.0, np.cumsum(mass))
        weight = data.count / data.n / (below[stop] - below[start])
        change = np.bincount(start, weight, ends.size + 1) - np.bincount(stop, weight, ends.size + 1)
        previous, mass = mass, mass * np.cumsum(change)[:-1]
        if np.abs(mass - previous).max() < 1e-10:
            break
    share = np.cumsum(mass)
    shown = np.isin(ends, data.upper[data.failed]) & (share < 1 - 1e-6) & (share > 1e-9)
    return ends[shown], share[shown]
