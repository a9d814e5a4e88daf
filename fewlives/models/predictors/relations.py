"""How life depends on the conditions of an accelerated test."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fewlives.data.base import TEMPERATURE_UNITS
from fewlives.errors import ArgumentError, worded
from fewlives.models.predictors.regression import Regression
from fewlives.models.quantities import Params, Where
from fewlives.models.variables import Variable
from fewlives.validate import Array

KELVINS_PER_EV = 11604.518  # the inverse of Boltzmann's constant


@dataclass(frozen=True)
class Relation:
    """ln(life) gains coefficient * term(x). ``term`` also takes the unit of x."""

    coefficient: str
    words: str
    term: Callable[[Array, str], Array]
    domain: str = ""

    def coefficient_of(self, name: str) -> str:
        plain = (name, self.coefficient) == ("temperature", "activation_energy")
        return self.coefficient if plain else f"{name}_{self.coefficient}"


def _arrhenius(temperature: Array, unit: str) -> Array:
    kelvins = (temperature - TEMPERATURE_UNITS[unit or "°C"]) / (1.8 if unit == "°F" else 1.0)
    return np.asarray(KELVINS_PER_EV / np.where(kelvins > 0, kelvins, np.nan))


RELATIONS = {
    "arrhenius": Relation("activation_energy", "11604.5/({} in K)", _arrhenius, "above absolute zero"),
    "power": Relation("exponent", "ln({})", lambda x, _: np.log(x), "above zero"),
    "linear": Relation("slope", "{}", lambda x, _: x),
}


class Relations(Regression):
    """One term for each covariate."""

    def __init__(
        self, variables: list[Variable], relations: Mapping[str, str], units: Mapping[str, str]
    ) -> None:
        super().__init__(variables[0], variables[1:-1], variables[-1])
        self.relations, self.units = relations, units
        names, first = " and ".join(relations), variables[1].name
        self.unidentified = (
            f"The effect of {names} takes failures at two or more levels of each, varied apart from the "
            f"others. Test another level, or assume the effect: "
            f"{worded(f'model.fix({first}=...)', f'--assume {first}=VALUE')}."
        )

    def terms(self, conditions: Where) -> Params:
        terms = {}
        for name, kind in self.relations.items():
            relation = RELATIONS[kind]
            if name not in conditions:
                how = worded(f"{name}=", f"--at {name}=VALUE")
                raise ArgumentError(f"Life depends on {name} in this model. Name it with {how}.")
            with np.errstate(all="ignore"):
                term = relation.term(np.asarray(conditions[name], dtype=float), self.units.get(name, ""))
            if not np.isfinite(term).all():
                raise ArgumentError(
                    f"The {kind} relation needs {name} {relation.domain}. Check its values, or use 'linear'."
                )
            terms[relation.coefficient_of(name)] = term
        return terms
