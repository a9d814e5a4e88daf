"""VASM's virtual sample and its three resamplers, for a batch of sorted samples."""

from collections.abc import Iterator

import numpy as np

from fewlives.validate import Array

RESAMPLERS = ("interpolated", "plain", "tail")


def virtual_offset(size: int, squares: Array, steps: Array) -> Array:
    """ξ, which keeps the standard deviation; NaN where no real ξ does.

    ``squares`` is the real sample's sum of squared deviations, in units of the variance to keep.
    """
    slack = (size - 1 - squares) / (2 * steps.size) - steps.var()
    return np.asarray(np.sqrt(np.where(slack >= 0, slack, np.nan)) - steps.mean())


def augment(y: Array, size: int, sd: Array, steps: Array) -> tuple[Array, Array]:
    """The sorted virtual samples, and ξ of each. An odd number of new points includes the mean."""
    mean = y.mean(axis=1, keepdims=True)
    offset = virtual_offset(size, ((y - mean) ** 2).sum(axis=1) / sd**2, steps)
    away = (steps + offset[:, None]) * sd[:, None]
    middle = mean[:, : (size - y.shape[1]) % 2]
    return np.sort(np.hstack([y, mean - away, mean + away, middle]), axis=1), offset


def knots(ordered: Array, resampling: str, tail: int) -> Array:
    """What a resampled value interpolates between: knot[i] + fraction * (knot[i + 1] - knot[i]).

    The exponential tail is a last segment, one tail scale long, with an exponential fraction.
    """
    if resampling != "tail":
        return np.hstack([ordered, ordered[:, -1:]])
    body, share = ordered[:, :-tail], tail / ordered.shape[1]
    body_mean = np.trapezoid(body, axis=1) / (body.shape[1] - 1)
    return np.column_stack([body, (ordered.mean(axis=1) - (1 - share) * body_mean) / share])


def positions(
    rng: np.random.Generator, resamples: int, size: int, resampling: str, tail: int
) -> Iterator[tuple[Array, Array]]:
    """Blocks of (index, fraction), each (resamples, size)."""
    block = max(1, 500_000 // size)
    for start in range(0, resamples, block):
        u = rng.random((min(block, resamples - start), size))
        if resampling == "plain":
            yield (u * size).astype(np.intp), np.zeros_like(u)
        elif resampling == "interpolated":
            fraction, index = np.modf(u * (size - 1))
            yield index.astype(np.intp), fraction
        else:
            share, last = tail / size, size - tail - 1
            fraction, index = np.modf(u / (1 - share) * last)
            beyond = u >= 1 - share
            yield (
                np.where(beyond, last, index).astype(np.intp),
                np.where(beyond, -np.log((1 - u) / share), fraction),
            )


def moment_weights(index: Array, fraction: Array, width: int) -> tuple[Array, Array]:
    """Each resample's mean is linear in the knots, and its mean square linear in `products` of them."""
    rows, size = index.shape
    flat = (index + width * np.arange(rows)[:, None]).ravel()

    def spread(weight: Array, shift: int) -> Array:
        return np.asarray(np.bincount(flat + shift, weight.ravel(), rows * width).reshape(rows, width) / size)

    rest = 1 - fraction
    squares = spread(rest**2, 0) + spread(fraction**2, 1)
    return spread(rest, 0) + spread(fraction, 1), np.hstack([squares, spread(2 * rest * fraction, 0)[:, :-1]])


def products(points: Array) -> Array:
    return np.hstack([points**2, points[:, :-1] * points[:, 1:]])
