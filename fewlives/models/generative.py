"""A generative model: its priors, its likelihood, its PyMC graph and its simulation."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np

from fewlives.data import Data
from fewlives.errors import ArgumentError
from fewlives.models.arrays import NUMPY
from fewlives.models.design import Design
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL, Family
from fewlives.models.quantities import Parameter, Params, Quantity, Where
from fewlives.models.scales import SCALES
from fewlives.models.scopes import FromPrior, Scope
from fewlives.models.variables import Variable
from fewlives.validate import Array

type Inputs = dict[str, Any]


class Generative(ABC):
    """All that an engine needs of a model.

    A subclass gives its priors (`define`), its likelihood (`rows`, `row_log_likelihood`, `observe`), life
    at given parameter values (`distribution`) and its simulation (`predict`, `generate`). The PyMC model,
    importance sampling, maximum likelihood and draws from the prior all follow from those.

    Inputs have rows of data on their first axis, so that they broadcast against parameters of any shape.
    """

    design_fields: ClassVar[tuple[str, ...]]  # what `Design` may set when it is simulated
    observed_name: ClassVar[str] = "log_life"
    observed_dim: ClassVar[str] = "specimen"
    likelihood_dim: ClassVar[str] = "specimen"
    runs_on_numpy: ClassVar[bool] = True  # False where only its PyMC model knows the posterior
    cost_of_a_row: ClassVar[int] = 1  # against one term of a likelihood
    adaptation = "diag"  # how NUTS learns its mass matrix; "low_rank" also follows correlations
    link: Family = NORMAL  # the family on whose scale intervals for reliability are worked out

    def __init__(self, model: Any, variables: Iterable[Variable]) -> None:
        self.model, self.unknowns = model, {variable.label: variable for variable in variables}

    def _reported(self) -> list[Variable]:
        return [variable for variable in self.unknowns.values() if variable.role == "parameter"]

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

    @property
    def has_given_prior(self) -> bool:
        """Whether the user gave any parameter a prior."""
        return not all(isinstance(each.given, float | None) for each in self.unknowns.values())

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

    # The PyMC model

    @abstractmethod
    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        """Add the observed variable, whose values are the input ``observed``, to the model in context."""

    def graph_inputs(self, data: Any) -> Inputs:
        """The data of the PyMC model. PyMC warns where a prior reads the observed values, hence a copy."""
        inputs = self.inputs(self.one_per_row(data))
        return inputs | {"observed": inputs["log_time"]}

    def graph_data(self, data: Any) -> Inputs:
        """All that the PyMC model holds as data, in the types that it gives them: inputs and fixed values."""
        fixed = {label: each.given for label, each in self.unknowns.items() if each.fixed}
        held = {name: np.asarray(value) for name, value in (self.graph_inputs(data) | fixed).items()}
        return {
            name: each.astype(np.int32) if each.dtype.kind == "i" else each for name, each in held.items()
        }

    def graph(self, data: Any) -> None:
        """Fill the PyMC model in context."""
        import pymc as pm

        from fewlives.models.graph import InGraph

        inputs = {name: pm.Data(name, value) for name, value in self.graph_inputs(data).items()}
        scope = InGraph(self.unknowns, self.coords(data))
        self.define(scope, inputs)
        self.observe(scope.params, inputs)

    def graph_form(self) -> Any:
        """All that shapes the graph besides its variables and the names of its inputs."""
        return self.model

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


def spread_out(inputs: Inputs, ndim: int) -> Inputs:
    """The inputs of one data set, shaped to broadcast against parameters with this many axes."""
    return {name: np.reshape(value, np.shape(value) + (1,) * ndim) for name, value in inputs.items()}


def stacked(inputs: Sequence[Inputs]) -> Inputs:
    """The inputs of several data sets, shaped to broadcast against parameters of shape (batch, points)."""
    if len(inputs) == 1:
        return spread_out(inputs[0], 2)
    return {name: np.stack([each[name] for each in inputs], axis=-1)[..., None] for name in inputs[0]}
