"""What the engines, estimators and reports ask of a model."""

import json
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from fewlives.data import Data
from fewlives.errors import ArgumentError, UnanswerableError, the_posterior
from fewlives.models.arrays import NUMPY
from fewlives.models.design import Design
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL, Family
from fewlives.models.likelihood import Likelihood
from fewlives.models.priors import describe
from fewlives.models.quantities import Assumption, Parameter, Params, Quantity, Where
from fewlives.models.scales import SCALES
from fewlives.models.scopes import AtOffsets, AtValues, FromPrior, Scope
from fewlives.models.spec import to_plain
from fewlives.models.variables import Variable
from fewlives.validate import Array

type Inputs = dict[str, Any]

_CELLS = 100_000  # temporary arrays stay about this small, so that they fit the cache


class Definition(ABC):
    """The generative model behind a `Model`, which holds it as ``model.definition``.

    A subclass gives its priors (`define`), its likelihood (`rows`, `row_log_likelihood`, `observe`), life
    at given parameter values (`distribution`) and its simulation (`predict`, `generate`). The PyMC model,
    importance sampling, maximum likelihood and draws from the prior all follow from those.

    Inputs have rows of data on their first axis, so that they broadcast against parameters of any shape.
    """

    design_fields: ClassVar[tuple[str, ...]]  # what `Design` may set when it is simulated
    observed_name: ClassVar[str] = "log_life"
    observed_dim: ClassVar[str] = "specimen"
    likelihood_dim: ClassVar[str] = "specimen"
    reliable_at_time_zero: ClassVar[bool] = True
    follows_units: ClassVar[bool] = False  # whether it knows the life of each tested unit
    runs_on_numpy: ClassVar[bool] = True  # False where only its PyMC model knows the posterior
    cost_of_a_row: ClassVar[int] = 1  # against one term of a likelihood
    adaptation = "diag"  # how NUTS learns its mass matrix; "low_rank" also follows correlations
    link: Family = NORMAL  # the family on whose scale intervals for reliability are worked out
    part_name = ""  # "group" or "mode", where questions can be put to parts of the model
    gives_strength: ClassVar[bool] = False  # whether it is a model of strength at one life, and not of life
    is_power_law: ClassVar[bool] = False  # whether life against stress is straight on logarithmic axes
    breaks: tuple[float, ...] = ()  # stresses at which an S-N curve changes slope

    def __init__(self, model: Any, variables: Iterable[Variable]) -> None:
        self.model, self.unknowns = model, {variable.label: variable for variable in variables}

    # Describing

    @abstractmethod
    def formula(self) -> str: ...

    def _reported(self) -> list[Variable]:
        return [variable for variable in self.unknowns.values() if variable.role == "parameter"]

    def parameters(self) -> list[Parameter]:
        return [variable.parameter for variable in self._reported()]

    def priors(self) -> dict[str, str]:
        return {
            (each.given is None and each.default_on) or each.name: describe(each.given, each.default)
            for each in self._reported()
        }

    def assumptions(self) -> list[Assumption]:
        return [Assumption(each.parameter, each.given) for each in self._reported() if each.given is not None]

    def checked_assumptions(self) -> list[Assumption]:
        """The assumptions, each about one number that the data can be asked about."""
        return self.assumptions()

    @property
    def name_in_lineup(self) -> str:
        """What tells its posterior from those of its `alternatives`, if that needs saying."""
        return ""

    def alternatives(self) -> dict[str, Any]:
        """Other models that are worth a look beside this one, by how they differ."""
        return {}

    def for_shortcuts(self) -> Any:
        """The nearest model that methods other than the posterior may fit."""
        model = self.model
        for assumption in self.assumptions():
            if not isinstance(assumption.value, float):
                model = model.assuming(assumption.parameter, None)
        return model

    @property
    def one_sample(self) -> Any:
        """Itself, if it is one sample of lives with one location and spread; else None."""
        return None

    # Meeting data

    def require_proper(self, data: Any) -> None:  # noqa: B027  # most models have something to refuse
        """Refuse data that leave the posterior improper."""

    def require_peak(self, data: Any) -> None:
        """Refuse data that leave the likelihood without a maximum."""
        self.require_proper(data)

    def covariates_used(self, data: Any) -> Collection[str]:
        """The covariates that it allows for. Any other that varies is pooled, with a warning."""
        return tuple(self.model.conditions)

    def unbounded_above(self, data: Any) -> list[Where]:
        """The parts of the model whose lives the data bound from below only."""
        return []

    def is_pivotal(self, data: Any) -> bool:
        """Whether, on such data, a bound from flat priors holds exactly as often as it claims."""
        return False

    def why_not_calibrated(self) -> str:
        """Why no bound is known to hold at every truth that it allows, if none is."""
        return (
            f"No calibrated bound is known for {type(self.model).__name__}. "
            "Use its posterior, and compare to measure what that delivers."
        )

    def notes(self, data: Any) -> list[str]:
        return []

    def doubts(self, data: Any) -> list[str]:
        return []

    def why_no_life(self, data: Any) -> str:
        """Why no life should be taken from these data, although the model can be fitted to them."""
        return ""

    def misfits(self, params: Params, data: Any) -> list[str]:
        """Doubts that only the fit can raise; ``params`` are posterior draws, as columns."""
        return []

    def extrapolated(self, data: Any, time: Array, where: Where) -> Array | None:
        """Whether answers lie outside what was tested, for models that mark it."""
        return None

    def remarks_on(self, params: Params, data: Any, where: Where) -> list[str]:
        """What a reader should know of a question put at these conditions; ``params`` are one estimate."""
        return []

    def default_conditions(self, data: Any) -> dict[str, Any]:
        """Where a question is put if the user does not say."""
        return {}

    def split(self, data: Any) -> dict[str, Any]:
        """What the data say about each group or mode."""
        return {}

    def levels(self, data: Any) -> dict[str, tuple[Any, Where]]:
        """By label, the parts of the data that each have one distribution, and how to ask for it."""
        return {label: (own, {self.part_name: label}) for label, own in self.split(data).items()}

    def sample_of(self, data: Any, where: Where) -> tuple[Any, Any]:
        """The one sample of lives that a parameter belongs to, or None, and that sample's data."""
        return self.one_sample, data

    def explains(self, data: Any) -> str:
        """What its pointwise likelihood is of. Only models that agree in this can be compared by LOO."""
        return f"{self.observed_name} of each {self.likelihood_dim}"

    # Life at given parameter values

    @abstractmethod
    def distribution(self, params: Params, where: Where) -> Distribution: ...

    def unit_log_life(self, params: Params, data: Any) -> dict[str, Array]:
        """When each tested unit meets its threshold, for models that follow units."""
        return {}

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        """A parameter on its unbounded scale."""
        if f"log_{parameter.name}" in params:
            return params[f"log_{parameter.name}"]
        return np.asarray(SCALES[parameter.scale].working(params[parameter.name], NUMPY))

    def evaluate(self, quantity: Quantity, params: Params) -> Array:
        """A quantity on its unbounded scale; `to_natural` turns that into the quantity itself."""
        with np.errstate(all="ignore"):
            if quantity.parameter is not None:
                return self.working_value(params, quantity.parameter) + np.zeros_like(quantity.x)
            if quantity.use is not None:
                use, test = (self.distribution(params, each) for each in (quantity.use, quantity.where))
                return np.asarray(use.log_life(quantity.x) - test.log_life(quantity.x))
            return quantity.on(self.distribution(params, quantity.where), self.link)

    def to_natural(self, quantity: Quantity, value: Array) -> Array:
        scale = "log" if quantity.parameter is None else quantity.parameter.scale
        with np.errstate(all="ignore"):
            if quantity.kind == "reliability":
                return np.asarray(np.exp(self.link.log_sf(-value)))
            return np.asarray(SCALES[scale].natural(value, NUMPY))

    # Priors

    @abstractmethod
    def define(self, scope: Scope, inputs: Inputs) -> None:
        """Ask the scope for each variable, in an order in which every prior can be stated."""

    def variables(self) -> tuple[str, ...]:
        """The names of the free values, from which `complete` builds all parameter values."""
        return tuple(
            each.key for each in self.unknowns.values() if not each.fixed and each.role != "auxiliary"
        )

    def coords(self, data: Any) -> dict[str, Sequence[str]]:
        """The labels of the one dimension that a vector variable has, if any."""
        return {}

    def points(self, params: Params) -> tuple[int, ...]:
        """The shape of a scalar among these parameter values."""
        held = (each for each in self.unknowns.values() if each.key in params)
        return next((np.shape(params[each.key])[: -1 if each.dim else None] for each in held), ())

    def complete(self, draws: Params) -> Params:
        """Add the values that are fixed."""
        shape = self.points(draws)
        fixed = {
            each.key: np.full(
                (*shape, len(self.coords(None)[each.dim])) if each.dim else shape, each.stored(each.given)
            )
            for each in self.unknowns.values()
            if each.fixed
        }
        return fixed | draws

    def auxiliary(self, params: Params, data: Any) -> Params:
        """The auxiliary variables at given parameter values."""
        return {}

    def log_prior(self, params: Params, data: Any) -> Params:
        """The log density of each prior that the user gave, on the parameter's unbounded scale."""
        if all(isinstance(each.given, float | None) for each in self.unknowns.values()):
            return {}
        return self._at_values(params, data, with_data=False).log_priors

    def _at_values(self, params: Params, data: Any, with_data: bool) -> AtValues:
        values = params | self.auxiliary(params, data)
        scope = AtValues(self.unknowns, self.coords(data), self.points(params), values, with_data)
        self.define(scope, spread_out(self.inputs(data), len(scope.points)))
        return scope

    def prior_draws(self, rng: np.random.Generator, size: int, data: Any = None) -> Params:
        """NaN for each value whose prior is improper, or needs data where none are given."""
        scope = FromPrior(self.unknowns, self.coords(data), rng, size, with_data=data is not None)
        with np.errstate(all="ignore"):
            self.define(scope, {} if data is None else spread_out(self.inputs(data), 1))
        return scope.params

    def draw_parameters(self, rng: np.random.Generator, size: int) -> Params:
        """Draws from the prior; a truth gives its own values."""
        params = self.prior_draws(rng, size)
        if flat := [each.name for each in self._reported() if np.isnan(params[each.key]).any()]:
            raise ArgumentError(
                f"Nothing can be drawn from the default or flat prior on {flat[0]}. Give it a number or a "
                f"prior, or use model.fix({', '.join(f'{name}=...' for name in dict.fromkeys(flat))})."
            )
        return params

    def truth(self) -> Params:
        """The parameter values of a model that fixes them all."""
        if free := list(dict.fromkeys(each.name for each in self._reported() if not each.fixed)):
            raise ArgumentError(
                f"A truth needs a number for every parameter. Give {' and '.join(free)}, as in "
                f"model.fix({', '.join(f'{name}=...' for name in free)})."
            )
        return self.complete({})

    def kept_for_stand_in(self, params: Params) -> Params:
        """What a saved file needs besides the draws, to answer without the model's class."""
        return {}

    # The likelihood

    @abstractmethod
    def rows(self, data: Any) -> Inputs:
        """What the likelihood takes from the data. A row with a ``count`` stands for that many."""

    def guesses(self, data: Any, rows: Inputs) -> Inputs:
        """What `define` takes from the data besides the rows."""
        return {}

    def inputs(self, data: Any) -> Inputs:
        """All that the model takes from the data, so that one compiled graph serves many data sets."""
        rows = self.rows(data)
        return rows | self.guesses(data, rows)

    @abstractmethod
    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        """Of each row, on the first axis."""

    def total_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        terms = self.row_log_likelihood(params, rows)
        return np.asarray((terms * rows["count"] if "count" in rows else terms).sum(axis=0))

    def log_likelihood(self, params: Params, data: Any) -> Array:
        """(draws, specimens or units), as the PyMC model has it; ``params`` are columns."""
        ndim = len(self.points(params))
        rows = spread_out(self.rows(self.one_per_row(data)), ndim)
        with np.errstate(all="ignore"):
            terms = np.moveaxis(self.row_log_likelihood(params, rows), 0, -1)
        return terms[..., 0, :] if ndim > 1 and terms.shape[-2] == 1 else terms

    def marginal_log_likelihood(self, params: Params, data: Any) -> Array:
        """Of all the data at each draw. A model that follows units integrates out their own effects."""
        return np.asarray(self.log_likelihood(params, data).sum(axis=-1))

    def one_per_row(self, data: Any) -> Any:
        """The data with counts written out."""
        return data

    def dimension(self, data: Any) -> int:
        """How many numbers are free."""
        sizes = {dim: len(labels) for dim, labels in self.coords(data).items()}
        free = (each for each in self.unknowns.values() if not each.fixed and each.label not in self.derived)
        return sum(sizes[each.dim] if each.dim else 1 for each in free)

    def standard_effects(self, data: Any) -> int:
        """How many of the last offsets have a posterior near the standard normal, whatever the others are."""
        return 0

    @property
    def derived(self) -> tuple[str, ...]:
        """The parameters that follow from auxiliary variables."""
        return ()

    def at_offsets(self, offsets: Array, inputs: Inputs, coords: Mapping[str, Sequence[str]]) -> AtOffsets:
        """The variables at offsets of shape (d, batch, points), for a `stacked` batch of inputs."""
        scope = AtOffsets(self.unknowns, coords, offsets)
        with np.errstate(all="ignore"):
            self.define(scope, inputs)
        return scope

    def cost(self, inputs: Inputs) -> int:
        """The work of weighing one point for one of a `stacked` batch, in terms of a likelihood."""
        return int(max(value[..., 0, 0].size for value in inputs.values()) * self.cost_of_a_row)

    def weigh(
        self, offsets: Array, inputs: Inputs, coords: Mapping[str, Sequence[str]], posterior: bool = True
    ) -> tuple[Params, Array]:
        """The parameter values at offsets, and the offsets' log posterior density.

        Without ``posterior`` it is the log of the likelihood times the user's priors alone.
        """
        rows = self.cost(inputs)
        block, params, parts = max(64, _CELLS // (rows * offsets.shape[1])), [], []
        block = min(block, max(1, 100 * _CELLS // rows))
        for start in range(0, offsets.shape[2], block):
            scope = self.at_offsets(offsets[..., start : start + block], inputs, coords)
            with np.errstate(all="ignore"):
                total = self.total_log_likelihood(scope.params, inputs) + sum(scope.log_priors.values())
                parts.append(total + scope.log_rest if posterior else total)
            params.append(scope.params)
        values = np.concatenate(parts, axis=1)
        joined = {name: np.concatenate([each[name] for each in params], axis=1) for name in params[0]}
        return joined, np.where(np.isfinite(values), values, -np.inf)

    def log_density(self, offsets: Array, inputs: Inputs, coords: Mapping[str, Sequence[str]]) -> Array:
        return self.weigh(offsets, inputs, coords)[1]

    def sampler_log_density(self, params: Params, data: Any) -> Array:
        """What a sampler of the PyMC model records at these values, but for a constant."""
        with np.errstate(all="ignore"):
            scope = self._at_values(params, data, with_data=True)
            total = self.total_log_likelihood(params, spread_out(self.rows(data), len(scope.points)))
            return np.asarray(total + sum(scope.log_priors.values()) + scope.log_rest)

    def why_no_maximum(self) -> str:
        """Why the model has no maximum-likelihood fit, if it has none."""
        if self.runs_on_numpy and all(each.role != "latent" for each in self.unknowns.values()):
            return ""
        return f"{type(self.model).__name__} has no maximum-likelihood fit. Use {the_posterior()}."

    def likelihood(self, *data: Any) -> Likelihood:
        """With the user's priors added, for data sets whose inputs have the same shapes."""
        if reason := self.why_no_maximum():
            raise UnanswerableError(reason)
        for each in data:
            self.require_peak(each)
        inputs, coords = stacked([self.inputs(each) for each in data]), self.coords(data[0])
        return Likelihood(
            np.zeros((len(data), self.dimension(data[0]))),
            np.full((1, 1), 0.5),
            lambda theta: self.weigh(np.moveaxis(theta, -1, 0), inputs, coords, posterior=False)[1],
            lambda theta: self.at_offsets(np.moveaxis(theta, -1, 0), inputs, coords).params,
        )

    # The PyMC model

    @abstractmethod
    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        """Add the observed variable, whose values are the input ``observed``, to the model in context."""

    def graph_inputs(self, data: Any) -> Inputs:
        """The data of the PyMC model. PyMC warns where a prior reads the observed values, hence a copy."""
        inputs = self.inputs(self.one_per_row(data))
        return inputs | {"observed": inputs["log_time"]}

    def graph(self, data: Any) -> None:
        """Fill the PyMC model in context."""
        import pymc as pm

        from fewlives.models.graph import InGraph

        inputs = {name: pm.Data(name, value) for name, value in self.graph_inputs(data).items()}
        scope = InGraph(self.unknowns, self.coords(data))
        self.define(scope, inputs)
        self.observe(scope.params, inputs)

    def graph_log_likelihood(self, params: Params, data: Any) -> Array | None:
        """The PyMC model's likelihood with its named variables set to each draw; None if more is unknown."""
        import pymc as pm
        import pytensor
        from pytensor.graph.traversal import ancestors

        named = {name: params[name] for name in self.variables()}
        fixed = pm.do(self.model.to_pymc(data), {name: value[0] for name, value in named.items()})
        total = fixed.observedlogp + fixed.potentiallogp
        if set(fixed.value_vars) & set(ancestors([total])):
            return None
        evaluate, totals = pytensor.function([], total, mode="FAST_COMPILE"), []
        for values in zip(*named.values(), strict=True):
            pm.set_data(dict(zip(named, values, strict=True)), fixed)
            totals.append(float(evaluate()))
        return np.array(totals)

    def graph_form(self) -> Any:
        """All that shapes the graph besides its variables and the names of its inputs."""
        return self.model

    def graph_key(self) -> str:
        """Equal for all models whose graphs differ only in their data and fixed values."""
        priors = {label: each.fixed or each.given for label, each in self.unknowns.items()}
        return json.dumps(to_plain([type(self).__qualname__, self.graph_form(), priors]))

    # Simulating

    @abstractmethod
    def observed(self, data: Any) -> tuple[Array, Array | None]:
        """The values of the observed variable, and which of them are failures."""

    @abstractmethod
    def predict(self, params: Params, data: Any, rng: np.random.Generator) -> Array:
        """New, uncensored values of the observed variable; ``params`` are columns."""

    def as_recorded(self, values: Array, data: Any) -> Array:
        """What the test behind the data would have recorded of such values."""
        return values

    @abstractmethod
    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> Data:
        """Data from a test of this design."""

    def regenerate(self, params: Params, data: Any, rng: np.random.Generator) -> Data:
        """New data from the same test as ``data``."""
        name = type(self.model).__name__
        raise UnanswerableError(f"The test behind {name} data is not repeated. Run a study of it.")

    def regenerate_under(self, plan: Design, params: Params, data: Any, rng: np.random.Generator) -> Data:
        """The same, where the user has said how that test was run."""
        raise ArgumentError(f"The test behind {data.kind} data follows from its rows. Leave out the plan.")

    def describe_test(self, data: Any) -> str:
        """The test that `regenerate` repeats, in words."""
        return f"the same {data.n} units and reading times"


def spread_out(inputs: Inputs, ndim: int) -> Inputs:
    """The inputs of one data set, shaped to broadcast against parameters with this many axes."""
    return {name: np.reshape(value, np.shape(value) + (1,) * ndim) for name, value in inputs.items()}


def stacked(inputs: Sequence[Inputs]) -> Inputs:
    """The inputs of several data sets, shaped to broadcast against parameters of shape (batch, points)."""
    if len(inputs) == 1:
        return spread_out(inputs[0], 2)
    return {name: np.stack([each[name] for each in inputs], axis=-1)[..., None] for name in inputs[0]}
