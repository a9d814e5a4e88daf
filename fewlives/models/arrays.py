"""Arithmetic that is written once and runs on NumPy arrays and on PyTensor graphs alike.

A function that takes ``xp`` calls ``xp.exp``, ``xp.where`` and so on. `NUMPY` is the one ``xp``, and
`fewlives.models.graph.TENSORS` the other.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from fewlives.models.spec import Spec
from fewlives.numerics import log_sum_exp
from fewlives.validate import Array

_KNOTS = np.linspace(-20.0, 20.0, 2001)


class Namespace:
    """A library's functions, and those that both libraries must offer under one name.

    These are ``softplus``, ``sigmoid``, ``log_ndtr``, ``gammaln`` and ``logsumexp``; ``pick(values, index)``,
    which gives each row its entry of a vector parameter; and ``cases(kind, functions, *arguments)``, which
    applies to each row the function for its kind.
    """

    def __init__(self, library: Any, **added: Callable[..., Any]) -> None:
        self.__dict__.update(added, library=library)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # unpickling asks for these before there is a library
            raise AttributeError(name)
        return self.__dict__.setdefault(name, getattr(self.library, name))


def _cases(kind: Array, functions: Mapping[int, Callable[..., Array]], *arguments: Array) -> Array:
    """Each function sees only the rows, on the first axis, that need it in some sample."""
    shape = np.broadcast_shapes(kind.shape, *map(np.shape, arguments))
    result = np.zeros(shape)
    for code, function in functions.items():
        chosen = kind == code
        if chosen.all():
            return function(*arguments)
        if (rows := np.flatnonzero(chosen.reshape(len(kind), -1).any(axis=1))).size:
            part = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < rows.size else rows  # spares a copy
            own = (a[part] if np.ndim(a) == len(shape) and len(a) > 1 else a for a in arguments)
            values = function(*own)
            result[part] = values if chosen[part].all() else np.where(chosen[part], values, result[part])
    return result


NUMPY: Any = Namespace(
    np,
    softplus=lambda x: np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x))),
    sigmoid=special.expit,
    log_ndtr=special.log_ndtr,
    gammaln=special.gammaln,
    logsumexp=log_sum_exp,
    pick=lambda values, index: np.take_along_axis(np.moveaxis(values, -1, 0), index, 0),
    cases=_cases,
)


@dataclass(frozen=True, repr=False)
class Spline(Spec):
    """A smooth function as a table, so that it can enter a PyTensor graph or a saved file.

    The knots are evenly spaced in asinh((x - centre) / width). Beyond them it runs on in a straight line.
    """

    centre: float
    width: float
    first: int
    values: tuple[float, ...]

    @classmethod
    def of(cls, function: Callable[[Array], Array], centre: float, width: float) -> Self:
        """Tabulate as far from the centre as the function stays finite and of moderate size."""
        with np.errstate(all="ignore"):
            values = np.asarray(function(centre + width * np.sinh(_KNOTS)), dtype=float)
        bad, middle = np.flatnonzero(~(np.abs(values) < 1e6)), _KNOTS.size // 2
        first, end = bad[bad < middle].max(initial=-1) + 1, bad[bad >= middle].min(initial=_KNOTS.size)
        return cls(float(centre), float(width), int(first), tuple(values[first:end].tolist()))

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        from scipy.interpolate import CubicSpline

        count = len(self.values)
        x = self.centre + self.width * np.sinh(_KNOTS[self.first : self.first + count])
        return x, CubicSpline(np.arange(count), self.values).c

    def __call__(self, x: Any, xp: Any = NUMPY) -> Any:
        (knots, coefficients), values = self._pieces, self.values
        u = xp.arcsinh((xp.clip(x, knots[0], knots[-1]) - self.centre) / self.width)
        position = (u - _KNOTS[self.first]) / (_KNOTS[1] - _KNOTS[0])
        index = xp.clip(xp.where(xp.isnan(u), 0.0, xp.floor(position)), 0, len(values) - 2).astype("int64")
        a, b, c, d = (xp.take(row, index) for row in coefficients)
        t = position - index
        below = (values[1] - values[0]) / (knots[1] - knots[0]) * xp.minimum(x - knots[0], 0.0)
        above = (values[-1] - values[-2]) / (knots[-1] - knots[-2]) * xp.maximum(x - knots[-1], 0.0)
        return ((a * t + b) * t + c) * t + d + below + above
