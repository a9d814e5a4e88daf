"""What a prior provides, and the form in which the engines meet it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf, isinf, log
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from fewlives.models.arrays import NUMPY, Spline
from fewlives.models.families import Family
from fewlives.models.scales import SCALES, ScaleName, soft_clip, soft_unclip
from fewlives.models.spec import Spec
from fewlives.validate import Array

_SCORES = np.linspace(-7, 7, 281)
_LARGEST_LOG = 600.0


@dataclass(frozen=True)
class AppliedPrior:
    """The prior of a working value, given the parameters before it. By default it is flat.

    ``density(value, xp, *arguments)`` is its log density and ``quantile(share, *arguments)`` its inverse
    distribution function, if it is proper. A PyMC graph needs all that they depend on in ``arguments``.
    ``centre`` and ``precision`` describe it roughly; ``low`` and ``high`` are None where it has no limit.
    """

    density: Callable[..., Any] = lambda value, xp: xp.zeros_like(value)
    arguments: tuple[Any, ...] = ()
    quantile: Callable[..., Array] | None = None
    low: Any = None
    high: Any = None
    centre: Any = 0.0
    precision: Any = 0.0
    is_normal: bool = False

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        return self.density(value, xp, *self.arguments)


FLAT = AppliedPrior()


@dataclass(frozen=True)
class Location:
    """What a prior may need to know of the location of log life that it bears on."""

    family: Family
    spread: Any
    log_life_above: Callable[[float, Mapping[str, Any]], Any]  # at a reliability and conditions
    xp: Any = NUMPY


@dataclass(frozen=True, repr=False)
class Prior(Spec, ABC):
    """A proper distribution of one number.

    A subclass gives `log_density`, written with ``xp`` as a `Family` is, and `quantile`; and `support` if
    that is not the whole line. A SciPy or PreliZ distribution needs no subclass.

    Examples
    --------
    >>> import fewlives as fl
    >>> class LogUniform(Prior):
    ...     support = (1.0, 8.0)
    ...     def log_density(self, value, xp=np):
    ...         return -xp.log(value * np.log(8))
    ...     def quantile(self, share):
    ...         return 8.0**share
    >>> fit = fl.fit(fl.Weibull(shape=LogUniform()), fl.load_dataset("bearing_lives"))
    >>> round(float(fit.parameter("shape")), 1)
    2.1
    """

    is_normal: ClassVar[bool] = False
    is_of_the_parameter: ClassVar[bool] = True  # False where it is of something that depends on others too

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return -inf, inf

    @abstractmethod
    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        """Give the log of the density. A subclass must give this.

        Parameters
        ----------
        value : array
            Values inside the support.
        xp : namespace
            The array functions to use, such as ``xp.exp`` and ``xp.log``: those of NumPy or of PyTensor.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> round(float(fl.Normal(0, 1).log_density(np.array(0.0))), 3)
        -0.919
        """

    @abstractmethod
    def quantile(self, share: Array) -> Array:
        """Find the value that has a given share of the prior below it. A subclass must give this.

        Parameters
        ----------
        share : array
            Between 0 and 1.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Range(2, 6).quantile(np.array([0.005, 0.5, 0.995])).round(2).tolist()
        [2.0, 3.46, 6.0]
        """

    @property
    def median(self) -> float:
        """The value with half of the prior below it."""
        return float(self.quantile(np.array(0.5)))

    @cached_property
    def rough(self) -> tuple[float, float]:
        """The median, and the deviation of a normal distribution that is about as wide."""
        low, middle, high = self.quantile(ndtr(np.array([-1.0, 0.0, 1.0]))).tolist()
        return middle, (high - low) / 2

    @property
    def ends(self) -> tuple[float, float]:
        """The values that it is taken to allow: up to a limit where it has one, else its central 99%."""
        low, high = self.quantile(np.array([0.005, 0.995])).tolist()
        least, most = self.support
        return low if isinf(least) or least == 0 else least, high if isinf(most) or most == 0 else most

    @property
    def limits(self) -> tuple[float | None, float | None]:
        """The support, with None for an end that is infinite."""
        low, high = self.support
        return None if isinf(low) else low, None if isinf(high) else high

    @property
    def clip(self) -> tuple[float | None, float | None, float]:
        """The arguments with which `soft_clip` maps the whole line into the support."""
        return *self.limits, min(self.rough[1], 1.0)

    def cdf(self, value: Array) -> Array:
        """Give the share of the prior that lies below a value, to about three digits.

        Parameters
        ----------
        value : array
            Values of the parameter.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Range(2, 6).cdf(np.array([2, 6])).round(3).tolist()
        [0.005, 0.995]
        """
        return np.asarray(ndtr(np.interp(value, self.quantile(ndtr(_SCORES)), _SCORES)))

    def on(self, scale: ScaleName) -> "Prior":
        """The same prior, as that of the working value on a scale."""
        return self if scale == "linear" else Working(self, scale)

    def rescaled(self, factor: float = 1.0, shift: float = 0.0) -> "Prior":
        """The prior of shift + factor * value."""
        return self if (factor, shift) == (1, 0) else Rescaled(self, factor, shift)

    def objection(self, name: str, family: Family | None) -> str:
        """Why a parameter cannot take this prior, if so. ``family`` is given for a location of log life."""
        return ""

    def apply(self, scale: ScaleName, location: Location | None = None) -> AppliedPrior:
        """As the prior of a parameter with this scale."""
        return self.on(scale).shifted(0.0)

    def shifted(self, shift: Any, stretch: Any = 1.0) -> AppliedPrior:
        """As the prior of shift + stretch * value, where both may depend on other parameters."""
        centre, width = self.rough
        low, high = (None if end is None else shift + stretch * end for end in self.limits)
        return AppliedPrior(
            lambda value, xp, a, b: self.log_density((value - a) / b, xp) - xp.log(b),
            (shift, stretch),
            lambda share, a, b: np.asarray(a + b * self.quantile(share)),
            low,
            high,
            shift + stretch * centre,
            (stretch * width) ** -2.0,
            self.is_normal,
        )

    def outweighs(self, power: float) -> bool:
        """Whether exp(power * value) has a finite mean under this prior, as far as its tail shows."""
        if not isinf(self.support[int(power > 0)]):
            return True
        far = self.quantile(np.array(0.999 if power > 0 else 0.001)) + np.sign(power) * np.array([40.0, 50.0])
        with np.errstate(all="ignore"):
            near, further = self.log_density(far) + power * far
        return not further > near - 0.5

    def _bulk(self) -> tuple[float, float]:
        """Where a table must be finest. A vague prior's quantiles lie many decades from there."""
        (low, high), (near, far) = self.support, self.quantile(np.array([0.16, 0.84]))
        if isinf(low) or far - low < 1e3 * (near - low):
            return self.rough
        values = low + np.logspace(-30, 30, 601)
        values = values[(values > low) & (values < high)]
        with np.errstate(all="ignore"):
            peak = float(values[np.nanargmax(self.log_density(values) + np.log(values - low))])
        return peak, peak - low

    def _stand_in(self) -> "Prior":
        centre, width = self._bulk()
        limits = *self.limits, width

        def log_density(t: Array) -> Array:
            return np.asarray(self.log_density(soft_clip(t, *limits)[0]))

        table = Spline.of(log_density, soft_unclip(centre, *limits), width)
        quantiles = tuple(self.quantile(ndtr(_SCORES)).tolist())
        return TabulatedPrior(repr(self), str(self), *limits, table, quantiles)


