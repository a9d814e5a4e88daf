"""The standard normal family, which makes life lognormal."""

from dataclasses import dataclass
from math import log, pi, sqrt
from typing import Any

import numpy as np
from scipy import special

from fewlives.models.arrays import NUMPY
from fewlives.models.families.base import Family
from fewlives.validate import Array

LOG_ROOT_TWO_PI = 0.5 * log(2 * pi)


@dataclass(frozen=True, repr=False)
class StandardNormal(Family):
    name = "lognormal"
    is_log_concave = True
    has_convex_hazard = True

    def log_pdf(self, z: Any, xp: Any = NUMPY) -> Any:
        return -0.5 * z**2 - LOG_ROOT_TWO_PI

    def log_sf(self, z: Any, xp: Any = NUMPY) -> Any:
        return xp.log_ndtr(-z)

    def log_cdf(self, z: Any, xp: Any = NUMPY) -> Any:
        return xp.log_ndtr(z)

    def z_at(self, log_sf: Array) -> Array:
        return np.asarray(-special.ndtri_exp(log_sf))

    def log_mean(self, spread: Array) -> Array:
        return np.asarray(spread**2 / 2)

    def log_hazard(self, z: Array) -> Array:
        above: Array = -np.log(special.erfcx(np.maximum(z, 0) / sqrt(2)) * sqrt(pi / 2))
        return np.asarray(np.where(z > 0, above, self.log_pdf(z) - self.log_sf(z)))

    def z_at_hazard(self, log_hazard: Array) -> Array:
        # The log hazard is concave, so Newton's steps converge. Past z = 1e4 the hazard equals z.
        level = np.clip(log_hazard, -1e8, 9.0)
        z = np.where(level > -1, np.exp(level) - 0.8, -np.sqrt(np.abs(2 * (level + LOG_ROOT_TWO_PI))))
        for _ in range(5):
            reached = self.log_hazard(z)
            z = z - (reached - level) / (np.exp(reached) - z)
        return np.where(log_hazard > 9, np.exp(np.minimum(log_hazard, 700)), z)

    def z_at_density(self, log_pdf: Array) -> tuple[Array, Array]:
        z = np.sqrt(np.maximum(-2 * (log_pdf + LOG_ROOT_TWO_PI), 0))
        return -z, z

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return rng.standard_normal(size)


NORMAL = StandardNormal()
