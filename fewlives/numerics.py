"""Root finding and maximisation for many small problems at once.

SciPy's solvers take one problem a call, or spend milliseconds on set-up; a study needs a million.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fewlives.validate import Array

_REACH = 50.0

# where, minimum, maximum and any. On one problem Python's own cost a tenth as much as NumPy's.
_FOR_MANY: tuple[Any, ...] = (np.where, np.minimum, np.maximum, np.any)
_FOR_ONE: tuple[Any, ...] = (lambda test, yes, no: yes if test else no, min, max, bool)


def solve(
    rising: Callable[[Array], Array], start: ArrayLike, scale: ArrayLike, tolerance: float = 1e-10
) -> Array:
    """Roots of a rising function, elementwise, by secant steps kept inside a bracket.

    It is quickest when the function changes by about 1 over ``scale``. Steps grow geometrically,
    so a far root costs few of them; with no root the result is about ±1e21 times ``scale``.
    """
    origin, unit = np.asarray(start, dtype=float), np.asarray(scale, dtype=float)
    with np.errstate(all="ignore"):
        first = np.asarray(rising(origin))
        single, origin = first.size == 1, origin + np.zeros(first.shape)
        where, least, most, some = _FOR_ONE if single else _FOR_MANY

        def limit(values: Any, size: Any) -> Any:
            return most(least(values, size), -size)  # a NaN survives as the first argument

        def seen(values: Array) -> Any:
            return np.float64(limit(values.flat[0], 1e3)) if single else limit(values, 1e3)

        value = seen(first)
        position: Any = np.float64(0) if single else np.zeros(first.shape)
        low, high = position - _REACH, position + _REACH
        step, previous, active = -value, position + 1, position == 0
        last = position  # a final step, so sure that it needs no evaluation
        for iteration in range(150):
            low, high = where(value < 0, position, low), where(value > 0, position, high)
            size, trial = abs(value), position + step
            inside = (trial > low) & (trial < high)
            # A secant step leaves an error of about the product of the last two.
            sure = active & inside & (size * previous < tolerance) & (size < least(previous / 10, 1e-5))
            last = where(sure, step, last)
            active = active & ~sure & (size > tolerance) & (high - low > 1e-13)
            if not some(active):
                break
            trusted = inside & (iteration < 12 or iteration % 2 == 0)
            step = limit(where(trusted, step, (low + high) / 2 - position), most(abs(position), 1.5)) * active
            position, before, previous = position + step, value, size
            value = seen(np.asarray(rising(origin + unit * np.sinh(position))))
            step = value * step / (before - value)
        return np.where(np.isnan(value), np.nan, origin + unit * np.sinh(position + last))


@dataclass(frozen=True)
class Maximum:
    """Maxima of a batch of functions. ``basis @ basis.T`` is the inverse of minus the Hessian."""

    at: Array
    value: Array
    basis: Array
    converged: Array


def maximize(function: Callable[[Array], Array], start: Array, scale: Array, noise: float = 0.0) -> Maximum:
    """Newton's method with finite differences, taken along axes that it keeps whitened.

    ``function`` maps points of shape (batch, points, d) to values of shape (batch, points).
    ``start`` and ``scale`` have shape (batch, d). ``noise`` is the function's own absolute error.
    """
    d = start.shape[1]
    first, second = np.triu_indices(d, 1)
    directions = np.concatenate([np.eye(d), np.eye(d)[first] + np.eye(d)[second]])
    stencil = np.concatenate([directions, -directions])
    at, basis = start.astype(float), np.broadcast_to(scale, start.shape)[:, None, :] * np.eye(d)
    converged = np.zeros(len(at), dtype=bool)
    with np.errstate(all="ignore"):
        value = function(at[:, None])[:, 0]
        for _ in range(80):
            error = noise + 1e-15 * np.abs(value)
            h = np.clip(np.sqrt(1e5 * error), 1e-3, 0.1)[:, None]
            rise = function(at[:, None] + h[..., None] * (stencil @ basis.mT)) - value[:, None]
            finite = np.isfinite(rise).all(axis=1)
            up, down = np.split(np.where(finite[:, None], rise, 0.0), 2, axis=1)
            gradient, bend = ((up - down) / (2 * h))[:, :d], -(up + down) / h**2
            hessian = bend[:, None, :d] * np.eye(d)
            hessian[:, second, first] = (bend[:, d:] - bend[:, first] - bend[:, second]) / 2
            curvature, axes = np.linalg.eigh(np.nan_to_num(hessian))
            whiten = axes / np.sqrt(np.maximum(np.abs(curvature), 1e-2))[:, None, :]
            whiten[~finite] = 0.1 * np.eye(d)
            whiten[converged] = np.eye(d)
            basis, gradient = basis @ whiten, (gradient[:, None, :] @ whiten)[:, 0]
            move = (basis @ gradient[..., None])[..., 0] * ~converged[:, None]
            for _ in range(30):
                reached = function((at + move)[:, None])[:, 0]
                worse = ~(reached >= value - 1e-10 - 10 * error) & np.isfinite(value)
                if not worse.any():
                    break
                move[worse] /= 3
            at, value = np.where(worse[:, None], at, at + move), np.where(worse, value, reached)
            level = np.abs(gradient).max(axis=1) < 1e-5 + 10 * error / h[:, 0]
            converged |= finite & level & (np.abs(curvature - 1) < 0.1).all(axis=1)
            if converged.all():
                break
    return Maximum(at, value, basis, converged)


def log_sum_exp(values: Array, axis: int = -1) -> Array:
    top = np.max(values, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(values - top).sum(axis=axis)) + np.squeeze(top, axis))


def quantile(values: Array, p: Array, weights: Array | None = None) -> Array:
    """One quantile for each row of ``values``, interpolated, and safe where values are infinite."""
    count = values.shape[-1]
    values = np.broadcast_to(values, (max(len(values), len(p)), count))
    p = np.broadcast_to(p, len(values))
    if weights is None:
        ordered, position = np.sort(values, axis=-1), p * (count - 1)
    else:
        order = np.argsort(values, axis=-1)
        ordered, masses = np.take_along_axis(values, order, -1), weights[order]
        below = np.cumsum(masses, axis=-1) - masses / 2
        position = np.array([np.interp(q, row, np.arange(count)) for q, row in zip(p, below, strict=True)])
    rows, index = np.arange(len(values)), position.astype(int)
    low, high = ordered[rows, index], ordered[rows, np.minimum(index + 1, count - 1)]
    with np.errstate(invalid="ignore"):
        result = np.where(np.isfinite(low) & np.isfinite(high), low + (position - index) * (high - low), low)
    return np.where(np.isnan(ordered[:, -1]), np.nan, result)
