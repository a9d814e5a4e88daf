"""Priors on the location of log life that depend on its spread."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import exp, inf, lgamma, log
from typing import Any, Self

import numpy as np
from scipy.special import gammainccinv

from fewlives import validate
from fewlives.data import LifeData
from fewlives.errors import ArgumentError, DataError
from fewlives.models.arrays import NUMPY
from fewlives.models.families import EXTREME_VALUE, Family
from fewlives.models.priors.base import AppliedPrior, Location, Prior
from fewlives.models.priors.external import as_prior
from fewlives.models.scales import ScaleName
from fewlives.models.spec import FrozenMap, optional
from fewlives.validate import Array


def require_one_condition(earlier: LifeData) -> None:
    if varying := [name for name, values in earlier.covariates.items() if np.ptp(values)]:
        raise DataError(
            f"The {varying[0]} varies within these earlier tests, and a prior from them would pool its "
            "levels. Make each level a group of its own."
        )


@dataclass(frozen=True, repr=False, init=False)
class LifePrior(Prior):
    """A prior on the life that a share of specimens outlast, in place of one on the location.

    Give it as a model's ``scale``, ``mu`` or ``intercept``. It is independent of the shape or sigma.

    Parameters
    ----------
    reliability : float
        The share that outlasts the life.
    prior : Range, or a SciPy or PreliZ distribution
        What is known of that life, in the data's unit of time.
    where, **conditions
        The conditions of that life, such as ``stress=300`` on an S-N curve.

    Examples
    --------
    >>> import fewlives as fl
    >>> model = fl.Weibull(fl.Range(1, 4), LifePrior(0.9, fl.Range(500, 2000)))
    >>> round(float(fl.fit(model, fl.load_dataset("bearing_lives")).life(0.9, confidence=0.95)))
    766
    """

    is_of_the_parameter = False

    reliability: float
    prior: Prior
    where: Mapping[str, float] | None = None

    def __init__(
        self, reliability: float, prior: Any, where: Mapping[str, float] | None = None, **conditions: float
    ) -> None:
        checked = as_prior("a life", prior)
        if checked is None or checked.support[0] < 0 or checked.objection("a life", None):
            raise ArgumentError(
                f"A life cannot have the prior {checked or prior!r}. "
                "Give one that lies above zero, such as fl.Range(500, 2000)."
            )
        at = {key: validate.number(key, value) for key, value in {**(where or {}), **conditions}.items()}
        self._set(reliability=validate.probability("reliability", reliability), prior=checked)
        self._set(where=FrozenMap(at) if at else None)

    def __str__(self) -> str:
        at = "".join(f" at {key} {value:g}" for key, value in (self.where or {}).items())
        return f"through the life that {100 * self.reliability:g}% outlast{at}: {self.prior}"

    @property
    def support(self) -> tuple[float, float]:
        return self.prior.support

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        return self.prior.log_density(value, xp)

    def quantile(self, share: Array) -> Array:
        return self.prior.quantile(share)

    def on(self, scale: ScaleName) -> Prior:
        return self.prior.on("log")

    def rescaled(self, factor: float = 1.0, shift: float = 0.0) -> Prior:
        return replace(self, prior=self.prior.rescaled(factor, shift))

    def objection(self, name: str, family: Family | None) -> str:
        if family is not None:
            return ""
        return (
            f"{name} cannot take a LifePrior. Give it as a life model's scale or mu, or Basquin's intercept."
        )

    def apply(self, scale: ScaleName, location: Location | None = None) -> AppliedPrior:
        assert location is not None
        return self.on("log").shifted(-location.log_life_above(self.reliability, self.where or {}))


@dataclass(frozen=True, repr=False)
class _NegativeLogGamma(Prior):
    """Minus the log of a gamma variable with mean 1."""

    shape: float

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        a = self.shape
        return -a * (value + xp.exp(xp.minimum(-value, 600.0))) + a * log(a) - lgamma(a)

    def quantile(self, share: Array) -> Array:
        a = self.shape
        small = (np.log1p(-share) + lgamma(a + 1)) / a  # where the gamma variable underflows
        return np.asarray(log(a) - np.where(small < -30, small, np.log(gammainccinv(a, share) + 1e-300)))


@dataclass(frozen=True, repr=False)
class Conjugate(Prior):
    """A prior on a Weibull scale that is worth some earlier failures.

    With shape k, scale**-k has the prior Gamma(failures, rate = failures * scale**k).

    Parameters
    ----------
    failures : float
        How many failures it is worth.
    scale : float
        The scale that they showed.
    earlier : tuple, optional
        The rows behind it, which `from_data` keeps so that the prior is right at every shape.

    Examples
    --------
    >>> print(Conjugate(3, 3000))
    conjugate, worth 3 failures at scale 3000
    """

    is_of_the_parameter = False

    failures: float
    scale: float
    # Times, and their counts per failure.
    earlier: tuple[tuple[float, float], ...] | None = optional(compare=False)

    def __repr__(self) -> str:
        return f"Conjugate(failures={self.failures:.6g}, scale={self.scale:.6g})"

    def log_scale(self, spread: Any, xp: Any = NUMPY) -> Any:
        """The log of the scale that the earlier tests show if the shape is 1 / spread."""
        if self.earlier is None:
            return log(self.scale)
        time, weight = np.array(self.earlier).T
        y = np.log(time / time.max())
        total = (xp.expm1(y / xp.expand_dims(spread, -1)) * weight).sum(axis=-1) + round(weight.sum(), 9)
        return log(time.max()) + spread * xp.log(total)

    def at_shape(self, shape: float) -> Self:
        """The same prior, with ``scale`` as the earlier tests show it at this shape."""
        return self if self.earlier is None else replace(self, scale=exp(self.log_scale(np.array(1 / shape))))

    def __post_init__(self) -> None:
        self._set(
            failures=validate.positive("failures", self.failures),
            scale=validate.positive("scale", self.scale),
        )

    def __str__(self) -> str:
        return f"conjugate, worth {self.failures:.4g} failures at scale {self.scale:.6g}"

    @classmethod
    def from_data(cls, data: LifeData, shape: float, weight: float = 1.0) -> Self:
        """The prior that earlier tests give.

        Parameters
        ----------
        data : LifeData
            The earlier tests of the same part.
        shape : float
            The shape at which ``scale`` is stated. Under a model with another shape, or a free one, the
            prior is converted. It carries nothing about the shape itself: `Fit.update` does.
        weight : float
            Below 1, it discounts the earlier tests.

        Returns
        -------
        Conjugate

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
        require_one_condition(data)
        if not data.failures or data.inspected.any():
            raise DataError(
                "A conjugate prior needs at least one failure, and a known time for each. "
                "Otherwise fit the old and new rows together."
            )
        time, count = data.time, data.count
        if data.entry is not None:  # the time before a unit's entry is no evidence
            late = data.entry > 0
            time, count = np.append(time, data.entry[late]), np.append(count, -count[late])
        times, index = np.unique(time, return_inverse=True)
        rows = zip(times.tolist(), (np.bincount(index, count) / data.failures).tolist(), strict=True)
        return cls(weight * data.failures, 1.0, earlier=tuple(rows)).at_shape(shape)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, inf

    @property
    def median(self) -> float:
        """The scale, about which the prior lies at every shape."""
        return self.scale

    def log_density(self, log_scale: Any, spread: Any, xp: Any = NUMPY) -> Any:  # type: ignore[override]
        """Give the log density of the log of the scale, which depends on the shape.

        Parameters
        ----------
        log_scale : array
            The natural log of the Weibull scale.
        spread : array
            One over the shape.
        xp : namespace
            The array functions to use, such as ``xp.exp`` and ``xp.log``: those of NumPy or of PyTensor.

        Returns
        -------
        array

        Examples
        --------
        >>> round(float(Conjugate(1, 1000).log_density(np.log(1000), 1.0)), 3)
        -1.0
        """
        return self._given(spread, xp).log_density(log_scale, xp)

    def _given(self, spread: Any, xp: Any) -> AppliedPrior:
        return _NegativeLogGamma(self.failures).shifted(self.log_scale(spread, xp), spread)

    def quantile(self, share: Array) -> Array:
        """Find the scale that has a given share of the prior below it, when the shape is 1.

        Parameters
        ----------
        share : array
            Between 0 and 1.

        Returns
        -------
        array

        Examples
        --------
        >>> round(float(Conjugate(1, 1000).quantile(np.array(0.5))))
        1443
        """
        return np.asarray(self.scale * np.exp(_NegativeLogGamma(self.failures).quantile(share)))

    def rescaled(self, factor: float = 1.0, shift: float = 0.0) -> Prior:
        factor += shift / self.scale
        earlier = self.earlier and tuple((factor * time, weight) for time, weight in self.earlier)
        return replace(self, scale=factor * self.scale, earlier=earlier)

    def objection(self, name: str, family: Family | None) -> str:
        if (name, family) == ("scale", EXTREME_VALUE):
            return ""
        return f"{name} cannot be {self!r}, which is a prior for a Weibull scale. Give fl.Range or fl.Normal."

    def apply(self, scale: ScaleName, location: Location | None = None) -> AppliedPrior:
        assert location is not None
        return self._given(location.spread, location.xp)
