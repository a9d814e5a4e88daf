"""What models of degradation readings share."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from fewlives import validate
from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, UnanswerableError, argument, worded
from fewlives.models.base import ValuedModel
from fewlives.models.definition import Definition
from fewlives.models.degradation import checks, trend
from fewlives.models.degradation.checks import Check, Replicas
from fewlives.models.degradation.readings import Readings, first_level
from fewlives.models.generative import Inputs
from fewlives.models.quantities import Params, Where
from fewlives.validate import Array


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
                f"Give {argument('threshold')}."
            )
        self._set(threshold=validate.number("threshold", self.threshold))
        validate.choice("path", self.path, self.paths)
        if self.direction is not None:
            validate.choice("direction", self.direction, ("rising", "falling"))
        if self._needs_zero and self.threshold <= 0:
            raise ArgumentError(
                f"The {self.path} path stays above zero, so the threshold must too. "
                f"Use {argument('path', 'linear')}."
            )
        super().__post_init__()

    @property
    def _needs_zero(self) -> bool:
        """Whether its answers change when a constant is added to the readings and the threshold."""
        return self.path != "linear"

    @property
    def sign(self) -> float:
        """1 if readings rise to the threshold, and -1 if they fall to it."""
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
            raise UnanswerableError(
                f"The first readings are at the threshold. Check it, or give {argument('direction')}."
            )
        return replace(self, direction="rising" if first_level(data) < self.threshold else "falling")


class ThresholdReadings(Definition):
    """A model whose data are readings of units."""

    design_fields = ("times",)
    observed_name = "value"
    observed_dim = "reading"
    reliable_at_time_zero = False
    rates_are_normal = False
    links_readings = True  # whether it says how the readings of one unit go together

    @property
    @abstractmethod
    def form(self) -> str:
        """Its form in a few words, which tell it from the other candidates."""

    def other_paths(self) -> list[Any]:
        """The same model on each other path that suits its threshold."""
        found = []
        for path in self.model.paths:
            with suppress(ArgumentError):
                found += [replace(self.model, path=path)] * (path != self.model.path)
        return found

    def notes(self, data: DegradationData) -> list[str]:
        notes = []
        if times := ", ".join(f"{time:g}" for time in self.left_out(data)):
            notes.append(f"Left out of the fit: time {times}, when all units read the same (no scatter).")
        if self.model._needs_zero:
            notes.append(
                f"The {self.model.path} path needs readings with a natural zero: adding a constant to them "
                "and to the threshold changes its answers. If their zero is arbitrary, use a linear path "
                "or WienerProcess."
            )
        if self.rates_are_normal:
            notes.append(
                "This form takes the units' rates as normal, which a few units cannot confirm. Where they "
                "are skewed, as is common, its bounds are somewhat too high. GeneralPath allows for that."
            )
        return notes

    def left_out(self, data: DegradationData) -> Array:
        """The times whose readings it does not use."""
        return Readings.of(data).left_out

    def moves_away(self, data: DegradationData) -> bool:
        return bool(self.model.sign * np.cov(data.time, data.value)[0, 1] < 0)

    def doubts(self, data: DegradationData) -> list[str]:
        away = f"The readings move away from the threshold of {self.model.threshold:g}. Check the threshold."
        text = f"{self.why_no_life(data)} {away * self.moves_away(data)}".strip()
        return [text] * bool(text)

    def why_no_life(self, data: DegradationData) -> str:
        return trend.check(data, self.model.sign).warning

    def replicas(self, params: Params, data: DegradationData) -> Replicas:
        """The readings beside simulated repeats of their test; ``params`` are draws, as columns."""
        return Replicas.of(data, self.model.threshold, self.model.sign, self.new_readings, params)

    def form_checks(self, params: Params, data: DegradationData) -> list[Check]:
        """Every check of form, passed or not."""
        return [trend.check(data, self.model.sign), *self._predictive_checks(params, data)]

    def _predictive_checks(self, params: Params, data: DegradationData) -> list[Check]:
        return checks.run(self.replicas(params, data), self.links_readings)

    def misfits(self, params: Params, data: DegradationData) -> list[str]:
        if not (faults := [each.warning for each in self._predictive_checks(params, data) if each.warning]):
            return []
        remedy = worded("fl.choose_form", "fewlives report")
        advice = f" Do not rely on its lives. {remedy} sets other forms beside it."
        advice *= not self.why_no_life(data)
        return [f"This form ({self.form}) does not fit the readings. {' '.join(faults)}{advice}"]

    def unit_tables(self, inputs: Inputs) -> Inputs:
        """The inputs with a column for every unit, as a PyMC graph takes them."""
        whole = {name: value + 0 * inputs["readings"] for name, value in inputs.items() if value.ndim == 2}
        return inputs | whole | {"observed": inputs["readings"].T.copy()}

    def extrapolated(self, data: DegradationData, time: Array, where: Where) -> Array:
        return np.asarray(time > data.time.max())

    def observed(self, data: DegradationData) -> tuple[Array, Array | None]:
        return Readings.of(data).value, None

    def why_no_maximum(self) -> str:
        return f"{type(self.model).__name__} has no maximum-likelihood fit. Use the posterior."

    @abstractmethod
    def new_readings(self, params: Params, unit: Array, time: Array, rng: np.random.Generator) -> Array:
        """Readings of new units; ``unit`` numbers them from 0, and each unit's times are in order."""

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
