"""Median-rank regression: the straight line through a probability plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtri

from fewlives import validate
from fewlives.comparisons.estimators.batched import LifeEstimator
from fewlives.errors import the_posterior
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models.life import identify
from fewlives.models.life.one_sample import OneSample
from fewlives.models.quantities import Params, Quantity
from fewlives.models.samples import Rows, Samples
from fewlives.validate import Array

_STEP = 1e-3


def _one_each(rows: Rows) -> Array:
    """Each sample's log times in order, one a specimen, padded with infinity."""
    if rows.count.max(initial=0) <= 1:
        return np.sort(np.where(rows.count > 0, rows.y, np.inf), axis=1)
    times = np.full((len(rows.y), int(rows.n.max())), np.inf)
    for own, y, count in zip(times, rows.y, rows.count.astype(int), strict=True):
        own[: count.sum()] = np.repeat(y, count)
    return np.sort(times, axis=1)


def adjusted_ranks(samples: Samples) -> tuple[Array, Array]:
    """The failures' log times, and Johnson's ranks for them. In a tie, the failure comes first."""
    y, n, right = _one_each(samples.exact), samples.n[:, None], samples.right
    removed = np.zeros(y.shape)  # how many were suspended before each failure
    if right.y.shape[1] <= 50:
        for time, count in zip(right.y.T, right.count.T, strict=True):
            removed += count[:, None] * (time[:, None] < y)
    else:
        for own, failed, time, count in zip(removed, y, right.y, right.count, strict=True):
            order = np.argsort(time)
            own += np.append(0, np.cumsum(count[order]))[np.searchsorted(time[order], failed)]
    at_risk = np.maximum(n - removed - np.arange(y.shape[1]), 1)
    return y, (n + 1) * (1 - np.cumprod(at_risk / (at_risk + 1), axis=1))


class FisherBounds(Uncertainty):
    """Normal bounds from the curvature of the likelihood at an estimate that need not be its maximum."""

    has_bounds = True
    definition: OneSample

    def __init__(self, life: OneSample, samples: Samples, location: Array, spread: Array) -> None:
        self.samples, self.location, self.spread = samples, location[:, None], spread[:, None]
        super().__init__(life, life.params(self.location, self.spread))

    def _at(self, a: Array, b: Array) -> Params:
        """In (location / spread, 1 / spread) a log-concave likelihood is concave everywhere."""
        spread = self.spread / (1 + _STEP * b * (self.definition.log_spread_prior is None))
        return self.definition.params(self.location + _STEP * a * spread, spread)

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        life, a, b = self.definition, np.array([0, 1, -1, 0, 0, 1, -1]), np.array([0, 0, 0, 1, -1, 1, -1])
        points = self._at(a, b)
        with np.errstate(all="ignore"):
            at = life.distribution(points, {})
            fall = self.samples.log_likelihood(life.family, at.location, at.spread).T
            fall = 2 * fall[0] - fall[1::2] - fall[2::2]
            value = life.evaluate(quantity, points).T
            slope_a, slope_b, mixed = (
                (value[1] - value[2]) / 2,
                (value[3] - value[4]) / 2,
                fall[2] - fall[0] - fall[1],
            )
            variance = slope_a**2 / fall[0]
            if life.log_spread_prior is None:
                share = mixed / 2 / fall[0]
                variance = variance + (slope_b - share * slope_a) ** 2 / (fall[1] - share**2 * fall[0])
            return life.to_natural(quantity, value[0] + ndtri(p) * np.sqrt(variance))


@dataclass(frozen=True, repr=False)
class RankRegression(LifeEstimator):
    """Least squares on a probability plot of median ranks, as most engineering software does by default.

    Suspensions enter through Johnson's adjusted ranks. The bounds are Fisher-matrix bounds about the fitted
    line, which are too tight in small samples.

    Parameters
    ----------
    model : life model
        Its shape or sigma may be fixed.
    direction : {"time-on-rank", "rank-on-time"}
        Which is regressed on which: X on Y, or Y on X.
    ranks : {"exact", "benard"}
        The median of the rank's beta distribution, or Benard's (i - 0.3) / (n + 0.4).

    References
    ----------
    Johnson (1964), The Statistical Treatment of Fatigue Experiments. Abernethy (2006), The New Weibull
    Handbook.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = RankRegression(fl.Weibull()).fit(fl.LifeData([3600, 4000, 2500, 4800, 5500]))
    >>> round(float(fit.parameter("shape")), 3), round(float(fit.parameter("scale")), 1)
    (3.456, 4542.7)
    """

    title = "Rank regression"

    direction: str = "time-on-rank"
    ranks: str = "exact"

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.choice("direction", self.direction, ("time-on-rank", "rank-on-time"))
        validate.choice("ranks", self.ranks, ("exact", "benard"))

    def refusals(self, samples: Samples) -> Array:
        flat = ~(samples.exact.highest() - samples.exact.lowest() > identify.TIE)
        return identify.first_reason(
            len(samples),
            (
                samples.failures > samples.exact.n,
                f"Ranks need the time of each failure. Use {the_posterior()}.",
            ),
            (samples.failures == 0, "There is no failure to rank. Use Weibayes, with an assumed shape."),
            (
                samples.failures > validate.MAX_ROWS,
                "There are too many failures to rank. Use maximum likelihood.",
            ),
            (
                flat & (self.life.log_spread_prior is None),
                f"A line takes two different failures. {identify.spread_remedy(self.life.predictor, False)}",
            ),
        )

    def _scores(self, rank: Array, n: Array) -> Array:
        pairs, index = np.unique(rank + 1j * n, return_inverse=True)
        i, size = pairs.real, pairs.imag
        share = betaincinv(i, size - i + 1, 0.5) if self.ranks == "exact" else (i - 0.3) / (size + 0.4)
        return np.asarray(self.life.family.z_at(np.log1p(-share))[index])

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        y, rank = adjusted_ranks(samples)
        seen, count = np.isfinite(y), samples.exact.n
        y, z = np.where(seen, y, 0.0), self._scores(np.where(seen, rank, 1.0), samples.n[:, None]) * seen
        mean_y, mean_z = y.sum(axis=1) / count, z.sum(axis=1) / count
        y, z = (y - mean_y[:, None]) * seen, (z - mean_z[:, None]) * seen
        if isinstance(known := self.life.log_spread_prior, float):
            spread = np.full(len(y), np.exp(known))
        else:
            other = z if self.direction == "time-on-rank" else y
            spread = np.vecdot(y, other) / np.vecdot(z, other)
        return FisherBounds(self.life, samples, mean_y - spread * mean_z, spread)

    def describe(self, result: Any, samples: Samples) -> Inference:
        note = "Fisher-matrix bounds rest on large-sample theory, and are too tight with so few failures."
        method = f"median-rank regression of {self.direction.replace('-', ' ')}, Fisher-matrix bounds"
        return Inference(result, method, notes=(note,) * bool(samples.failures[0] < 20))
