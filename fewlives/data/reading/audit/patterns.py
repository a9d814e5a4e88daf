"""What the numbers of an unused column look like, whatever its header says.

A handful of rows cannot show that a column has no effect, so these need no evidence of one.
"""

import numpy as np

from fewlives.data.reading.audit.evidence import Lives, spread
from fewlives.validate import Array


def reached_limit(values: Array, lives: Lives) -> int | None:
    """A failure whose life equals the column, where other lives fall short of it: a planned end of test."""
    time, failed = lives.time[lives.sample], lives.failed[lives.sample]
    reached = (time == values) & failed
    if reached.any() and (time < values).any() and not (time > values).any():
        return int(lives.sample[np.argmax(reached)])
    return None


def could_be_ages(values: Array, lives: Lives) -> bool:
    """Whether each number lies within its row's life and some are a fair part of it, as entry ages are."""
    share = np.nan_to_num(values) / lives.time[lives.sample]
    return bool(((share >= 0) & (share < 1)).all() and share.max() > 0.1 and spread(values) > 0.25)


def are_levels(values: Array, apart: float) -> bool:
    """Whether a few settings recur, as a test condition's do, and differ by more than the share ``apart``."""
    values = values[np.isfinite(values)]
    return 1 < np.unique(values).size <= min(values.size / 2, 10) and spread(values) > apart


def could_be_counts(values: Array) -> bool:
    """Whether whole numbers differ too much to be serial numbers."""
    return bool((values == np.floor(values)).all() and (values >= 0).all() and spread(values) > 0.8)
