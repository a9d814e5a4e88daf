"""What models of degradation readings share."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from fewlives import validate
from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models.base import ValuedModel
from fewlives.models.definition import Definition
from fewlives.models.quantities import Params, Where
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
    def of(cls, data: DegradationData) -> Self:
        times, slot, count = np.unique(data.time, return_inverse=True, return_counts=True)
        highest, lowest = np.full(times.size, -np.inf), np.full(times.size, np.inf)
        np.maximum.at(highest, slot, data.value)
        np.minimum.at(lowest, slot, data.value)
        same = (highest == lowest) & (count > 1)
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

    def by_time(self) -> tuple[Array, list[Array]]:
        times, count = np.unique(self.time, return_counts=True)
        return times, np.split(self.value[np.lexsort((self.value, self.time))], np.cumsum(count)[:-1])


def first_level(data: DegradationData) -> float:
    """The median of the units' first readings."""
    order = np.argsort(data.time, kind="stable")
    first = np.unique(data.unit[order].astype(str), return_index=True)[1]
    return float(np.median(data.value[order][first]))


@dataclass(frozen=True, repr=False)
class ThresholdModel(ValuedModel):
    """A unit fails when its value reaches ``threshold``."""

    data_type = DegradationData

    paths: ClassVar[tuple[str, ...]]

    threshold: float = None  # type: ignore[assignment]  # None only to explain that it is needed
    path: str = ""
    direction: str | None = None

    def __post_init__(self) -> None:
        if self.threshold is None:
            raise ArgumentError(
                "Degradation data need a threshold: the value at which a unit has failed. "
                "Give threshold= (--threshold)."
            )
        self._set(threshold=validate.number("threshold", self.threshold))
        validate.choice("path", self.path, self.paths)
        if self.direction is not None:
            validate.choice("direction", self.direction, ("rising", "falling"))
        if self.path != "linear" and self.threshold <= 0:
            raise ArgumentError(
                f"The {self.path} path stays above zero, so the threshold must too. Use path='linear'."
            )
        super().__post_init__()

    @property
    def sign(self) -> float:
        return -1.0 if self.direction == "falling" else 1.0

    def _typical(self, name: str) -> float | None:
        """A parameter's value or prior median, if the model says enough to be simulated."""
        given = {each.name: each.given for each in self._variables()}
        return None if None in given.values() else float(getattr(given[name], "median", given[name]))  # type: ignore[arg-type]

    def bind(self, data: Any) -> Self:
        super().bind(data)
        readings = Readings.of(data)
        if np.unique(readings.time).size < 2:
            raise UnanswerableError(
                "A path needs readings that differ between units at two or more times. Add a later reading."
            )
        if len(readings.units) < 2:
            raise UnanswerableError("One unit cannot show how units differ. Give readings of two or more.")
        if self.direction is not None:
            return self
        if first_level(data) == self.threshold:
            raise UnanswerableError("The first readings are at the threshold. Check it, or give direction=.")
        return replace(self, direction="rising" if first_level(data) < self.threshold else "falling")


class ThresholdReadings(Definition):
    """A model whose data are readings of units."""

    design_fields = ("times",)
    observed_name = "value"
    observed_dim = "reading"
    reliable_at_time_zero = False

    def notes(self, data: DegradationData) -> list[str]:
        times = ", ".join(f"{time:g}" for time in Readings.of(data).left_out)
        return (
            [f"Left out of the fit: time {times}, when all units read the same (no scatter)."]
            if times
            else []
        )

    def doubts(self, data: DegradationData) -> list[str]:
        if self.model.sign * np.polyfit(data.time, data.value, 1)[0] < 0:
            return [
                f"The readings move away from the threshold of {self.model.threshold:g}. Check the threshold."
            ]
        return []

    def extrapolated(self, data: DegradationData, time: Array, where: Where) -> Array:
        return np.asarray(time > data.time.max())

    def observed(self, data: DegradationData) -> tuple[Array, Array | None]:
        return Readings.of(data).value, None

    def why_no_maximum(self) -> str:
        return f"{type(self.model).__name__} has no maximum-likelihood fit. Use fl.fit."

    @abstractmethod
    def new_readings(self, params: Params, unit: Array, time: Array, rng: np.random.Generator) -> Array:
        """Readings of new units; ``unit`` numbers them from 0."""

    def predict(self, params: Params, data: DegradationData, rng: np.random.Generator) -> Array:
        readings = Readings.of(data)
        return self.new_readings(params, readings.unit, readings.time, rng)

    def regenerate(self, params: Params, data: DegradationData, rng: np.random.Generator) -> DegradationData:
        """Readings that every unit shared, such as a start at zero, stay as they were."""
        drawn = ~np.isin(data.time, Readings.of(data).left_out)
        unit, value = np.unique(data.unit.astype(str), return_inverse=True)[1], data.value.copy()
        rows = np.flatnonzero(drawn)[np.lexsort((data.time[drawn], unit[drawn]))]
        value[rows] = self.new_readings(params, unit[rows], data.time[rows], rng)
        return data._with(value=value, doubts=())

    def moments(self, params: Params, time: Array) -> tuple[Array, Array] | None:
        """The mean and the standard deviation of readings at a time, where they have a closed form."""
        return None
