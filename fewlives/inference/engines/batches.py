"""The posteriors of a batch of life samples, by whichever engine is quickest for them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fewlives.inference.engines.exact.free_shape import FreeShape
from fewlives.inference.engines.exact.posteriors import LifePosterior
from fewlives.inference.engines.importance.posterior import Weighted
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models.life.one_sample import OneSample
from fewlives.models.quantities import Params, Quantity, Where
from fewlives.models.samples import Samples
from fewlives.validate import Array

_BLOCK = 32


def life_posteriors(life: OneSample, samples: Samples) -> Uncertainty:
    if len(samples) > 1 and FreeShape.serves(life, samples):
        return FreeShape(life, samples)
    if (
        len(samples) == 1
        or not samples.inspected
        or samples.entry
        or isinstance(life.log_spread_prior, float)
    ):
        return LifePosterior(life, samples)
    # Inspections make quadrature slow, and give many samples that are just alike.
    distinct, index = samples.distinct()
    # Intervals that only touch allow no scatter at all, a funnel that importance sampling can miss.
    scattered = distinct.outlasted.highest() > distinct.failed_by.lowest()
    parts: list[tuple[Array, Uncertainty]] = []
    for start in range(0, len(distinct), _BLOCK):
        rows = np.arange(start, min(start + _BLOCK, len(distinct)))
        weighted = Weighted.of(life, life.batch_inputs(distinct.take(rows)), None, single=False)
        if (healthy := np.flatnonzero(weighted.is_healthy & scattered[rows])).size:
            parts.append((rows[healthy], weighted.take(healthy)))
        parts += [
            (np.array([row]), LifePosterior(life, distinct.take(np.array([row]))))
            for row in np.delete(rows, healthy)
        ]
    return Stitched(life, parts, index)


class Stitched(Uncertainty):
    """A batch whose samples were fitted in parts. ``index`` gives each sample's row among those."""

    has_bounds = True
    is_posterior = True

    def __init__(self, life: OneSample, parts: list[tuple[Array, Uncertainty]], index: Array) -> None:
        super().__init__(life)
        self.parts = [part for _, part in parts]
        self.order = np.argsort(np.concatenate([rows for rows, _ in parts]))[index]

    def _gathered(self, ask: Callable[[Uncertainty], Array]) -> Array:
        return np.asarray(np.concatenate([ask(part) for part in self.parts])[self.order])

    @cached_property
    def estimate(self) -> Params:
        estimates = [part.estimate for part in self.parts]
        return {name: np.concatenate([each[name] for each in estimates])[self.order] for name in estimates[0]}

    def point(self, quantity: Quantity) -> Array:
        return self._gathered(lambda part: part.point(quantity))

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        return self._gathered(lambda part: part.quantile(quantity, p))

    def predictive_log_life(self, reliability: Array, where: Where) -> Array:
        return self._gathered(lambda part: part.predictive_log_life(reliability, where))
