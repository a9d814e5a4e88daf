"""What every generative model provides."""

import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from scipy.special import expit, logit

from fewlives import validate
from fewlives.data import Data
from fewlives.errors import ArgumentError, DataError, UnanswerableError
from fewlives.models.design import Design
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL, Family
from fewlives.models.priors import Conjugate, Normal, Range
from fewlives.models.spec import FrozenMap, Spec, to_plain
from fewlives.validate import Array

type Params = dict[str, Array]
type Where = Mapping[str, Any]
type Kind = Literal["parameter", "life", "reliability", "density", "hazard", "mean_life"]

STAMP = "model_stamp"


@dataclass(frozen=True)
class Parameter:
    """One reported number. Intervals are worked out on ``scale``; ``where`` picks a group or mode."""

    name: str
    scale: Literal["linear", "log", "logit"] = "linear"
    where: Where = field(default_factory=dict)
    fixed: bool = False

    @property
    def label(self) -> str:
        return self.name + "".join(f"[{value}]" for value in self.where.values())


@dataclass(frozen=True)
class Assumption:
    """A value or prior that the user gave for a parameter."""

    parameter: Parameter
    value: float | Range | Normal | Conjugate


@dataclass(frozen=True)
class Quantity:
    """A function of the parameters. ``x`` holds reliabilities for a life, else log times, in a column."""

    kind: Kind
    x: Array = field(default_factory=lambda: np.zeros((1, 1)))
    where: Where = field(default_factory=dict)
    parameter: Parameter | None = None

    @classmethod
    def of(cls, parameter: Parameter) -> Self:
        return cls("parameter", where=parameter.where, parameter=parameter)

    def on(self, life: Distribution, link: Family) -> Array:
        """The value for a life distribution: a log, or for reliability a score on the scale of ``link``."""
        x = self.x
        match self.kind:
            case "life":
                return life.log_life(x)
            case "reliability":
                return life.score(x, link)
            case "hazard":
                return np.asarray(life.log_hazard(x) - x)
            case "density":
                log_sf = life.log_sf(x)
                return np.where(np.isneginf(log_sf), -np.inf, life.log_hazard(x) + log_sf - x)
            case _:
                return np.asarray(life.log_mean() + np.zeros_like(x))


@dataclass(frozen=True)
class Likelihood:
    """A log-likelihood over free coordinates of shape (batch, points, d), ready to maximise."""

    start: Array
    scale: Array
    value: Callable[[Array], Array]
    params: Callable[[Array], Params]


