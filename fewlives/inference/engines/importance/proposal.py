"""A Student t proposal on scrambled Sobol points, and how it is fitted to a batch of densities."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import gammainccinv, ndtr, ndtri, stdtrit

from fewlives.inference.engines.sobol import sobol
from fewlives.numerics import maximize
from fewlives.validate import Array

REPLICATES = 8  # independent scramblings, whose disagreement measures the error
BASE_POINTS = 256  # of each, at level 0; every level doubles them
_FREEDOM = 6.0
_ROUNDS = 8
_AIM_SHIFT, _AIM_WIDTH = 0.5, 0.15  # as shares of the distance to the target
_EFFECT_WIDTH = 1.04  # a little wider than the posterior that the model expects of them

type LogDensity = Callable[[Array, Array], Array]  # of offsets (d, samples, points), for those samples


@lru_cache(maxsize=64)
def standard_points(d: int, level: int, effects: int = 0, aimed: bool = False) -> tuple[Array, Array]:
    """The points that a level adds, (d, points) with the replicates interleaved, and their log density.

    The scramblings are fixed, which is what gives every run the same answer. The rows of any
    ``effects`` come last, and are normal. Where the points are ``aimed``, the first row is a t of its own,
    which spreads it most evenly.
    """
    size, columns = BASE_POINTS * 2 ** max(level - 1, 0), d + 1 + effects
    shares = [
        sobol(columns, size * bool(level), size, replicate) + 2.0**-31 for replicate in range(REPLICATES)
    ]
    u = np.stack(shares, axis=1).reshape(-1, columns).T
    grid = np.linspace(-6.5, 6.5, 521)  # a table is many times quicker than the gamma quantile itself
    log_stretch = -np.log(gammainccinv(_FREEDOM / 2, ndtr(grid)) / (_FREEDOM / 2)) / 2
    points = ndtri(u[:d]) * np.exp(np.interp(ndtri(u[d]), grid, log_stretch))
    if aimed:
        points[0] = np.sinh(np.interp(ndtri(u[0]), grid, np.arcsinh(stdtrit(_FREEDOM, ndtr(grid)))))
    log_density = _log_t(points[:1]) + _log_t(points[1:]) if aimed else _log_t(points)
    scores = ndtri(u[d + 1 :])
    return np.vstack([points, _EFFECT_WIDTH * scores]), log_density - (scores**2).sum(axis=0) / 2


def _log_t(points: Array) -> Array:
    return np.asarray(-(_FREEDOM + len(points)) / 2 * np.log1p((points**2).sum(axis=0) / _FREEDOM))


@dataclass(frozen=True)
class Proposal:
    """offsets = centre + root @ standard points, with one row a sample. Standard effects are not adapted."""

    centre: Array
    root: Array
    effects: int = 0
    aimed: bool = False

    def take(self, samples: Array) -> Self:
        return replace(self, centre=self.centre[samples], root=self.root[samples])

    def points(self, level: int) -> tuple[Array, Array]:
        return standard_points(self.centre.shape[1], level, self.effects, self.aimed)

    def points_up_to(self, level: int) -> Array:
        return np.hstack([self.points(each)[0] for each in range(level + 1)])

    def aimed_at(self, target: Array) -> Self:
        """Turned so that its first axis points at a standard point, and moved and widened to cover it too.

        Whether a point lies beyond a quantile then depends mostly on that axis, which Sobol points fill best.
        """
        distance = float(np.linalg.norm(target))
        axes = np.linalg.qr(np.column_stack([target, np.eye(len(target))]))[0]
        axes[:, 0] *= 1 + _AIM_WIDTH * distance
        centre = self.centre + self.root @ (_AIM_SHIFT * target)
        return replace(self, centre=centre, root=self.root @ axes, aimed=True)

    def offsets(self, points: Array) -> Array:
        """(d, samples, points)"""
        size, d = self.centre.shape
        moved = np.moveaxis(self.centre[..., None] + self.root @ points[:d], 1, 0)
        return np.concatenate([moved, np.repeat(points[d:, None], size, axis=1)])

    def log_density(self, offsets: Array) -> Array:
        """Of one sample's proposal at offsets (d, points), with the constant that `points` has."""
        d = self.centre.shape[1]
        own, scores = np.linalg.solve(self.root[0], offsets[:d] - self.centre.T), offsets[d:] / _EFFECT_WIDTH
        return np.asarray(_log_t(own) - (scores**2).sum(axis=0) / 2)

    @classmethod
    def fitted(cls, log_density: LogDensity, size: int, d: int, effects: int = 0) -> Self:
        """Match the weighted points' mean and covariance, until the weights stop getting more even."""
        points, log_proposal = standard_points(d, 0, effects)
        count = 512 if d <= 4 else 1024
        points, log_proposal = points[:, :count], log_proposal[:count]
        best = cls(np.zeros((size, d)), np.tile(1.2 * np.eye(d), (size, 1, 1)), effects)
        active, before = np.arange(size), np.zeros(size)
        for turn in range(_ROUNDS if d else 0):
            own = best.take(active)
            log_weights = log_density(own.offsets(points), active) - log_proposal
            efficiency = _efficiency(normalised(log_weights))
            if turn == 0 and (lost := active[efficiency < 0.02]).size and not effects:
                best._start_at_peak(log_density, lost)
                log_weights[lost] = log_density(best.take(lost).offsets(points), lost) - log_proposal
                own, efficiency = best.take(active), _efficiency(normalised(log_weights))
            weights = _tempered(log_weights, 4 * (d + 1) / count)
            mean = weights @ points[:d].T
            apart = points[:d] - mean[..., None]
            covariance = (apart * weights[:, None]) @ apart.mT + 1e-4 * np.eye(d)
            best.centre[active] = own.centre + (own.root @ mean[..., None])[..., 0]
            best.root[active] = own.root @ np.linalg.cholesky(covariance)
            improving = (efficiency < 0.1) | ((efficiency < 0.3) & (efficiency > 1.3 * before[active]))
            before[active] = efficiency
            if not (active := active[improving]).size:
                break
        return best

    def _start_at_peak(self, log_density: LogDensity, samples: Array) -> None:
        """Where the model's own guesses are far off, as under a prior that the data contradict."""
        start = self.centre[samples]
        peak = maximize(
            lambda theta: log_density(np.moveaxis(theta, -1, 0), samples), start, np.ones((1, 1)), 1e-9
        )
        usable = np.isfinite(peak.basis).all(axis=(1, 2)) & np.isfinite(peak.value)
        self.centre[samples[usable]], self.root[samples[usable]] = peak.at[usable], 1.2 * peak.basis[usable]


