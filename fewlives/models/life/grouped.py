"""Several small groups of lives that learn their scatter together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fewlives import validate
from fewlives.data import LifeData
from fewlives.errors import ArgumentError, DataError, UnanswerableError, argument, the_posterior, worded
from fewlives.models.base import Model
from fewlives.models.design import Design
from fewlives.models.generative import Inputs
from fewlives.models.life import identify
from fewlives.models.life.competing import life_models
from fewlives.models.life.lives import LocationScale, failing_now, recorded
from fewlives.models.life.one_sample import LifeModel, OneSample
from fewlives.models.life.weibull import Weibull
from fewlives.models.predictors import ByGroup
from fewlives.models.predictors.by_group import variation_variable
from fewlives.models.priors import Prior
from fewlives.models.quantities import Assumption, Parameter, Params, Where
from fewlives.models.samples import Samples
from fewlives.models.spec import optional
from fewlives.models.variables import Given
from fewlives.validate import Array

MAX_GROUPS = 200


class Groups(LocationScale[ByGroup]):
    design_fields = ("stop_time", "stop_after")
    part_name = "group"
    model: "GroupedLife"

    def __init__(self, model: "GroupedLife") -> None:
        self.life: OneSample = model.life.definition.one_sample
        self.varies = model.pooling == "partial" or not isinstance(model.model, LifeModel)
        variation = variation_variable(self.life.spread_name).with_given(model.variation)
        predictor = ByGroup(self.life.predictor, model.groups, variation if self.varies else None)
        super().__init__(model, self.life.family, predictor)

    def formula(self) -> str:
        life = self.life
        spread = f"partly pooled {life.spread_name}s" if self.varies else f"one shared {life.spread_name}"
        return f"{life.formula()}, with a {life.location_name} for each group and {spread}"

    def parameters(self) -> list[Parameter]:
        location, spread, *variation = super().parameters()
        each = [location, replace(spread, fixed=False)] if self.varies else [location]
        common = [spread, *variation] if self.model.pooling == "partial" else [spread]
        return [*common, *(replace(p, where={"group": group}) for p in each for group in self.model.groups)]

    def assumptions(self) -> list[Assumption]:
        location = self.life.location_name
        return sorted(super().assumptions(), key=lambda each: each.parameter.name == location)

    def checked_assumptions(self) -> list[Assumption]:
        """A prior that every group's location shares is held against each group."""
        return [
            replace(each, parameter=replace(each.parameter, where=where))
            for each in self.assumptions()
            for where in (
                [{"group": group} for group in self.model.groups]
                if each.parameter.name == self.life.location_name
                else [{}]
            )
        ]

    def for_shortcuts(self) -> Any:
        return replace(super().for_shortcuts(), pooling="shared", variation=None)

    def default_conditions(self, data: LifeData) -> dict[str, Any]:
        return {} if data.group is None else {"group": str(data.group[0])}

    def split(self, data: LifeData) -> dict[str, LifeData]:
        groups = data.groups()
        return {label: groups[label] for label in self.model.groups}

    def samples(self, data: LifeData) -> Samples:
        """One sample a group."""
        return Samples.of(*self.split(self._as_fitted(data)).values())

    def unbounded_above(self, data: LifeData) -> list[Where]:
        if self.life.location_prior is not None or data.failed.all():
            return []
        failing = set(np.asarray(data.group)[data.failed].tolist())
        return [{"group": label} for label in self.model.groups if label not in failing]

    def _as_fitted(self, data: LifeData) -> LifeData:
        """As in Weibayes, the longest life of a group with no failure is taken to be about to end."""
        for where in self.unbounded_above(data):
            data = failing_now(data, int(np.argmax(np.where(data.group == where["group"], data.lower, 0))))
        return data

    def with_next_failure(self, data: Any) -> Any:
        """Each group without a failure has its own already."""
        return data

    def rows(self, data: LifeData) -> Inputs:
        return super().rows(self._as_fitted(data))

    def covariates_used(self, data: LifeData) -> list[str]:
        """Those that differ only between the groups."""
        groups = self.split(data).values() if data.covariates else ()
        return [name for name in data.covariates if not any(np.ptp(own.covariates[name]) for own in groups)]

    def doubts(self, data: LifeData) -> list[str]:
        return [
            f"Group {where['group']} has no failure, so only its lower bounds mean anything. As in Weibayes, "
            "its estimate assumes that a failure was about to come; its life may be any amount longer."
            for where in self.unbounded_above(data)
        ]

    def why_not_calibrated(self) -> str:
        if self.varies or not self.family.is_log_concave:
            return "No calibrated bound is known for these groups. Share the scatter, or fit each group."
        return self.life.why_not_calibrated()

    def require_proper(self, data: LifeData) -> None:
        life, samples, groups = self.life, self.samples(data), self.model.groups
        flat = identify.scatter_seen(life.predictor, samples) <= identify.TIE
        if life.location_prior is None and (hidden := samples.outlasted.n == 0).any():
            raise UnanswerableError(
                f"Every specimen of group {groups[int(hidden.argmax())]!r} had failed by its first "
                "inspection, "
                f"so nothing bounds its {life.location_name} from below. Give {life.location_name} a prior."
            )
        late = life.location_prior is None and samples.none_lasted_from_new.any()
        if late and (reason := identify.all_late(life.predictor, life.family)):
            raise UnanswerableError(
                f"In group {groups[int(samples.none_lasted_from_new.argmax())]!r}: {reason}"
            )
        spare = (samples.exact.n + samples.lower.n - (life.location_prior is None)).sum()
        prior, tied = life.log_spread_prior, float(np.maximum(samples.exact.n - 1, 0).sum())
        if (prior is None and (spare < 1 or flat.all())) or (
            isinstance(prior, Prior) and flat.all() and tied and not prior.outweighs(-tied)
        ):
            raise UnanswerableError(
                f"A common {life.spread_name} takes a group with two different failures. "
                f"{identify.spread_remedy(life.predictor)}"
            )
        identify.require_tamed(life.spread_name, prior, -spare)
        if self.varies and (len(groups) < 3 or (flat & (samples.exact.n > 1)).any()):
            raise UnanswerableError(
                "Partial pooling takes three or more groups, none with all its lives equal. "
                f"Use {argument('pooling', 'shared')}."
            )

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        if not parameter.where:
            return super().working_value(params, parameter)
        life = self.distribution(params, parameter.where)
        return self.life.working_value(self.life.params(life.location, life.spread), parameter)

    def coords(self, data: LifeData) -> dict[str, Sequence[str]]:
        return {"group": self.model.groups}

    def why_no_maximum(self) -> str:
        shared = argument("pooling", "shared")
        return (
            f"Partial pooling has no maximum-likelihood fit. Use {the_posterior()}, or {shared}."
            * self.varies
        )

    def truth(self) -> Params:
        if isinstance(self.model.model, LifeModel):
            raise ArgumentError(
                "A truth needs a fixed model for each group: GroupedLife({'a': fl.Weibull(4, 100), ...})."
            )
        return self._together([part.truth() for part in self.model.model.values()])

    def draw_parameters(self, rng: np.random.Generator, size: int) -> Params:
        if not isinstance(self.model.model, LifeModel):
            return self._together(
                [part.definition.draw_parameters(rng, size) for part in self.model.model.values()]
            )
        if not self.model.groups:
            raise ArgumentError(
                "Without data the groups need names. To draw them from the priors, add groups=('a', 'b'). "
                "A truth needs a fixed model for each group: GroupedLife({'a': fl.Weibull(4, 100), ...})."
            )
        return super().draw_parameters(rng, size)

    def _together(self, parts: list[Params]) -> Params:
        names = {self.life.location_variable: self.life.location_variable}
        names[self.predictor.own_spread] = self.life.spread_name
        return {name: np.stack([part[own] for part in parts], axis=-1) for name, own in names.items()}

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> LifeData:
        groups = self.model.groups
        tests = [recorded(self.distribution(params, {"group": g}).draw(rng, (n,)), design) for g in groups]
        time, failed = map(np.concatenate, zip(*tests, strict=True))
        return LifeData(time, failed, group=np.repeat(groups, n))


