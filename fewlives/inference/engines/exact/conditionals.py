"""The posterior of the location at given spreads. Arrays are (batch, nodes), one node a spread."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache
from math import factorial, log
from typing import Any, Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from fewlives.models.families import EXTREME_VALUE, NORMAL, Family
from fewlives.models.life.one_sample import OneSample
from fewlives.models.priors import FLAT, AppliedPrior, Conjugate
from fewlives.models.samples import Samples, along
from fewlives.numerics import solve
from fewlives.validate import Array

DROP = 27.0  # a density is followed until its log has fallen this far
_CELLS = 50_000  # temporary arrays stay about this small, so that they fit the cache
_SIDES = np.array([-1.0, 1.0])


@dataclass(frozen=True)
class Conditional:
    spread: Array
    log_mass: Array  # the likelihood with the location integrated out, up to a constant
    centre: Array
    width: Array

    def cdf(self, x: Array) -> Array:
        raise NotImplementedError

    def failing(self, y: Array) -> Array:
        """The chance that a new specimen fails by log time ``y``."""
        raise NotImplementedError

    def ppf(self, p: Array) -> Array:
        target = special.ndtri(p)
        return solve(lambda x: special.ndtri(self.cdf(x)) - target, self.centre + 0 * p, self.width, 1e-7)

    def select(self, index: Any) -> Self:
        """Index every array by (samples, nodes)."""
        arrays = {f.name: v for f in fields(self) if isinstance(v := getattr(self, f.name), np.ndarray)}
        shape = self.centre.shape
        for name, value in arrays.items():
            whole = value if value.shape[-2:] == shape else np.broadcast_to(value, value.shape[:-2] + shape)
            arrays[name] = whole[..., *index]
        return replace(self, **arrays)


@dataclass(frozen=True)
class NormalLocation(Conditional):
    def cdf(self, x: Array) -> Array:
        return np.asarray(special.ndtr((x - self.centre) / self.width))

    def failing(self, y: Array) -> Array:
        return np.asarray(special.ndtr((y - self.centre) / np.hypot(self.width, self.spread)))

    def ppf(self, p: Array) -> Array:
        return np.asarray(self.centre + self.width * special.ndtri(p))


@dataclass(frozen=True)
class GammaLocation(Conditional):
    """exp(-location / spread) is Gamma(failures, rate); ``centre`` is the location's mode."""

    failures: Array

    @classmethod
    def of(cls, spread: Array, log_rate: Array, failures: Array, log_mass: Array) -> Self:
        return cls(
            spread, log_mass, spread * (log_rate - np.log(failures)), spread / np.sqrt(failures), failures
        )

    def cdf(self, x: Array) -> Array:
        scaled, r = np.asarray(self.centre - x), self.failures.flat[0]  # in place: a study's innermost loop
        scaled /= self.spread
        np.exp(np.minimum(scaled, 30.0, out=scaled), out=scaled)
        scaled *= self.failures
        if r > 20 or r != int(r) or (self.failures != r).any():
            return np.asarray(special.gammaincc(self.failures, scaled))
        total = np.full_like(scaled, 1 / factorial(int(r) - 1))  # a short Poisson sum is many times quicker
        for k in range(int(r) - 2, -1, -1):
            total *= scaled
            total += 1 / factorial(k)
        np.maximum(np.negative(scaled, out=scaled), -700.0, out=scaled)
        total *= np.exp(scaled, out=scaled)
        return total

    def failing(self, y: Array) -> Array:
        log_share = (y - self.centre) / self.spread - np.log(self.failures)
        return np.asarray(-np.expm1(-self.failures * np.logaddexp(0, log_share)))

    def ppf(self, p: Array) -> Array:
        scaled = np.maximum(special.gammainccinv(self.failures, p), 1e-300)
        return np.asarray(self.centre - self.spread * np.log(scaled / self.failures))


@dataclass(frozen=True)
class TabulatedLocation(Conditional):
    """A Chebyshev series for the distribution function, in u = asinh((location - centre) / width)."""

    family: Family
    middle: Array
    half: Array
    series: Array  # (terms, batch, nodes)
    masses: Array  # of the series' own points

    def cdf(self, x: Array) -> Array:
        position = np.clip((np.arcsinh((x - self.centre) / self.width) - self.middle) / self.half, -1, 1)
        return np.asarray(np.clip(chebyshev.chebval(position, self.series, tensor=False), 0, 1))

    def failing(self, y: Array) -> Array:
        # Average over the narrower of the location and the specimen's own scatter.
        points = self.centre + self.width * np.sinh(
            self.middle + self.half * _rule(len(self.masses))[0][:, None, None]
        )
        result = sum(
            m * np.exp(self.family.log_cdf((y - x) / self.spread))
            for m, x in zip(self.masses, points, strict=True)
        )
        wide = np.ptp(points, axis=0) > 15 * self.spread
        if wide.any():
            first, last, low, high = self.family.z_at(np.log([1 - 4e-11, 1e-15, 0.84, 0.16]))
            z = np.arange(first, last, (high - low) / 10)
            weights = np.exp(self.family.log_pdf(z))
            other = sum(w * self.cdf(y - self.spread * score) for w, score in zip(weights, z, strict=True))
            result = np.where(wide, other / weights.sum(), result)
        return np.asarray(result)


