"""A system that fails by whichever of several independent modes, or parts, comes first."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, Self

import numpy as np

from fewlives import validate
from fewlives.data import LifeData
from fewlives.data.base import distinct
from fewlives.errors import ArgumentError, DataError, FewlivesError, UnanswerableError, argument, worded
from fewlives.models.base import Model
from fewlives.models.design import Design, limits, to_time
from fewlives.models.distributions import Distribution, Series
from fewlives.models.generative import Inputs
from fewlives.models.life.lives import Lives, conditions_of, recorded
from fewlives.models.life.one_sample import LifeModel, OneSample
from fewlives.models.life.weibull import Weibull
from fewlives.models.likelihood import Likelihood
from fewlives.models.priors import FLAT, AppliedPrior
from fewlives.models.quantities import Assumption, Parameter, Params, Where, required_label
from fewlives.models.samples import Samples
from fewlives.models.scopes import Scope
from fewlives.models.spec import FrozenMap, optional
from fewlives.models.variables import Given
from fewlives.validate import Array

MAX_MODES = 50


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
        self.first = next(iter(self.parts.values()))
        self.shared = self.first.spread_name if model.pooling else ""
        variables = (
            variable if variable.name == self.shared else replace(variable, prefix=self.prefixes[mode])
            for mode, part in self.parts.items()
            for variable in part.unknowns.values()
        )
        super().__init__(model, variables)

    def own(self, named: Mapping[str, Any], mode: str) -> dict[str, Any]:
        """One mode's parameter values or inputs."""
        prefix = self.prefixes[mode]
        own = {name.removeprefix(prefix): value for name, value in named.items() if name.startswith(prefix)}
        return own | {name: named[name] for name in (self.shared,) if name in named}

    def _where(self, name: str, mode: str) -> Where:
        return {} if name == self.shared else {"mode": mode}

    def merge(self, by_mode: Mapping[str, Params]) -> Params:
        return {
            self.prefixes[mode] + name: value for mode, own in by_mode.items() for name, value in own.items()
        }

    def formula(self) -> str:
        parts = "; ".join(f"{mode}: {part.family.name.capitalize()}" for mode, part in self.parts.items())
        return f"The system fails at the first of independent lives ({parts})" + (
            f", with one shared {self.shared}" if self.shared else ""
        )

    def parameters(self) -> list[Parameter]:
        every = (
            replace(p, where=self._where(p.name, mode))
            for mode, part in self.parts.items()
            for p in part.parameters()
        )
        return list({each.label: each for each in every}.values())

    def priors(self) -> dict[str, str]:
        return {
            name if name == self.shared else f"{name}[{mode}]": text
            for mode, part in self.parts.items()
            for name, text in part.priors().items()
        }

    def assumptions(self) -> list[Assumption]:
        every = (
            Assumption(replace(each.parameter, where=self._where(each.parameter.name, mode)), each.value)
            for mode, part in self.parts.items()
            for each in part.assumptions()
        )
        return list({each.parameter.label: each for each in every}.values())

    def alternatives(self) -> dict[str, Any]:
        alike = len({part.model for part in self.parts.values()}) == 1 < len(self.parts)
        if self.shared or not alike or self.first.predictor.spread.fixed:
            return {}
        return {f"shared {self.first.spread_name}": replace(self.model, pooling="shared")}

    def split(self, data: LifeData) -> dict[str, LifeData]:
        """What the data say about each mode."""
        if self.model.uses_groups(data):
            groups = data.groups()
            return {mode: groups[mode] for mode in self.parts}
        return {
            mode: LifeData(data.time, data.failed & (data.mode == mode), data.count, entry=data.entry)
            for mode in self.parts
        }

    def sample_of(self, data: LifeData, where: Where) -> tuple[OneSample | None, LifeData]:
        if not where:
            return None, data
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
        if not self.shared:
            self._each(data, OneSample.require_proper)
            return

        def with_known_scatter(part: OneSample, own: LifeData) -> None:
            part.model.fix(**{self.shared: 1.0}).definition.require_proper(own)

        self._each(data, with_known_scatter)
        # The scatter is then as well known as that of the best-known part, or of all failures together.
        together = LifeData(data.time, data.failed, data.count, entry=data.entry)
        samples = self.split(data).values() if self.model.uses_groups(data) else [together]
        if all(reasons := [self.first.improper(Samples.of(each))[0] for each in samples]):
            raise UnanswerableError(reasons[0])

    def driver(self, params: Params, reliability: float = 0.9) -> tuple[str, dict[str, float]]:
        """The mode with the lowest bound on its own life, and each mode's bound, from posterior draws."""
        lives = {
            m: self.distribution(params, {"mode": m}).log_life(np.array(reliability)) for m in self.parts
        }
        bounds = {mode: float(np.quantile(life, 0.05)) for mode, life in lives.items()}
        return min(bounds, key=bounds.__getitem__), bounds

    def misfits(self, params: Params, data: LifeData) -> list[str]:
        mode, bounds = self.driver(params)
        part, seen, lowest = self.parts[mode], self.split(data)[mode].failures, bounds.pop(mode)
        free = part.log_spread_prior is None and not self.shared
        if not (free and bounds and seen < 5 and lowest < min(bounds.values()) - np.log(2)):
            return []
        return [
            f"Mode {mode} drives the bound down: with only {seen} failures, its own {part.spread_name} is "
            f"barely known. If the modes scatter alike, use {argument('pooling', 'shared')}; or give "
            f"{part.spread_name} a prior."
        ]

    def notes(self, data: LifeData) -> list[str]:
        if self.model.uses_groups(data):
            return ["Each group is a part, tested on its own; the system is those parts in series."]
        return ["Modes are taken as independent, which the data cannot confirm."]

    def distribution(self, params: Params, where: Where) -> Distribution:
        lives = {mode: part.distribution(self.own(params, mode), {}) for mode, part in self.parts.items()}
        return lives[required_label(where, "mode", list(lives))] if where else Series(tuple(lives.values()))

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        mode = parameter.where.get("mode", next(iter(self.parts)))
        return self.parts[mode].working_value(self.own(params, mode), parameter)

    def define(self, scope: Scope, inputs: Inputs) -> None:
        spread = self.first.predictor.define_spread(scope, inputs) if self.shared else None
        default = FLAT
        for mode, part in self.parts.items():
            with scope.part(self.prefixes[mode]):
                if spread is None:
                    part.define(scope, self.own(inputs, mode))
                    continue
                part.predictor.define_location(scope, self.own(inputs, mode), part.family, spread, default)
            if part.location_prior is None and "row_order" not in inputs:
                # Flat in the modes' shares of the failures, so that labels alone cost no certainty.
                default = AppliedPrior(_per_spread, (spread,))

    def rows(self, data: LifeData) -> Inputs:
        rows = self.merge(self._each(data, OneSample.rows))
        if data.group is None:
            return rows | {"count": 1.0 * data.count}
        order = np.concatenate([np.flatnonzero(data.group == mode) for mode in self.parts])
        return rows | {"count": 1.0 * data.count, "row_order": np.argsort(order)}

    def guesses(self, data: LifeData, rows: Inputs) -> Inputs:
        own = {mode: part.guesses(data, self.own(rows, mode)) for mode, part in self.parts.items()}
        if not self.shared:
            return self.merge(own)
        guess = np.median([each["log_spread_guess"] for each in own.values()])
        return {"log_spread_guess": guess, "censoring": 1.0 * ~data.failed}

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        terms = [
            part.row_log_likelihood(self.own(params, mode), self.own(rows, mode))
            for mode, part in self.parts.items()
        ]
        if "row_order" in rows:
            return np.take_along_axis(np.concatenate(terms), rows["row_order"], 0)
        return np.asarray(sum(terms))

    def likelihood(self, *data: LifeData) -> Likelihood:
        if self.shared:
            return super().likelihood(*data)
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
        inputs = self.merge(self._each(data, OneSample.graph_inputs))
        return self.inputs(self.one_per_row(data)) | inputs if self.shared else inputs

    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        for mode, part in self.parts.items():
            part.observe(self.own(params, mode), self.own(inputs, mode), self.prefixes[mode])

    def _lives(self, params: Params, conditions: Where, n: int, rng: np.random.Generator) -> Array:
        """(modes, n, ...): when each mode would strike."""
        return np.array(
            [part.draw(self.own(params, m), conditions, n, rng) for m, part in self.parts.items()]
        )

    def draw(self, params: Params, conditions: Where, n: int, rng: np.random.Generator) -> Array:
        lives = self._lives(params, conditions, n, rng)
        if "group" not in conditions:
            return np.asarray(lives.min(axis=0))
        return lives[[list(self.parts).index(label) for label in conditions["group"]], np.arange(n)]

    def _first(
        self, params: Params, conditions: Where, n: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        lives = self._lives(params, conditions, n, rng)
        return lives.min(axis=0), np.array(list(self.parts))[lives.argmin(axis=0)]

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> LifeData:
        y, mode = self._first(params, {}, n, rng)
        time, failed = recorded(y, design)
        return LifeData(time, failed, mode=np.where(failed, mode, ""))

    def regenerate_under(self, plan: Design, params: Params, data: Any, rng: np.random.Generator) -> Any:
        if data.group is not None or plan.stop_after:
            return super().regenerate_under(plan, params, data, rng)
        data = self.one_per_row(data)
        limit = np.log(limits(data.time, data.failed, plan.stop_time))
        y, mode = self._first(params, conditions_of(data), data.n, rng)
        failed = y <= limit
        return LifeData(
            to_time(np.minimum(y, limit)), failed, mode=np.where(failed, mode, ""), entry=data.entry
        )


def _per_spread(location: Any, xp: Any, spread: Any) -> Any:
    return 0 * location - xp.log(spread)


@dataclass(frozen=True, repr=False)
class CompetingRisks(Model):
    """One life model for each failure mode. Questions are about the system unless they name a ``mode``.

    Data with a ``mode`` column are tests of the whole system: a failure by one mode suspends the others.
    Data with a ``group`` column and no modes are tests of separate parts that work in series.

    Parameters
    ----------
    model : life model, or dict of them
        One that each mode gets its own copy of, or one for each mode by its name.
    pooling : {None, "shared"}
        With "shared", all modes have one shape or sigma. A mode with few failures then does not drag the
        system's bound down.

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
    pooling: str | None = optional()

    def __post_init__(self) -> None:
        self._set(model=life_models("CompetingRisks", self.model))
        if self.pooling is not None:
            validate.choice("pooling", self.pooling, ("shared",))
            parts = [self.model] if isinstance(self.model, LifeModel) else self.model.values()
            if len({(part.family, part.definition.one_sample.predictor.spread) for part in parts}) > 1:
                raise ArgumentError(
                    "Modes that share their scatter need one family, and one value or prior for it."
                )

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
        if isinstance(self.model, LifeModel):
            return replace(self, model=self.model.fix(**values))
        return super().fix(**values)

    def assuming(self, parameter: Parameter, value: Given) -> Self:
        modes = [parameter.where["mode"]] if parameter.where else self.parts
        changed = {mode: self.parts[mode].assuming(parameter, value) for mode in modes}
        return replace(self, model={**self.parts, **changed})

    def uses_groups(self, data: Any) -> bool:
        return isinstance(data, LifeData) and data.group is not None and not data.modes

    def bind(self, data: Any) -> Self:
        super().bind(data)
        found = distinct(data.group) if self.uses_groups(data) else self._modes(data)
        if len(found) > MAX_MODES:
            raise DataError(f"{len(found):,} modes is past the limit of {MAX_MODES}. Merge the rare ones.")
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
                f"{worded('group=', '--by')} instead of mode; if they test whole systems, "
                "leave the suspensions' mode empty."
            )
        if not data.modes and isinstance(self.model, LifeModel):
            raise DataError("There is no failure, so no mode is known. Name the modes and give them priors.")
        return data.modes
