"""A location for each group, with a spread that is shared or partly pooled."""

from dataclasses import replace
from typing import Any

import numpy as np

from fewlives.models.families import Family
from fewlives.models.generative import Inputs
from fewlives.models.predictors.base import Predictor
from fewlives.models.predictors.constant import Constant
from fewlives.models.priors import HalfNormal, Normal
from fewlives.models.quantities import Where, required_label
from fewlives.models.scopes import Scope
from fewlives.models.variables import Variable

_VARIATION = HalfNormal(0.5)  # of the sd of log shape (or log sigma) between groups


def variation_variable(spread_name: str) -> Variable:
    words = f"half-normal, scale {_VARIATION.scale:g}: the sd of ln {spread_name} between groups"
    return Variable(f"{spread_name}_variation", "log", words)


class ByGroup(Predictor):
    """``each`` names the parameters and holds their priors. With a ``variation``, spreads differ by group."""

    def __init__(self, each: Constant, groups: tuple[str, ...], variation: Variable | None) -> None:
        self.each, self.groups, self.variation = each, groups, variation
        self.variables = [replace(each.location, dim="group"), each.spread]
        self.varies, self.own_spread = variation is not None, f"group_{each.spread.name}"
        if variation is not None:
            self.variables += [Variable(self.own_spread, "log", dim="group", role="latent"), variation]

    def columns(self, conditions: Where) -> Inputs:
        if np.ndim(conditions.get("group", "")) == 0:
            return {"group_index": self.groups.index(required_label(conditions, "group", self.groups))}
        position = {label: index for index, label in enumerate(self.groups)}
        return {"group_index": np.array([position[label] for label in conditions["group"]])}

    def location_and_spread(self, params: dict[str, Any], columns: Inputs, xp: Any) -> tuple[Any, Any]:
        def pick(name: str) -> Any:
            index = columns["group_index"]
            return params[name][..., index] if isinstance(index, int) else xp.pick(params[name], index)

        spread = params[self.each.spread.key] if self.variation is None else pick(self.own_spread)
        return pick(self.each.location.key), spread**self.each.power

    def guesses(self, rows: Inputs) -> Inputs:
        member = rows["group_index"][:, None] == np.arange(len(self.groups))
        spreads = [
            self.each.guesses({key: rows[key][own] for key in ("log_time", "count")})["log_spread_guess"]
            for own in member.T
        ]
        return {"log_spread_guess": np.median(spreads), "group_count": member * rows["count"][:, None]}

    def define(self, scope: Scope, inputs: Inputs, family: Family) -> None:
        xp, spread = scope.xp, self.each.define_spread(scope, inputs)
        if self.variation is not None:
            typical = self.each.power * xp.log(spread)
            variation = scope.value(self.variation.name, lambda: (0.0, 0.0), _VARIATION.apply("log"))
            pooled = Normal(0, 1).shifted(typical, variation)
            spread = scope.value(self.own_spread, lambda: (0.0, 0.0), pooled) ** self.each.power
        # Draws from the prior come with no inputs, and never read them.
        rows = {name: inputs[name][:, None] for name in ("log_time", "censoring") if name in inputs}
        self.each.define_location(scope, rows | {"count": inputs.get("group_count")}, family, spread)
