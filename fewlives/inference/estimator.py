"""The estimator protocol."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from fewlives import validate
from fewlives.errors import ArgumentError, FewlivesWarning
from fewlives.inference.conflict import conflicts
from fewlives.inference.result import Fit, Inference
from fewlives.inference.uncertainty import Draws, Uncertainty
from fewlives.models.base import Model
from fewlives.models.samples import Samples
from fewlives.models.spec import Spec
from fewlives.validate import Array

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]  # skipped, so that a warning points at the caller's line


@dataclass(frozen=True, repr=False)
class Estimator(Spec):
    """A method applied to a model.

    Your own estimator need not inherit from this. `compare` and `study` take any object with
    ``fit(data, seed=None)`` whose result has ``life(reliability, confidence=None)``.
    """

    model: Model

    models: ClassVar[tuple[type[Model], ...]] = (Model,)
    takes_priors: ClassVar[bool] = False

    def __post_init__(self) -> None:
        name = type(self).__name__
        if not isinstance(self.model, self.models):
            wanted = " or ".join(
                "a model" if kind is Model else f"fl.{kind.__name__}(...)" for kind in self.models
            )
            raise ArgumentError(f"{name} takes {wanted}, not {self.model!r}.")

    def infer(self, model: Any, data: Any, seed: int) -> Inference:
        """The method itself. ``model`` is bound to the data."""
        raise NotImplementedError

    def restore(self, model: Any, data: Any, seed: int, saved: Inference) -> Uncertainty:
        """Rebuild from a saved fit. A method that draws random numbers reads its results from ``saved``."""
        return self.infer(model, data, seed).uncertainty

    def is_quick(self, data: Any) -> bool:
        """Whether a thousand fits to such data take seconds."""
        return False

    def refusals(self, samples: Samples) -> Array | None:
        """For each of a batch of life samples, why it has no answer, or ""; None if batches are not taken."""
        return None

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        """Fit a batch of samples, none of them refused."""
        raise NotImplementedError

    def fit(self, data: Any, seed: int | None = None) -> Fit:
        """Fit the data. Doubts are raised as `FewlivesWarning` and kept in ``fit.warnings``."""
        result = self.quiet_fit(data, validate.seed(seed), check=True)
        announce(result.warnings)
        return result

    def quiet_fit(self, data: Any, seed: int, check: bool) -> Fit:
        """Fit without raising warnings; ``check`` also holds the model's assumptions against the data."""
        model = self.model.bind(data)
        priors = [a.parameter.label for a in model.assumptions() if not isinstance(a.value, float)]
        if priors and not self.takes_priors:
            raise ArgumentError(
                f"{type(self).__name__} cannot use the prior on {priors[0]}. "
                "Fix it or leave it free, or use fl.fit."
            )
        return assemble(self, data, seed, self.infer(model, data, seed), check)


def assemble(estimator: Estimator, data: Any, seed: int, inference: Inference, check: bool) -> Fit:
    model = inference.uncertainty.model
    doubts = [*data.doubts, *model.doubts(data), *conflicts(model, data)] if check else []
    if check and type(inference.uncertainty) is Draws:
        params, step = inference.uncertainty.params, max(1, inference.uncertainty.size // 100)
        doubts += model.misfits({name: value[::step, None] for name, value in params.items()}, data)
    notes = [*model.notes(data), *inference.notes] if check else []
    return Fit(estimator, model, data, seed, (*inference.doubts, *doubts), tuple(notes), inference)


def announce(doubts: tuple[str, ...]) -> None:
    for text in doubts:
        warnings.warn(text, FewlivesWarning, skip_file_prefixes=(_PACKAGE,))
