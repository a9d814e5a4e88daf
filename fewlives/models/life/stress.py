"""Life against stress: what S-N models share."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from fewlives.data import SNData
from fewlives.data.base import TEMPERATURE_UNITS
from fewlives.errors import ArgumentError, UnanswerableError, argument, worded
from fewlives.models.base import ValuedModel
from fewlives.models.design import Design
from fewlives.models.life.lives import Lives, recorded
from fewlives.models.life.staircase import Staircase
from fewlives.models.priors import Prior
from fewlives.models.quantities import Params, Where
from fewlives.models.variables import Given
from fewlives.validate import Array


def stress_of(where: Where) -> Array:
    if "stress" not in where:
        raise ArgumentError(f"Life depends on stress in this model. Name it with {argument('stress')}.")
    return np.asarray(where["stress"], dtype=float)


class StressLives(Lives):
    """Lives that are tested, and asked about, at a stress."""

    design_fields: ClassVar[tuple[str, ...]] = ("stresses", "staircase", "stop_time")

    def default_conditions(self, data: SNData) -> dict[str, Any]:
        return {"stress": float((data.stress[data.failed] if data.failures else data.stress).min())}

    def doubts(self, data: SNData) -> list[str]:
        if data.stress_unit not in (*TEMPERATURE_UNITS, "C", "degC"):
            return []
        remedy = worded(
            "Give it as LifeData's covariate, and fit fl.Accelerated with temperature='arrhenius'.",
            "Head its column 'temperature' and leave it out of --column, for the Arrhenius relation.",
        )
        return [f"The stress is a temperature, and a power law of it can overstate life many times. {remedy}"]

    def extrapolated(self, data: SNData, time: Array, where: Where) -> Array:
        tested, stress = data.stress[data.failed], stress_of(where)
        outside = (stress < tested.min() * (1 - 1e-9)) | (stress > tested.max() * (1 + 1e-9))
        return np.asarray(outside | np.zeros(time.shape, dtype=bool))

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> SNData:
        if design.staircase is not None:
            lives: list[float] = []

            def fails(stress: float) -> bool:
                lives.append(float(self.draw(params, {"stress": np.array([stress])}, 1, rng)[0]))
                return bool(lives[-1] <= np.log(design.stop_time or np.inf))

            stress = Staircase(design.staircase[0], design.staircase[1]).climb(n, fails)
            return SNData(stress, *recorded(np.array(lives), design))
        stress = np.repeat(np.array(design.stresses), n)
        return SNData(stress, *recorded(self.draw(params, {"stress": stress}, stress.size, rng), design))


@dataclass(frozen=True, repr=False)
class SNModel(ValuedModel):
    """A model of life against stress."""

    data_type = SNData
    conditions = ("stress",)

    def __post_init__(self) -> None:
        if self.values is not None and np.ndim(slope := dict(self.values).get("slope", 0)) == 0 and slope > 0:
            raise ArgumentError(f"Life falls as stress rises. Give slope={-slope:g}.")
        super().__post_init__()

    def bind(self, data: Any) -> Self:
        super().bind(data)
        if not data.failures:
            raise UnanswerableError(
                "All specimens are run-outs, so no curve can be fitted. Test at higher stress."
            )
        return self


def falling(slope: Given) -> Given:
    """Life falls with stress, so a slope or its prior that is given as positive is that of its size."""
    if isinstance(slope, Prior):
        return slope.rescaled(-1.0) if slope.median > 0 else slope
    return None if slope is None else -abs(slope)
