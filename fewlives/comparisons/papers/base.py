"""A paper, and a table of printed and recomputed values."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fewlives import validate
from fewlives.comparisons.trials import quiet


@dataclass(frozen=True)
class Row:
    """``printed`` is NaN where the paper prints nothing."""

    label: str
    printed: float
    computed: float


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[Row]
    explanation: str


@dataclass(frozen=True)
class Paper:
    """``title`` is the citation."""

    title: str
    compute: Callable[[int], Iterator[Table]]

    def tables(self, seed: int) -> list[Table]:
        with quiet():  # the explanations state each doubt
            return list(self.compute(validate.seed(seed)))


def rows(labels: Iterable[str], printed: ArrayLike, computed: ArrayLike) -> list[Row]:
    """One row for each label. A single printed value, such as NaN, serves for all."""
    ours = np.asarray(computed, dtype=float).ravel()
    theirs = np.broadcast_to(np.ravel(printed).astype(float), ours.shape)
    return [Row(*row) for row in zip(labels, theirs.tolist(), ours.tolist(), strict=True)]
