"""What estimators and reports ask of a model, beyond the generative model itself."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np

from fewlives.data import Data
from fewlives.errors import ArgumentError, UnanswerableError, the_posterior
from fewlives.models.density import Density
from fewlives.models.design import Design
from fewlives.models.generative import Generative, stacked
from fewlives.models.likelihood import Likelihood
from fewlives.models.priors import describe
from fewlives.models.quantities import Assumption, Parameter, Params, Where
from fewlives.validate import Array


class Definition(Generative):
    """What stands behind a `Model`, which holds it as ``model.definition``.

    It adds what the model says of itself and of the data that it meets. Only `formula` must be given.
    """

    reliable_at_time_zero: ClassVar[bool] = True
    follows_units: ClassVar[bool] = False  # whether it knows the life of each tested unit
    part_name = ""  # "group" or "mode", where questions can be put to parts of the model
    gives_strength: ClassVar[bool] = False  # whether it is a model of strength at one life, and not of life
    is_power_law: ClassVar[bool] = False  # whether life against stress is straight on logarithmic axes
    breaks: tuple[float, ...] = ()  # stresses at which an S-N curve changes slope

    # Describing

    @abstractmethod
    def formula(self) -> str: ...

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

    def require_proper(self, data: Any) -> None:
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

    # Maximum likelihood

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
        density = Density(self, stacked([self.inputs(each) for each in data]), self.coords(data[0]))
        return Likelihood(
            np.zeros((len(data), self.dimension(data[0]))),
            np.full((1, 1), 0.5),
            lambda theta: density.weigh(np.moveaxis(theta, -1, 0), posterior=False)[1],
            lambda theta: density.at(np.moveaxis(theta, -1, 0)).params,
        )

    # Repeating a test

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
