"""What can be asked of a model: its parameters, and functions of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from fewlives import validate
from fewlives.errors import ArgumentError
from fewlives.models.distributions import Aged, Distribution
from fewlives.models.families import Family
from fewlives.models.priors import LifePrior, Prior
from fewlives.models.scales import ScaleName
from fewlives.validate import Array

type Params = dict[str, Array]
type Where = Mapping[str, Any]
type Kind = Literal[
    "parameter", "life", "reliability", "density", "hazard", "mean_life", "strength", "acceleration_factor"
]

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
    """A function of the parameters.

    ``x`` is a column: of reliabilities for a life or a strength, else of log times. With an ``age``, it
    is about units that have reached that age. An acceleration factor is life at ``use`` over that at
    ``where``.
    """

    kind: Kind
    x: Array = field(default_factory=lambda: np.zeros((1, 1)))
    where: Where = field(default_factory=dict)
    parameter: Parameter | None = None
    age: float = 0.0
    use: Where | None = None

    @classmethod
    def of(cls, parameter: Parameter) -> Self:
        return cls("parameter", where=parameter.where, parameter=parameter)

    @property
    def key(self) -> str:
        """Equal for equal quantities."""
        return repr((self.kind, self.x.tobytes(), self.where, self.parameter, self.age, self.use))

    def on(self, life: Distribution, link: Family) -> Array:
        """The value for a life distribution: a log, or for reliability a score on the scale of ``link``."""
        x, life = self.x, Aged(life, np.log(self.age)) if self.age else life
        match self.kind:
            case "strength":
                return life.log_strength(x)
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
