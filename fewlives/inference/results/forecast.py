"""How many of a fleet will fail, with the uncertainty of the parameters."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import betainc

from fewlives import validate
from fewlives.errors import ArgumentError, announce, argument
from fewlives.inference.results.asking import Asker
from fewlives.inference.results.uncertainty import Draws
from fewlives.models.quantities import Where
from fewlives.validate import Array

_POINTS = 4096
_EXACT_UNITS = 200  # past this, the count at given parameters is a binomial with its mean and variance
_MOST_COUNTS = 1000  # past this, the distribution is given at every so many counts
_MOST_AGES = 2000


def forecast(
    asker: Asker, ages: ArrayLike | None, horizon: float, count: ArrayLike | None, confidence: float
) -> xr.Dataset:
    fit, horizon = asker.fit, validate.positive("horizon", horizon)
    side = float(validate.confidences("confidence", confidence) if asker.level is None else asker.side[0])
    posteriors, where = asker.uncertainty.posteriors, asker.one_place()
    age, units = _fleet(fit.data, ages, count)
    results = [_of_posterior(each.nodes, where, age, units, horizon) for each in posteriors]
    ends = [[int(own[np.searchsorted(below[:-1], p)]) for p in (1 - side, side)] for _, own, below in results]
    (expected, counts, cumulative), (lower, _), (_, upper) = (
        results[0],
        min(ends),
        np.max(ends, axis=0).tolist(),
    )
    if where in fit.model.definition.unbounded_above(fit.data) or not (fit.is_posterior or fit.data.failures):
        lower = 0
    doubts = _doubts(fit, where, float(age.max()) + horizon)
    announce(doubts)
    return xr.Dataset(
        {
            "expected": expected,
            "lower": lower,
            "upper": upper,
            "probability": ("failures", np.diff(cumulative, prepend=0.0)),
            "at_most": ("failures", cumulative),
        },
        {"failures": counts},
        {"units": int(units.sum()), "horizon": horizon, "confidence": side, "warnings": doubts},
    )


def _of_posterior(
    nodes: Draws, where: Where, age: Array, units: Array, horizon: float
) -> tuple[float, Array, Array]:
    """The expected number of failures, counts of them, and the chance of at most each."""
    means = np.sum(
        [units[part] @ _failing(nodes, where, age[part], horizon) for part in _blocks(age.size, nodes)],
        axis=0,
    )
    failing = _failing(nodes.thinned(_POINTS, means), where, age, horizon)
    return float(np.average(means, weights=nodes.weights)), *_distribution(failing, units)


def _doubts(fit: Any, where: Where, oldest: float) -> list[str]:
    doubts, data = [], fit.data
    outside = fit.model.definition.extrapolated(data, np.array([oldest]), where)
    if outside is not None and outside.any():
        doubts.append("This forecast lies outside what was tested, where only the model supports it.")
    elif outside is None and data.kind == "life" and oldest > 2 * data.time.max():
        doubts.append(
            f"This forecast reaches an age of {oldest:g}, and no unit in the data passed "
            f"{data.time.max():g}. That far out it rests on the family alone: compare it with another."
        )
    if "mode" in where:
        doubts.append(
            f"This counts failures by mode {where['mode']} as if no other mode took a unit out of service "
            "first, so it is too high. Leave out the mode for the number of units that fail."
        )
    return doubts


def _fleet(data: Any, ages: ArrayLike | None, count: ArrayLike | None) -> tuple[Array, Array]:
    """The distinct ages, and how many units have each."""
    if ages is None:
        if data.kind != "life" or data.failed.all() or data.group is not None or data.covariates:
            raise ArgumentError(
                f"Give the ages of the fleet with {argument('ages')}. Only the suspensions of one sample "
                "of lives can stand in for them."
            )
        if data.entry is not None and np.isin(data.entry, data.lower[~data.failed]).any():
            raise ArgumentError(
                "Some units enter just where others were suspended, so they may be the same ones. Give the "
                f"ages of the fleet with {argument('ages')}."
            )
        ages, count = data.lower[~data.failed], data.count[~data.failed]
    age = validate.numbers("ages", ages).ravel()
    units = np.ones(age.size) if count is None else validate.positives("count", count).ravel()
    if (age < 0).any() or units.size not in (1, age.size) or (units % 1).any():
        raise ArgumentError("Give ages of zero or above, and if there are counts, a whole one for each age.")
    units = units + 0 * age
    distinct, index = np.unique(age, return_inverse=True)
    if distinct.size > _MOST_AGES:  # neighbours differ too little to matter
        index = index * _MOST_AGES // distinct.size
        distinct = np.bincount(index, units * age) / np.bincount(index, units)
    return distinct, np.bincount(index, units)


def _blocks(size: int, nodes: Draws) -> list[slice]:
    step = max(1, 500_000 // nodes.size)
    return [slice(start, start + step) for start in range(0, size, step)]


def _failing(nodes: Draws, where: Where, age: Array, horizon: float) -> Array:
    """(ages, points): the chance to fail within the horizon."""
    with np.errstate(all="ignore"):
        parts = (age[part, None] for part in _blocks(age.size, nodes))
        return np.concatenate([-np.expm1(nodes.life(where, a).log_sf(np.log(a + horizon))) for a in parts])


def _distribution(failing: Array, units: Array) -> tuple[Array, Array]:
    """Counts of failures, and the chance of at most each."""
    total = int(units.sum())
    if total <= _EXACT_UNITS:
        chances = np.zeros((total + 1, failing.shape[1]))
        chances[0] = 1.0
        for done, p in enumerate(np.repeat(failing, units.astype(int), axis=0), 1):
            moved = chances[:done] * p
            chances[:done] -= moved
            chances[1 : done + 1] += moved
        return np.arange(total + 1), np.minimum(np.cumsum(chances.mean(axis=1)), 1.0)
    mean = np.maximum(units @ failing, 1e-100)
    p = np.clip(units @ failing**2 / mean, 1e-100, 1.0)
    n, reach = np.clip(mean / p, 1.0, total), 6 * np.sqrt(mean * (1 - p)) + 6
    first, last = max(0, int((mean - reach).min())), min(total, int((mean + reach).max()))
    # Fine steps go where the chance lies, since heavy tails can stretch the range a thousandfold.
    inner = np.quantile(mean, np.linspace(0, 1, _MOST_COUNTS // 2))
    counts = np.concatenate(
        [first + np.arange(_MOST_COUNTS // 4), inner, np.linspace(first, last, _MOST_COUNTS // 4)]
    )
    counts = np.arange(first, last + 1) if last - first < _MOST_COUNTS else np.unique(counts.astype(int))

    def at_most(k: int) -> float:
        near = (np.abs(k - mean) < reach) & (k < n)
        return float((betainc(n[near] - k, k + 1, 1 - p[near]).sum() + (k >= mean)[~near].sum()) / mean.size)

    return counts, np.maximum.accumulate([at_most(k) for k in counts.tolist()])
