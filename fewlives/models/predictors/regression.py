"""A location that is linear in its coefficients."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives.errors import UnanswerableError
from fewlives.models.arrays import NUMPY
from fewlives.models.families import Family
from fewlives.models.generative import Inputs
from fewlives.models.predictors.base import Predictor, failed_rows
from fewlives.models.priors import LifePrior, Location, Prior
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.variables import Variable
from fewlives.validate import Array

_RIDGE = 1e-7  # how firmly a coefficient that the data cannot show is held at its prior's median


@dataclass(frozen=True)
class Line:
    """Least squares of log life on the free coefficients, over the failures."""

    names: tuple[str, ...]
    triangle: Array  # R of the QR decomposition
    projection: Array  # Q'y
    residuals: Array
    squares: float
    freedom: float

    @property
    def root(self) -> Array:
        """root @ root.T is the inverse of X'X."""
        return np.asarray(np.linalg.inv(self.triangle))

    @property
    def estimate(self) -> Array:
        return np.asarray(np.linalg.solve(self.triangle, self.projection))

    @property
    def sigma(self) -> float:
        """A rough scatter, also where the failures show none."""
        seen = self.freedom > 0 and self.squares > 1e-18
        return float(np.sqrt(self.squares / self.freedom)) if seen else 0.5

    def coefficients(self, scores: Array, sigma: Array) -> Params:
        """The coefficients that lie ``scores`` standard errors from the estimate."""
        values = self.estimate + sigma[..., None] * (scores @ self.root.T)
        return dict(zip(self.names, np.moveaxis(values, -1, 0), strict=True))


class Regression(Predictor):
    """location = intercept + the sum of coefficient * term, with one spread.

    A subclass gives the `terms`. ``spread`` is a sigma, or a shape that is its inverse.
    """

    unidentified = "These failures cannot tell the coefficients apart. Test at more levels, or fix one."

    def __init__(self, intercept: Variable, slopes: list[Variable], spread: Variable) -> None:
        self.coefficients, self.spread = [intercept, *slopes], spread
        self.variables = [*self.coefficients, spread]
        self.power = -1 if spread.name == "shape" else 1
        # The line is built from the last of these to the first: what the user knows of comes before the rest.
        self.free = sorted(
            (each for each in self.coefficients if not each.fixed),
            key=lambda each: each.given is not None and not isinstance(each.given, LifePrior),
        )

    @abstractmethod
    def terms(self, conditions: Where) -> Params:
        """What each slope multiplies, by the slope's name."""

    def columns(self, conditions: Where) -> Inputs:
        return {f"{name}_column": term for name, term in self.terms(conditions).items()}

    def location_and_spread(
        self, params: dict[str, Any], columns: Inputs, xp: Any = NUMPY
    ) -> tuple[Any, Any]:
        intercept, *slopes = (each.name for each in self.coefficients)
        location = params[intercept]
        for name in slopes:
            location = location + params[name] * columns[f"{name}_column"]
        return location, params[self.spread.name] ** self.power

    def line(self, rows: Inputs) -> Line:
        """Refuses failures that cannot show a coefficient which has no prior."""
        failed = failed_rows(rows) > 0
        y, weight = rows["log_time"][failed], np.sqrt(rows["count"][failed])
        columns = {each.name: rows[f"{each.name}_column"][failed] for each in self.coefficients[1:]}
        columns[self.coefficients[0].name] = np.ones(y.size)
        for each in self.coefficients:
            y = y - each.given * columns[each.name] if isinstance(each.given, float) else y
        size = len(self.free)
        x, y = (
            np.reshape([columns[each.name] for each in self.free], (size, y.size)).T * weight[:, None],
            y * weight,
        )
        held = np.array([each.given.median if isinstance(each.given, Prior) else 0.0 for each in self.free])
        known = np.array([each.given is not None for each in self.free], dtype=bool)
        padded = np.vstack([x, _RIDGE * np.diag(known)])
        if self.free and isinstance(prior := self.free[0].given, LifePrior):
            at = self.terms(prior.where or {})
            padded[len(x)], held[0] = [_RIDGE * at.get(each.name, 1.0) for each in self.free], np.log(held[0])
        q, r = np.linalg.qr(padded)
        pivots = np.abs(np.diag(r))
        if (pivots <= 1e-10 * np.linalg.norm(padded, axis=0)).any():
            raise UnanswerableError(self.unidentified)
        projection = q.T @ np.concatenate([y, _RIDGE * held])
        residuals = y - q[: len(x)] @ projection
        shown = int((pivots > 100 * _RIDGE).sum()) if known.any() else size
        names = tuple(each.name for each in self.free)
        freedom = float(rows["count"][failed].sum()) - shown
        return Line(names, r, projection, residuals / weight, float(residuals @ residuals), freedom)

    def guesses(self, rows: Inputs) -> Inputs:
        line = self.line(rows)
        return {
            "triangle": line.triangle,
            "projection": line.projection,
            "log_spread_guess": np.log(line.sigma),
            "freedom": np.float64(line.freedom),
        }

    def define(self, scope: Scope, inputs: Inputs, family: Family) -> None:
        def spread_guide() -> tuple[Any, Any]:
            return self.power * inputs["log_spread_guess"], scope.xp.clip(2 * inputs["freedom"], 0.5, 100.0)

        spread = scope.value(self.spread.name, spread_guide) ** self.power
        values = {
            each.name: scope.value(each.name, lambda: (0.0, 0.0)) for each in self.coefficients if each.fixed
        }

        def log_life_above(reliability: float, where: Where) -> Any:
            own = {**scope.params, self.coefficients[0].name: 0.0}
            location, there = self.location_and_spread(own, self.columns(where), scope.xp)
            return location + there * float(family.z_at(np.log(reliability)))

        for k in reversed(range(len(self.free))):

            def guide(k: int = k) -> tuple[Any, Any]:
                row = inputs["triangle"][k]
                known = sum(row[j] * values[self.free[j].name] for j in range(k + 1, len(self.free)))
                return (inputs["projection"][k] - known) / row[k], (row[k] / spread) ** 2

            name = self.free[k].name
            values[name] = scope.value(
                name, guide, location=Location(family, spread, log_life_above, scope.xp)
            )
