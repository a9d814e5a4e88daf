"""The scales on which parameters are unbounded, and the map from the whole line into an interval."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any, Literal

from fewlives.models.arrays import NUMPY

type ScaleName = Literal["linear", "log", "logit"]


@dataclass(frozen=True)
class Scale:
    """Between a parameter's natural value and its unbounded working value."""

    support: tuple[float, float]
    natural: Callable[[Any, Any], Any]
    working: Callable[[Any, Any], Any]
    log_slope: Callable[[Any, Any], Any]  # of the natural value against the working one


SCALES: dict[ScaleName, Scale] = {
    "linear": Scale((-inf, inf), lambda w, _: w, lambda x, _: x, lambda w, _: 0.0),
    "log": Scale((0.0, inf), lambda w, xp: xp.exp(w), lambda x, xp: xp.log(x), lambda w, _: w),
    "logit": Scale(
        (0.0, 1.0),
        lambda w, xp: xp.sigmoid(w),
        lambda x, xp: xp.log(x) - xp.log1p(-x),
        lambda w, xp: -xp.softplus(w) - xp.softplus(-w),
    ),
}


def soft_clip(t: Any, low: Any, high: Any, softness: Any, xp: Any = NUMPY) -> tuple[Any, Any]:
    """A value between the limits, and the log of its slope. Well inside them it is ``t`` itself.

    A limit is None where there is none.
    """
    if low is None and high is None:
        return t, 0.0
    if high is None:
        return low + softness * xp.softplus((t - low) / softness), -xp.softplus((low - t) / softness)
    if low is None:
        return high - softness * xp.softplus((high - t) / softness), -xp.softplus((t - high) / softness)
    above, below = (t - low) / softness, (high - t) / softness
    value = xp.where(
        above < below,
        low + softness * (xp.softplus(above) - xp.softplus(-below)),
        high - softness * (xp.softplus(below) - xp.softplus(-above)),
    )
    return value, xp.log(-xp.expm1((low - high) / softness)) - xp.softplus(-above) - xp.softplus(-below)


def soft_unclip(value: Any, low: Any, high: Any, softness: Any, xp: Any = NUMPY) -> Any:
    """The inverse of `soft_clip`."""
    t = value
    if low is not None:
        t = t + softness * xp.log(-xp.expm1((low - value) / softness))
    if high is not None:
        t = t - softness * xp.log(-xp.expm1((value - high) / softness))
    return t
