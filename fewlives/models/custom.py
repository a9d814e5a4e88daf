"""A PyMC model of the user's own, with a function for its life."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import ndtr, ndtri

from fewlives.data import Data, LifeData, SNData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models.base import ValuedModel
from fewlives.models.design import Design
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.models.generative import Inputs, spread_out
from fewlives.models.life.basquin import Basquin
from fewlives.models.life.lives import Lives, as_entered, as_lives, conditions_of, recorded
from fewlives.models.life.lognormal import Lognormal
from fewlives.models.life.stress import StressLives, stress_of
from fewlives.models.life.weibull import Weibull
from fewlives.models.likelihood import FAILED_AT, log_likelihood
from fewlives.models.quantities import Parameter, Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.spec import FrozenMap, Spec
from fewlives.models.variables import Given, Variable
from fewlives.numerics import solve
from fewlives.validate import Array

_REACH = 7.0  # in normal scores; further out, a reliability is too near 1 to hold its digits
_SCORES = np.linspace(-_REACH, _REACH, 57)
_COLUMNS = ("time", "failed", "lower", "upper", "stress", "entry")


@dataclass(frozen=True)
class _ByScore(Distribution):
    """A life distribution that is known by its log life at each normal score."""

    at_score: Callable[[Array], Array]

    def _extended(self, score: Array) -> Array:
        inside = np.clip(score, -_REACH, _REACH)
        return np.asarray(self.at_score(inside) + (score - inside) * self._slope(inside))

    def _slope(self, score: Array) -> Array:
        step = np.where(np.abs(score) > 5, 0.05, 1e-3)
        return np.asarray((self.at_score(score + step) - self.at_score(score - step)) / (2 * step))

    def _score(self, y: Array) -> Array:
        centre, width = self.guess()
        inside = solve(
            lambda s: (
                (self.at_score(np.clip(s, -_REACH, _REACH)) - y) / width + s - np.clip(s, -_REACH, _REACH)
            ),
            0 * (y + centre),
            1.0,
        )
        end = np.clip(inside, -_REACH, _REACH)
        return np.asarray(end + (inside - end) * width / np.maximum(self._slope(end), 1e-12 * width))

    def guess(self) -> tuple[Array, Array]:
        return self.at_score(np.zeros(())), self._slope(np.zeros(()))

    def log_life(self, reliability: Array) -> Array:
        return self._extended(np.asarray(-ndtri(reliability)))

    def log_sf(self, y: Array) -> Array:
        return np.asarray(NORMAL.log_sf(self._score(y)))

    def log_hazard(self, y: Array) -> Array:
        score = self._score(y)
        return np.asarray(NORMAL.log_hazard(score) - np.log(self._slope(np.clip(score, -_REACH, _REACH))))

    def log_likelihood(self, rows: Inputs) -> Array:
        """That of the rows' normal scores, with each density carried back to log life."""
        score = self._score(rows["log_time"])
        scored = rows | {"log_time": score}
        if "interval_width" in rows:
            scored["interval_width"] = score - self._score(rows["log_time"] - rows["interval_width"])
        if "log_entry" in rows:
            scored["log_entry"] = self._score(rows["log_entry"])
        slope = np.where(rows["censoring"] == FAILED_AT, self._slope(np.clip(score, -_REACH, _REACH)), 1.0)
        return np.asarray(log_likelihood(NORMAL, 0.0, 1.0, scored) - np.log(slope))


