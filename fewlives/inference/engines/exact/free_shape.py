"""Lives from many Weibull samples with a free shape: the commonest study, so it has a rule of its own.

Given the shape k, the cumulative hazard at a time is gamma distributed, so a life's quantile needs one
integral over ln k. That is a trapezoid rule on nodes that depend only on the number of failures. A sample
for which the rule does not prove accurate goes to the general one.
"""

from functools import cached_property
from math import factorial

import numpy as np
from scipy.special import gammainccinv, ndtri

from fewlives.inference.engines.exact.posteriors import LifePosterior
from fewlives.models.families import EXTREME_VALUE
from fewlives.models.life.one_sample import OneSample
from fewlives.models.quantities import Quantity
from fewlives.models.samples import Samples, join
from fewlives.validate import Array

_NODES, _MOST_FAILURES = 48, 15
_PILOT = 8  # samples, whose answers start the search for the rest
_HALF_RULE_ERROR = 0.01  # of the chance beyond a quantile; the whole rule's error is below its square


class FreeShape(LifePosterior):
    """Arrays are (nodes, samples), in single precision, in units of each sample's own rough spread."""

    @staticmethod
    def serves(life: OneSample, samples: Samples) -> bool:
        if (
            life.family != EXTREME_VALUE
            or life.assumptions()
            or samples.inspected
            or samples.entry is not None
        ):
            return False
        failures = samples.exact.n
        return bool(failures[0] in range(3, _MOST_FAILURES + 1) and (failures == failures[0]).all())

    def take(self, samples: Array) -> LifePosterior:  # type: ignore[override]
        return LifePosterior(self.definition, self.samples.take(samples))

    @cached_property
    def _rule(self) -> tuple[Array, Array, Array, Array, Array]:
        """The origin and unit of log time; the shapes; and at each, the log exposure and the weight."""
        rows, r = join(self.samples.exact, self.samples.right), int(self.samples.exact.n[0])
        top, mean = rows.highest(), self.samples.exact.moments[0]
        unit = top - mean
        y, count = (
            np.ascontiguousarray(v.T, np.float32)
            for v in (np.minimum(rows.y - top[:, None], 0) / unit[:, None], rows.count)
        )
        # In these units k is about gamma distributed, and at most a few times larger.
        low, high = np.log(gammainccinv(r - 1, [1 - 1e-5, 1e-6]) / r * [1, 2])
        k = np.exp(np.linspace(low, high, _NODES), dtype=np.float32)[:, None]
        exposure, term = np.zeros((2, _NODES, len(top)), np.float32)
        for times, counts in zip(y, count, strict=True):
            np.exp(np.maximum(np.multiply(k, times, out=term), -60, out=term), out=term)
            term *= counts
            exposure += term
        np.log(exposure, out=exposure)
        weights = (r - 1) * np.log(k) - r * (k + exposure)
        weights = np.exp(np.maximum(weights - weights.max(axis=0), -40))
        return top, unit, k, exposure, weights / weights.sum(axis=0)

    def _step(self, offset: Array, weights: Array, value: Array, share: float) -> tuple[Array, Array, Array]:
        """Halley's step on the chance's normal score, how far off that was, and the half rule's error."""
        k, r = self._rule[2], int(self.samples.exact.n[0])
        log_x = np.clip(
            offset - k * value.astype(np.float32), -5, 4
        )  # life is shorter if the gamma exceeds x
        x = np.exp(log_x)
        scaled, series = np.exp(-x), np.full_like(x, 1 / factorial(r - 1))
        scaled *= weights
        for power in range(r - 2, -1, -1):
            series *= x
            series += np.float32(1 / factorial(power))
        series *= scaled
        scaled *= np.exp(np.multiply(log_x, r, out=log_x), out=log_x)
        even, odd = series[::2].sum(axis=0), series[1::2].sum(axis=0)
        score, x = ndtri(np.clip(even + odd, 1e-12, 1 - 1e-7, dtype=float)), x - r
        per_chance = np.exp(score**2 / 2) * np.sqrt(2 * np.pi) / factorial(r - 1)
        slope, miss = (k.T @ scaled)[0] * per_chance, score - ndtri(share)
        bend = (k.T**2 @ np.multiply(x, scaled, out=x))[0] * per_chance / slope + score * slope
        step = -miss / slope / np.clip(1 - miss * bend / (2 * slope), 0.5, 2)
        return step, np.abs(miss), np.abs(even - odd) / min(share, 1 - share)

    def _solved(self, offset: Array, weights: Array, value: Array, share: float) -> Array:
        """NaN where the search or the rule falls short."""
        result, left = np.full(value.size, np.nan), np.arange(value.size)
        for _ in range(8):
            step, miss, error = self._step(offset, weights, value, share)
            value, going = value + np.clip(step, -1 - np.abs(value), 1 + np.abs(value)), ~(miss < 0.04)
            result[left] = np.where(going | (error > _HALF_RULE_ERROR), np.nan, value)
            if not going.any():
                break
            left, value, offset, weights = left[going], value[going], offset[:, going], weights[:, going]
        return result

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        if quantity.kind != "life" or quantity.age or p.size * quantity.x.size > 1 or abs(p[0] - 0.5) > 0.495:
            return super().quantile(quantity, p)
        (top, unit, k, exposure, weights), share = self._rule, float(p[0])
        offset = exposure + np.float32(np.log(-np.log(quantity.x.item())))
        # In spreads from a plain estimate, the answer is nearly the same for every sample.
        spread = 1 / (k.T @ weights)[0]
        plain = (np.einsum("ij,ij->j", offset, weights) - np.log(self.samples.exact.n[0])) * spread
        with np.errstate(all="ignore"):
            pilot = self._solved(offset[:, :_PILOT], weights[:, :_PILOT], plain[:_PILOT], share)
            pivots = np.sort((pilot - plain[:_PILOT]) / spread[:_PILOT])
            value = self._solved(
                offset, weights, plain + np.nan_to_num(pivots[pivots.size // 2]) * spread, share
            )
            lives = np.exp(top + unit * value)
        # Far from the data, the chance turns from 0 to 1 between two nodes.
        steep = np.abs(plain / spread) * np.log(k[1, 0] / k[0, 0]) * np.sqrt(self.samples.exact.n[0]) > 1.4
        if (rough := np.isnan(value) | steep | (weights[-1] > 1e-6)).any():
            lives[rough] = self.take(rough).quantile(quantity, p)
        return np.asarray(lives)
