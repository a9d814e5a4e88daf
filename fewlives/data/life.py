"""Lives of specimens tested at one load."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fewlives.data.base import (
    Data,
    covariate_columns,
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
    time : array_like
        The life of each failure, or the time at which a specimen was suspended.
    failed : array_like of bool, optional
        True for a failure and False for a suspension. By default every row is a failure.
    count : array_like of int, optional
        The number of specimens in each row.
    mode : array_like of str, optional
        The failure mode of each row, empty for a suspension.
    group : array_like of str, optional
        The group of each row.
    time_unit, name : str, optional
        Labels for output.
    entry : array_like, optional
        The age at which each unit came under observation, or 0 if it was watched from new. The
        attribute is None when no unit entered late.
    covariates : mapping of str to array_like, optional
        The test conditions of each row, by name.
    covariate_units : mapping of str to str, optional
        Their units. That of ``"temperature"`` is °C, K or °F; without one it is taken as °C.

    Attributes
    ----------
    lower, upper : ndarray
        The times between which each row's lives lie. They are equal for a failure at a known time, and
        ``upper`` is inf for a suspension.

    See Also
    --------
    LifeData.from_intervals : For failures that were found at inspections.
    fewlives.read : For data in a file.

    Examples
    --------
    >>> LifeData([1313, 2288, 4000], failed=[True, True, False], time_unit="hours")
    <LifeData: 2 failures, 1 suspension, hours>
    >>> LifeData([900, 310], entry=[0, 50], covariates={"temperature": [85, 125]})
    <LifeData: 2 failures, 0 suspensions, 1 entered late, temperature 85 to 125>
    """

    kind = "life"
    columns = ("lower", "upper", "count", "mode", "group", "entry")
    labels = ("name", "time_unit")

    lower: Array
    upper: Array
    count: Array
    mode: Array | None
    entry: Array | None = None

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
        entry: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        covariate_units: Mapping[str, str] | None = None,
    ) -> None:
        lower = positive_column("time", time)
        upper = np.where(failed_column(failed, lower.size), lower, np.inf)
        self._fill(lower, upper, count, mode, group, time_unit, name)
        self._enter(entry)
        self._set(**covariate_columns(covariates, covariate_units, lower.size))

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
        entry: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        covariate_units: Mapping[str, str] | None = None,
    ) -> Self:
        """Lives known to lie between two times.

        Parameters
        ----------
        lower : array_like
            When each unit was last seen working; 0 if it was found failed at its first inspection.
        upper : array_like
            When it was found failed; inf for a suspension.
        count, mode, group, time_unit, name, entry, covariates, covariate_units
            As in `LifeData`. A unit was working when it entered, so a ``lower`` of 0 becomes its ``entry``.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> LifeData.from_intervals([0, 100, 200], [100, 200, float("inf")], count=[1, 3, 6])
        <LifeData: 4 failures (4 found at inspection), 6 suspensions>
        """
        low = number_column("lower", lower)
        high = number_column("upper", upper, low.size)
        require(np.isfinite(low) & (low >= 0), "lower", low, "give a finite time, or 0 if left censored.")
        rule = "it must be above zero and not below lower. Give inf for a suspension."
        require((high >= low) & (high > 0), "upper", high, rule)
        require(
            (low > 0) | np.isfinite(high),
            "upper",
            high,
            "from 0 to inf says nothing. Give its last inspection.",
        )
        data = object.__new__(cls)
        data._fill(low, high, count, mode, group, time_unit, name)
        data._enter(entry)
        data._set(**covariate_columns(covariates, covariate_units, low.size))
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

    def _enter(self, entry: ArrayLike | None) -> None:
        if entry is None:
            return
        ages = number_column("entry", entry, self.lower.size)
        require(np.isfinite(ages) & (ages >= 0), "entry", ages, "give an age, or 0 if watched from new.")
        lower = np.where(self.lower == 0, ages, self.lower)
        rule = "a unit must enter before its life ends. Count both from new, not the life from its entry."
        require((ages <= lower) & (ages < self.upper), "entry", ages, rule)
        self._set(lower=lower, entry=ages if ages.any() else None)

    def _take(self, rows: Array) -> Self:
        taken = super()._take(rows)
        return taken if taken.entry is None or taken.entry.any() else taken._with(entry=None)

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
        """The number of specimens, counts included."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """The number of specimens that failed."""
        return int(self.count[self.failed].sum())

    @property
    def modes(self) -> tuple[str, ...]:
        """The failure modes that occurred, in order of first appearance."""
        return () if self.mode is None else distinct(self.mode[self.failed])

    def _frame_columns(self) -> dict[str, Array]:
        rest = self._own()
        ends = {name: rest.pop(name) for name in ("lower", "upper")}
        return (ends if self.inspected.any() else {"time": self.time}) | {"failed": self.failed} | rest

    def _contents(self) -> list[str]:
        inspected = int(self.count[self.inspected].sum())
        return [
            plural(self.failures, "failure") + (f" ({inspected:,} found at inspection)" if inspected else ""),
            plural(self.n - self.failures, "suspension"),
            plural(len(self.modes), "failure mode") if self.modes else "",
            "" if self.entry is None else f"{self.count[self.entry > 0].sum():,} entered late",
        ]
