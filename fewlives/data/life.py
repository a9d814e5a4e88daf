"""Lives of specimens tested at one load."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fewlives.data.base import (
    Data,
    distinct,
    failed_column,
    label_column,
    number_column,
    plural,
    positive_column,
    require,
)
from fewlives.errors import DataError
from fewlives.validate import MAX_SPECIMENS, Array

type Labels = ArrayLike | Sequence[str | None]


class LifeData(Data):
    """Failures and suspensions. Each row says that ``count`` lives lie from ``lower`` to ``upper``.

    Parameters
    ----------
    time : the life of each failure, or the time at which a specimen was suspended.
    failed : True for a failure and False for a suspension; all True by default.
    count : the number of specimens in each row.
    mode : the failure mode of each row; empty for a suspension.
    group : the group of each row.
    time_unit, name : labels for output.

    Examples
    --------
    >>> LifeData([1313, 2288, 4000], failed=[True, True, False], time_unit="hours")
    <LifeData: 2 failures, 1 suspension, hours>
    """

    kind = "life"
    columns = ("lower", "upper", "count", "mode", "group")
    labels = ("name", "time_unit")

    lower: Array
    upper: Array
    count: Array
    mode: Array | None

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        count: ArrayLike | None = None,
        mode: Labels | None = None,
        *,
        group: Labels | None = None,
        time_unit: str = "",
        name: str = "",
    ) -> None:
        lower = positive_column("time", time)
        upper = np.where(failed_column(failed, lower.size), lower, np.inf)
        self._fill(lower, upper, count, mode, group, time_unit, name)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        mode: Labels | None = None,
        *,
        group: Labels | None = None,
        time_unit: str = "",
        name: str = "",
    ) -> Self:
        """Lives known to lie between two times: ``lower`` 0 is left censored, ``upper`` inf a suspension."""
        low = number_column("lower", lower)
        high = number_column("upper", upper, low.size)
        require(np.isfinite(low) & (low >= 0), "lower", low, "give a finite time, or 0 if left censored.")
        rule = "it must be above zero and not below lower. Give inf for a suspension."
        require((high >= low) & (high > 0), "upper", high, rule)
        require((low > 0) | np.isfinite(high), "upper", high, "from 0 to inf says nothing. Remove that row.")
        data = object.__new__(cls)
        data._fill(low, high, count, mode, group, time_unit, name)
        return data

    def _fill(
        self,
        lower: Array,
        upper: Array,
        count: ArrayLike | None,
        mode: Labels | None,
        group: Labels | None,
        time_unit: str,
        name: str,
    ) -> None:
        rows = lower.size
        counts = np.ones(rows) if count is None else positive_column("count", count, rows)
        require(counts == np.floor(counts), "count", counts, "it must be a whole number of specimens.")
        if counts.sum() > MAX_SPECIMENS:
            raise DataError(f"The counts add up past the limit of {MAX_SPECIMENS:,}. Check the count column.")
        self._set(
            lower=lower,
            upper=upper,
            count=counts.astype(np.int64),
            mode=label_column("mode", mode, rows, blanks=True),
            group=label_column("group", group, rows),
            time_unit=str(time_unit),
            name=str(name),
            notes=(),
        )

    @property
    def failed(self) -> Array:
        """Whether each row is a failure, seen or found at an inspection."""
        return np.isfinite(self.upper)

    @property
    def exact(self) -> Array:
        """Whether each row is a failure at a known time."""
        return np.asarray(self.lower == self.upper)

    @property
    def inspected(self) -> Array:
        """Which rows are failures that were only found at an inspection."""
        return np.asarray(self.failed & ~self.exact)

    @property
    def time(self) -> Array:
        """When each row failed, was found failed, or was suspended."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def n(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def modes(self) -> tuple[str, ...]:
        return () if self.mode is None else distinct(self.mode[self.failed])

    def _contents(self) -> list[str]:
        inspected = int(self.count[self.inspected].sum())
        return [
            plural(self.failures, "failure") + (f" ({inspected:,} found at inspection)" if inspected else ""),
            plural(self.n - self.failures, "suspension"),
            plural(len(self.modes), "failure mode") if self.modes else "",
        ]
