"""What can be asked of a model: its parameters, and functions of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from fewlives import validate
from fewlives.errors import ArgumentError
from fewlives.models.distributions import Distribution
from fewlives.models.families import Family
from fewlives.models.priors import LifePrior, Prior
from fewlives.models.scales import ScaleName
from fewlives.validate import Array

type Params = dict[str, Array]
type Where = Mapping[str, Any]
type Kind = Literal["parameter", "life", "reliability", "density", "hazard", "mean_life"]

LABELS = ("group", "mode")  # the conditions that are named; all others are numbers


@dataclass(frozen=True)
class Parameter:
    """One reported number. Intervals are worked out on ``scale``; ``where`` picks a group or mode."""

    name: str
    scale: ScaleName = "linear"
    where: Where = field(default_factory=dict)
    fixed: bool = False

    @property
    def label(self) -> str:
        return self.name + "".join(f"[{value}]" for value in self.where.values())


@dataclass(frozen=True)
class Quantity:
    """A function of the parameters. ``x`` holds reliabilities for a life, else log times, in a column."""

    kind: Kind
    x: Array = field(default_factory=lambda: np.zeros((1, 1)))
    where: Where = field(default_factory=dict)
    parameter: Parameter | None = None

    @classmethod
    def of(cls, parameter: Parameter) -> Self:
        return cls("parameter", where=parameter.where, parameter=parameter)

    def on(self, life: Distribution, link: Family) -> Array:
        """The value for a life distribution: a log, or for reliability a score on the scale of ``link``."""
        x = self.x
        match self.kind:
            case "life":
                return life.log_life(x)
            case "reliability":
                return life.score(x, link)
            case "hazard":
                return np.asarray(life.log_hazard(x) - x)
            case "density":
                log_sf = life.log_sf(x)
                return np.where(np.isneginf(log_sf), -np.inf, life.log_hazard(x) + log_sf - x)
            case _:
                return np.asarray(life.log_mean() + np.zeros_like(x))


@dataclass(frozen=True)
class Assumption:
    """A value or prior that the user gave for a parameter."""

    parameter: Parameter
    value: float | Prior

    @property
    def quantity(self) -> Quantity:
        """What the value or prior speaks of: the parameter, or a life that stands in its place."""
        if not isinstance(self.value, LifePrior):
            return Quantity.of(self.parameter)
        where = {**self.parameter.where, **(self.value.where or {})}
        return Quantity("life", np.array([[self.value.reliability]]), where)

    @property
    def subject(self) -> str:
        """That quantity in words."""
        if not isinstance(self.value, LifePrior):
            return self.parameter.label
        return f"{100 * self.value.reliability:g}% life" + self.parameter.label.removeprefix(
            self.parameter.name
        )


def required_label(where: Where, name: str, options: Sequence[str]) -> str:
    """The label that a question names, checked against those that exist."""
    if name not in where:
        raise ArgumentError(f"Name the {name} with {name}=: one of {', '.join(options[:20])}.")
    return validate.choice(name, where[name], options)
