"""Distributions of life at given parameter values. All take and give natural logs of time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from fewlives.models.families import NORMAL, Family
from fewlives.numerics import log_sum_exp, solve
from fewlives.validate import Array


class Distribution:
    """A subclass gives `log_sf` and `guess`; the rest has numerical defaults."""

    def log_sf(self, y: Array) -> Array:
        raise NotImplementedError

    def guess(self) -> tuple[Array, Array]:
        """A rough centre and width of log life, to start a search."""
        raise NotImplementedError

    def score(self, y: Array, link: Family) -> Array:
        """Reliability on the unbounded scale of a family; it rises with reliability."""
        return -link.z_at(np.minimum(self.log_sf(y), 0.0))

    def log_hazard(self, y: Array) -> Array:
        """The log hazard per unit of log time."""
        fall = (self.log_sf(y - 1e-5) - self.log_sf(y + 1e-5)) / 2e-5
        return np.asarray(np.log(np.maximum(fall, 0.0)))

    def log_life(self, reliability: Array) -> Array:
        target = NORMAL.z_at(np.log(reliability))
        y = solve(lambda y: -self.score(y, NORMAL) - target, *self.guess())
        return np.where(np.abs(y) > 1e12, y * np.inf, y)

    def log_mean(self) -> Array:
        scores = np.arange(-6, 14.01, 0.5)
        lives = np.stack([self.log_life(np.asarray(ndtr(-z))) for z in scores], axis=-1)
        return log_sum_exp(lives + NORMAL.log_pdf(scores) + np.log(0.5))

    def log_life_at(self, log_sf: Array) -> Array:
        """The inverse of `log_sf`."""
        return self.log_life(np.exp(np.clip(log_sf, -700.0, -1e-16)))

    def log_strength(self, reliability: Array) -> Array:
        """The log stress that a share of specimens withstand, in a model that is one of strength."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return self.log_life_at(-rng.standard_exponential(size))


@dataclass(frozen=True)
class LogLocationScale(Distribution):
    """log life = location + spread * z."""

    family: Family
    location: Array
    spread: Array

    def z(self, y: Array) -> Array:
        return np.asarray((y - self.location) / self.spread)

    def log_sf(self, y: Array) -> Array:
        return np.asarray(self.family.log_sf(self.z(y)))

    def guess(self) -> tuple[Array, Array]:
        return self.location, self.spread

    def score(self, y: Array, link: Family) -> Array:
        return -self.z(y) if link == self.family else super().score(y, link)

    def log_hazard(self, y: Array) -> Array:
        return np.asarray(self.family.log_hazard(self.z(y)) - np.log(self.spread))

    def log_life(self, reliability: Array) -> Array:
        return self.log_life_at(np.log(reliability))

    def log_life_at(self, log_sf: Array) -> Array:
        return np.asarray(self.location + self.spread * self.family.z_at(log_sf))

    def log_mean(self) -> Array:
        return np.asarray(self.location + self.family.log_mean(self.spread))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(self.location + self.spread * self.family.draw(rng, size))


@dataclass(frozen=True)
class Aged(Distribution):
    """The whole life of a unit that has reached an age. A log age of minus infinity is that of a new one."""

    life: Distribution
    log_age: Array

    @cached_property
    def _reached(self) -> Array:
        old = np.isfinite(self.log_age)
        return np.where(old, self.life.log_sf(np.where(old, self.log_age, 0.0)), 0.0)

    @property
    def _overdue(self) -> Array:
        """Where the age is so far beyond the lives that only rounding is left: such a unit fails at once."""
        return self._reached < -1e12

    def log_sf(self, y: Array) -> Array:
        with np.errstate(invalid="ignore"):
            later = np.where(self._overdue, -np.inf, np.minimum(self.life.log_sf(y) - self._reached, 0.0))
        return np.where(y > self.log_age, later, 0.0)

    def guess(self) -> tuple[Array, Array]:
        centre, width = self.life.guess()
        return np.maximum(centre, self.log_age), width

    def log_life(self, reliability: Array) -> Array:
        return self.log_life_at(np.log(reliability))

    def log_life_at(self, log_sf: Array) -> Array:
        y = self.life.log_life_at(np.maximum(self._reached, -1e12) + log_sf)
        return np.where(self._overdue, self.log_age, np.maximum(y, self.log_age))


def log_age(age: Any) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.asarray(age, dtype=float)))


@dataclass(frozen=True)
class Series(Distribution):
    """The first failure among independent parts."""

    parts: tuple[Distribution, ...]

    def log_sf(self, y: Array) -> Array:
        return np.asarray(sum(part.log_sf(y) for part in self.parts))

    def guess(self) -> tuple[Array, Array]:
        centres, widths = zip(*(part.guess() for part in self.parts), strict=True)
        return np.min(np.broadcast_arrays(*centres), axis=0), np.min(np.broadcast_arrays(*widths), axis=0)

    def log_life(self, reliability: Array) -> Array:
        """Newton's steps on the log cumulative hazard, from the life of the weakest part."""
        y = np.min(np.broadcast_arrays(*(part.log_life(reliability) for part in self.parts)), axis=0)
        for _ in range(12):
            total = -self.log_sf(y)
            miss = np.log(total / -np.log(reliability))
            y = y - miss * total / sum(np.exp(part.log_hazard(y)) for part in self.parts)
            if (np.abs(miss) < 1e-5).all():
                return np.asarray(y)
        return np.where(np.abs(miss) < 1e-5, y, super().log_life(reliability))

    def log_hazard(self, y: Array) -> Array:
        return log_sum_exp(np.stack(np.broadcast_arrays(*(part.log_hazard(y) for part in self.parts))), 0)