@dataclass(frozen=True, repr=False)
class Model(Spec):
    """A generative model: a frozen value that holds no fitted state."""

    data_type: ClassVar[type[Data]]
    conditions: ClassVar[tuple[str, ...]] = ()  # what a question may name: stress, group, mode or unit
    design_fields: ClassVar[tuple[str, ...]]
    observed_name: ClassVar[str] = "log_life"
    observed_dim: ClassVar[str] = "specimen"
    likelihood_dim: ClassVar[str] = "specimen"
    starts_sound: ClassVar[bool] = True  # whether reliability at time zero is 1

    # Describing

    @property
    def link(self) -> Family:
        """The family on whose scale intervals for reliability are worked out."""
        return NORMAL

    def formula(self) -> str:
        raise NotImplementedError

    def parameters(self) -> list[Parameter]:
        raise NotImplementedError

    def priors(self, data: Any) -> dict[str, str]:
        """Each prior in words."""
        raise NotImplementedError

    def assumptions(self) -> list[Assumption]:
        return []

    def assuming(self, parameter: Parameter, value: float | None) -> Self:
        """The same model with one assumption replaced; None frees the parameter."""
        changes: dict[str, Any] = {parameter.name: value}
        return replace(self, **changes)

    # Meeting data

    def uses_groups(self, data: Any) -> bool:
        """Whether the groups in these data are part of the model, and not separate samples."""
        return False

    def bind(self, data: Any) -> Self:
        """Check the data's kind, and fill in the settings that are read from the data."""
        name, wanted = type(self).__name__, self.data_type.__name__
        if not isinstance(data, self.data_type):
            raise DataError(
                f"{name} fits {wanted}, not {type(data).__name__}. Build fl.{wanted} or use fl.read."
            )
        if data.group is not None and not self.uses_groups(data):
            raise DataError(
                f"These data hold groups ({', '.join(list(data.groups())[:8])}), and {name} fits one sample. "
                "Fit each of data.groups(), merge them with data.pooled(), or use fl.GroupedLife for lives."
            )
        return self

    def require_proper(self, data: Any) -> None:
        """Refuse data that leave the posterior improper."""

    def notes(self, data: Any) -> list[str]:
        return []

    def doubts(self, data: Any) -> list[str]:
        return []

    def misfits(self, params: Params, data: Any) -> list[str]:
        """Doubts that only the fit can raise; ``params`` are posterior draws, as columns."""
        return []

    def extrapolated(self, data: Any, time: Array, where: Where) -> Array | None:
        """Whether answers lie outside what was tested, for models that mark it."""
        return None

    # Life at given parameter values

    def distribution(self, params: Params, where: Where) -> Distribution:
        raise NotImplementedError

    def working_value(self, params: Params, parameter: Parameter) -> Array:
        """A parameter on its unbounded scale."""
        if f"log_{parameter.name}" in params:
            return params[f"log_{parameter.name}"]
        value = params[parameter.name]
        return np.asarray({"linear": np.asarray, "log": np.log, "logit": logit}[parameter.scale](value))

    def evaluate(self, quantity: Quantity, params: Params) -> Array:
        """A quantity on its unbounded scale; `restore` turns that into the quantity itself."""
        with np.errstate(all="ignore"):
            if quantity.parameter is not None:
                return self.working_value(params, quantity.parameter) + np.zeros_like(quantity.x)
            return quantity.on(self.distribution(params, quantity.where), self.link)

    def restore(self, quantity: Quantity, value: Array) -> Array:
        scale = "log" if quantity.parameter is None else quantity.parameter.scale
        with np.errstate(over="ignore"):
            if quantity.kind == "reliability":
                return np.exp(self.link.log_sf(-value))
            return np.asarray({"linear": np.asarray, "log": np.exp, "logit": expit}[scale](value))

    # The likelihood and the PyMC model

    def variables(self) -> tuple[str, ...]:
        """The PyMC variables from which `complete` builds all parameters."""
        raise NotImplementedError

    def complete(self, draws: Params) -> Params:
        """Add the parameters that are fixed or derived."""
        return draws

    def coords(self, data: Any) -> dict[str, Sequence[str]]:
        """The labels of the one dimension that a vector parameter has, if any."""
        return {}

    def log_likelihood(self, params: Params, data: Any) -> Array:
        """(draws, specimens or units), as the PyMC model has it; ``params`` are columns."""
        raise NotImplementedError

    def log_prior(self, params: Params, data: Any) -> Params:
        """The log density of each prior that the user gave, on the parameter's unbounded scale."""
        return {}

    def observed(self, data: Any) -> tuple[Array, Array | None]:
        """The values of the observed variable, and which of them are failures."""
        raise NotImplementedError

    def predict(self, params: Params, data: Any, rng: np.random.Generator) -> Array:
        """New, uncensored values of the observed variable; ``params`` are columns."""
        raise NotImplementedError

    def likelihood(self, data: Any) -> Likelihood:
        raise UnanswerableError(f"{type(self).__name__} has no maximum-likelihood fit. Use fl.fit.")

    def pymc_inputs(self, data: Any) -> dict[str, Array]:
        """All that the PyMC graph takes from the data, so that one compiled graph serves many data sets."""
        raise NotImplementedError

    @property
    def adaptation(self) -> str:
        """How nutpie learns the mass matrix: "low_rank" also follows correlations."""
        return "diag"

    def pymc_key(self) -> Self:
        """A model that is equal for all models whose graphs differ only in their inputs."""
        return self

    def pymc_graph(self, inputs: dict[str, Any]) -> None:
        """Add the variables to the PyMC model in context."""
        raise NotImplementedError

    def stamp(self) -> float:
        """A number kept with the PyMC model's data, by which `from_draws` knows whose draws it has."""
        return float(zlib.crc32(json.dumps(to_plain(self), sort_keys=True).encode()))

    def to_pymc(self, data: Data) -> Any:
        """The model as an ordinary ``pm.Model``, to sample or extend."""
        import pymc as pm

        model = self.bind(data)
        model.require_proper(data)
        with pm.Model(coords=model.coords(data)) as built:
            pm.Data(STAMP, model.stamp())
            model.pymc_graph({name: pm.Data(name, value) for name, value in model.pymc_inputs(data).items()})
        return built

    # Simulating

    def truth(self) -> Params:
        """The parameters of a model that fixes them all."""
        raise NotImplementedError

    def draw_parameters(self, rng: np.random.Generator, size: int) -> Params:
        """Draws from the prior; a truth gives its own values."""
        return {name: np.broadcast_to(v, (size, *v.shape)) for name, v in self.truth().items()}

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> Data:
        raise NotImplementedError

    def regenerate(self, params: Params, data: Any, rng: np.random.Generator) -> Data:
        """New data from the same test as ``data``."""
        raise UnanswerableError(f"The test behind {type(self).__name__} data is not repeated. Use fl.study.")

    def simulate(
        self,
        n: int,
        seed: int | None = None,
        *,
        stop_time: float | None = None,
        stop_after: int | None = None,
        stresses: Sequence[float] | None = None,
        times: Sequence[float] | None = None,
    ) -> Any:
        """Data from a test of ``n`` specimens (at each stress, or in each group).

        Parameters must be fixed; life models also take proper priors, and draw from them once.

        Parameters
        ----------
        stop_time, stop_after : suspend the survivors at this time, or at this many failures.
        stresses : the stress levels of an S-N test.
        times : the reading times of a degradation test.
        """
        n = validate.whole("n", n, most=validate.MAX_ROWS)
        design = Design(stop_time, stop_after, stresses, times)
        design.check(type(self).__name__, n, self.design_fields)
        rng = np.random.default_rng(validate.seed(seed))
        params = {name: value[0] for name, value in self.draw_parameters(rng, 1).items()}
        return self.generate(params, n, design, rng)


