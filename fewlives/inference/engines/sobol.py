"""Sobol points. SciPy's take half a second to import, so a few dimensions are made here."""

import numpy as np

from fewlives.validate import Array

_BITS = 30
# Joe and Kuo's (2008) polynomial and first direction numbers, for the second dimension onwards.
_DIRECTIONS = (
    *((0, (1,)), (1, (1, 3)), (1, (1, 3, 1)), (2, (1, 1, 1)), (1, (1, 1, 3, 3)), (4, (1, 3, 5, 13))),
    *((2, (1, 1, 5, 5, 17)), (4, (1, 1, 5, 5, 5)), (7, (1, 1, 7, 11, 19))),
)


def _directions(d: int) -> Array:
    table = [[1] * _BITS]
    for polynomial, first in _DIRECTIONS[: d - 1]:
        numbers, degree = list(first), len(first)
        while len(numbers) < _BITS:
            number = numbers[-degree] ^ (numbers[-degree] << degree)
            for k in range(1, degree):
                number ^= (polynomial >> (degree - 1 - k) & 1) * (numbers[-k] << k)
            numbers.append(number)
        table.append(numbers)
    return np.asarray(np.array(table) << np.arange(_BITS - 1, -1, -1))


def sobol(d: int, start: int, size: int, scramble: int | None = None) -> Array:
    """(size, d): the points from ``start`` on. ``scramble`` seeds a random linear scramble and shift."""
    if d > len(_DIRECTIONS) + 1:
        from scipy.stats import qmc

        source = qmc.Sobol(d, scramble=scramble is not None, rng=scramble)
        return np.asarray((source.fast_forward(start) if start else source).random(size))
    directions, shift = _directions(d), np.zeros(d, dtype=np.int64)
    if scramble is not None:
        rng, bit = np.random.default_rng(scramble), 1 << np.arange(_BITS)
        spread = bit | rng.integers(
            bit, size=(d, _BITS)
        )  # each bit also flips a random set of the lower ones
        directions = np.bitwise_xor.reduce((directions[..., None] & bit > 0) * spread[:, None], axis=-1)
        shift = rng.integers(2**_BITS, size=d)
    index = np.arange(start, start + size)
    gray, points = index ^ (index >> 1), np.tile(shift, (size, 1))
    for k in range(int(start + size).bit_length()):
        points ^= (gray[:, None] >> k & 1) * directions[:, k]
    return np.asarray(points / 2**_BITS)
