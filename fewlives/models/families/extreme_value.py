"""The smallest-extreme-value family, which makes life Weibull."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fewlives.models.arrays import NUMPY
from fewlives.models.families.base import Family
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class ExtremeValue(Family):
    name = "weibull"
    is_log_concave = True
    has_convex_hazard = True

    def log_pdf(self, z: Any, xp: Any = NUMPY) -> Any:
        return z + self.log_sf(z, xp)

    def log_sf(self, z: Any, xp: Any = NUMPY) -> Any:
        return -xp.exp(xp.minimum(z, 600.0))

    def log_cdf(self, z: Any, xp: Any = NUMPY) -> Any:
        return xp.where(z < -40, z, xp.log(-xp.expm1(-xp.exp(xp.clip(z, -40.0, 6.0)))))

    def z_at(self, log_sf: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(-log_sf))

    def log_mean(self, spread: Array) -> Array:
        return np.asarray(special.gammaln(1 + spread))

    def log_hazard(self, z: Array) -> Array:
        return z

    def z_at_hazard(self, log_hazard: Array) -> Array:
        return log_hazard

    def z_at_density(self, log_pdf: Array) -> tuple[Array, Array]:
        # Newton's steps on exp(z) - 1 - z = drop, which is convex, from outside each root.
        drop = np.maximum(-1 - log_pdf, 1e-20)
        z = np.stack([-np.sqrt(2 * drop) - drop, np.log1p(drop + np.sqrt(2 * drop))])
        for _ in range(5):
            z = z - (np.expm1(z) - z - drop) / np.expm1(z)
        return z[0], z[1]

    def z_at_age(self, width: Array, log_sf: Array) -> Array:
        return np.asarray(np.log(-log_sf) - width - np.log(-np.expm1(-width)))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.log(rng.standard_exponential(size))

    def location_guess(self, y: Any, count: Any, failed: Any, spread: Any, xp: Any = NUMPY) -> Any:
        """The most likely location, but for inspections."""
        top = xp.where(count > 0, y, y.min(axis=0)).max(axis=0)
        exposure = (count * xp.exp(xp.minimum(y - top, 0.0) / spread)).sum(axis=0)
        return top + spread * xp.log(exposure / xp.maximum((count * failed).sum(axis=0), 1.0))


EXTREME_VALUE = ExtremeValue()