@dataclass(frozen=True, repr=False)
class GroupedLife(Model):
    """Each group keeps its own scale (or mu); the shape (or sigma) is shared or partly pooled.

    Parameters
    ----------
    model : life model, or dict of them
        Its prior on the shape or sigma applies to the common value, and one on the scale or mu to each
        group independently. For a truth to simulate from, give a fully fixed life model for each group.
    pooling : {"shared", "partial"}
        With "partial", the groups' shapes or sigmas vary log-normally about a typical one.
    groups : tuple of str
        The groups' labels, which are read from the data.
    variation : None, float or prior
        Under partial pooling, the standard deviation of the log shape or log sigma between groups.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.fit(GroupedLife(fl.Weibull()), fl.load_dataset("lugs"))
    >>> round(float(fit.parameter("shape")), 2)
    3.45
    """

    data_type = LifeData
    conditions = ("group",)

    model: LifeModel | Mapping[str, LifeModel] = Weibull()  # noqa: RUF009  # a frozen value
    pooling: str = "shared"
    groups: tuple[str, ...] = ()
    variation: Given = optional()

    def __post_init__(self) -> None:
        self._set(model=life_models("GroupedLife", self.model), groups=tuple(self.groups))
        validate.choice("pooling", self.pooling, ("shared", "partial"))
        if not isinstance(self.model, LifeModel):
            if len({(type(part), part.family) for part in self.model.values()}) > 1:
                raise ArgumentError("All groups need the same family. Use one throughout.")
            self._set(groups=tuple(self.model))
        if self.variation is not None and self.pooling != "partial":
            raise ArgumentError("Only partly pooled groups have a variation. Add pooling='partial'.")
        name = self.life.parameters()[1].name
        self._set(variation=variation_variable(name).with_given(self.variation).given)

    @property
    def life(self) -> LifeModel:
        """The life model that the groups have in common."""
        if isinstance(self.model, LifeModel):
            return self.model
        first = next(iter(self.model.values()))
        blank: dict[str, Any] = dict.fromkeys(parameter.name for parameter in first.parameters())
        return replace(first, **blank)

    def _definition(self) -> Groups:
        return Groups(self)

    def fix(self, **values: Given) -> Self:
        variation = values.pop(f"{self.life.parameters()[1].name}_variation", self.variation)
        return replace(self, model=self.life.fix(**values), variation=variation)

    def assuming(self, parameter: Parameter, value: Given) -> Self:
        if parameter.name.endswith("_variation"):
            return replace(self, variation=value)
        return replace(self, model=self.life.assuming(parameter, value))

    def uses_groups(self, data: Any) -> bool:
        return True

    def bind(self, data: Any) -> Self:
        super().bind(data)
        if not isinstance(self.model, LifeModel):
            raise ArgumentError("A dict of models is a truth to simulate from. To fit, give one life model.")
        if data.group is None:
            raise DataError(
                "GroupedLife needs groups. "
                f"{worded('Give LifeData(..., group=)', 'Name a column with --by')}."
            )
        groups = tuple(sorted(set(data.group.tolist()), key=lambda label: (len(label), label)))
        if len(groups) > MAX_GROUPS:
            raise DataError(
                f"{len(groups):,} groups is past the limit of {MAX_GROUPS}. Check the group column."
            )
        return replace(self, groups=groups)
