"""A system that fails by whichever of several independent modes, or parts, comes first."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, Self

import numpy as np

from fewlives.data import LifeData
from fewlives.data.base import distinct
from fewlives.errors import ArgumentError, DataError, FewlivesError
from fewlives.models.base import Model
from fewlives.models.definition import Inputs
from fewlives.models.design import Design, limits, to_time
from fewlives.models.distributions import Distribution, Series
from fewlives.models.life.lives import Lives, recorded
from fewlives.models.life.one_sample import LifeModel, OneSample
from fewlives.models.life.weibull import Weibull
from fewlives.models.likelihood import Likelihood
from fewlives.models.quantities import Assumption, Parameter, Params, Where, required_label
from fewlives.models.scopes import Scope
from fewlives.models.spec import FrozenMap
from fewlives.models.variables import Given
from fewlives.validate import Array


def life_models(owner: str, model: Any) -> LifeModel | FrozenMap[LifeModel]:
    """Check one life model, or a mapping of labels to life models."""
    several = isinstance(model, Mapping)
    if not model or not all(isinstance(each, LifeModel) for each in (model.values() if several else [model])):
        raise ArgumentError(
            f"{owner} takes a life model such as fl.Weibull(...), or a dict of them by label."
        )
    checked: LifeModel | FrozenMap[LifeModel] = FrozenMap(model) if several else model
    return checked


def _prefixes(modes: list[str]) -> dict[str, str]:
    """What each mode's variables start with; numbered where one would start another."""
    slugs = {mode: re.sub(r"\W+", "_", mode) + "_" for mode in modes}
    if any(a.startswith(b) for a, b in permutations(slugs.values(), 2)):
        return {mode: f"mode{number}_{slugs[mode]}" for number, mode in enumerate(sorted(slugs), 1)}
    return slugs


