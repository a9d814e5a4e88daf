"""Quick tests of what a model takes for granted. Each gives a warning if the data plainly say otherwise."""

import numpy as np
from scipy.special import chdtr, fdtrc, ndtr

from fewlives import edf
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
    if (rejected := (p_values < 0.05).sum()) <= max(1, p_values.size / 3):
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
        "independent, so its bounds do not hold their stated confidence. Use correlated=True (--correlated)."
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


def one_sided(readings: Readings, mean: Array, sd: Array, path: str) -> list[str]:
    """Lasting effects can make up for a wrong path, by putting every unit on one side of its mean.

    ``mean`` and ``sd`` are the fitted paths, (draws, readings).
    """
    z = np.add.reduceat((readings.value - mean) / sd, readings.starts, axis=1) / np.bincount(readings.unit)
    t = np.median(z.mean(axis=1) / z.std(axis=1, ddof=1)) * np.sqrt(z.shape[1])
    if fdtrc(1, z.shape[1] - 1, t**2) > 0.001:
        return []
    return [
        f"The {path} path does not fit: the units lie {'above' if t > 0 else 'below'} the fitted mean, "
        "not around it. Do not use these answers; try the other path (--path), or GeneralPath."
    ]


def off_path(readings: Readings, mean: Array, sd: Array) -> list[str]:
    """The time whose sample mean or deviation is least likely under the posterior, if it is plainly off."""
    cases = []
    for time, values in shared_times(readings).items():
        column, n = np.argmax(readings.time == time), values.size
        centre, spread = mean[:, column], sd[:, column]
        scaled = (n - 1) * values.var(ddof=1) / spread**2
        cases += [
            (
                ndtr((values.mean() - centre) / spread * np.sqrt(n)).mean(),
                time,
                "mean",
                values.mean(),
                centre,
            ),
            (chdtr(n - 1, scaled).mean(), time, "standard deviation", values.std(ddof=1), spread),
        ]
    if not cases:
        return []
    below, time, name, seen, fitted = min(cases, key=lambda case: min(case[0], 1 - case[0]))
    if 2 * min(below, 1 - below) > 0.01 / len(cases):
        return []
    return [
        f"The fitted paths miss the readings: at time {time:,.10g} their {name} is {seen:.3g}, "
        f"and the path's {np.median(fitted):.3g}. Do not trust the paths beyond the readings."
    ]