@cache
def _rule(size: int) -> tuple[Array, Array, Array]:
    """Chebyshev points, the matrix from values there to the series of their integral, and weights."""
    points = chebyshev.chebpts1(size)
    to_series = chebyshev.chebvander(points, size - 1).T * 2 / size
    to_series[0] /= 2
    integral = chebyshev.chebint(to_series, lbnd=-1)
    return points, integral, integral.sum(axis=0)


def given_spread(life: OneSample, samples: Samples, spread: Array, rough: bool = False) -> Conditional:
    """The closed form where there is one. A ``rough`` result need only have ``log_mass`` about right."""
    prior, timed = life.predictor.location_given(life.family, spread), not samples.inspected
    failures, (mean, squares) = (
        along(samples.exact.n, spread),
        (along(v, spread) for v in samples.exact.moments),
    )
    if (
        life.family == NORMAL
        and timed
        and not samples.right.count.any()
        and samples.entry is None
        and (prior is None or prior.is_normal)
    ):
        log_mass, variance = (
            -(failures - 1) * np.log(spread) - squares / (2 * spread**2),
            spread**2 / failures,
        )
        if prior is None:
            return NormalLocation(spread, log_mass, mean + 0 * spread, np.sqrt(variance))
        total = variance + 1 / prior.precision
        log_mass = log_mass - (mean - prior.centre) ** 2 / (2 * total) - np.log(total) / 2
        centre = (mean / prior.precision + prior.centre * variance) / total
        return NormalLocation(spread, log_mass, centre, np.sqrt(variance / (total * prior.precision)))
    if life.family == EXTREME_VALUE and timed and isinstance(gamma := life.location_prior, Conjugate | None):
        log_rate, log_mass = samples.log_exposure(spread), failures * (mean / spread - np.log(spread))
        if gamma is not None:
            prior_rate = log(gamma.failures) + gamma.log_scale(spread) / spread
            log_rate, failures = np.logaddexp(log_rate, prior_rate), failures + gamma.failures
            log_mass = log_mass + gamma.failures * prior_rate
        else:
            log_mass = log_mass + np.log(spread)
        return GammaLocation.of(spread, log_rate, failures, log_mass - failures * log_rate)
    return _tabulate(life, samples, spread, rough)


def _tabulate(life: OneSample, samples: Samples, spread: Array, rough: bool) -> Conditional:
    """Find the density's peak, then its two ends, then fit a series between them."""
    family, prior = life.family, life.predictor.location_given(life.family, spread[..., None]) or FLAT

    def log_density(location: Array) -> Array:
        own = 0.0 if prior is FLAT else prior.log_density(location)
        return np.asarray(samples.log_likelihood(family, location, spread[..., None]) + own)

    failures = np.maximum(along(samples.failures, spread), 1)
    precision, start = failures / spread**2, along(samples.rough[0], spread) + 0 * spread
    if family == EXTREME_VALUE and not samples.inspected:
        start = spread * (samples.log_exposure(spread) - np.log(failures))
    if prior is FLAT or prior.is_normal or isinstance(life.location_prior, Conjugate):
        precision = precision + (prior.precision + 0 * spread[..., None])[..., 0]
        start = start + ((prior.centre - start[..., None]) * prior.precision)[..., 0] / precision
        centre, peak, reach = _climb(log_density, start, 1 / np.sqrt(precision), rough)
    else:
        centre, peak, reach = _scan(log_density, start, 1 / np.sqrt(precision), prior)
    if rough:
        return Conditional(spread, peak[..., 0] + np.log(reach.sum(axis=-1)), centre, spread)
    # A peak at one of a prior's limits has no reach on that side.
    width = (
        np.maximum(
            reach.min(axis=-1), reach.max(axis=-1) * 1e-3 * (prior.low is not None or prior.high is not None)
        )
        / 3
    )
    low, high = np.moveaxis(_SIDES * np.arcsinh(reach / width[..., None]), -1, 0)
    middle, half = (high + low) / 2, (high - low) / 2
    series, masses, log_mass = _fit_series(
        lambda x: log_density(x) - peak, centre, width, middle, half, peak[..., 0]
    )
    return TabulatedLocation(spread, log_mass, centre, width, family, middle, half, series, masses)


