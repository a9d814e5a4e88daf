"""The up-and-down rule: one step down after a failure, and one step up after a run-out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fewlives.data import SNData
from fewlives.validate import Array

_LEAST_SPECIMENS = 5
_SLACK = 0.15  # of a step, for loads that were rounded


@dataclass(frozen=True)
class Staircase:
    """``step`` is a difference of stress, or of its log if ``geometric``."""

    start: float
    step: float
    geometric: bool = False

    def climb(self, n: int, fails: Callable[[float], bool]) -> Array:
        """The stresses of n specimens; ``fails`` tests one."""
        level, stresses = 0, []
        for _ in range(n):
            stresses.append(self._stress(level))
            move = -1 if fails(stresses[-1]) else 1
            level += move * (self._stress(level + move) > 0)
        return np.array(stresses)

    def _stress(self, level: int) -> float:
        return (
            self.start * float(np.exp(level * self.step))
            if self.geometric
            else self.start + level * self.step
        )


def find_staircase(data: SNData, least_turns: int = 2) -> tuple[Staircase, slice] | None:
    """The longest run of rows that follows the rule and turns often enough, if there is one."""
    best = None
    if data.n < _LEAST_SPECIMENS or _turns(data.failed) < least_turns:
        return None
    for geometric in (False, True):
        moves = np.diff(np.log(data.stress) if geometric else data.stress) * np.where(data.failed[:-1], -1, 1)
        first = 0
        for end in np.flatnonzero(
            np.append(np.abs(np.diff(moves)) > _SLACK * np.abs(moves[1:]), True)
        ).tolist():
            rows = slice(first, end + 2)
            if (
                end + 2 - first >= _LEAST_SPECIMENS
                and moves[end] > 0
                and _turns(data.failed[rows]) >= least_turns
            ):
                steps = moves[first : end + 1]
                merit = steps.size, -steps.std() / steps.mean()
                if best is None or merit > best[0]:
                    best = (
                        merit,
                        Staircase(float(data.stress[first]), float(np.median(steps)), geometric),
                        rows,
                    )
            first = end + 1
    return None if best is None else best[1:]


def _turns(failed: Array) -> int:
    return int((failed[1:] != failed[:-1]).sum())
