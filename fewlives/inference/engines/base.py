"""What an engine provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from fewlives.errors import UnanswerableError
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models.definition import Definition
from fewlives.models.spec import Spec

type Fitted = tuple[list[int], Uncertainty]  # the positions of some data sets, and their fit as a batch


class DeclinedError(UnanswerableError):
    """An engine tried, and cannot vouch for its result. Another may do better.

    ``doubt`` is a warning that holds for whichever engine takes over.
    """

    def __init__(self, message: str, doubt: str = "") -> None:
        super().__init__(message)
        self.doubt = doubt


@dataclass(frozen=True)
class Settings:
    """The options of `Bayes`."""

    draws: int | None = None
    tune: int = 1000
    chains: int = 4
    target_accept: float | None = None
    progress: bool = True
    lengthen: bool = True

    @property
    def are_default(self) -> bool:
        return self == Settings(progress=self.progress, lengthen=self.lengthen)


@dataclass(frozen=True, repr=False)
class Engine(Spec, ABC):
    """A way to compute a posterior. Give an instance of your subclass to `Bayes` as its ``engine``.

    A subclass sets ``name``, and gives `supports` and `infer`. By the time that they are called, the model is
    bound to the data, and its posterior is known to be proper.

    Examples
    --------
    >>> import fewlives as fl
    >>> import numpy as np
    >>> from fewlives.extend import Draws
    >>> class KnownSigma(Engine):
    ...     name = "normal"
    ...     def supports(self, definition, data):
    ...         return definition.model == fl.Lognormal(sigma=0.4) and data.exact.all()
    ...     def infer(self, definition, data, seed, settings):
    ...         centre = np.average(np.log(data.time), weights=data.count)
    ...         mu = np.random.default_rng(seed).normal(centre, 0.4 / data.n**0.5, 4000)
    ...         draws = Draws(definition, {"mu": mu, "sigma": np.full(4000, 0.4)})
    ...         return Inference(draws, "normal posterior")
    >>> fit = fl.Bayes(fl.Lognormal(sigma=0.4), KnownSigma()).fit(fl.LifeData([100, 400]), seed=1)
    >>> round(float(fit.life(0.5)), -1)
    200.0
    """

    name: ClassVar[str]

    @abstractmethod
    def supports(self, definition: Definition, data: Any) -> bool:
        """Say whether the engine can take this model on these data.

        Parameters
        ----------
        definition : Definition
            The generative model, as ``model.definition`` gives it.
        data : LifeData, SNData or DegradationData
            The test results.

        Returns
        -------
        bool
        """

    @abstractmethod
    def infer(self, definition: Definition, data: Any, seed: int, settings: Settings) -> Inference:
        """Compute the posterior.

        Parameters
        ----------
        definition : Definition
            The generative model, as ``model.definition`` gives it.
        data : LifeData, SNData or DegradationData
            The test results.
        seed : int
            The source of any random numbers that the engine draws.
        settings : Settings
            The options that were given to `Bayes`, such as ``draws`` and ``chains``.

        Returns
        -------
        Inference
        """

    def is_quick(self, definition: Definition, data: Any) -> bool:
        """Whether a thousand such fits take seconds."""
        return False

    def infer_together(self, definition: Definition, datasets: Sequence[Any]) -> Iterator[Fitted]:
        """Fit as many of the data sets in batches as it can. The caller fits the others one by one."""
        return iter(())

    def reload(self, definition: Definition, data: Any, seed: int, saved: Inference) -> Uncertainty:
        """The posterior of a saved fit."""
        return self.infer(definition, data, seed, Settings(progress=False)).uncertainty
