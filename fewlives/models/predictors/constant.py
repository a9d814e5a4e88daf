"""One location and one spread for all specimens."""

from functools import cached_property
from typing import Any

import numpy as np

from fewlives.models.arrays import NUMPY
from fewlives.models.families import Family
from fewlives.models.generative import Inputs
from fewlives.models.predictors.base import Predictor, failed_rows
from fewlives.models.priors import FLAT, AppliedPrior, Location, Prior
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.variables import Variable
from fewlives.validate import Array


class Constant(Predictor):
    """The spread is a sigma, or the inverse of a shape. The location is a mu, or the log of a scale."""

    def __init__(self, location: Variable, spread: Variable) -> None:
        self.variables = [location, spread]
        self.location, self.spread = location, spread
        self.power = -1 if spread.name == "shape" else 1  # the named parameter is spread ** power

    @cached_property
    def location_prior(self) -> float | Prior | None:
        """A fixed location, or the prior as it was given."""
        given = self.location.given
        return float(self.location.stored(given)) if isinstance(given, float) else given

    @cached_property
    def log_spread_prior(self) -> float | Prior | None:
        """A fixed log spread, or its prior."""
        given = self.spread.given
        if isinstance(given, Prior):
            return given.on("log").rescaled(self.power)
        return None if given is None else self.power * float(np.log(given))

    def location_given(self, family: Family, spread: Any) -> AppliedPrior | None:
        """The location's prior at a spread, if it has one."""
        prior = self.location.given
        if not isinstance(prior, Prior):
            return None
        return prior.apply(self.location.scale, self.locate(family, spread))

    def locate(self, family: Family, spread: Any, xp: Any = NUMPY) -> Location:
        return Location(family, spread, lambda share, _: spread * float(family.z_at(np.log(share))), xp)

    def params(self, location: Array, spread: Array) -> Params:
        location, spread = np.broadcast_arrays(location, spread)
        return {self.location.key: location, self.spread.key: spread**self.power}

    def columns(self, conditions: Where) -> Inputs:
        return {}

    def location_and_spread(
        self, params: dict[str, Any], columns: Inputs, xp: Any = NUMPY
    ) -> tuple[Any, Any]:
        return params[self.location.key], params[self.spread.key] ** self.power

    def guesses(self, rows: Inputs) -> Inputs:
        y, count = rows["log_time"], rows["count"]
        spread = np.sqrt(np.average((y - np.average(y, weights=count)) ** 2, weights=count))
        return {"log_spread_guess": np.log(spread if spread > 1e-10 else 0.5)}

    def define_spread(self, scope: Scope, inputs: Inputs) -> Any:
        def guide() -> tuple[Any, Any]:
            failures = (inputs["count"] * failed_rows(inputs, scope.xp)).sum(axis=0)
            return self.power * inputs["log_spread_guess"], scope.xp.clip(failures - 1, 0.5, 25.0)

        return scope.value(self.spread.name, guide) ** self.power

    def define(self, scope: Scope, inputs: Inputs, family: Family) -> None:
        self.define_location(scope, inputs, family, self.define_spread(scope, inputs))

    def define_location(
        self, scope: Scope, inputs: Inputs, family: Family, spread: Any, default: AppliedPrior = FLAT
    ) -> None:
        """The inputs may have a second axis, with a ``count`` for each of several locations."""

        def guide() -> tuple[Any, Any]:
            count, failed = inputs["count"], failed_rows(inputs, scope.xp)
            centre = family.location_guess(inputs["log_time"], count, failed, spread, scope.xp)
            return centre, scope.xp.maximum((count * failed).sum(axis=0), 0.1) / spread**2

        scope.value(self.location.name, guide, default, self.locate(family, spread, scope.xp))
