"""When a Wiener or a gamma process first covers the distance to its threshold."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import betainc, erfcx, gammainc, log_ndtr, ndtr, roots_hermitenorm

from fewlives.errors import UnanswerableError
from fewlives.models.degradation.search import Searched
from fewlives.numerics import log_sum_exp
from fewlives.validate import Array

MOST_ALIKE = 1e8  # the greatest shape of the units' gamma law; beyond it, rounding would swamp the formulas


@cache
def _nodes(count: int) -> tuple[Array, Array]:
    scores, weights = roots_hermitenorm(count)
    return scores[weights > 1e-14], weights[weights > 1e-14] / weights.sum()


def _log_mean(life: Searched) -> Array:
    """The mean of the lives at normal scores."""
    scores, weights = _nodes(21)
    lives = np.stack([life.log_life(np.asarray(ndtr(-z))) for z in scores], axis=-1)
    return log_sum_exp(lives + np.log(weights))


def _log_mills(z: Array) -> Array:
    """The log of the normal tail beyond z over the density at z."""
    near = np.maximum(z, -25.0)
    return np.asarray(np.log(erfcx(near / np.sqrt(2)) * np.sqrt(np.pi / 2)) + (z - near) * (z + near) / 2)


@dataclass(frozen=True)
class WienerPassage(Searched):
    """The inverse Gaussian law, averaged over a normal drift and a normal distance.

    The drift is towards the threshold. Units whose drift is negative may never fail.
    """

    distance: Any
    distance_sd: Any
    drift: Any
    drift_sd: Any
    diffusion: Any
    exponent: Any

    def log_sf(self, y: Array) -> Array:
        drift, far, noise = self.drift, self.distance, self.diffusion**2
        settled = 1e7 * (np.abs(far / drift) + noise / drift**2)  # nothing changes later but rounding
        tau = np.minimum(np.exp(np.clip(self.exponent * y, -300, 300)), settled)
        variance = tau * (noise + self.drift_sd**2 * tau)
        total = variance + self.distance_sd**2
        z = (drift * tau - far) / np.sqrt(total)

        def log_ratio(distance: Array) -> Array:
            """Of the paths that crossed and came back, to the density of those now at the threshold."""
            mirrored = np.where(distance > 0, 1 + 2 * self.drift_sd**2 * tau / noise, -1.0) * distance
            return _log_mills((drift * tau + mirrored) / np.sqrt(variance))

        if np.any(self.distance_sd):  # average over the distances of units that are now at the threshold
            centre = (far * variance + drift * tau * self.distance_sd**2) / total
            width = self.distance_sd * np.sqrt(variance / total)
            terms = [log_ratio(centre + width * x) + np.log(w) for x, w in zip(*_nodes(5), strict=True)]
            ratio = log_sum_exp(np.array(terms), 0) + np.log(variance / total) / 2
        else:
            ratio = log_ratio(far + 0 * z)
        return np.asarray(log_ndtr(-z) + _log_complement(ratio - _log_mills(z)))

    def limits(self) -> tuple[Any, Any]:
        return ndtr(np.divide(self.distance, self.distance_sd)), np.exp(self.log_sf(np.array(np.inf)))

    def guess(self) -> tuple[Array, Array]:
        far = np.abs(self.distance)
        speed = np.abs(self.drift) + self.diffusion**2 / far + 0.1 * self.drift_sd
        spread = (
            (self.drift_sd / speed) ** 2 + self.diffusion**2 / (far * speed) + (self.distance_sd / far) ** 2
        )
        return np.log(far / speed) / self.exponent, np.sqrt(np.minimum(spread, 1.0)) / self.exponent

    def log_mean(self) -> Array:
        if np.any(self.drift_sd):
            raise UnanswerableError(
                "Mean life is infinite here, since a few units drift away from the threshold. "
                "Ask for life(0.5)."
            )
        if np.any(self.distance_sd) or np.any(self.exponent != 1):
            return np.where(self.drift > 0, _log_mean(self), np.inf)
        return np.asarray(np.log(self.distance / np.maximum(self.drift, 0.0)))


def _log_complement(log_share: Array) -> Array:
    log_share = np.minimum(log_share, 0.0)
    return np.where(log_share < -1, np.log1p(-np.exp(log_share)), np.log(-np.expm1(log_share)))


def wiener_time(distance: Array, drift: Array, diffusion: Array, rng: np.random.Generator) -> Array:
    """Draws of the time to cover a distance, by Michael, Schucany and Haas's method; inf if it is never."""
    normal, choice, reach = (draw(distance.shape) for draw in (rng.standard_normal, rng.random, rng.random))
    mean = distance / np.abs(drift)
    half = (normal * diffusion) ** 2 / (2 * distance * np.abs(drift))
    stretch = 1 + half + np.sqrt(half * (2 + half))
    time = np.where(choice * (1 + stretch) < stretch, mean / stretch, mean * stretch)
    arrives = np.log(reach) < 2 * drift * distance / diffusion**2
    return np.where(distance <= 0, 0.0, np.where(arrives, time, np.inf))


@dataclass(frozen=True)
class GammaPassage(Searched):
    """A unit survives while its total is short of the distance, which is counted in scales.

    ``alike`` is the shape of the gamma law of the units' 1 / scale; None where they do not vary.
    """

    distance: Any
    distance_sd: Any
    shape: Any
    alike: Any
    exponent: Any

    def log_sf(self, y: Array) -> Array:
        total = np.exp(np.clip(np.log(self.shape) + self.exponent * y, -300, 40))
        alike = np.inf if self.alike is None else self.alike
        total, far, far_sd, alike = np.broadcast_arrays(total, self.distance, self.distance_sd, alike)
        # The wider the starts are spread beside the process, the more nodes their average takes.
        ratio, share = far_sd / np.sqrt(np.abs(far) + far**2 / alike), np.full(total.shape, np.nan)
        for count, low, high in ((1, -1, 0), (3, 0, 0.2), (9, 0.2, 0.8), (48, 0.8, 2), (400, 2, np.inf)):
            if (own := (ratio > low) & (ratio <= high)).any():
                scores, weights = _nodes(count)
                x = np.maximum(far[own] + far_sd[own] * scores[:, None], 0.0)
                share[own] = weights @ self._short_of(x, total[own], alike[own])
        return np.asarray(np.log(np.minimum(share, 1.0)))

    def _short_of(self, x: Array, total: Array, alike: Array) -> Array:
        return np.asarray(
            gammainc(total, x) if self.alike is None else betainc(total, alike, x / (x + alike))
        )

    def limits(self) -> tuple[Any, Any]:
        return ndtr(np.divide(self.distance, self.distance_sd)), 0.0

    def guess(self) -> tuple[Array, Array]:
        far = np.maximum(self.distance, 0.0) + 0.3
        spread = 1 / far + (self.distance_sd / far) ** 2 + (0.0 if self.alike is None else 1 / self.alike)
        return np.log(far / self.shape) / self.exponent, np.sqrt(np.minimum(spread, 1.0)) / self.exponent

    def log_mean(self) -> Array:
        return _log_mean(self)
