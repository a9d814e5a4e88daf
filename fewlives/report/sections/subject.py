"""What one part of a report is about."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fewlives.comparisons import Comparison
from fewlives.comparisons.question import Question
from fewlives.data import LifeData
from fewlives.inference import Fit


@dataclass(frozen=True)
class Subject:
    """A comparison, and its fit that gives the answer. Sections add their doubts to ``warnings``."""

    comparison: Comparison
    name: str
    fit: Fit
    lives: LifeData | None
    warnings: list[str]

    @property
    def data(self) -> Any:
        return self.comparison.data

    @property
    def question(self) -> Question:
        return self.comparison.question

    @property
    def fits(self) -> dict[str, Fit]:
        """Our own fits: a user's estimator answers only the one question."""
        return {name: fit for name, fit in self.comparison.fits.items() if isinstance(fit, Fit)}


def for_kind[T](kind: str, build: Callable[[Subject], T]) -> Callable[[Subject], T | None]:
    """A section that applies to one kind of data."""
    return lambda subject: build(subject) if subject.data.kind == kind else None
