"""A system that fails by whichever of several independent modes, or parts, comes first."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Any, Self

import numpy as np

from fewlives.data import LifeData
from fewlives.data.base import distinct
from fewlives.errors import ArgumentError, DataError, FewlivesError
from fewlives.models.base import Assumption, Likelihood, Model, Parameter, Params, Where, needed
from fewlives.models.design import Design, limits, to_time
from fewlives.models.distributions import Distribution, Series
from fewlives.models.families import Family
from fewlives.models.life import LifeModel, Weibull, observe
from fewlives.models.spec import FrozenMap
from fewlives.validate import Array


def life_models(owner: str, model: Any) -> LifeModel | FrozenMap[LifeModel]:
    """Check one life model, or a mapping of labels to life models."""
    several = isinstance(model, Mapping)
    if not model or not all(isinstance(each, LifeModel) for each in (model.values() if several else [model])):
        raise ArgumentError(
            f"{owner} takes fl.Weibull(...) or fl.Lognormal(...), or a dict of them by label."
        )
    checked: LifeModel | FrozenMap[LifeModel] = FrozenMap(model) if several else model
    return checked


@dataclass(frozen=True, repr=False)
class CompetingRisks(Model):
    """One life model for each failure mode. Questions are about the system unless they name a ``mode``.

    Data with a ``mode`` column are tests of the whole system: a failure by one mode suspends the others.
    Data with a ``group`` column and no modes are tests of separate parts that work in series.

    Parameters
    ----------
    model : a life model that each mode gets its own copy of, or a dict of them by mode.
    """

    data_type = LifeData
    conditions = ("mode",)
    design_fields = ("stop_time", "stop_after")

    model: LifeModel | Mapping[str, LifeModel] = Weibull()  # noqa: RUF009  # a frozen value

    def __post_init__(self) -> None:
        self._set(model=life_models("CompetingRisks", self.model))

    @property
    def parts(self) -> Mapping[str, LifeModel]:
        if isinstance(self.model, LifeModel):
            raise ArgumentError(
                "Without data the modes need names: CompetingRisks({'wear': fl.Weibull(...), ...})."
            )
        return self.model

    @property
    def link(self) -> Family:
        return next(iter(self.parts.values())).family

    def prefix(self, mode: str) -> str:
        """What the names of a mode's variables start with."""
        return self._prefixes[mode]

    @cached_property
    def _prefixes(self) -> dict[str, str]:
        """Numbered where one would start another, since their variables could then share a name."""
        slugs = {mode: re.sub(r"\W+", "_", mode) + "_" for mode in self.parts}
        if any(a.startswith(b) for a, b in permutations(slugs.values(), 2)):
            return {mode: f"mode{number}_{slugs[mode]}" for number, mode in enumerate(sorted(slugs), 1)}
        return slugs

    def _own(self, params: Mapping[str, Any], mode: str) -> Params:
        part, prefix = self.parts[mode], self.prefix(mode)
        names = (part.location_variable, part.spread_name)
        return {name: params[prefix + name] for name in names if prefix + name in params}

    def merge(self, by_mode: Mapping[str, Params]) -> Params:
        return {
            self.prefix(mode) + name: value
            for mode, params in by_mode.items()
            for name, value in params.items()
        }

    def formula(self) -> str:
        parts = "; ".join(f"{mode}: {part.family.name.capitalize()}" for mode, part in self.parts.items())
        return f"The system fails at the first of independent lives ({parts})"

    def parameters(self) -> list[Parameter]:
        return [
            replace(p, where={"mode": mode}) for mode, part in self.parts.items() for p in part.parameters()
        ]

    def priors(self, data: LifeData) -> dict[str, str]:
        return {
            f"{name}[{mode}]": text
            for mode, part in self.parts.items()
            for name, text in part.priors(data).items()
        }

    def assumptions(self) -> list[Assumption]:
        return [
            Assumption(replace(assumption.parameter, where={"mode": mode}), assumption.value)
            for mode, part in self.parts.items()
            for assumption in part.assumptions()
        ]

    def assuming(self, parameter: Parameter, value: float | None) -> Self:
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

    def split(self, data: LifeData) -> dict[str, LifeData]:
        """What the data say about each mode."""
        if self.uses_groups(data):
            groups = data.groups()
            return {mode: groups[mode] for mode in self.parts}
        return {
            mode: LifeData(data.time, data.failed & (data.mode == mode), data.count) for mode in self.parts
        }

    def _each(self, data: LifeData, method: str) -> dict[str, Any]:
        results = {}
        for mode, own in self.split(data).items():
            try:
                results[mode] = getattr(self.parts[mode], method)(own)
            except FewlivesError as error:
                raise type(error)(f"For {mode!r}: {error}") from None
        return results

    def require_proper(self, data: LifeData) -> None:
        self._each(data, "require_proper")

    def notes(self, data: LifeData) -> list[str]:
        if self.uses_groups(data):
            return ["Each group is a part, tested on its own; the system is those parts in series."]
        return ["Modes are taken as independent, which the data cannot confirm."]

    def distribution(self, params: Params, where: Where) -> Distribution:
        lives = {mode: part.distribution(self._own(params, mode), {}) for mode, part in self.parts.items()}
        return lives[needed(where, "mode", list(lives))] if where else Series(tuple(lives.values()))

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        mode = parameter.where["mode"]
        return self.parts[mode].working_value(self._own(params, mode), parameter)

    def variables(self) -> tuple[str, ...]:
        return tuple(
            self.prefix(mode) + name for mode, part in self.parts.items() for name in part.variables()
        )

    def complete(self, draws: Params) -> Params:
        params = self.merge(
            {mode: part.complete(self._own(draws, mode)) for mode, part in self.parts.items()}
        )
        return dict(zip(params, np.broadcast_arrays(*params.values()), strict=True))

    def _gather(self, data: LifeData, by_mode: dict[str, Array], combine: Any) -> Array:
        """One column a specimen, in the data's order."""
        if data.group is None:
            return np.asarray(combine(list(by_mode.values()), axis=0))
        part_of = np.repeat(data.group, data.count)
        result = np.empty((len(next(iter(by_mode.values()))), data.n))
        for mode, values in by_mode.items():
            result[:, part_of == mode] = values
        return result

    def log_likelihood(self, params: Params, data: LifeData) -> Array:
        split = self.split(data)
        terms = {
            mode: part.log_likelihood(self._own(params, mode), split[mode])
            for mode, part in self.parts.items()
        }
        return self._gather(data, terms, np.sum)

    def log_prior(self, params: Params, data: LifeData) -> Params:
        return self.merge(
            {mode: part.log_prior(self._own(params, mode), data) for mode, part in self.parts.items()}
        )

    def observed(self, data: LifeData) -> tuple[Array, Array | None]:
        return Weibull().observed(data)

    def predict(self, params: Params, data: LifeData, rng: np.random.Generator) -> Array:
        split = self.split(data)
        lives = {
            mode: part.predict(self._own(params, mode), split[mode], rng) for mode, part in self.parts.items()
        }
        return self._gather(data, lives, np.min)

    def likelihood(self, data: LifeData) -> Likelihood:
        parts: dict[str, Likelihood] = self._each(data, "likelihood")
        cuts = np.cumsum([part.start.shape[1] for part in parts.values()])[:-1]

        def pieces(theta: Array) -> list[tuple[str, Likelihood, Array]]:
            return list(zip(parts, parts.values(), np.split(theta, cuts, axis=-1), strict=True))

        return Likelihood(
            np.hstack([part.start for part in parts.values()]),
            np.hstack([np.broadcast_to(part.scale, part.start.shape) for part in parts.values()]),
            lambda theta: np.sum([part.value(own) for _, part, own in pieces(theta)], axis=0),
            lambda theta: self.merge({mode: part.params(own) for mode, part, own in pieces(theta)}),
        )

    def pymc_inputs(self, data: LifeData) -> dict[str, Array]:
        return self.merge(self._each(data, "pymc_inputs"))

    def pymc_graph(self, inputs: dict[str, Any]) -> None:
        for mode, part in self.parts.items():
            prefix = self.prefix(mode)
            own = {
                name.removeprefix(prefix): value for name, value in inputs.items() if name.startswith(prefix)
            }
            part.pymc_graph(own, prefix)

    def truth(self) -> Params:
        return self.merge({mode: part.truth() for mode, part in self.parts.items()})

    def draw_parameters(self, rng: np.random.Generator, size: int) -> Params:
        return self.merge({mode: part.draw_parameters(rng, size) for mode, part in self.parts.items()})

    def _first(self, params: Params, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        lives = [
            part.distribution(self._own(params, mode), {}).draw(rng, (n,))
            for mode, part in self.parts.items()
        ]
        return np.min(lives, axis=0), np.array(list(self.parts))[np.argmin(lives, axis=0)]

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> LifeData:
        y, mode = self._first(params, n, rng)
        time, failed = observe(y, design)
        return LifeData(time, failed, mode=np.where(failed, mode, ""))

    def regenerate(self, params: Params, data: LifeData, rng: np.random.Generator) -> LifeData:
        limit = np.log(np.repeat(limits(data.time, data.failed), data.count))
        if data.group is not None:
            y = self.predict({name: value.reshape(1, 1) for name, value in params.items()}, data, rng)[0]
            return LifeData(
                to_time(np.minimum(y, limit)), y <= limit, group=np.repeat(data.group, data.count)
            )
        y, mode = self._first(params, data.n, rng)
        return LifeData(to_time(np.minimum(y, limit)), y <= limit, mode=np.where(y <= limit, mode, ""))
