"""Whether a column that was left out has anything to do with the lives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fewlives.data.reading.cells import Column
from fewlives.data.reading.meaning.numbers import rough_values
from fewlives.validate import Array

_MOST_ROWS = 2000  # enough to show any effect that matters
_MOST_LABELS = 30


class Effect(NamedTuple):
    """The share of the remaining scatter in log life that a column explains, and the chance of as much."""

    share: float
    chance: float


@dataclass(frozen=True)
class Lives:
    """What was read from each row of the table.

    ``stated`` says that a status column or two bounds gave every row's status. ``known`` holds the numbers
    and labels that the data keep, whose effect on life is accounted for.
    """

    time: Array
    failed: Array
    stated: bool
    stress: Array | None
    known: list[Array]
    specimens: int

    @cached_property
    def sample(self) -> Array:
        rows = self.time.size
        if rows <= _MOST_ROWS:
            return np.arange(rows)
        return np.sort(np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False))

    def values(self, column: Column) -> Array:
        """The numbers of a column in the sampled rows."""
        return rough_values(column.cells[row] for row in self.sample.tolist())

    def singled_out(self, labels: Sequence[str]) -> int | None:
        """The failure with the longest life, if the rows with its label outlast all other failures."""
        rows = np.flatnonzero(self.failed)
        if rows.size < 2:
            return None
        time = self.time[rows]
        longest = int(rows[time.size - 1 - np.argmax(time[::-1])])
        alike = np.array([labels[row] == labels[longest] for row in rows.tolist()])
        return longest if not alike.all() and time[alike].min() >= time[~alike].max() else None

    def effect_of_numbers(self, values: Array) -> Effect:
        rows = np.isfinite(values)
        if rows.sum() < 2:
            return Effect(0, 1)
        return self._effect(_scaled(values[rows])[:, None], rows)

    def effect_of_labels(self, column: Column) -> Effect:
        labels = np.array([column.cells[row] for row in self.sample.tolist()], dtype=object)
        if len(set(labels)) > min(_MOST_LABELS, labels.size / 2):
            return Effect(0, 1)
        return self._effect(_indicators(labels), np.ones(labels.size, dtype=bool))

    def _effect(self, extra: Array, rows: Array) -> Effect:
        """An F test of the extra columns, in a regression of log life on what is known."""
        from scipy.special import betainc

        chosen = self.sample[rows]
        y = np.log(self.time[chosen])
        parts = [each[chosen] for each in self.known]
        columns = [_indicators(p) if p.dtype == object else _scaled(p)[:, None] for p in parts]
        base = np.hstack([np.ones((y.size, 1)), *columns])
        (before, rank), (after, full) = (_misfit(x, y) for x in (base, np.hstack([base, extra])))
        if full == rank:
            return Effect(0, 1)
        if y.size <= full:
            return Effect(1, 1)
        if before < 1e-12:
            return Effect(0, 1)
        left = min(after / before, 1)
        return Effect(1 - left, float(betainc((y.size - full) / 2, (full - rank) / 2, left)))


def spread(values: Array) -> float:
    """The range of some numbers, as a share of the largest."""
    values = values[np.isfinite(values)]
    return float(np.ptp(values) / np.abs(values).max()) if values.any() else 0.0


def proportional(values: Array, other: Array, within: float = 0.03) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.isfinite(values).any()) and spread(values / other) <= within


def _scaled(values: Array) -> Array:
    values = np.log(values) if (values > 0).all() else values / (np.abs(values).max() or 1)
    return np.asarray((values - values.mean()) / (values.std() or 1))


def _indicators(labels: Array) -> Array:
    return np.column_stack([labels == label for label in list(dict.fromkeys(labels))[:_MOST_LABELS]]).astype(
        float
    )


def _misfit(x: Array, y: Array) -> tuple[float, int]:
    coefficients, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-8)
    return float(np.sum((y - x @ coefficients) ** 2)), int(rank)