@dataclass(frozen=True, repr=False)
class ValuedModel(Model):
    """A model with too many parameters to take one by one: `fix` sets them all, to make a truth."""

    values: Mapping[str, float] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.values is None:
            return
        scales = {parameter.name: parameter.scale for parameter in self.base_parameters()}
        if not isinstance(self.values, Mapping) or set(self.values) != set(scales):
            raise ArgumentError(
                f"A true {type(self).__name__} needs exactly these values: {', '.join(scales)}."
            )
        check = {"linear": validate.number, "log": validate.positive, "logit": _share}
        self._set(values=FrozenMap({name: check[scales[name]](name, self.values[name]) for name in scales}))

    def base_parameters(self) -> list[Parameter]:
        """The parameters that determine all others."""
        return self.parameters()

    def variables(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.base_parameters() if not parameter.fixed)

    def fix(self, **values: float) -> Self:
        """This model with every parameter fixed: a truth to simulate from."""
        return replace(self, values=values)

    def bind(self, data: Any) -> Self:
        if self.values is not None:
            raise ArgumentError("This model is a truth: it has nothing left to fit. Leave out .fix(...).")
        return super().bind(data)

    def truth(self) -> Params:
        if self.values is None:
            wanted = ", ".join(f"{parameter.name}=..." for parameter in self.base_parameters())
            raise ArgumentError(f"Simulating needs values for all parameters. Use model.fix({wanted}).")
        return self.complete({name: np.asarray(value) for name, value in self.values.items()})


def _share(name: str, value: Any) -> float:
    return 0.0 if value == 0 else validate.probability(name, value)


def needed(where: Where, name: str, options: Sequence[str]) -> str:
    """The label that a question names, checked against those that exist."""
    if name not in where:
        raise ArgumentError(f"Name the {name} with {name}=: one of {', '.join(options[:20])}.")
    return validate.choice(name, where[name], options)
