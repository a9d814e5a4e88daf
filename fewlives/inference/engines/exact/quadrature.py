"""A rule for integrating over log spread that follows heavy tails and checks its own error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import sici

from fewlives.inference.engines.exact.conditionals import DROP, Conditional
from fewlives.validate import Array

_SCAN = np.linspace(0, 1, 17)


@dataclass(frozen=True)
class Axis:
    """log spread = centre + width * sinh(u), for u from low to high. Each is a column, one row a sample."""

    centre: Array
    width: Array
    low: Array
    high: Array

    @classmethod
    def find(cls, log_density: Callable[[Array], Array], guess: Array) -> "Axis":
        """Widen and narrow a window until it just holds all of the density that matters.

        The axis is NaN where much of the density lies beyond the widest window.
        """
        low, high, rows = guess - 2.5, guess + 9.5, np.arange(len(guess))
        floor, ceiling = guess - 26, guess + 150
        for _ in range(40):
            s = low[:, None] + (high - low)[:, None] * _SCAN
            values = np.fmax(log_density(s), -1e308)
            peak = values.argmax(axis=1)
            inside = values >= values[rows, peak][:, None] - DROP
            first, last = inside.argmax(axis=1), _SCAN.size - 1 - inside[:, ::-1].argmax(axis=1)
            open_low, open_high = inside[:, 0] & (low > floor), inside[:, -1] & (high < ceiling)
            span, centre = high - low, s[rows, peak]
            low = np.where(open_low, np.maximum(low - span / 2, floor), s[rows, np.maximum(first - 1, 0)])
            high = np.where(
                open_high, np.minimum(high + span, ceiling), s[rows, np.minimum(last + 1, _SCAN.size - 1)]
            )
            if not (open_low | open_high | (last - first < 6)).any():
                break
        cut_off = np.maximum(values[:, 0], values[:, -1]) > values[rows, peak] - DROP / 3
        # A scan in steps of the whole span places the peak loosely, so look again near it.
        near = np.clip(centre[:, None] + span[:, None] * (_SCAN[::2] - 0.5) / 8, low[:, None], high[:, None])
        centre = near[rows, np.fmax(log_density(near), -1e308).argmax(axis=1)]
        width = np.maximum(np.minimum(centre - low, high - centre) / 3, span / 200)
        width[cut_off] = np.nan
        ends = np.arcsinh((low - centre) / width), np.arcsinh((high - centre) / width)
        return cls(*(column[:, None] for column in (centre, width, *ends)))

    def u(self, size: int) -> Array:
        return np.asarray(self.low + (self.high - self.low) * np.linspace(0, 1, size))

    def log_spread(self, u: Array) -> Array:
        return np.asarray(self.centre + self.width * np.sinh(u))


@dataclass(frozen=True)
class Grid:
    """Trapezoid nodes in u, with their posterior weights and the location's posterior at each."""

    u: Array
    weights: Array
    given: Conditional

    def average(self, values: Array) -> Array:
        return np.asarray(np.vecdot(values, self.weights))

    def accurate(self, values: Array, tolerance: Array) -> Array:
        """Whether every second node gives the same average. The error falls as the square of that gap."""
        if self.u.shape[1] == 1:
            return np.isfinite(self.average(values))
        half, quarter = (
            np.abs(
                np.vecdot(values[:, ::k], self.weights[:, ::k]) / self.weights[:, ::k].sum(axis=1)
                - self.average(values)
            )
            for k in (2, 4)
        )
        return np.asarray((half <= tolerance) & (quarter <= 3 * np.sqrt(tolerance)))

    @cached_property
    def peak(self) -> Conditional:
        """The location's posterior at the heaviest node."""
        return self.given.select((np.arange(len(self.u))[:, None], self.weights.argmax(axis=1)[:, None]))

    def cdf(self, u: Array) -> Array:
        """The distribution function of u itself, by sinc interpolation of the weights."""
        step = self.u[:, 1:2] - self.u[:, :1]
        offset = (np.clip(u[:, None], self.u[:, :1], self.u[:, -1:]) - self.u) / step
        return np.clip(0.5 + self.average(sici(np.pi * offset)[0]) / np.pi, 0.0, 1.0)

    def table(self, size: int = 2000) -> tuple[Array, Array]:
        """u and its distribution function at many points, for a single sample."""
        u = np.linspace(self.u[0, 0], self.u[0, -1], size)
        return u, np.maximum.accumulate(self.cdf(u))