def _scan(
    log_density: Callable[[Array], Array], start: Array, unit: Array, prior: AppliedPrior
) -> tuple[Array, Array, Array]:
    """As `_climb`, for a prior that may have limits, or make a second peak far from the data's."""
    assert prior.quantile is not None
    low, high = -np.inf if prior.low is None else prior.low, np.inf if prior.high is None else prior.high
    near_data = start[..., None] + unit[..., None] * np.sinh(np.linspace(-7, 7, 41))
    in_prior = prior.quantile(special.ndtr(np.linspace(-7, 7, 29)), *prior.arguments) + 0 * start[..., None]
    # At a vast spread, no other point lies just outside the prior's tails.
    beyond = 3 * in_prior[..., [0, -1]] - 2 * in_prior[..., [-1, 0]]
    x = np.sort(np.clip(np.concatenate([near_data, in_prior, beyond], axis=-1), low, high), axis=-1)
    for closer in (True, True, True, False):
        values = np.fmax(log_density(x), -1e308)
        best = values.argmax(axis=-1, keepdims=True)
        centre, peak = (np.take_along_axis(each, best, -1) for each in (x, values))
        inside = values >= peak - DROP
        first = np.min(x, axis=-1, where=inside, initial=np.inf, keepdims=True)
        last = np.max(x, axis=-1, where=inside, initial=-np.inf, keepdims=True)
        before = np.max(np.where(x < first, x, x[..., :1]), axis=-1, keepdims=True)
        after = np.min(np.where(x > last, x, x[..., -1:]), axis=-1, keepdims=True)
        if closer:
            steps = np.sinh(np.linspace(0, 4, 13)) / np.sinh(4)
            x = np.concatenate(
                [centre + (before - centre) * steps[:0:-1], centre + (after - centre) * steps], -1
            )
    return centre[..., 0], peak, np.concatenate([centre - before, after - centre], axis=-1)


def _climb(
    log_density: Callable[[Array], Array], start: Array, unit: Array, rough: bool
) -> tuple[Array, Array, Array]:
    """Where a log-concave density peaks, its log there, and how far it reaches on each side."""

    def downhill(location: Array) -> Array:
        ends = log_density(location[..., None] + 0.05 * unit[..., None] * _SIDES)
        # Far left of the peak a Weibull's cumulative hazard is capped, which leaves no slope to follow.
        return np.where(ends[..., 0] > -1e200, np.arcsinh((ends[..., 0] - ends[..., 1]) / 0.1), -500.0)

    centre = solve(downhill, start, unit, 0.05)
    peak = log_density(centre[..., None])
    if rough:
        return centre, peak, unit[..., None]

    def fallen(log_distance: Array) -> Array:
        drop = peak - log_density(centre[..., None] + _SIDES * np.exp(log_distance))
        return np.asarray(np.log(np.maximum(drop, 1e-3) / DROP))

    reach = np.exp(solve(fallen, np.log(unit * np.sqrt(2 * DROP))[..., None] + 0 * _SIDES, 0.5, 0.05))
    return centre, peak, reach


def _fit_series(
    log_density: Callable[[Array], Array],
    centre: Array,
    width: Array,
    middle: Array,
    half: Array,
    peak: Array,
) -> tuple[Array, Array, Array]:
    for size in (48, 96, 192, 384, 768, 1536):
        points, integral, weights = _rule(size)
        values, block = np.empty((size, *centre.shape)), max(1, _CELLS // centre.size)
        for start in range(0, size, block):
            rising = np.exp(middle[..., None] - log(2) + half[..., None] * points[start : start + block])
            falling = 0.25 / rising  # sinh and cosh are their difference and sum, at a third of the cost
            density = np.minimum(log_density(centre[..., None] + width[..., None] * (rising - falling)), 50)
            values[start : start + block] = np.moveaxis(np.exp(density) * (rising + falling), -1, 0)
        total = np.maximum(np.tensordot(weights, values, 1), 1e-300)
        values /= total
        series, log_mass = np.tensordot(integral, values, 1), peak + np.log(total * half * width)
        relevance = np.exp(log_mass - log_mass.max(axis=1, keepdims=True))
        error = (np.abs(series[-4:]).max(axis=0) * relevance).max(axis=1)
        if (error < 2e-8).all():
            break
    log_mass[error > 1e-5] = np.nan  # reported as an answer that cannot be computed
    return series, np.multiply(values, weights[:, None, None], out=values), log_mass
