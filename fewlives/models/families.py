"""Standard distributions of log life: normal (lognormal life) and smallest extreme value (Weibull)."""

from math import log, pi, sqrt

import numpy as np
from scipy import special

from fewlives.validate import Array

LOG_ROOT_TWO_PI = 0.5 * log(2 * pi)
NARROW = 1e-5  # below this width in z, density times width beats a difference of probabilities


class Family:
    """Functions of z = (log life - location) / spread."""

    name: str

    def log_pdf(self, z: Array) -> Array:
        raise NotImplementedError

    def log_sf(self, z: Array) -> Array:
        raise NotImplementedError

    def log_cdf(self, z: Array) -> Array:
        raise NotImplementedError

    def z_at(self, log_sf: Array) -> Array:
        """The inverse of `log_sf`."""
        raise NotImplementedError

    def log_mean(self, spread: Array) -> Array:
        """The log of the mean life at location 0."""
        raise NotImplementedError

    def log_hazard(self, z: Array) -> Array:
        raise NotImplementedError

    def z_at_hazard(self, log_hazard: Array) -> Array:
        raise NotImplementedError

    def z_at_density(self, log_pdf: Array) -> tuple[Array, Array]:
        """Where the density crosses a level; both at the mode if it never does."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        raise NotImplementedError

    def log_between(self, low: Array, high: Array, width: Array | None = None) -> Array:
        """The log probability of an interval, from whichever tail keeps its digits.

        ``width`` is high - low, where the caller knows it more precisely than that difference.
        """
        with np.errstate(all="ignore"):
            width = high - low if width is None else width
            larger = np.where(low > 0, self.log_sf(low), self.log_cdf(high))
            smaller = np.where(low > 0, self.log_sf(high), self.log_cdf(low))
            wide = np.where(np.isneginf(larger), -np.inf, larger + np.log(-np.expm1(smaller - larger)))
            narrow = width < NARROW
            return (
                np.where(narrow, self.log_pdf(low + width / 2) + np.log(width), wide)
                if narrow.any()
                else wide
            )


class _Normal(Family):
    name = "lognormal"

    def log_pdf(self, z: Array) -> Array:
        return np.asarray(-0.5 * z**2 - LOG_ROOT_TWO_PI)

    def log_sf(self, z: Array) -> Array:
        return np.asarray(special.log_ndtr(-z))

    def log_cdf(self, z: Array) -> Array:
        return np.asarray(special.log_ndtr(z))

    def z_at(self, log_sf: Array) -> Array:
        return np.asarray(-special.ndtri_exp(log_sf))

    def log_mean(self, spread: Array) -> Array:
        return np.asarray(spread**2 / 2)

    def log_hazard(self, z: Array) -> Array:
        above = -np.log(special.erfcx(np.maximum(z, 0) / sqrt(2)) * sqrt(pi / 2))
        return np.where(z > 0, above, self.log_pdf(z) - self.log_sf(z))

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


class _ExtremeValue(Family):
    name = "weibull"

    def log_pdf(self, z: Array) -> Array:
        return z + self.log_sf(z)

    def log_sf(self, z: Array) -> Array:
        return np.asarray(-np.exp(np.minimum(z, 600.0)))

    def log_cdf(self, z: Array) -> Array:
        return np.where(z < -40, z, np.log(-np.expm1(self.log_sf(np.maximum(z, -40.0)))))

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

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.log(rng.standard_exponential(size))


NORMAL: Family = _Normal()
EXTREME_VALUE: Family = _ExtremeValue()
FAMILIES = {family.name: family for family in (NORMAL, EXTREME_VALUE)}