class Modes(Lives):
    """One sample of lives for each mode, in which a failure by any other mode is a suspension."""

    design_fields = ("stop_time", "stop_after")
    part_name = "mode"
    model: "CompetingRisks"

    def __init__(self, model: "CompetingRisks") -> None:
        self.parts: dict[str, OneSample] = {
            mode: part.definition.one_sample for mode, part in model.parts.items()
        }
        self.prefixes, self.link = _prefixes(list(self.parts)), next(iter(self.parts.values())).family
        variables = (
            replace(variable, prefix=self.prefixes[mode])
            for mode, part in self.parts.items()
            for variable in part.unknowns.values()
        )
        super().__init__(model, variables)

    def own(self, named: Mapping[str, Any], mode: str) -> dict[str, Any]:
        """One mode's parameter values or inputs."""
        prefix = self.prefixes[mode]
        return {name.removeprefix(prefix): value for name, value in named.items() if name.startswith(prefix)}

    def merge(self, by_mode: Mapping[str, Params]) -> Params:
        return {
            self.prefixes[mode] + name: value for mode, own in by_mode.items() for name, value in own.items()
        }

    def formula(self) -> str:
        parts = "; ".join(f"{mode}: {part.family.name.capitalize()}" for mode, part in self.parts.items())
        return f"The system fails at the first of independent lives ({parts})"

    def parameters(self) -> list[Parameter]:
        return [
            replace(p, where={"mode": mode}) for mode, part in self.parts.items() for p in part.parameters()
        ]

    def priors(self) -> dict[str, str]:
        return {
            f"{name}[{mode}]": text
            for mode, part in self.parts.items()
            for name, text in part.priors().items()
        }

    def assumptions(self) -> list[Assumption]:
        return [
            Assumption(replace(assumption.parameter, where={"mode": mode}), assumption.value)
            for mode, part in self.parts.items()
            for assumption in part.assumptions()
        ]

    def split(self, data: LifeData) -> dict[str, LifeData]:
        """What the data say about each mode."""
        if self.model.uses_groups(data):
            groups = data.groups()
            return {mode: groups[mode] for mode in self.parts}
        return {
            mode: LifeData(data.time, data.failed & (data.mode == mode), data.count) for mode in self.parts
        }

    def sample_of(self, data: LifeData, where: Where) -> tuple[OneSample, LifeData]:
        return self.parts[where["mode"]], self.split(data)[where["mode"]]

    def explains(self, data: LifeData) -> str:
        return "life of each part" if self.model.uses_groups(data) else "life and mode of each specimen"

    def _each[T](self, data: LifeData, work: Callable[[OneSample, LifeData], T]) -> dict[str, T]:
        results = {}
        for mode, own in self.split(data).items():
            try:
                results[mode] = work(self.parts[mode], own)
            except FewlivesError as error:
                raise type(error)(f"For {mode!r}: {error}") from None
        return results

    def require_proper(self, data: LifeData) -> None:
        self._each(data, OneSample.require_proper)

    def notes(self, data: LifeData) -> list[str]:
        if self.model.uses_groups(data):
            return ["Each group is a part, tested on its own; the system is those parts in series."]
        return ["Modes are taken as independent, which the data cannot confirm."]

    def distribution(self, params: Params, where: Where) -> Distribution:
        lives = {mode: part.distribution(self.own(params, mode), {}) for mode, part in self.parts.items()}
        return lives[required_label(where, "mode", list(lives))] if where else Series(tuple(lives.values()))

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        mode = parameter.where["mode"]
        return self.parts[mode].working_value(self.own(params, mode), parameter)

    def define(self, scope: Scope, inputs: Inputs) -> None:
        for mode, part in self.parts.items():
            with scope.part(self.prefixes[mode]):
                part.define(scope, self.own(inputs, mode))

    def rows(self, data: LifeData) -> Inputs:
        rows = self.merge(self._each(data, OneSample.rows))
        if data.group is None:
            return rows | {"count": 1.0 * data.count}
        order = np.concatenate([np.flatnonzero(data.group == mode) for mode in self.parts])
        return rows | {"count": 1.0 * data.count, "row_order": np.argsort(order)}

    def guesses(self, data: LifeData, rows: Inputs) -> Inputs:
        return self.merge(
            {mode: part.guesses(data, self.own(rows, mode)) for mode, part in self.parts.items()}
        )

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        terms = [
            part.row_log_likelihood(self.own(params, mode), self.own(rows, mode))
            for mode, part in self.parts.items()
        ]
        if "row_order" in rows:
            return np.take_along_axis(np.concatenate(terms), rows["row_order"], 0)
        return np.asarray(sum(terms))

    def likelihood(self, *data: LifeData) -> Likelihood:
        for each in data:
            self._each(each, OneSample.likelihood)  # names the mode that has no maximum
        splits = [self.split(each) for each in data]
        parts = {mode: part.likelihood(*(own[mode] for own in splits)) for mode, part in self.parts.items()}
        cuts = np.cumsum([part.start.shape[1] for part in parts.values()])[:-1]

        def pieces(theta: Array) -> list[tuple[str, Likelihood, Array]]:
            return list(zip(parts, parts.values(), np.split(theta, cuts, axis=-1), strict=True))

        return Likelihood(
            np.hstack([part.start for part in parts.values()]),
            np.hstack([np.broadcast_to(part.scale, part.start.shape) for part in parts.values()]),
            lambda theta: np.sum([part.value(own) for _, part, own in pieces(theta)], axis=0),
            lambda theta: self.merge({mode: part.params(own) for mode, part, own in pieces(theta)}),
        )

    def graph_inputs(self, data: LifeData) -> Inputs:
        return self.merge(self._each(data, OneSample.graph_inputs))

    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        for mode, part in self.parts.items():
            part.observe(self.own(params, mode), self.own(inputs, mode), self.prefixes[mode])

    def _lives(self, params: Params, n: int, rng: np.random.Generator) -> Array:
        """(modes, n, ...): when each mode would strike."""
        return np.array([part.draw(self.own(params, mode), {}, n, rng) for mode, part in self.parts.items()])

    def draw(self, params: Params, conditions: Where, n: int, rng: np.random.Generator) -> Array:
        lives = self._lives(params, n, rng)
        if "group" not in conditions:
            return np.asarray(lives.min(axis=0))
        return lives[[list(self.parts).index(label) for label in conditions["group"]], np.arange(n)]

    def _first(self, params: Params, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        lives = self._lives(params, n, rng)
        return lives.min(axis=0), np.array(list(self.parts))[lives.argmin(axis=0)]

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> LifeData:
        y, mode = self._first(params, n, rng)
        time, failed = recorded(y, design)
        return LifeData(time, failed, mode=np.where(failed, mode, ""))

    def regenerate(self, params: Params, data: LifeData, rng: np.random.Generator) -> Any:
        if data.group is not None:
            return super().regenerate(params, data, rng)
        limit = np.log(np.repeat(limits(data.time, data.failed), data.count))
        y, mode = self._first(params, data.n, rng)
        return LifeData(to_time(np.minimum(y, limit)), y <= limit, mode=np.where(y <= limit, mode, ""))


@dataclass(frozen=True, repr=False)
class CompetingRisks(Model):
    """One life model for each failure mode. Questions are about the system unless they name a ``mode``.

    Data with a ``mode`` column are tests of the whole system: a failure by one mode suspends the others.
    Data with a ``group`` column and no modes are tests of separate parts that work in series.

    Parameters
    ----------
    model : life model, or dict of them
        One that each mode gets its own copy of, or one for each mode by its name.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.fit(CompetingRisks(fl.Lognormal(sigma=0.5)), fl.load_dataset("excavator_parts"))
    >>> round(float(fit.life(0.9, confidence=0.95)), -1)
    1940.0
    """

    data_type = LifeData
    conditions = ("mode",)

    model: LifeModel | Mapping[str, LifeModel] = Weibull()  # noqa: RUF009  # a frozen value

    def __post_init__(self) -> None:
        self._set(model=life_models("CompetingRisks", self.model))

    @property
    def parts(self) -> Mapping[str, LifeModel]:
        """The life model of each mode."""
        if isinstance(self.model, LifeModel):
            raise ArgumentError(
                "Without data the modes need names: CompetingRisks({'wear': fl.Weibull(...), ...})."
            )
        return self.model

    def _definition(self) -> Modes:
        return Modes(self)

    def fix(self, **values: Given) -> Self:
        """The same model with a parameter of every mode fixed."""
        if isinstance(self.model, LifeModel):
            return replace(self, model=self.model.fix(**values))
        return super().fix(**values)

    def assuming(self, parameter: Parameter, value: Given) -> Self:
        mode = parameter.where["mode"]
        return replace(self, model={**self.parts, mode: self.parts[mode].assuming(parameter, value)})

    def uses_groups(self, data: Any) -> bool:
        return isinstance(data, LifeData) and data.group is not None and not data.modes

    def bind(self, data: Any) -> Self:
        super().bind(data)
        found = distinct(data.group) if self.uses_groups(data) else self._modes(data)
        if isinstance(self.model, LifeModel):
            return replace(self, model=dict.fromkeys(sorted(found), self.model))
        if missing := set(found) - set(self.model):
            raise ArgumentError(f"No model is given for {', '.join(sorted(missing))}. Add it to the dict.")
        if self.uses_groups(data) and (untested := set(self.model) - set(found)):
            raise ArgumentError(f"The data hold no test of {', '.join(sorted(untested))}. Check the names.")
        return self

    def _modes(self, data: LifeData) -> tuple[str, ...]:
        if data.mode is None or (data.mode[data.failed] == "").any():
            raise DataError("Competing risks need the mode of every failure. Give mode=, or a mode column.")
        if data.inspected.any():
            raise DataError(
                "Competing risks need the time of every failure. Fit inspection data without modes."
            )
        if set(data.mode[~data.failed]) & set(data.modes):
            raise DataError(
                "Some suspensions name a failure mode. If the rows test separate parts, give those names as "
                "group= (--by) instead of mode; if they test whole systems, "
                "leave the suspensions' mode empty."
            )
        if not data.modes and isinstance(self.model, LifeModel):
            raise DataError("There is no failure, so no mode is known. Name the modes and give them priors.")
        return data.modes
