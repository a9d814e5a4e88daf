"""Life against stress: what S-N models share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives.data import SNData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models.base import Likelihood, Params, ValuedModel, Where
from fewlives.models.design import Design, limits, to_time
from fewlives.models.life import observe
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class SNModel(ValuedModel):
    """A subclass gives the life at a stress, and `draw`."""

    data_type = SNData
    conditions = ("stress",)
    design_fields = ("stresses", "stop_time")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.values is not None and self.values["slope"] > 0:
            raise ArgumentError(f"Life falls as stress rises. Give slope={-self.values['slope']:g}.")

    def draw(self, params: Params, stress: Array, rng: np.random.Generator) -> Array:
        """One log life for each stress, and for each draw of the parameters."""
        raise NotImplementedError

    @property
    def breaks(self) -> tuple[float, ...]:
        """Stresses at which the curve changes slope."""
        return ()

    def stress(self, where: Where) -> Array:
        if "stress" not in where:
            raise ArgumentError("Life depends on stress in this model. Name it with stress= (--stress).")
        return np.asarray(where["stress"], dtype=float)

    def require_failure(self, data: SNData) -> None:
        if not data.failures:
            raise UnanswerableError(
                "All specimens are run-outs, so no curve can be fitted. Test at higher stress."
            )

    def extrapolated(self, data: SNData, time: Array, where: Where) -> Array:
        tested, stress = data.stress[data.failed], self.stress(where)
        outside = (stress < tested.min() * (1 - 1e-9)) | (stress > tested.max() * (1 + 1e-9))
        return np.asarray(outside | np.zeros(time.shape, dtype=bool))

    def observed(self, data: SNData) -> tuple[Array, Array | None]:
        return np.log(data.cycles), data.failed

    def predict(self, params: Params, data: SNData, rng: np.random.Generator) -> Array:
        return self.draw(params, data.stress, rng)

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> SNData:
        stress = np.repeat(np.array(design.stresses), n)
        return SNData(stress, *observe(self.draw(params, stress, rng), design))

    def regenerate(self, params: Params, data: SNData, rng: np.random.Generator) -> SNData:
        order = np.lexsort((data.cycles, data.stress))
        limit = np.log(limits(data.cycles, data.failed))[order]
        y = self.draw(params, data.stress[order], rng)
        return SNData(data.stress[order], to_time(np.minimum(y, limit)), y <= limit)


def summed(model: SNModel, data: SNData, start: Array, scale: Array, params: Any) -> Likelihood:
    """A model's likelihood, with the user's priors, over the coordinates that ``params`` reads."""
    block = max(1, 100_000 // data.n)

    def total(theta: Array) -> Array:
        at = params(theta[:, None])
        return np.asarray(
            model.log_likelihood(at, data).sum(axis=-1)
            + np.sum(list(model.log_prior(at, data).values()), axis=0).ravel()
        )

    def value(theta: Array) -> Array:
        points = theta.reshape(-1, theta.shape[-1])
        values = np.concatenate([total(points[i : i + block]) for i in range(0, len(points), block)])
        return np.where(np.isnan(values), -np.inf, values).reshape(theta.shape[:-1])

    return Likelihood(start, scale, value, params)