class CustomLives(Lives):
    """The PyMC model gives the posterior, and the life function all else."""

    design_fields: ClassVar[tuple[str, ...]] = ("stop_time", "stop_after")
    runs_on_numpy = False
    model: "CustomModel"

    def formula(self) -> str:
        return (
            (type(self.model).__doc__ or f"{self.model!r}, written in PyMC")
            .strip()
            .splitlines()[0]
            .rstrip(".")
        )

    def alternatives(self) -> dict[str, Any]:
        return (
            {"Basquin": Basquin()}
            if self.model.conditions
            else {"Weibull": Weibull(), "lognormal": Lognormal()}
        )

    def distribution(self, params: Params, where: Where) -> _ByScore:
        values = {each.name: params[each.name] for each in self._reported()}
        values |= {"stress": stress_of(where)} if self.model.conditions else {}
        return _ByScore(lambda score: np.log(self.model.life(ndtr(-score), **values)))

    def define(self, scope: Scope, inputs: Inputs) -> None:
        for each in self._reported():
            scope.value(each.name, lambda: (0.0, 1.0))

    def rows(self, data: Any) -> Inputs:
        return super().rows(data) | {name: conditions_of(data)[name] for name in self.model.conditions}

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        return self.distribution(params, rows).log_likelihood(rows)

    def require_proper(self, data: Any) -> None:
        """Refuse data of which the model would not be told all."""
        takes, name = set(_arguments(self.model.build)), type(self.model).__name__
        lower, upper, _ = as_lives(data)
        if (data.failed & (lower < upper)).any() and not {"lower", "upper"} <= takes:
            raise UnanswerableError(
                f"Some failures were only found at an inspection, so {name}.build needs lower and upper."
            )
        if not data.failed.all() and not takes & {"failed", "upper"}:
            raise UnanswerableError(
                f"Some specimens were suspended, and {name}.build would take them as failures. "
                "Give it the argument failed, and use that in its likelihood."
            )
        if getattr(data, "entry", None) is not None and "entry" not in takes:
            raise UnanswerableError(
                f"Some units entered late, and {name}.build would take them as watched from new. "
                "Give it the argument entry, and divide each likelihood by the chance to reach that age."
            )

    def covariates_used(self, data: Any) -> list[str]:
        return _arguments(self.model.build)

    def graph_inputs(self, data: Any) -> Inputs:
        data = self.one_per_row(data)
        lower, upper, _ = as_lives(data)
        columns = {"time": np.where(data.failed, upper, lower), "failed": 1.0 * data.failed}
        columns |= {"lower": lower, "upper": upper, "entry": 0 * lower, **conditions_of(data)}
        if unknown := [name for name in _arguments(self.model.build) if name not in columns]:
            raise ArgumentError(
                f"{type(self.model).__name__}.build asks for {unknown[0]}, and these data have only "
                f"{', '.join(columns)}."
            )
        return {name: columns[name] for name in _arguments(self.model.build)}

    def graph(self, data: Any) -> None:
        import pymc as pm

        self.observe({}, {name: pm.Data(name, value) for name, value in self.graph_inputs(data).items()})

    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        import pymc as pm

        self.model.build(**inputs)
        built, name = pm.modelcontext(None), type(self.model).__name__
        for each in self._reported():
            if each.name not in built.named_vars or built[each.name].ndim:
                raise ArgumentError(
                    f"{name}.life takes {each.name}, but {name}.build makes no single number of that name. "
                    "Name a random variable or a pm.Deterministic so."
                )
        if not built.observed_RVs and not built.potentials:
            raise ArgumentError(f"{name}.build never uses the data. Give a variable observed=time.")

    def misfits(self, params: Params, data: Any) -> list[str]:
        """Every answer comes from the life function, so it is held against the PyMC model's likelihood."""
        from fewlives.models.graph import log_likelihood_at

        name, some = type(self.model).__name__, {key: value[:20] for key, value in params.items()}
        with np.errstate(all="ignore"):
            lives = self.distribution(some, self.default_conditions(data)).at_score(np.array([-1.0, 1.0]))
        if not (lives[:, 0] < lives[:, 1]).all():
            raise ArgumentError(
                f"{name}.life must give a positive life that falls as the reliability rises. "
                "It takes the share that survives, not the share that fails."
            )
        theirs = log_likelihood_at(self.model, data, {key: value[:, 0] for key, value in some.items()})
        if theirs is None:
            return [
                f"{name}.life cannot be checked against {name}.build, which has random variables that life "
                "does not take. Check that the two describe the same lives."
            ]
        ours = self.log_likelihood(some, data).sum(axis=1)
        if np.ptp(ours - theirs) < 0.01 * (1 + np.ptp(theirs)):
            return []
        return [
            f"{name}.life and the likelihood in {name}.build describe different distributions of life, and "
            "every answer comes from life. Check both, and how build treats suspensions."
        ]

    def kept_for_stand_in(self, params: Params) -> Params:
        if self.model.conditions:
            return {}
        columns = {name: value[:, None] for name, value in params.items()}
        with np.errstate(all="ignore"):
            return {"log_life_by_score": self.distribution(columns, {}).at_score(_SCORES)}

    def draw(self, params: Params, conditions: Where, n: int, rng: np.random.Generator) -> Array:
        points = self.points(params)
        where = spread_out({name: conditions[name] for name in self.model.conditions}, len(points))
        return as_entered(self.distribution(params, where), conditions, len(points)).draw(rng, (n, *points))

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> Data:
        return LifeData(*recorded(self.draw(params, {}, n, rng), design))


class _CustomStressLives(StressLives, CustomLives):
    """The same for a life function that takes a stress."""


def _arguments(function: Callable[..., Any]) -> list[str]:
    return [name for name in signature(function).parameters if name != "self"]


