"""Lives of a distribution whose reliability is costly to work out, and need not run from 1 to 0."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.validate import Array

_TOLERANCE = 1e-4  # of the last secant step, in widths; the error that it leaves is far smaller


@dataclass(frozen=True)
class Searched(Distribution):
    """A subclass also gives `limits`. Its array fields broadcast against each other."""

    def limits(self) -> tuple[Any, Any]:
        """The reliability at the very start, and in the end."""
        raise NotImplementedError

    def take(self, shape: tuple[int, ...], chosen: Array) -> Self:
        """The distributions that a mask of this shape picks, in a row."""
        held = (getattr(self, each.name) for each in fields(self))
        return type(self)(*(np.broadcast_to(v, shape)[chosen] if np.ndim(v) else v for v in held))

    def log_life(self, reliability: Array) -> Array:
        centre, width, score = np.broadcast_arrays(*self.guess(), ndtri(reliability))
        first, last = self.limits()
        life = np.select([first <= reliability, last >= reliability], [-np.inf, np.inf], np.nan)
        life = np.array(np.broadcast_to(life, score.shape))
        chosen = np.asarray(np.isnan(life) & np.isfinite(centre + width))
        life[chosen] = self.take(score.shape, chosen)._search(centre[chosen], width[chosen], score[chosen])
        return life

    def _search(self, centre: Array, width: Array, score: Array) -> Array:
        """Secant steps within a bracket. Each answer leaves the search as soon as it is found."""
        life, rows, part = np.full(score.size, np.nan), np.arange(score.size), self
        y, slope = centre - score * width, 1 / width
        low, high = y - 700, y + 700
        before = step = np.full(score.size, np.nan)
        for turn in range(200):
            miss = score - np.clip(part.score(y, NORMAL), -38, 38)
            low, high = np.where(miss < 0, y, low), np.where(miss > 0, y, high)
            slope = (miss - before) / step if turn else slope
            reach = width * 2.0 ** min(turn + 1, 30)
            step = np.where(slope > 0, -miss / slope, -np.sign(miss) * np.inf)
            trusted = (y + step > low) & (y + step < high) & (turn < 12 or turn % 2 == 0)
            step = np.clip(np.where(trusted, step, (low + high) / 2 - y), -reach, reach)
            close = trusted & (np.abs(step) < _TOLERANCE * width) & (np.abs(miss) < _TOLERANCE) & (turn > 0)
            step = np.where(np.abs(miss) < 1e-12, 0.0, step)
            found = close | (step == 0) | (high - low < 1e-10)
            life[rows[found]] = (y + step)[found]
            if not (going := ~found & ~np.isnan(miss)).any():
                break
            held = (y + step, step, miss, low, high, width, score, rows)
            y, step, before, low, high, width, score, rows = (each[going] for each in held)
            part = part if going.all() else part.take(going.shape, going)
        return np.where(np.abs(life - centre) > 600, (life - centre) * np.inf, life)
