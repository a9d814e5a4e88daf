"""Likelihood-ratio bounds where the peak, or the region around it, may reach a limit of the parameters."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models.definition import Definition
from fewlives.models.likelihood import Likelihood
from fewlives.models.quantities import Params, Quantity
from fewlives.validate import Array

_STEP = 1e-5
_NEVER = 70.0  # a log life that stands for no failure at all

type Function = Callable[[Array], Array]  # of points (count, d)


def _with_slope(function: Function) -> tuple[Callable[[Array], float], Callable[[Array], Array]]:
    """A function of one point and its gradient, both from one call on several."""
    kept: dict[bytes, Array] = {}

    def around(x: Array) -> Array:
        if x.tobytes() not in kept:
            steps = _STEP * np.vstack([np.zeros(x.size), np.eye(x.size), -np.eye(x.size)])
            kept.clear()
            kept[x.tobytes()] = np.clip(np.nan_to_num(function(x + steps), nan=-1e6), -1e6, 1e6)
        return kept[x.tobytes()]

    return lambda x: float(around(x)[0]), lambda x: np.subtract(*np.split(around(x)[1:], 2)) / (2 * _STEP)


class BoxedPeak(Uncertainty):
    """Of one data set. Points are the likelihood's coordinates over their scales."""

    has_bounds = True
    resolution, root_tolerance = 0.02, 1e-3

    def __init__(self, definition: Definition, likelihood: Likelihood) -> None:
        super().__init__(definition)
        assert likelihood.box is not None
        self.likelihood, self.box = likelihood, likelihood.box / likelihood.scale.T
        start = likelihood.start[0] / likelihood.scale[0]
        # Further starts have each coordinate in turn near its lower limit, where other peaks lie.
        starts = [start, *np.where(np.eye(start.size), np.maximum(start - 3, self.box[:, 0] + 0.1), start)]
        peaks = [self._minimised(lambda x: -self._value(x), each, self.box) for each in starts]
        self.peaks = np.array(sorted(peaks, key=lambda x: -self._value(x[None])[0]))
        self.at, self.value = self.peaks[0], float(self._value(self.peaks[:1])[0])

    def _params(self, points: Array) -> Params:
        return self.likelihood.params(points[None] * self.likelihood.scale)

    def _value(self, points: Array) -> Array:
        return np.asarray(self.likelihood.value(points[None] * self.likelihood.scale)[0])

    @staticmethod
    def _minimised(function: Function, start: Array, box: Array, *not_negative: Function) -> Array:
        from scipy.optimize import minimize

        value, slope = _with_slope(function)
        rules = [
            dict(zip(("type", "fun", "jac"), ("ineq", *_with_slope(each)), strict=True))
            for each in not_negative
        ]
        options = {"maxiter": 150, "ftol": 1e-8}
        with np.errstate(all="ignore"):
            return np.asarray(
                minimize(value, start, (), "SLSQP", slope, bounds=box, constraints=rules, options=options).x
            )

    @cached_property
    def estimate(self) -> Params:
        return self._params(self.at[None])

    @property
    def at_limits(self) -> Array:
        """Which coordinates of the peak are at a limit, or would lose nothing at their lower one."""
        lowered = np.where(np.eye(self.at.size), self.box[:, 0], self.at)
        return np.asarray((self._value(lowered) > self.value - 1e-3) | (self.at > self.box[:, 1] - 1e-3))

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        asked = zip(*np.broadcast_arrays(quantity.x[:, 0], ndtri(p)), strict=True)
        values = [self._extreme(replace(quantity, x=np.full((1, 1), x)), z) for x, z in asked]
        return self.definition.to_natural(quantity, np.array(values))

    def _extreme(self, quantity: Quantity, z: float) -> float:
        """The furthest value where the log-likelihood has fallen by at most z²/2, from each peak."""
        side, d, least = float(np.sign(z)), self.at.size, self.value - z**2 / 2

        def value(points: Array) -> Array:
            return np.asarray(self.definition.evaluate(quantity, self._params(points[:, :d]))[0])

        def inside(points: Array) -> Array:
            return np.asarray(self._value(points[:, :d]) - least)

        starts = self.peaks[inside(self.peaks) >= 0]
        starts = starts[np.unique(starts.round(1), axis=0, return_index=True)[1]] if side else starts[:0]
        found = [self.at]
        for start in starts:
            if quantity.kind != "life" or quantity.age:
                found.append(self._minimised(lambda x: -side * value(x), start, self.box, inside))
                continue
            # A life can be infinite, so it joins the coordinates, held to its reliability by a smooth rule.
            score = self.definition.link.z_at(np.log(quantity.x.item()))

            def reached(x: Array, score: Array = score) -> Array:
                at = Quantity("reliability", x[None, :, d], quantity.where)
                return np.asarray(side * (self.definition.evaluate(at, self._params(x[:, :d]))[0] + score))

            first = np.append(start, min(value(start[None])[0], _NEVER / 3))
            box = np.vstack([self.box, [-_NEVER, _NEVER]])
            found.append(self._minimised(lambda x: -side * x[:, d], first, box, inside, reached)[:d])
        points = np.array(found)
        return (
            side * float(np.max(side * value(points[inside(points) > -1e-3]))) if side else value(points)[0]
        )
