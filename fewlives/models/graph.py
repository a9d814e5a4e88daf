"""Pieces of the PyMC graphs. Importing this module imports PyMC."""

from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from fewlives.models.families import LOG_ROOT_TWO_PI, NARROW, NORMAL, Family
from fewlives.models.priors import Normal

# Every branch of a `where` gets an argument at which it is finite: one NaN would spoil the gradient.


def log_sf(family: Family, z: Any) -> Any:
    if family is not NORMAL:
        return -pt.exp(pt.minimum(z, 600.0))
    above, below = pt.maximum(z, 1.0), pt.minimum(z, 1.0)
    far = pt.log(pt.erfcx(above / sqrt(2)) / 2) - above**2 / 2
    return pt.where(z > 1, far, pt.log1p(-pt.erfc(-below / sqrt(2)) / 2))


def log_cdf(family: Family, z: Any) -> Any:
    if family is NORMAL:
        return log_sf(family, -z)
    return pt.where(z < -30, z, pt.log(-pt.expm1(-pt.exp(pt.clip(z, -30.0, 6.0)))))


def log_pdf(family: Family, z: Any) -> Any:
    return -(z**2) / 2 - LOG_ROOT_TWO_PI if family is NORMAL else z + log_sf(family, z)


def _log_between(family: Family, high: Any, width: Any) -> Any:
    low = high - pt.maximum(width, NARROW)
    larger = pt.where(low > 0, log_sf(family, low), log_cdf(family, high))
    smaller = pt.where(low > 0, log_sf(family, high), log_cdf(family, low))
    wide = larger + pt.log(-pt.expm1(pt.clip(smaller - larger, -700.0, -1e-300)))
    return pt.where(width < NARROW, log_pdf(family, high - width / 2) + pt.log(width), wide)


def observe_log_life(
    name: str, family: Family, location: Any, spread: Any, y: Any, kind: Any, width: Any
) -> None:
    """Observed log lives, whose predictive draws are uncensored.

    ``kind`` is 0 for a failure at ``y``, 1 for a suspension at ``y``, 2 for a failure before ``y``, and
    3 for a failure within ``width`` before ``y``. ``width`` is None where kinds 2 and 3 do not occur.
    """

    def logp(value: Any, location: Any, spread: Any, kind: Any, width: Any = None) -> Any:
        z = (value - location) / spread
        timed = pt.where(pt.eq(kind, 0), log_pdf(family, z) - pt.log(spread), log_sf(family, z))
        if width is None:
            return timed
        high = pt.where(pt.eq(kind, 3), z, 0.0)
        between = _log_between(family, high, width / spread)
        return pt.where(kind < 2, timed, pt.where(pt.eq(kind, 2), log_cdf(family, z), between))

    def random(location: Any, spread: Any, kind: Any, *_: Any, rng: Any = None, size: Any = None) -> Any:
        return location + spread * family.draw(rng, size or np.shape(kind))

    censoring = [kind] if width is None else [kind, width]
    pm.CustomDist(name, location, spread, *censoring, logp=logp, random=random, observed=y)


def mapped(name: str, place: Callable[..., tuple[Any, Any]], *given: Any, dims: Any = None) -> Any:
    """A parameter sampled in a coordinate of our choice.

    ``place(offset, *given)`` returns its value, and its log prior plus the log Jacobian. A potential would
    do the same, but makes PyMC warn that predictive draws are invalid.
    """
    offset = pm.CustomDist(f"{name}_offset", *given, logp=lambda *values: place(*values)[1], dims=dims)
    return place(offset, *given)[0]


def standardised(name: str, centre: Any, precision: Any, prior: Normal | None, dims: Any = None) -> Any:
    """A parameter with a flat or normal prior, sampled as a distance from where the data put it.

    ``centre`` and ``precision`` may depend on other parameters, which removes the funnel that a
    small sample makes between location and spread. They change the geometry, not the posterior.
    """
    if prior is not None:
        total = precision + prior.sd**-2
        centre, precision = (centre * precision + prior.mean / prior.sd**2) / total, total

    def place(offset: Any, centre: Any, precision: Any) -> tuple[Any, Any]:
        value = centre + offset / pt.sqrt(precision)
        density = pt.zeros_like(offset) if prior is None else prior.log_density(value)
        return value, density - pt.log(precision) / 2

    return mapped(name, place, centre, precision, dims=dims)


def log_spread(name: str, prior: float | Normal | None, guess: Any) -> Any:
    """A fixed log spread, one with a normal prior, or one with a flat prior that starts near ``guess``."""
    if isinstance(prior, Normal):
        return prior.mean + prior.sd * pm.Normal(f"{name}_offset")
    return pt.as_tensor(np.float64(prior)) if prior is not None else guess + pm.Flat(f"{name}_offset")
