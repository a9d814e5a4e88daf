"""Degradation readings, arranged by unit and time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fewlives.data import DegradationData
from fewlives.validate import Array


@dataclass(frozen=True)
class Readings:
    """The readings that a model uses, sorted by unit and time. ``unit`` indexes ``units``."""

    units: tuple[str, ...]
    unit: Array
    time: Array
    value: Array
    left_out: Array  # times at which every unit read the same

    @classmethod
    def of(cls, data: DegradationData, whole: bool = False) -> Self:
        """With ``whole``, nothing is left out."""
        times, slot, count = np.unique(data.time, return_inverse=True, return_counts=True)
        highest, lowest = np.full(times.size, -np.inf), np.full(times.size, np.inf)
        np.maximum.at(highest, slot, data.value)
        np.minimum.at(lowest, slot, data.value)
        same = (highest == lowest) & (count > 1) & (not whole)
        used = ~same[slot]
        units, unit = np.unique(data.unit[used].astype(str), return_inverse=True)
        order = np.lexsort((data.time[used], unit))
        return cls(
            tuple(units.tolist()), unit[order], data.time[used][order], data.value[used][order], times[same]
        )

    @property
    def starts(self) -> Array:
        """Where each unit's readings begin."""
        return np.searchsorted(self.unit, np.arange(len(self.units)))

    @property
    def ends(self) -> Array:
        """Where each unit's last reading is."""
        return np.asarray(np.append(self.starts[1:], self.unit.size) - 1)

    @property
    def position(self) -> Array:
        """Each reading's time, from -1 at the first to 1 at the last."""
        return np.asarray(2 * (self.time - self.time.min()) / (np.ptp(self.time) or 1.0) - 1)

    def take(self, kept: Array) -> Self:
        """Some of the readings, with the units that are left numbered afresh."""
        present, unit = np.unique(self.unit[kept], return_inverse=True)
        labels = tuple(self.units[index] for index in present)
        return type(self)(labels, unit, self.time[kept], self.value[kept], self.left_out)

    def unit_sums(self, values: Array) -> Array:
        """The sum over each unit of values that have the readings on their last axis."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=-1))

    def centred(self, values: Array) -> Array:
        """Such values, less their unit's mean."""
        return np.asarray(values - (self.unit_sums(values) / np.bincount(self.unit))[..., self.unit])

    def slopes(self, values: Array, against: Array) -> Array:
        """Each unit's least-squares slope; 0 where ``against`` does not vary within it."""
        x = self.centred(against)
        size = self.unit_sums(x**2)
        flat = size <= 1e-20 * self.unit_sums(against**2)
        return np.asarray(self.unit_sums(values * x) / np.where(flat, np.inf, size))

    def off_own_line(self, values: Array, against: Array) -> Array:
        """The residuals from each unit's own straight line."""
        return np.asarray(
            self.centred(values) - self.slopes(values, against)[..., self.unit] * self.centred(against)
        )

    def tables(self) -> dict[str, Array]:
        """One column a unit, padded at its last time. Times that all units share need only one column."""
        slot = np.arange(self.unit.size) - self.starts[self.unit]
        table = np.zeros((3, slot.max() + 1, len(self.units)))
        table[0] = self.time[self.ends]
        table[:, slot, self.unit] = self.time, self.value, np.ones(slot.size)
        shared = slice(1 if (table[::2] == table[::2, :, :1]).all() else None)
        return {"time": table[0, :, shared], "readings": table[1], "present": table[2, :, shared]}

    def by_time(self) -> tuple[Array, list[Array]]:
        times, count = np.unique(self.time, return_counts=True)
        return times, np.split(self.value[np.lexsort((self.value, self.time))], np.cumsum(count)[:-1])


def first_level(data: DegradationData) -> float:
    """The median of the units' first readings."""
    order = np.argsort(data.time, kind="stable")
    first = np.unique(data.unit[order].astype(str), return_index=True)[1]
    return float(np.median(data.value[order][first]))
