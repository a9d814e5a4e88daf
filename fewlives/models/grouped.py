"""Several small groups of lives that learn their scatter together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fewlives import validate
from fewlives.data import LifeData
from fewlives.errors import ArgumentError, DataError, UnanswerableError
from fewlives.models import identify
from fewlives.models.base import Assumption, Likelihood, Model, Parameter, Params, Where, needed
from fewlives.models.competing import life_models
from fewlives.models.design import Design, limits, to_time
from fewlives.models.distributions import LogLocationScale
from fewlives.models.families import Family
from fewlives.models.life import LifeModel, Weibull, censoring_inputs, log_ends, observe
from fewlives.models.priors import Normal, Range
from fewlives.models.samples import Samples
from fewlives.validate import Array

MAX_GROUPS = 200
_VARIATION = 0.5  # half-normal scale of the sd of log shape (or log sigma) between groups


@dataclass(frozen=True, repr=False)
class GroupedLife(Model):
    """Each group keeps its own scale (or mu); the shape (or sigma) is shared or partly pooled.

    Parameters
    ----------
    model : a life model, whose prior on the shape or sigma applies to the common value.
        For a truth to simulate from, a dict of fully fixed life models by group.
    pooling : "shared", or "partial", where the groups' values vary log-normally about a typical one.
    groups : the groups' labels; read from the data.
    """

    data_type = LifeData
    conditions = ("group",)
    design_fields = ("stop_time", "stop_after")

    model: LifeModel | Mapping[str, LifeModel] = Weibull()  # noqa: RUF009  # a frozen value
    pooling: str = "shared"
    groups: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._set(model=life_models("GroupedLife", self.model), groups=tuple(self.groups))
        validate.choice("pooling", self.pooling, ("shared", "partial"))
        if not isinstance(self.model, LifeModel):
            if len({type(part) for part in self.model.values()}) > 1:
                raise ArgumentError("All groups need the same family. Use Weibull or Lognormal throughout.")
            self._set(groups=tuple(self.model))
        elif self.model.location_prior is not None:
            raise ArgumentError(
                f"Each group keeps its own {self.model.location_name}. Leave it out of the model."
            )
        elif self.pooling == "partial" and isinstance(self.model.log_spread_prior, float):
            raise ArgumentError(
                f"A fixed {self.model.spread_name} leaves nothing to pool. Use pooling='shared'."
            )

    @property
    def life(self) -> LifeModel:
        return self.model if isinstance(self.model, LifeModel) else type(next(iter(self.model.values())))()

    @property
    def varies(self) -> bool:
        """Whether the groups differ in spread."""
        return self.pooling == "partial" or not isinstance(self.model, LifeModel)

    @property
    def link(self) -> Family:
        return self.life.family

    def formula(self) -> str:
        life = self.life
        spread = f"partly pooled {life.spread_name}s" if self.varies else f"one shared {life.spread_name}"
        return f"{life.formula()}, with a {life.location_name} for each group and {spread}"

    def parameters(self) -> list[Parameter]:
        location, spread = self.life.parameters()
        each = [location, spread] if self.varies else [location]
        common = (
            [spread, Parameter(f"{spread.name}_variation", "log")] if self.pooling == "partial" else [spread]
        )
        return [*common, *(replace(p, where={"group": group}) for p in each for group in self.groups)]

    def priors(self, data: LifeData) -> dict[str, str]:
        priors, name = self.life.priors(data), self.life.spread_name
        if self.pooling == "partial":
            priors[f"{name}_variation"] = (
                f"half-normal, scale {_VARIATION:g}: the sd of ln {name} between groups"
            )
        return priors

    def assumptions(self) -> list[Assumption]:
        return self.life.assumptions()

    def assuming(self, parameter: Parameter, value: Any) -> Self:
        """Under partial pooling a number pins the typical value, and the groups still vary about it."""
        if isinstance(value, float | int) and self.varies:
            value = Range(value / 1.001, value * 1.001)
        return replace(self, model=self.life.assuming(parameter, value))

    def uses_groups(self, data: Any) -> bool:
        return True

    def bind(self, data: Any) -> Self:
        super().bind(data)
        if not isinstance(self.model, LifeModel):
            raise ArgumentError("A dict of models is a truth to simulate from. To fit, give one life model.")
        if data.group is None:
            raise DataError(
                "GroupedLife needs groups. Give LifeData(..., group=), or name a column with --by."
            )
        groups = tuple(sorted(set(data.group.tolist()), key=lambda label: (len(label), label)))
        if len(groups) > MAX_GROUPS:
            raise DataError(
                f"{len(groups):,} groups is past the limit of {MAX_GROUPS}. Check the group column."
            )
        return replace(self, groups=groups)

    def samples(self, data: LifeData) -> Samples:
        """One sample a group."""
        groups = data.groups()
        return Samples.of(*(groups[label] for label in self.groups))

    def require_proper(self, data: LifeData) -> None:
        life, samples = self.life, self.samples(data)
        rules = identify.location_rules(life, samples)
        flat = identify.scatter_seen(life, samples) <= identify.TIE
        for broken, need in zip(
            (rule for rule, _ in rules), ("a failure", "a specimen that lasted"), strict=True
        ):
            if broken.any():
                label = self.groups[int(broken.argmax())]
                raise UnanswerableError(
                    f"Group {label!r} needs {need} to fix its {life.location_name}. "
                    "Delete its rows, or fit the other groups."
                )
        if life.log_spread_prior is None and (
            (samples.exact.n + samples.lower.n - 1).sum() < 1 or flat.all()
        ):
            raise UnanswerableError(
                f"A common {life.spread_name} takes a group with two different failures. "
                f"{identify.spread_remedy(life)}"
            )
        if self.pooling == "partial" and (len(self.groups) < 3 or (flat & (samples.exact.n > 1)).any()):
            raise UnanswerableError(
                "Partial pooling takes three or more groups, none with all its lives equal. "
                "Use pooling='shared'."
            )

    def _pick(self, params: Params, index: Any) -> LogLocationScale:
        location, spread = self.life.location_variable, self.life.spread_name
        own = params[f"group_{spread}"][..., index] if self.varies else params[spread]
        return self.life.distribution({location: params[location][..., index], spread: own}, {})

    def distribution(self, params: Params, where: Where) -> LogLocationScale:
        return self._pick(params, self.groups.index(needed(where, "group", self.groups)))

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        if not parameter.where:
            return super().working_value(params, parameter)
        life = self.distribution(params, parameter.where)
        return self.life.working_value(self.life.params(life.location, life.spread), parameter)

    def variables(self) -> tuple[str, ...]:
        name = self.life.spread_name
        return (*self.life.variables(), *((f"group_{name}", f"{name}_variation") if self.varies else ()))

    def complete(self, draws: Params) -> Params:
        name, shape = self.life.spread_name, draws[self.life.location_variable].shape[:-1]
        return draws if name in draws else {**draws, name: np.full(shape, getattr(self.life, name))}

    def coords(self, data: LifeData) -> dict[str, Sequence[str]]:
        return {"group": self.groups}

    def _index(self, data: LifeData) -> Array:
        position = {label: index for index, label in enumerate(self.groups)}
        return np.repeat([position[label] for label in np.asarray(data.group)], data.count)

    def _by_specimen(self, params: Params, data: LifeData) -> LogLocationScale:
        flat = {name: value[:, 0] if value.ndim == 3 else value for name, value in params.items()}
        return self._pick(flat, self._index(data))

    def log_likelihood(self, params: Params, data: LifeData) -> Array:
        return self._by_specimen(params, data).log_likelihood(*log_ends(data))

    def log_prior(self, params: Params, data: LifeData) -> Params:
        spread = params[self.life.spread_name] ** self.life.spread_power
        return self.life.log_prior_density(spread, spread)

    def observed(self, data: LifeData) -> tuple[Array, Array | None]:
        return self.life.observed(data)

    def predict(self, params: Params, data: LifeData, rng: np.random.Generator) -> Array:
        life = self._by_specimen(params, data)
        return life.draw(rng, life.location.shape)

    def likelihood(self, data: LifeData) -> Likelihood:
        if self.varies:
            raise UnanswerableError(
                "Partial pooling has no maximum-likelihood fit. Use fl.fit, or pooling='shared'."
            )
        self.require_proper(data)
        life, samples, count = self.life, self.samples(data), len(self.groups)
        free, log_spread = not life.parameters()[1].fixed, life.log_spread_prior
        origin, rough = samples.outlasted.highest(), float(np.median(samples.rough[1]))
        unit = float(np.exp(log_spread)) if isinstance(log_spread, float) else rough

        def unpack(theta: Array) -> tuple[Array, Array]:
            spread = unit / (theta[..., -1] if free else np.ones(theta.shape[:-1]))
            spread = np.where(spread > 0, spread, np.nan)
            return origin + spread[..., None] * theta[..., :count], spread

        def value(theta: Array) -> Array:
            location, spread = unpack(theta)
            each = samples.log_likelihood(life.family, np.moveaxis(location, -1, 0), spread[None])
            total = each.sum(axis=0) + sum(life.log_prior_density(spread, spread).values())
            return np.where(np.isnan(total), -np.inf, total)

        def params(theta: Array) -> Params:
            location, spread = unpack(theta)
            return {life.location_variable: location, life.spread_name: spread**life.spread_power}

        return Likelihood(np.array([[-0.5] * count + [1.0] * free]), np.full((1, 1), 0.3), value, params)

    def pymc_inputs(self, data: LifeData) -> dict[str, Array]:
        guess = np.log(np.median(self.samples(data).rough[1]))
        inputs = {**censoring_inputs(data), "group_index": self._index(data), "log_spread_guess": guess}
        if isinstance(prior := self.life.log_spread_prior, Normal):
            inputs["log_spread_prior"] = np.array([prior.mean, prior.sd])
        return inputs

    def pymc_key(self) -> Self:
        key = replace(self, groups=())
        has_prior = isinstance(self.life.log_spread_prior, Normal)
        return key.assuming(self.life.parameters()[1], Range(1, 2)) if has_prior else key

    def pymc_graph(self, inputs: dict[str, Any]) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        from fewlives.models import graph

        life, index, count = self.life, inputs["group_index"], len(self.groups)
        name = life.spread_name
        if (prior := inputs.get("log_spread_prior")) is not None:
            log_spread = prior[0] + prior[1] * pm.Normal(f"{name}_offset")
        else:
            log_spread = graph.log_spread(name, life.log_spread_prior, inputs["log_spread_guess"])
        spread = pt.exp(log_spread) * pt.ones(count)
        if self.varies:
            variation = pm.HalfNormal(f"{name}_variation", _VARIATION)
            spread = spread * pt.exp(variation * pm.Normal(f"group_{name}_offset", dims="group"))
            pm.Deterministic(f"group_{name}", spread**life.spread_power, dims="group")
        member = 1.0 * pt.eq(index, np.arange(count)[:, None])
        location = graph.standardised(
            life.location_variable, *life.pymc_centre(inputs, spread, member), None, "group"
        )
        life.pymc_report("", location, log_spread, "group")
        censoring = inputs["log_time"], inputs["censoring"], inputs.get("interval_width")
        graph.observe_log_life("log_life", life.family, location[index], spread[index], *censoring)

    def truth(self) -> Params:
        if isinstance(self.model, LifeModel):
            raise ArgumentError(
                "A truth needs a fixed model for each group: GroupedLife({'a': fl.Weibull(4, 100), ...})."
            )
        parts, location, spread = self.model.values(), self.life.location_variable, self.life.spread_name
        return {
            location: np.array([part.truth()[location] for part in parts]),
            f"group_{spread}": np.array([part.truth()[spread] for part in parts]),
        }

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> LifeData:
        tests = [
            observe(self._pick(params, index).draw(rng, (n,)), design) for index in range(len(self.groups))
        ]
        time, failed = map(np.concatenate, zip(*tests, strict=True))
        return LifeData(time, failed, group=np.repeat(self.groups, n))

    def regenerate(self, params: Params, data: LifeData, rng: np.random.Generator) -> LifeData:
        if data.inspected.any():
            raise UnanswerableError("Inspections of several groups are not repeated. Use fl.study.")
        index, limit = self._index(data), np.log(np.repeat(limits(data.time, data.failed), data.count))
        y = self._pick(params, index).draw(rng, (data.n,))
        return LifeData(to_time(np.minimum(y, limit)), y <= limit, group=np.array(self.groups)[index])
