"""Life at a use condition, from tests under harsher ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fewlives import validate
from fewlives.data import LifeData
from fewlives.data.base import temperature_unit
from fewlives.errors import ArgumentError, DataError, UnanswerableError, worded
from fewlives.models.base import Model
from fewlives.models.design import Design
from fewlives.models.life import form, identify
from fewlives.models.life.lives import LocationScale, recorded
from fewlives.models.life.lognormal import Lognormal
from fewlives.models.life.one_sample import LifeModel
from fewlives.models.life.weibull import Weibull
from fewlives.models.predictors.relations import RELATIONS, Relations
from fewlives.models.priors import LifePrior, Prior
from fewlives.models.quantities import LABELS, Parameter, Params, Where
from fewlives.models.spec import FrozenMap
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array

_MOST_LEVELS = 40  # that are listed or drawn
# A covariate is a keyword of every question, so it cannot share a name with their other arguments.
_TAKEN = (
    *LABELS,
    *"time age entry level point reliability confidence seed use n stress cycles".split(),  # noqa: SIM905
    *"count ages horizon target truth data model title path".split(),  # noqa: SIM905
)


class AcceleratedLives(LocationScale[Relations]):
    design_fields = ("covariates", "stop_time", "stop_after")
    model: "Accelerated"

    def __init__(self, model: "Accelerated") -> None:
        super().__init__(
            model, model.model.family, Relations(model._variables(), model.relations, model.units)
        )

    def formula(self) -> str:
        terms = (
            f"{RELATIONS[kind].coefficient_of(name)}·{RELATIONS[kind].words.format(name)}"
            for name, kind in self.model.relations.items()
        )
        family = self.family.name.replace("weibull", "Weibull")
        noise = "z / shape" if self.predictor.power < 0 else "sigma·z"
        return f"Accelerated {family} life: ln(life) = intercept + {' + '.join(terms)} + {noise}"

    def alternatives(self) -> dict[str, Any]:
        others: dict[str, LifeModel] = {"lognormal": Lognormal(), "Weibull": Weibull()}
        return {
            name: replace(self.model, model=life)
            for name, life in others.items()
            if life.family != self.family
        }

    def graph_form(self) -> Any:
        return self.family, self.model.relations, self.model.units

    def require_peak(self, data: LifeData) -> None:
        if not data.failures:
            calibrated = worded("fl.Calibrated", "--method calibrated")
            raise UnanswerableError(
                "There is no failure, and this model is fitted only to data with one. For a lower bound, "
                f"assume the scatter and the effect of each covariate, and use {calibrated}."
            )
        line, spread = self.predictor.line(self.rows(data)), self.predictor.spread.given
        remedy, unseen = identify.spread_remedy(self.predictor), int(data.count[data.lower == 0].sum())
        if spread is None and line.freedom - unseen < 1:
            raise UnanswerableError(
                f"Scatter about this line takes {data.failures - int(line.freedom) + 1} failures, each timed "
                f"or found between two inspections. {remedy}"
            )
        tamed = isinstance(spread, float) or (
            isinstance(spread, Prior) and spread.on("log").outweighs(-self.predictor.power * line.freedom)
        )
        if line.squares < 1e-18 and line.freedom > 0 and not tamed:
            raise UnanswerableError(f"The failures lie exactly on a line, so they show no scatter. {remedy}")

    def require_proper(self, data: LifeData) -> None:
        self.require_peak(data)
        flat = [each.name for each in self.predictor.coefficients if each.given is None]
        columns = self.predictor.terms(data.covariates) | {"intercept": np.ones(data.count.size)}

        def shown_by(rows: Array) -> bool:
            table = np.reshape([columns[name][rows] for name in flat], (len(flat), rows.sum()))
            return not flat or bool(rows.any() and np.linalg.matrix_rank(table) == len(flat))

        if not shown_by(data.lower > 0):
            raise UnanswerableError(
                "At some levels every specimen had failed by its first inspection, which leaves the line "
                "undetermined. Inspect earlier, or give the effect a prior."
            )
        if isinstance((spread := self.predictor.spread).given, Prior):
            bounded = data.count[data.failed & (data.lower > 0)].sum()
            prior = spread.given.on("log").rescaled(self.predictor.power)
            identify.require_tamed(spread.name, prior, len(flat) - bounded)
        late = data.entry is not None and not shown_by((data.lower > 0) & (data.entry == 0))
        if late and (reason := identify.all_late(self.predictor, self.family)):
            raise UnanswerableError(reason)

    def default_conditions(self, data: LifeData) -> dict[str, Any]:
        """The lowest level that was tested, which as a rule is the nearest to use."""
        return {name: float(data.covariates[name].min()) for name in self.model.relations}

    def levels(self, data: LifeData) -> dict[str, tuple[LifeData, Where]]:
        names = list(self.model.relations)
        table, index = np.unique(
            np.column_stack([data.covariates[n] for n in names]), axis=0, return_inverse=True
        )
        return {
            ", ".join(
                f"{name} {value:g} {data.covariate_units[name]}".rstrip() for name, value in where.items()
            ): (
                data._take(np.flatnonzero(index == k)),
                where,
            )
            for k, where in enumerate(
                dict(zip(names, row, strict=True)) for row in table[:_MOST_LEVELS].tolist()
            )
        }

    def _tested(self, data: LifeData) -> dict[str, tuple[float, float]]:
        levels = {
            name: data.covariates[name][data.failed | (not data.failures)] for name in self.model.relations
        }
        return {name: (float(each.min()), float(each.max())) for name, each in levels.items()}

    def extrapolated(self, data: LifeData, time: Array, where: Where) -> Array:
        outside = any(not low <= where[name] <= high for name, (low, high) in self._tested(data).items())
        return np.full(time.shape, outside)

    def remarks_on(self, params: Params, data: LifeData, where: Where) -> list[str]:
        remarks = []
        for name, (low, high) in self._tested(data).items():
            asked, unit = where[name], f" {data.covariate_units[name]}".rstrip()
            if (nearest := min(max(asked, low), high)) == asked:
                continue
            there, here = (self.distribution(params, {**where, name: x}).location for x in (asked, nearest))
            span = f", {abs(asked - nearest) / (high - low):.2g} times the span tested" if high > low else ""
            remarks.append(
                f"A {name} of {asked:g}{unit} lies {abs(asked - nearest):g} "
                f"{'below' if asked < low else 'above'}"
                f" the nearest level with a failure{span}. The model multiplies life by "
                f"{np.exp(there - here).item():.3g} over that gap, which no test has checked."
            )
        return remarks

    def doubts(self, data: LifeData) -> list[str]:
        if not data.failures:
            return []
        terms, doubts = self.predictor.terms(data.covariates), []
        test = form.Form.of(self.family, self.rows(data), np.column_stack(list(terms.values())))
        line = self.predictor.line(self.rows(data))
        estimate = dict(zip(line.names, line.estimate, strict=True))
        for column, (name, kind) in enumerate(self.model.relations.items()):
            if (p := test.bend(column)[0]) < form.WARN_BELOW:
                doubts.append(
                    f"The lives do not follow the {kind} relation in {name} ({form.chance(p)}), so life at "
                    "other levels may be far off. The harshest level may bring another failure mode: fit "
                    "without it, or try another relation."
                )
            if kind != "arrhenius":
                continue
            if data.failed.all() and estimate.get(RELATIONS[kind].coefficient_of(name), 1.0) < 0:
                doubts.append(f"In these data life does not fall as {name} rises. Check the columns.")
            if (
                not (data.covariate_units[name] or name in self.model.units)
                and data.covariates[name].min() > 273
            ):
                how = worded(f"covariate_units={{'{name}': 'K'}}", f"a header such as '{name} (K)'")
                doubts.append(
                    f"The {name} has no unit and is taken as °C, but looks like K. Say which with {how}."
                )
        if (p := test.uneven_scatter()) < form.WARN_BELOW:
            doubts.append(
                f"The lives scatter differently at different levels ({form.chance(p)}), but this model takes "
                "one scatter for all. That often means another failure mode: fit without the odd level."
            )
        return doubts

    def notes(self, data: LifeData) -> list[str]:
        return [
            f"The {name} has no unit, and is taken as °C."
            for name, kind in self.model.relations.items()
            if kind == "arrhenius" and not (data.covariate_units[name] or name in self.model.units)
        ] + [
            f"With failures at fewer than three levels of {name}, the {kind} relation cannot be checked."
            for name, kind in self.model.relations.items()
            if np.unique(data.covariates[name][data.failed]).size < 3
        ]

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> LifeData:
        assert design.covariates is not None
        conditions = {name: np.repeat(levels, n) for name, levels in design.covariates.items()}
        lives = self.draw(params, conditions, next(iter(conditions.values())).size, rng).reshape(-1, n)
        time, failed = map(np.concatenate, zip(*(recorded(each, design) for each in lives), strict=True))
        units = {name: "°C" for name, kind in self.model.relations.items() if kind == "arrhenius"}
        return LifeData(time, failed, covariates=conditions, covariate_units=units | dict(self.model.units))


@dataclass(frozen=True, repr=False, init=False)
class Accelerated(Model):
    """Accelerated life: each test condition multiplies life, and the scatter is the same at all levels.

    Questions name the use condition, as in ``fit.life(0.9, 0.95, temperature=55)``. The parameters are
    ``intercept``, a coefficient for each covariate, and the life model's shape or sigma. `fix` gives any
    of them a value or a prior; by default the priors are flat.

    Parameters
    ----------
    model : life model
        Gives the family, and any value or prior for its shape or sigma. Weibull by default.
    **covariates : {"arrhenius", "power", "linear"}
        The relation for each of the data's covariates. With "arrhenius", ln(life) gains
        ``activation_energy`` (in eV) times 11604.5 over the temperature in K; temperatures are in °C unless
        the data say K or °F. With "power" it gains ``<name>_exponent`` times the covariate's log, and with
        "linear" ``<name>_slope`` times the covariate.
    relations, coefficients, units : dict, optional
        The same relations as a dict, what `fix` has set, and the units that were read from the data.

    References
    ----------
    Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapters 18 and 19.

    Examples
    --------
    >>> import fewlives as fl
    >>> heat = {"temperature": [85, 85, 105, 105, 125, 125]}
    >>> data = fl.LifeData([2100, 3400, 620, 1350, 150, 330], covariates=heat)
    >>> fit = fl.fit(Accelerated(fl.Lognormal(), temperature="arrhenius"), data)
    >>> round(float(fit.parameter("activation_energy")), 2)
    0.76
    """

    data_type = LifeData

    model: LifeModel
    relations: Mapping[str, str]
    coefficients: Mapping[str, Given]
    units: Mapping[str, str]

    def __init__(
        self,
        model: LifeModel | None = None,
        relations: Mapping[str, str] | None = None,
        coefficients: Mapping[str, Given] | None = None,
        units: Mapping[str, str] | None = None,
        **covariates: str,
    ) -> None:
        model, named = Weibull() if model is None else model, {**(relations or {}), **covariates}
        if not isinstance(model, LifeModel) or not named:
            raise ArgumentError(
                "Give a life model and a relation for each covariate, as in "
                "Accelerated(Weibull(), temperature='arrhenius')."
            )
        if (life := model.definition.one_sample).location_prior is not None:
            raise ArgumentError(
                f"The {life.location_name} follows from the conditions. Leave it out, and give what you "
                "know as .fix(intercept=LifePrior(0.9, Range(...), temperature=...))."
            )
        for name, kind in named.items():
            validate.choice(f"relation for {name}", kind, RELATIONS)
            if name in _TAKEN:
                raise ArgumentError(f"A covariate cannot be named {name}, as an argument is. Rename it.")
        self._set(model=model, relations=FrozenMap(named), units=FrozenMap(units or {}))
        self._set(coefficients=dict(coefficients or {}), conditions=tuple(named))
        variables = self._variables()[:-1]
        for name in self.coefficients:
            validate.choice("coefficient", name, [each.name for each in variables])
        self._set(coefficients=FrozenMap({v.name: v.given for v in variables if v.given is not None}))
        if isinstance(prior := variables[0].given, LifePrior) and set(prior.where or ()) != set(named):
            raise ArgumentError(
                f"A life in this model needs its {' and '.join(named)}. Add to the LifePrior."
            )

    def __repr__(self) -> str:
        relations = ", ".join(f"{name}={kind!r}" for name, kind in self.relations.items())
        given = ", ".join(
            f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value!r}"
            for name, value in self.coefficients.items()
        )
        return f"Accelerated({self.model!r}, {relations})" + f".fix({given})" * bool(given)

    def _variables(self) -> list[Variable]:
        slopes = (Variable(RELATIONS[kind].coefficient_of(name)) for name, kind in self.relations.items())
        blanks = Variable("intercept", locates=self.model.family), *slopes
        spread = self.model.definition.one_sample.predictor.spread
        return [*(each.with_given(self.coefficients.get(each.name)) for each in blanks), spread]

    def _definition(self) -> AcceleratedLives:
        return AcceleratedLives(self)

    def assuming(self, parameter: Parameter, value: Given) -> Self:
        if parameter.name == self.model.definition.one_sample.spread_name:
            return replace(self, model=self.model.assuming(parameter, value))
        return replace(self, coefficients={**self.coefficients, parameter.name: value})

    def bind(self, data: Any) -> Self:
        super().bind(data)
        if missing := [name for name in self.relations if name not in data.covariates]:
            how = worded(f"LifeData(..., covariates={{'{missing[0]}': [...]}})", "a column of that name")
            raise DataError(
                f"These data have no covariate {missing[0]} (they have "
                f"{', '.join(data.covariates) or 'none'})."
                f" Give it as {how}."
            )
        heated = (name for name, kind in self.relations.items() if kind == "arrhenius")
        units = {
            name: temperature_unit(data.covariate_units[name] or self.units.get(name, "")) for name in heated
        }
        units = {name: unit for name, unit in units.items() if unit in ("K", "°F")}
        return self if units == self.units else replace(self, units=units)
