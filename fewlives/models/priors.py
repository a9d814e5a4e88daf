"""Priors, as plain data."""

from dataclasses import dataclass
from math import exp, lgamma, log, pi
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from fewlives import validate
from fewlives.data import LifeData
from fewlives.errors import ArgumentError, DataError
from fewlives.models.spec import Spec
from fewlives.numerics import log_sum_exp


@dataclass(frozen=True, repr=False)
class Normal(Spec):
    """A normal prior, for a parameter that may take any sign, such as a lognormal's ``mu``."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._set(mean=validate.number("mean", self.mean), sd=validate.positive("sd", self.sd))

    def __str__(self) -> str:
        return f"normal, mean {self.mean:.4g}, sd {self.sd:.4g}"

    def log_density(self, value: Any) -> Any:
        return -0.5 * ((value - self.mean) / self.sd) ** 2 - log(self.sd) - 0.5 * log(2 * pi)


@dataclass(frozen=True, repr=False)
class Range(Spec):
    """A log-normal prior on a positive parameter, with ``mass`` of it from ``lower`` to ``upper``.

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

    @property
    def of_log(self) -> Normal:
        """The same prior, on the parameter's logarithm."""
        half = log(self.upper / self.lower) / 2
        return Normal(log(self.lower) + half, half / -float(ndtri((1 - self.mass) / 2)))

    @property
    def median(self) -> float:
        return exp(self.of_log.mean)


@dataclass(frozen=True, repr=False)
class Conjugate(Spec):
    """A prior on a Weibull scale that is worth ``failures`` earlier failures with that ``scale``.

    With shape k, scale**-k has the prior Gamma(failures, rate = failures * scale**k).
    """

    failures: float
    scale: float

    def __post_init__(self) -> None:
        self._set(
            failures=validate.positive("failures", self.failures),
            scale=validate.positive("scale", self.scale),
        )

    def __str__(self) -> str:
        return f"conjugate, worth {self.failures:.4g} failures at scale {self.scale:.6g}"

    @classmethod
    def from_data(cls, data: LifeData, shape: float, weight: float = 1.0) -> Self:
        """The prior that earlier tests give. A ``weight`` below 1 discounts them.

        Examples
        --------
        >>> Conjugate.from_data(LifeData([300, 400]), shape=2, weight=0.5)
        Conjugate(failures=1, scale=353.553)
        """
        shape, weight = validate.positive("shape", shape), validate.positive("weight", weight)
        if weight > 1:
            raise ArgumentError(
                f"weight {weight:g} would count earlier tests more than once. Give at most 1."
            )
        if not isinstance(data, LifeData) or data.group is not None:
            raise DataError("A conjugate prior needs LifeData of one group. Pick one, or use data.pooled().")
        if not data.failures or data.inspected.any():
            raise DataError(
                "A conjugate prior needs at least one failure, and a known time for each. "
                "Otherwise fit the old and new rows together."
            )
        log_total = float(log_sum_exp(shape * np.log(data.time) + np.log(data.count)))
        return cls(weight * data.failures, exp((log_total - log(data.failures)) / shape))

    def log_density(self, log_scale: Any, spread: Any, xp: Any = np) -> Any:
        """The density of the log scale, given 1/shape."""
        a, z = self.failures, (log(self.scale) - log_scale) / spread
        return a * (z - xp.exp(z)) - xp.log(spread) + a * log(a) - lgamma(a)


def positive_parameter(name: str, value: Any, *priors: type) -> Any:
    """Check a parameter that is free (None), fixed above zero, or one of the given priors."""
    if value is None or isinstance(value, priors):
        return value
    if isinstance(value, Spec | tuple | list):
        kinds = " or ".join(f"fl.{prior.__name__}" for prior in priors)
        raise ArgumentError(f"{name} cannot be {value!r}. Give None, a number or a prior: {kinds}.")
    return validate.positive(name, value)


def describe(value: Any, free: str) -> str:
    if value is None:
        return free
    return f"fixed at {value:.6g}" if isinstance(value, float) else str(value)
