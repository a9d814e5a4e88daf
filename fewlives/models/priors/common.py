"""The normal and log-normal priors."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, inf, log
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from fewlives import validate
from fewlives.errors import ArgumentError
from fewlives.models.arrays import NUMPY
from fewlives.models.families import LOG_ROOT_TWO_PI
from fewlives.models.priors.base import Prior
from fewlives.models.scales import ScaleName
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """A normal prior, for a parameter that may take any sign, such as a lognormal's ``mu``.

    Parameters
    ----------
    mean, sd : float
        Its mean and standard deviation.

    Examples
    --------
    >>> print(Normal(9, 1))
    normal, mean 9, sd 1
    """

    is_normal = True

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._set(mean=validate.number("mean", self.mean), sd=validate.positive("sd", self.sd))
        self._set(rough=(self.mean, self.sd))

    def __str__(self) -> str:
        return f"normal, mean {self.mean:.4g}, sd {self.sd:.4g}"

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        return -0.5 * ((value - self.mean) / self.sd) ** 2 - (log(self.sd) + LOG_ROOT_TWO_PI)

    def quantile(self, share: Array) -> Array:
        return np.asarray(self.mean + self.sd * ndtri(share))

    def rescaled(self, factor: float = 1.0, shift: float = 0.0) -> Prior:
        return Normal(shift + factor * self.mean, abs(factor) * self.sd)


@dataclass(frozen=True, repr=False)
class Range(Prior):
    """A log-normal prior on a positive parameter. Its ends are not hard limits.

    Parameters
    ----------
    lower, upper : float
        The values between which most of the prior lies.
    mass : float
        How much of it lies there; the rest is split evenly between the two sides.

    Examples
    --------
    >>> round(Range(2, 8).median, 6)
    4.0
    """

    lower: float
    upper: float
    mass: float = 0.99

    def __post_init__(self) -> None:
        self._set(
            lower=validate.positive("The lower end of a Range", self.lower),
            upper=validate.positive("The upper end of a Range", self.upper),
            mass=validate.probability("mass", self.mass),
        )
        if self.lower >= self.upper:
            raise ArgumentError("A Range needs lower below upper. To fix a parameter, give a plain number.")

    def __str__(self) -> str:
        return f"log-normal, {100 * self.mass:g}% from {self.lower:.6g} to {self.upper:.6g}"

    @cached_property
    def of_log(self) -> Normal:
        """The same prior, on the parameter's logarithm."""
        half = log(self.upper / self.lower) / 2
        return Normal(log(self.lower) + half, half / -float(ndtri((1 - self.mass) / 2)))

    @property
    def median(self) -> float:
        """The geometric mean of the two ends."""
        return exp(self.of_log.mean)

    @property
    def ends(self) -> tuple[float, float]:
        """``lower`` and ``upper``."""
        return self.lower, self.upper

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, inf

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        return self.of_log.log_density(xp.log(value), xp) - xp.log(value)

    def quantile(self, share: Array) -> Array:
        return np.asarray(np.exp(self.of_log.quantile(share)))

    def on(self, scale: ScaleName) -> Prior:
        return self.of_log if scale == "log" else super().on(scale)

    def rescaled(self, factor: float = 1.0, shift: float = 0.0) -> Prior:
        if factor > 0 and not shift:
            return replace(self, lower=factor * self.lower, upper=factor * self.upper)
        return super().rescaled(factor, shift)


@dataclass(frozen=True, repr=False)
class HalfNormal(Prior):
    """The default prior of a variation between units or groups."""

    scale: float

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, inf

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        return -0.5 * (value / self.scale) ** 2 - (log(self.scale / 2) + LOG_ROOT_TWO_PI)

    def quantile(self, share: Array) -> Array:
        return np.asarray(self.scale * ndtri((1 + share) / 2))


@dataclass(frozen=True, repr=False)
class ScatterPrior(Prior):
    """A heavy-tailed prior on a shape or sigma: its log is Student's t with 4 degrees of freedom.

    It is cut off at a factor of 30 either way. `fewlives.scatter_prior` makes one from earlier groups.
    """

    parameter: str
    centre: float
    width: float  # of the log

    def __str__(self) -> str:
        low, high = self.quantile(np.array([0.025, 0.975]))
        return f"from earlier groups, about {self.centre:.3g} and 95% from {low:.3g} to {high:.3g}"

    @property
    def support(self) -> tuple[float, float]:
        return self.centre / 30, self.centre * 30

    @property
    def ends(self) -> tuple[float, float]:
        low, high = self.quantile(np.array([0.005, 0.995])).tolist()
        return low, high

    @property
    def _cut(self) -> float:
        return float(stdtr(4, -log(30) / self.width))

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        score = xp.log(value / self.centre) / self.width
        return log(0.375 / self.width / (1 - 2 * self._cut)) - 2.5 * xp.log1p(score**2 / 4) - xp.log(value)

    def quantile(self, share: Array) -> Array:
        score = stdtrit(4, self._cut + (1 - 2 * self._cut) * share)
        return np.asarray(self.centre * np.exp(self.width * score))

    def objection(self, name: str, family: Any) -> str:
        if name == self.parameter:
            return ""
        return (
            f"This prior was made for {self.parameter}, not {name}. Make it with the model that will use it."
        )