@dataclass(frozen=True, repr=False)
class CustomModel(ValuedModel, ABC):
    """The base of a model that you write in PyMC. A subclass gives `build` and `life`.

    Its parameters are the arguments of `life`, and ``model.fix(...)`` makes a truth of them. If `life` takes
    ``stress``, the model is one of S-N data. It is fitted by NUTS.

    Parameters
    ----------
    values : dict, optional
        A number for every parameter, as `fix` sets it.

    Examples
    --------
    >>> class Exponential(CustomModel):
    ...     def build(self, time):
    ...         import pymc as pm
    ...         pm.Exponential("life", scale=pm.LogNormal("mean", 7, 1), observed=time)
    ...     def life(self, reliability, mean):
    ...         return -mean * np.log(reliability)
    >>> Exponential().fix(mean=1000).simulate(4, seed=1)
    <LifeData: 4 failures, 0 suspensions>
    """

    data_type: ClassVar[type[Data]] = LifeData

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "stress" in _arguments(cls.life):
            cls.data_type, cls.conditions = SNData, ("stress",)

    @abstractmethod
    def build(self, *columns: Any) -> None:
        """Add the priors and the likelihood to the PyMC model in context. A subclass must give this.

        Parameters
        ----------
        *columns : pymc.Data
            Name the ones that you need as arguments: ``time``, ``failed`` (1 or 0), ``lower``, ``upper``,
            ``entry``, ``stress``, or a covariate. Each has one entry a specimen.
        """

    @abstractmethod
    def life(self, reliability: Array, *parameters: Array) -> Array:
        """Work out, in NumPy, the life that a share of specimens outlast. A subclass must give this.

        Parameters
        ----------
        reliability : array
            The share that outlasts the life.
        *parameters : array
            Name each as an argument, as `build` names it. A model of S-N data also takes ``stress``.

        Returns
        -------
        array
        """

    def _blank_variables(self) -> list[Variable]:
        names = [name for name in _arguments(self.life)[1:] if name != "stress"]
        if taken := set(names) & set(_COLUMNS):
            raise ArgumentError(f"A parameter cannot be named {taken.pop()}, as a column of the data is.")
        return [Variable(name, default="as in the PyMC model") for name in names]

    def _variables(self) -> list[Variable]:
        return [each.with_given((self.values or {}).get(each.name)) for each in self._blank_variables()]

    def __post_init__(self) -> None:
        names = [each.name for each in self._blank_variables()]
        if self.values is not None:
            if set(self.values) != set(names):
                raise ArgumentError(
                    f"A true {type(self).__name__} needs exactly these values: {', '.join(names)}."
                )
            self._set(values=FrozenMap({each.name: each.given for each in self._variables()}))

    def assuming(self, parameter: Parameter, value: Given) -> Self:
        raise ArgumentError(
            f"The priors of {type(self).__name__} are in its build method. Change them there, or give fix a "
            f"number for each of {', '.join(each.name for each in self._blank_variables())}."
        )

    def _definition(self) -> CustomLives:
        return (_CustomStressLives if self.conditions else CustomLives)(self, self._variables())

    def _stand_in(self) -> Spec | None:
        if self.conditions:
            return None
        names = tuple(each.name for each in self._blank_variables())
        return SavedModel(repr(self), self.formula(), names, values=self.values)


class _SavedLives(CustomLives):
    model: Any

    def formula(self) -> str:
        return str(self.model.words)

    def distribution(self, params: Params, where: Where) -> _ByScore:
        if "log_life_by_score" not in params:
            raise self.model.error
        table = params["log_life_by_score"]

        def at_score(score: Array) -> Array:
            """Lagrange's cubic through the four nearest scores."""
            position = (score - _SCORES[0]) / (_SCORES[1] - _SCORES[0]) + np.zeros(table.shape[:-1])
            first = np.clip(np.nan_to_num(position).astype(int) - 1, 0, _SCORES.size - 4)
            whole, t = np.broadcast_to(table, position.shape + table.shape[-1:]), position - first
            return np.asarray(
                sum(
                    np.take_along_axis(whole, (first + k)[..., None], -1)[..., 0]
                    * np.prod([(t - j) / (k - j) for j in range(4) if j != k], axis=0)
                    for k in range(4)
                )
            )

        return _ByScore(at_score)

    def require_proper(self, data: Any) -> None:
        raise self.model.error

    def regenerate(self, params: Params, data: Any, rng: np.random.Generator) -> Data:
        raise self.model.error

    def kept_for_stand_in(self, params: Params) -> Params:
        return {}

    def coords(self, data: Any) -> dict[str, Any]:
        return {"score": _SCORES}


@dataclass(frozen=True, repr=False)
class SavedModel(ValuedModel):
    """A `CustomModel` as a saved file holds it: each draw's life at many reliabilities, and no code."""

    data_type = LifeData

    call: str
    words: str
    names: tuple[str, ...]

    def __repr__(self) -> str:
        return self.call

    @property
    def error(self) -> UnanswerableError:
        return UnanswerableError(
            f"{self.call} was opened without its class, so it answers questions but cannot be fitted or "
            "simulated. Import the class before fl.load."
        )

    def _blank_variables(self) -> list[Variable]:
        return [Variable(name, default="as in the PyMC model") for name in self.names]

    def __post_init__(self) -> None:
        self._set(values=None if self.values is None else FrozenMap(self.values))

    def _definition(self) -> _SavedLives:
        table = Variable("log_life_by_score", dim="score", role="latent")
        return _SavedLives(self, [*self._variables(), table])
