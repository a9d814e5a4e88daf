"""Life where readings are normal at each time: when their share on the safe side first falls to a level."""

from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np
from scipy.special import ndtri

from fewlives.errors import UnanswerableError
from fewlives.models.arrays import NUMPY
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.models.quantities import Params
from fewlives.validate import Array


@dataclass(frozen=True)
class Crossing(Distribution):
    """R(t) is the share of readings on the safe side at t. It need not fall, nor reach zero."""

    threshold: float
    sign: float
    path: str
    params: Params

    def margin(self, time: Array) -> Array:
        """How many deviations the mean is from the threshold."""
        p = self.params
        mean, sd = p["mean_intercept"] + p["mean_slope"] * time, p["sd_intercept"] + p["sd_slope"] * time
        if self.path == "linear":
            return np.asarray(self.sign * (self.threshold - mean) / np.maximum(sd, 1e-200))
        ratio = mean - log(self.threshold)  # in logs, since either path can overflow
        size = np.maximum(ratio, 0) + np.log(-np.expm1(-np.abs(ratio))) + log(self.threshold) - sd
        return np.asarray(-self.sign * np.sign(ratio) * np.exp(np.minimum(size, 300)))

    def log_sf(self, y: Array) -> Array:
        return np.asarray(NORMAL.log_cdf(self.margin(np.exp(y))))

    def score(self, y: Array, link: Any) -> Array:
        return self.margin(np.exp(y))

    def log_life(self, reliability: Array) -> Array:
        z = ndtri(reliability)
        return np.asarray(np.log(self._straight(z) if self.path == "linear" else self._curved(z)))

    def _straight(self, z: Array) -> Array:
        """A deviation below zero counts as none, so both the mean and its quantile bear on the crossing."""
        p = self.params
        gap, rate = self.sign * (self.threshold - p["mean_intercept"]), self.sign * p["mean_slope"]
        enters, leaves = _while_past(gap, rate)
        tail_enters, tail_leaves = _while_past(gap - z * p["sd_intercept"], rate + z * p["sd_slope"])
        both = np.maximum(enters, tail_enters)
        both = np.where(both <= np.minimum(leaves, tail_leaves), both, np.inf)
        return np.where(z > 0, np.minimum(enters, tail_enters), both)

    def _curved(self, z: Array) -> Array:
        """At the crossing one of the mean, |z| deviations and the threshold is the sum of the other two.

        Divided by that one, it is where ln(exp(a + b·t) + exp(c + d·t)) is zero. That is convex, so Newton's
        method closes in from the side where it is positive: the safe side if z < 0, else the far side.
        """
        p, upper = self.params, z >= 0
        level, growth = p["mean_intercept"] - log(self.threshold), p["mean_slope"]
        tail, tail_growth = np.log(np.abs(z)) + p["sd_intercept"] - log(self.threshold), p["sd_slope"]
        by_mean = upper != (self.sign > 0)
        a, b = np.where(by_mean, -level, level), np.where(by_mean, -growth, growth)
        c, d = tail - by_mean * level, tail_growth - by_mean * growth
        alone = np.minimum(np.where(b > 0, -a / b, np.inf), np.where(d > 0, -c / d, np.inf))
        sound = (np.logaddexp(a, c) < 0) == upper
        time = np.where(upper & sound, alone, 0.0)
        a, b, c, d, side = (np.broadcast_to(each, time.shape).ravel() for each in (a, b, c, d, 2 * upper - 1))
        flat, rows = time.ravel(), np.flatnonzero(sound & np.isfinite(time))
        for _ in range(60):
            first, second = a[rows] + b[rows] * flat[rows], c[rows] + d[rows] * flat[rows]
            value = first + NUMPY.softplus(second - first)
            slope = d[rows] + (b[rows] - d[rows]) * np.exp(first - value)
            step = np.where(slope * side[rows] > 0, -value / slope, np.inf)  # it has turned back unmet
            flat[rows] += step
            if not (rows := rows[np.abs(step) > 1e-7 * flat[rows]]).size:
                break
        return np.where(np.isnan(a + b + d), np.nan, flat).reshape(time.shape)

    def log_mean(self) -> Array:
        raise UnanswerableError(
            "Mean life is not defined here, since reliability need not fall to zero. Ask for life(0.5)."
        )


def _while_past(gap: Array, rate: Array) -> tuple[Array, Array]:
    """From when until when gap - rate·t is at or below zero, for t from zero on."""
    return (
        np.where(gap <= 0, 0.0, np.where(rate <= 0, np.inf, gap / rate)),
        np.where(rate < 0, gap / rate, np.inf),
    )
