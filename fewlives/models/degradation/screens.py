"""Quick tests of what a model takes for granted. Each gives a warning if the data plainly say otherwise."""

import numpy as np
from scipy.special import fdtrc

from fewlives import edf
from fewlives.errors import worded
from fewlives.models.degradation.readings import Readings
from fewlives.validate import Array

MOST_TIMES = 30
NORMALITY_SEED = 0  # the simulated null acts as a fixed table, the same for every fit


def shared_times(readings: Readings) -> dict[float, Array]:
    """The readings at each time that has three or more; of many such times, an even spread."""
    shared = [(time, values) for time, values in zip(*readings.by_time(), strict=True) if values.size > 2]
    return dict(shared[:: 1 + (len(shared) - 1) // MOST_TIMES] if shared else [])


def not_normal(readings: Readings) -> list[str]:
    p_values = np.array(
        [edf.normality(values, NORMALITY_SEED)[1][0] for values in shared_times(readings).values()]
    )
    # The same units are read each time, so one odd unit can fail many tests at 5%: one must fail clearly.
    if (rejected := (p_values < 0.05).sum()) <= max(1, p_values.size / 3) or p_values.min() > 0.005:
        return []
    return [
        f"The readings fail a test of normality at {rejected} of {p_values.size} times, "
        "and the reliability rests on a normal tail. Treat it as rough."
    ]


def correlated(readings: Readings) -> list[str]:
    share, p_value = unit_correlation(readings)
    if share < 0.2 or p_value > 0.01:
        return []
    return [
        f"Readings of the same unit are correlated (about {share:.2f}), but this fit takes them as "
        "independent, so its bounds do not hold their stated confidence. "
        f"Use {worded('correlated=True', '--correlated')}."
    ]


def unit_correlation(readings: Readings) -> tuple[float, float]:
    """The intraclass correlation of standardised readings within units, and its F test's p-value."""
    _, slot, count = np.unique(readings.time, return_inverse=True, return_counts=True)
    if count.min() > 2:
        residual = readings.value - (np.bincount(slot, readings.value) / count)[slot]
        z = residual / np.sqrt(np.bincount(slot, residual**2) / count)[slot]
    else:
        trend = np.polynomial.Polynomial.fit(readings.time, readings.value, min(2, count.size - 1))
        z = readings.value - trend(readings.time)
    size = np.bincount(readings.unit)
    means = np.bincount(readings.unit, z) / size
    free_between, free_within = size.size - 1, z.size - size.size
    if free_within < 1:
        return 0.0, 1.0
    within = max(((z - means[readings.unit]) ** 2).sum() / free_within, 1e-12 * z.var(), 1e-300)
    ratio = (size * (means - z.mean()) ** 2).sum() / free_between / within
    return float((ratio - 1) / (ratio - 1 + size.mean())), float(fdtrc(free_between, free_within, ratio))
