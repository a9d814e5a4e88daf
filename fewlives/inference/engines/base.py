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
    """An engine tried, and cannot vouch for its result. Another may do better."""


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
    """A way to compute a posterior. The model is bound to the data, and its posterior is proper."""

    name: ClassVar[str]

    @abstractmethod
    def supports(self, definition: Definition, data: Any) -> bool:
        """Whether it can take this model on these data."""

    @abstractmethod
    def infer(self, definition: Definition, data: Any, seed: int, settings: Settings) -> Inference:
        """The posterior."""

    def is_quick(self, definition: Definition, data: Any) -> bool:
        """Whether a thousand such fits take seconds."""
        return False

    def infer_together(self, definition: Definition, datasets: Sequence[Any]) -> Iterator[Fitted]:
        """Fit as many of the data sets in batches as it can. The caller fits the others one by one."""
        return iter(())

    def reload(self, definition: Definition, data: Any, seed: int, saved: Inference) -> Uncertainty:
        """The posterior of a saved fit."""
        return self.infer(definition, data, seed, Settings(progress=False)).uncertainty