def normalised(log_weights: Array) -> Array:
    """Weights that sum to 1 in each row; even ones where no point has any."""
    top = log_weights.max(axis=1, keepdims=True)
    weights = np.exp(np.where(np.isfinite(top), log_weights - np.where(np.isfinite(top), top, 0.0), 0.0))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _efficiency(weights: Array) -> Array:
    return np.asarray(1 / (weights.shape[1] * np.vecdot(weights, weights)))


def _tempered(log_weights: Array, least: float) -> Array:
    """Flatten weights that rest on too few points to show a covariance."""
    weights, power = normalised(log_weights), np.ones((len(log_weights), 1))
    for _ in range(30):
        if not (few := _efficiency(weights) < least).any():
            break
        power[few] *= 0.6
        weights = normalised(power * log_weights)
    return weights


def health(log_weights: Array) -> tuple[Array, Array]:
    """For each row, the effective share of its points, and the Pareto shape k of its largest weights."""
    weights, count = normalised(log_weights), int(3 * np.sqrt(log_weights.shape[1]))
    tail = np.sort(np.partition(weights, -count - 1, axis=1)[:, -count - 1 :], axis=1)
    excess = (tail[:, 1:] - tail[:, :1])[:, None] + 1e-300
    # Zhang and Stephens' (2009) estimate: average the profile likelihood over a grid of one parameter.
    with np.errstate(all="ignore"):
        steps = (1 - np.sqrt(40 / (np.arange(1, 41) - 0.5)))[:, None]
        grid = 1 / excess[..., -1:] + steps / (3 * excess[..., count // 4, None])
        shapes = np.log1p(-grid * excess).mean(axis=-1)
        profile = np.fmax(count * (np.log(-grid[..., 0] / shapes) - shapes - 1), -np.inf)
        chosen = np.vecdot(normalised(profile), grid[..., 0])
        k = np.log1p(-chosen[:, None] * excess[:, 0]).mean(axis=-1)
    return _efficiency(weights) * np.isfinite(log_weights).any(axis=1), np.where(np.isnan(k), np.inf, k)
