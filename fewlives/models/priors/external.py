"""SciPy and PreliZ distributions as priors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fewlives.errors import ArgumentError
from fewlives.models.arrays import NUMPY
from fewlives.models.priors.base import Prior
from fewlives.models.spec import FrozenMap
from fewlives.validate import Array

_EXAMPLE = "such as scipy.stats.gamma(9, scale=1 / 3) or fl.Range(2, 6)"


@dataclass(frozen=True, repr=False)
class _Foreign(Prior):
    """Any distribution object with ``logpdf``, ``support`` and an inverse distribution function."""

    @property
    def source(self) -> Any:
        raise NotImplementedError

    @cached_property
    def support(self) -> tuple[float, float]:
        ends = self.source.support
        low, high = ends() if callable(ends) else ends
        return float(low), float(high)

    @cached_property
    def table(self) -> Prior:
        return self._stand_in()

    def log_density(self, value: Any, xp: Any = NUMPY) -> Any:
        if xp is not NUMPY:
            return self.table.log_density(value, xp)
        with np.errstate(all="ignore"):  # rounding can put a value just outside a limit
            inside = np.clip(value, *(np.nextafter(end, self.rough[0]) for end in self.support))
            return self.source.logpdf(inside)

    def quantile(self, share: Array) -> Array:
        inverse = getattr(self.source, "ppf", None) or self.source.icdf
        with np.errstate(over="ignore", divide="ignore"):  # a vague prior's tails pass what a float holds
            return np.clip(np.asarray(inverse(share), dtype=float), -1e300, 1e300)


@dataclass(frozen=True, repr=False)
class SciPyPrior(_Foreign):
    """One of the continuous distributions in ``scipy.stats``, which a file can name."""

    name: str
    arguments: tuple[float, ...]
    keywords: FrozenMap[float]

    def __post_init__(self) -> None:
        self._set(keywords=FrozenMap(self.keywords))

    def __repr__(self) -> str:
        shown = [*(f"{v:.6g}" for v in self.arguments), *(f"{k}={v:.6g}" for k, v in self.keywords.items())]
        return f"{self.name}({', '.join(shown)})"

    @cached_property
    def source(self) -> Any:
        return scipy_distribution(self.name)(*self.arguments, **self.keywords)


@dataclass(frozen=True, repr=False)
class _Unnamed(_Foreign):
    held: Any

    def __repr__(self) -> str:
        return repr(self.held) if "0x" not in repr(self.held) else type(self.held).__name__

    @property
    def source(self) -> Any:
        return self.held


def scipy_distribution(name: str) -> Any:
    """The continuous distribution of that name, and never any other thing in SciPy."""
    from scipy import stats

    if not isinstance(found := vars(stats).get(name), stats.rv_continuous):
        raise ArgumentError(f"scipy.stats has no continuous distribution {name!r}. Give one, {_EXAMPLE}.")
    return found


def as_prior(name: str, value: Any) -> Prior | None:
    """A distribution as a prior, or None if ``value`` is no distribution at all."""
    if isinstance(value, Prior):
        return value
    family = getattr(value, "dist", value)
    if (hasattr(family, "logpmf") and not hasattr(family, "logpdf")) or getattr(
        value, "kind", ""
    ) == "discrete":
        raise ArgumentError(f"The prior on {name} is discrete. Give a continuous one, {_EXAMPLE}.")
    if hasattr(value, "owner") and hasattr(value, "eval"):
        raise ArgumentError(
            f"The prior on {name} is a PyMC variable. Give the SciPy or PreliZ distribution, {_EXAMPLE}; "
            "or write the whole model in PyMC, as a fl.CustomModel."
        )
    if not hasattr(value, "logpdf"):
        return None
    if callable(value) or not getattr(value, "is_frozen", True):
        raise ArgumentError(f"The prior on {name} has no parameters yet. Give them, {_EXAMPLE}.")
    try:
        prior = _wrap(value, family)
        shares = np.linspace(0.001, 0.999, 999)
        values = prior.quantile(shares)
        usable = values.shape == shares.shape and (np.diff(values) >= 0).all() and values[0] < values[-1]
        between = np.linspace(values[0], values[-1], 2001)[1:-1]
        usable = usable and np.isfinite(prior.log_density(between)).all()
    except (AttributeError, TypeError, ValueError):
        usable = False
    if not usable:
        raise ArgumentError(
            f"The prior on {name} is not one distribution over an unbroken range of numbers. "
            f"Check its parameters; it should be one {_EXAMPLE}."
        )
    return prior if isinstance(prior, SciPyPrior) else prior.table


def _wrap(value: Any, family: Any) -> _Foreign:
    from scipy import stats

    name = getattr(family, "name", None)
    if isinstance(name, str) and type(vars(stats).get(name)) is type(family):
        keywords = FrozenMap({key: float(each) for key, each in value.kwds.items()})
        return SciPyPrior(name, tuple(map(float, value.args)), keywords)
    return _Unnamed(value)
