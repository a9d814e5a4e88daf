"""Repeated readings of a quantity that drifts towards failure."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fewlives.data.base import Data, distinct, label_column, number_column, plural, require
from fewlives.data.life import Labels
from fewlives.errors import DataError
from fewlives.validate import Array


class DegradationData(Data):
    """Repeated readings of several units, one row a reading.

    Parameters
    ----------
    unit : array_like of str
        The unit that each reading belongs to.
    time : array_like
        When it was taken. A unit has at most one reading at each time.
    value : array_like
        The reading. NaN marks a missing one, which is left out with a note.
    group : array_like of str, optional
        The group of each reading.
    time_unit, value_unit, name : str, optional
        Labels for output.

    See Also
    --------
    fewlives.read : For data in a file.

    Examples
    --------
    >>> DegradationData(["a", "a", "b", "b"], [0, 100, 0, 100], [0.1, 0.4, 0.2, 0.7])
    <DegradationData: 4 readings, 2 units, 2 times>
    """

    kind = "degradation"
    columns = ("unit", "time", "value", "group")
    labels = ("name", "time_unit", "value_unit")

    unit: Array
    time: Array
    value: Array
    value_unit: str

    def __init__(
        self,
        unit: Labels,
        time: ArrayLike,
        value: ArrayLike,
        *,
        group: Labels | None = None,
        time_unit: str = "",
        value_unit: str = "",
        name: str = "",
    ) -> None:
        times = number_column("time", time)
        values = number_column("value", value, times.size)
        units = label_column("unit", unit, times.size)
        groups = label_column("group", group, times.size)
        if units is None:
            raise DataError("unit is missing. Name the unit that each reading belongs to.")
        require(np.isfinite(times) & (times >= 0), "time", times, "give a finite time, zero or above.")
        require(~np.isinf(values), "value", values, "give a finite reading, or NaN for a missing one.")
        read = ~np.isnan(values)
        if not read.any():
            raise DataError("Every reading is missing. Check the value column.")
        _refuse_repeats(units, times, groups, read)
        missing = int((~read).sum())
        self._set(
            unit=units[read],
            time=times[read],
            value=values[read],
            group=None if groups is None else groups[read],
            time_unit=str(time_unit),
            value_unit=str(value_unit),
            name=str(name),
            notes=(f"{plural(missing, 'missing reading')} left out.",) if missing else (),
        )

    @property
    def units(self) -> tuple[str, ...]:
        """The names of the units, in order of first appearance."""
        return distinct(self.unit)

    @property
    def n(self) -> int:
        """The number of units."""
        if self.group is None:
            return len(self.units)
        return len(set(zip(self.group.tolist(), self.unit.tolist(), strict=True)))

    def pooled(self) -> Self:
        """Drop the groups.

        Returns
        -------
        DegradationData
            The same rows as one sample. If groups share a unit's name, each unit gains its group's name.

        Examples
        --------
        >>> DegradationData(["1", "1"], [50, 50], [0.2, 0.3], group=["old", "new"]).pooled().units
        ('old 1', 'new 1')
        """
        if self.group is None or self.n == len(self.units):
            return super().pooled()
        return self._with(unit=self.group + " " + self.unit, group=None)

    def _contents(self) -> list[str]:
        readings = plural(self.value.size, "reading")
        return [
            f"{readings} ({self.value_unit})" if self.value_unit else readings,
            plural(self.n, "unit"),
            plural(np.unique(self.time).size, "time"),
        ]


def _refuse_repeats(units: Array, times: Array, groups: Array | None, read: Array) -> None:
    seen: dict[tuple[str, str, float], int] = {}
    for row in np.flatnonzero(read).tolist():
        first = seen.setdefault(("" if groups is None else groups[row], units[row], times[row]), row)
        if first != row:
            raise DataError(
                f"Unit {units[row]!r} has two readings at time {times[row]:g} (rows {first + 1} and "
                f"{row + 1}). Keep one or average them, or tell the units apart."
            )
