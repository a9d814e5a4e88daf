"""What a family provides, with numerical defaults for all but two functions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fewlives.models.arrays import NUMPY, Spline
from fewlives.models.spec import Spec
from fewlives.numerics import log_sum_exp, solve
from fewlives.validate import Array

NARROW = 1e-5  # below this width in z, density times width beats a difference of probabilities
_NODES = np.linspace(-7.5, 7.5, 501)


@dataclass(frozen=True, repr=False)
class Family(Spec, ABC):
    """The law of z = (log life - location) / spread, over the whole line.

    A subclass gives `log_pdf` and `log_sf`. Written with ``xp.exp``, ``xp.log`` and so on, each serves
    NumPy and PyTensor alike. Every other method has a numerical default that a closed form may replace.

    Examples
    --------
    >>> class OwnLogistic(Family):
    ...     def log_pdf(self, z, xp):
    ...         return z - 2 * xp.softplus(z)
    ...     def log_sf(self, z, xp):
    ...         return -xp.softplus(z)
    >>> round(float(OwnLogistic().z_at(np.log(0.25))), 4)
    1.0986
    """

    has_convex_hazard: ClassVar[bool] = False  # if so, late entry leaves a likelihood log-concave

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in ("log_pdf", "log_sf", "log_cdf"):  # so that a subclass need not give xp a default
            if (method := cls.__dict__.get(name)) is not None:
                method.__defaults__ = (NUMPY,)

    @property
    def name(self) -> str:
        """What lives of this family are called."""
        return type(self).__name__

    @abstractmethod
    def log_pdf(self, z: Any, xp: Any = NUMPY) -> Any:
        """Give the log of the density of z. A subclass must give this.

        Parameters
        ----------
        z : array
            Standardised log lives.
        xp : namespace
            The array functions to use, such as ``xp.exp`` and ``xp.log``: those of NumPy or of PyTensor.

        Returns
        -------
        array
        """

    @abstractmethod
    def log_sf(self, z: Any, xp: Any = NUMPY) -> Any:
        """Give the log of the chance to exceed z. A subclass must give this.

        Parameters
        ----------
        z : array
            Standardised log lives.
        xp : namespace
            The array functions to use, such as ``xp.exp`` and ``xp.log``: those of NumPy or of PyTensor.

        Returns
        -------
        array
        """

    def log_cdf(self, z: Any, xp: Any = NUMPY) -> Any:
        """Give the log of the chance to fall below z.

        Parameters
        ----------
        z : array
            Standardised log lives.
        xp : namespace
            The array functions to use, such as ``xp.exp`` and ``xp.log``: those of NumPy or of PyTensor.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> round(float(np.exp(fl.Lognormal.family.log_cdf(np.array(1.645)))), 3)
        0.95
        """
        return xp.log(-xp.expm1(xp.minimum(self.log_sf(z, xp), -1e-300)))

    def log_between(self, high: Any, width: Any, xp: Any = NUMPY) -> Any:
        """The log probability of the interval that ends at ``high``, from the tail that keeps its digits."""
        low = high - xp.maximum(width, NARROW)
        larger = xp.where(low > 0, self.log_sf(low, xp), self.log_cdf(high, xp))
        smaller = xp.where(low > 0, self.log_sf(high, xp), self.log_cdf(low, xp))
        gap = xp.where(larger > -np.inf, smaller - larger, -1.0)
        wide = larger + xp.log(-xp.expm1(xp.clip(gap, -700.0, -1e-300)))
        return xp.where(width < NARROW, self.log_pdf(high - width / 2, xp) + xp.log(width), wide)

    def z_at(self, log_sf: Array) -> Array:
        """Find the z that has a given chance of being exceeded. This is the inverse of `log_sf`.

        Parameters
        ----------
        log_sf : array
            The log of that chance.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Lognormal.family.z_at(np.log([0.9, 0.1])).round(3).tolist()
        [-1.282, 1.282]
        """
        with np.errstate(all="ignore"):
            target = np.log(-np.asarray(log_sf))
            z = solve(lambda z: np.log(-np.minimum(self.log_sf(z), 0.0)) - target, np.zeros(target.shape), 1)
        return np.where(np.isinf(target), target, z)

    def log_hazard(self, z: Array) -> Array:
        """Give the log of the hazard of z, which is its density over the chance to exceed it.

        Parameters
        ----------
        z : array
            Standardised log lives.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Weibull.family.log_hazard(np.array([-1.0, 2.0])).round(3).tolist()
        [-1.0, 2.0]
        """
        return np.asarray(self.log_pdf(z) - self.log_sf(z))

    def log_mean(self, spread: Array) -> Array:
        """Give the log of the mean life when the location is 0.

        Parameters
        ----------
        spread : array
            The factor on z in the log life: a sigma, or one over a shape.

        Returns
        -------
        array
            It is infinite where the upper tail is too heavy for a mean to exist.

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Lognormal.family.log_mean(np.array([1.0, 2.0])).round(3).tolist()
        [0.5, 2.0]
        """
        z, flat = np.sinh(_NODES), np.ravel(spread)
        with np.errstate(all="ignore"):
            log_mass = np.fmax(self.log_pdf(z), -np.inf) + np.log(np.cosh(_NODES) * (_NODES[1] - _NODES[0]))
        means = []
        for start in range(0, flat.size, 2000):
            terms = flat[start : start + 2000, None] * z + log_mass
            total = log_sum_exp(terms)
            means.append(np.where(terms[:, -1] > total - 12, np.inf, total))
        return np.concatenate(means).reshape(np.shape(spread))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        """Draw random values of z.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        size : tuple of int
            The shape of the result.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Weibull.family.draw(np.random.default_rng(1), (2, 3)).shape
        (2, 3)
        """
        return self.z_at(-rng.standard_exponential(size))

    # The exact engine uses the rest, and only where the density is log-concave.

    @cached_property
    def is_log_concave(self) -> bool:
        """Whether the log density is concave, which gives a likelihood one peak in the location."""
        with np.errstate(all="ignore"):
            values = self.log_pdf(np.linspace(-40, 40, 1601))
        values = values[values > -1e6]
        return bool((np.diff(values, 2) < 1e-7 * (1 + np.abs(values[1:-1]))).all())

    @cached_property
    def _mode(self) -> Array:
        return solve(lambda z: (self.log_pdf(z - 1e-5) - self.log_pdf(z + 1e-5)) / 2e-5, 0.0, 1.0, 1e-8)

    @cached_property
    def _tables(self) -> tuple[Array, Array, Array]:
        """Many z, with the log hazard and the signed root of the log density's fall from the mode."""
        low, high, far = self.z_at(np.array([-0.17, -1.84, -1e6]))  # past far, the hazard is mostly rounding
        z = self._mode + (high - low) / 2 * np.sinh(np.linspace(-12, 12, 40_001))
        with np.errstate(all="ignore"):
            hazard = np.fmax(self.log_hazard(np.minimum(z, far)), -1e300)
            fall = np.fmin(np.maximum(self.log_pdf(self._mode) - self.log_pdf(z), 0.0), 1e300)
        return (
            z,
            np.maximum.accumulate(hazard),
            np.maximum.accumulate(np.sign(z - self._mode) * np.sqrt(fall)),
        )

    def z_at_hazard(self, log_hazard: Array) -> Array:
        """The inverse of `log_hazard`."""
        z, hazard, _ = self._tables
        return np.asarray(np.interp(log_hazard, hazard, z, right=np.inf))

    def z_at_density(self, log_pdf: Array) -> tuple[Array, Array]:
        """Where the density crosses a level; both at the mode if it never does."""
        (z, _, roots), root = self._tables, np.sqrt(np.maximum(self.log_pdf(self._mode) - log_pdf, 0.0))
        return np.interp(-root, roots, z), np.interp(root, roots, z)

    def z_at_age(self, width: Array, log_sf: Array) -> Array:
        """From which z the log of the chance to last ``width`` further is ``log_sf``."""
        near, far = self.z_at(np.array([-1e-200, -1e6]))

        def excess(z: Array) -> Array:
            inside = np.clip(z, near - width, far)
            fall = np.maximum(self.log_sf(inside) - self.log_sf(inside + width), 1e-300)
            return np.asarray(np.log(fall / -log_sf))

        return solve(excess, self.z_at(log_sf) - width, 1.0)

    def location_guess(self, y: Any, count: Any, failed: Any, spread: Any, xp: Any = NUMPY) -> Any:
        """Roughly where rows of log times, on the first axis, put the location at a given spread.

        It shapes the coordinates in which engines search, and never the answer.
        """
        failures, n = (count * failed).sum(axis=0), count.sum(axis=0)
        seen = xp.maximum(failures, 1.0)
        anchor = xp.where(failures > 0, (count * failed * y).sum(axis=0) / seen, y.max(axis=0))
        return anchor - spread * self._middle_failure(xp.log(seen / (2 * n)), xp)

    @cached_property
    def _middle_failure(self) -> Spline:
        """z against the log of the share that has failed."""
        return Spline.of(lambda log_share: self.z_at(np.log1p(-np.exp(log_share))), -5.0, 0.3)

    def _stand_in(self) -> "Family":
        def log_cumulative_hazard(z: Array) -> Array:
            return np.where((total := -self.log_sf(z)) > 1e-9, np.log(total), np.nan)

        low, middle, high = self.z_at(np.log([0.84, 0.5, 0.16])).round(3)
        tables = (Spline.of(each, middle, (high - low) / 2) for each in (self.log_pdf, log_cumulative_hazard))
        return TabulatedFamily(repr(self), self.name, self.is_log_concave, *tables)


@dataclass(frozen=True, repr=False)
class TabulatedFamily(Family):
    """A user's family as a saved file holds it."""

    call: str
    label: str
    concave: bool
    density: Spline
    log_cumulative_hazard: Spline

    def __repr__(self) -> str:
        return self.call

    @property
    def name(self) -> str:
        return self.label

    @cached_property
    def is_log_concave(self) -> bool:
        return self.concave

    def log_pdf(self, z: Any, xp: Any = NUMPY) -> Any:
        return self.density(z, xp)

    def log_sf(self, z: Any, xp: Any = NUMPY) -> Any:
        return -xp.exp(xp.minimum(self.log_cumulative_hazard(z, xp), 600.0))