@dataclass(frozen=True, repr=False)
class TabulatedPrior(Prior):
    """A prior as a table, for a PyTensor graph or a saved file."""

    call: str
    words: str
    low: float | None
    high: float | None
    softness: float
    density: Spline
    quantiles: tuple[float, ...]

    def __repr__(self) -> str:
        return self.call

    def __str__(self) -> str:
        return self.words

    @property
    def support(self) -> tuple[float, float]:
        return -inf if self.low is None else self.low, inf if self.high is None else self.high

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        inside = xp.clip(value, *(np.nextafter(end, self.quantiles[140]) for end in self.support))
        return self.density(soft_unclip(inside, self.low, self.high, self.softness, xp), xp)

    def quantile(self, share: Array) -> Array:
        return np.asarray(np.interp(ndtri(share), _SCORES, self.quantiles))


@dataclass(frozen=True, repr=False)
class Working(Prior):
    """A prior carried over to a parameter's unbounded scale."""

    prior: Prior
    scale: ScaleName

    @property
    def support(self) -> tuple[float, float]:
        with np.errstate(divide="ignore"):
            low, high = SCALES[self.scale].working(np.array(self.prior.support), NUMPY).tolist()
        return low, high

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        """Where the natural value would pass what a float holds, the density falls on at a slope of 1."""
        scale, held = SCALES[self.scale], xp.clip(value, -_LARGEST_LOG, _LARGEST_LOG)
        natural = xp.clip(scale.natural(held, xp), *np.clip(self.prior.support, 1e-300, 1e300))
        return self.prior.log_density(natural, xp) + scale.log_slope(held, xp) - xp.abs(value - held)

    def quantile(self, share: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(
                np.clip(SCALES[self.scale].working(self.prior.quantile(share), NUMPY), -700, 700)
            )


@dataclass(frozen=True, repr=False)
class Rescaled(Prior):
    """The prior of shift + factor * value."""

    prior: Prior
    factor: float = 1.0
    shift: float = 0.0

    def __str__(self) -> str:
        if (self.factor, self.shift) == (-1, 0):
            return f"{self.prior} in size"
        return f"{self.shift:g} + " * bool(self.shift) + f"{self.factor:g} × ({self.prior})"

    @property
    def support(self) -> tuple[float, float]:
        low, high = sorted(self.shift + self.factor * end for end in self.prior.support)
        return low, high

    @property
    def ends(self) -> tuple[float, float]:
        low, high = sorted(self.shift + self.factor * end for end in self.prior.ends)
        return low, high

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        return self.prior.log_density((value - self.shift) / self.factor, xp) - log(abs(self.factor))

    def quantile(self, share: Array) -> Array:
        return self.shift + self.factor * self.prior.quantile(share if self.factor > 0 else 1 - share)


def search_start(prior: Prior, guess: Array) -> Array:
    """Between a prior and a guess from the data, which is good to about 1. A wide prior gives way."""
    (centre, width), (low, high) = prior.rough, prior.support
    with np.errstate(all="ignore"):
        allowed = prior.log_density(guess) > prior.log_density(np.array(centre)) - 12
    gives_way = allowed & (low < guess) & (guess < high) & (width > 0.5)
    return np.where(gives_way, guess, guess + (centre - guess) / (1 + width**2))


def describe(value: Any, free: str = "") -> str:
    """A parameter's fixed value or prior in words, or ``free`` if it has neither."""
    if value is None:
        return free
    return f"fixed at {value:.6g}" if isinstance(value, float) else str(value)
