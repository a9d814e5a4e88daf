"""What an estimator provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fewlives import validate
from fewlives.errors import ArgumentError, UnanswerableError, announce, the_posterior, worded
from fewlives.inference.conflict import conflicts
from fewlives.inference.engines.base import Fitted
from fewlives.inference.results.fit import Fit
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models.base import Model
from fewlives.models.definition import Definition
from fewlives.models.samples import Samples
from fewlives.models.spec import Spec
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class Estimator(Spec, ABC):
    """A method applied to a model. A subclass gives `infer`, and its fit then answers every question.

    A subclass that is a frozen dataclass can be checked, saved and studied as the packaged ones are. It
    refuses data by raising `UnanswerableError`.

    Parameters
    ----------
    model : Model
        One of the classes in ``models``.

    Examples
    --------
    >>> import fewlives as fl
    >>> from fewlives.extend import Inference, Uncertainty
    >>> class Moments(Estimator):
    ...     def infer(self, model, data, seed):
    ...         y = np.log(data.time)
    ...         estimate = {"mu": y.mean(keepdims=True)[None], "sigma": y.std(keepdims=True)[None]}
    ...         return Inference(Uncertainty(model.definition, estimate), "moments")
    >>> round(float(Moments(fl.Lognormal()).fit(fl.LifeData([100, 400])).life(0.5)))
    200
    """

    model: Model

    models: ClassVar[tuple[type[Model], ...]] = (Model,)
    takes_priors: ClassVar[bool] = False
    takes_entry: ClassVar[bool] = False  # whether it allows for units that entered late; if not, it refuses
    is_equivariant: ClassVar[bool] = (
        False  # whether answers follow a change of location or spread of log life
    )
    title: ClassVar[str] = ""  # its name in the usual line-up

    def __post_init__(self) -> None:
        if not isinstance(self.model, self.models):
            wanted = " or ".join(
                "a model" if kind is Model else f"fl.{kind.__name__}(...)" for kind in self.models
            )
            raise ArgumentError(f"{type(self).__name__} takes {wanted}, not {self.model!r}.")

    @classmethod
    def beside(cls, model: Model) -> dict[str, "Estimator"]:
        """Its variants that belong in the usual line-up around a model, by name."""
        try:
            return {cls.title: cls(model)} if cls.title else {}
        except ArgumentError:  # it does not apply to this model
            return {}

    @abstractmethod
    def infer(self, model: Any, data: Any, seed: int) -> Inference:
        """Apply the method itself. A subclass must give this.

        Parameters
        ----------
        model : Model
            The estimator's model, bound to the data.
        data : LifeData, SNData or DegradationData
            The test results.
        seed : int
            The source of any random numbers that the method draws.

        Returns
        -------
        Inference
        """

    def reload(self, model: Any, data: Any, seed: int, saved: Inference) -> Inference:
        """Rebuild a saved fit. A method that draws random numbers reads its results from ``saved``."""
        return replace(saved, uncertainty=self.infer(self.model.bind(data), data, seed).uncertainty)

    def is_quick(self, data: Any) -> bool:
        """Whether a thousand fits to such data take seconds."""
        return False

    def why_not_repeatable(self) -> str:
        """Why it cannot be fitted to simulated data, if it cannot."""
        return ""

    def silent(self) -> "Estimator":
        """The same with no progress bar."""
        return self

    def refusals(self, samples: Samples) -> Array | None:
        """For each of a batch of life samples, why it has no answer, or ""; None if batches are not taken."""
        return None

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        """Fit a batch of life samples, none of them refused."""
        raise NotImplementedError

    def infer_together(self, model: Any, datasets: Sequence[Any]) -> Iterator[Fitted]:
        """Fit as many data sets of any kind in batches as it can. The rest are fitted one by one."""
        return iter(())

    def fit(self, data: Any, seed: int | None = None) -> Fit:
        """Fit the data.

        Doubts about the result are raised as `FewlivesWarning`, and kept in ``fit.warnings``.

        Parameters
        ----------
        data : LifeData, SNData or DegradationData
            The test results.
        seed : int, optional
            Makes a method that draws random numbers repeatable. By default one is drawn, and kept in
            ``fit.seed``.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.MaximumLikelihood(fl.Weibull()).fit(fl.load_dataset("bearing_lives"))
        >>> round(float(fit.parameter("shape")), 2)
        2.56
        """
        result = self.quiet_fit(data, validate.seed(seed), check=True)
        announce(result.warnings)
        return result

    def no_entry(self) -> str:
        return (
            f"{type(self).__name__} cannot allow for units that entered late. Use {the_posterior()}, or "
            "maximum "
            "likelihood."
        )

    def bound_model(self, data: Any) -> Model:
        """The model as it meets these data."""
        model = self.model.bind(data)
        if getattr(data, "entry", None) is not None and not self.takes_entry:
            raise UnanswerableError(self.no_entry())
        if not self.takes_priors:
            for assumption in model.assumptions():
                if not isinstance(assumption.value, float):
                    raise ArgumentError(
                        f"{type(self).__name__} cannot use the prior on {assumption.parameter.label}. "
                        f"Fix it or leave it free, or use {the_posterior()}."
                    )
        return model

    def quiet_fit(self, data: Any, seed: int, check: bool) -> Fit:
        """Fit without raising warnings; ``check`` also holds the model's assumptions against the data."""
        return self.assemble(data, seed, self.infer(self.bound_model(data), data, seed), check)

    def assemble(self, data: Any, seed: int, inference: Inference, check: bool) -> Fit:
        """A fit of what `infer` returned."""
        definition, doubts, notes = inference.uncertainty.definition, [], []
        if check:
            doubts = [
                *data.doubts,
                *_pooled(definition, data),
                *definition.doubts(data),
                *conflicts(definition.model, data),
            ]
            if (draws := inference.uncertainty.typical_draws()) is not None:
                doubts += definition.misfits(draws, data)
            notes = [*definition.notes(data), *inference.notes]
        return Fit(self, definition.model, data, seed, (*inference.doubts, *doubts), tuple(notes), inference)


def _pooled(definition: Definition, data: Any) -> list[str]:
    """A warning for each test condition that varies, and that the model takes no account of."""
    doubts, used = [], definition.covariates_used(data) if data.covariates else ()
    for name, values in data.covariates.items():
        if name not in used and values.min() < values.max():
            remedy = worded(
                f"Fit each {name} as a group of its own", "Fit each level alone, with --by COLUMN"
            )
            if data.kind == "life":
                relation = "arrhenius" if name == "temperature" else "power"
                call = worded(f"fl.Accelerated(..., {name}={relation!r})", f"--relation {name}={relation}")
                remedy += f", or allow for it with {call}"
            doubts.append(
                f"The {name} varies from {values.min():g} to {values.max():g}, but this model pools all "
                f"levels, so the answer holds for none of them. {remedy}."
            )
    return doubts
