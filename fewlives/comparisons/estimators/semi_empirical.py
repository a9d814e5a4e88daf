"""The semi-empirical method: lognormal life with sigma from experience."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives.comparisons.estimators.batched import (
    ConfidenceBounds,
    LifeEstimator,
    incomplete,
)
from fewlives.inference.engines.exact.posteriors import LifePosterior
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Lognormal
from fewlives.models.life import identify
from fewlives.models.samples import Samples
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class SemiEmpirical(LifeEstimator):
    """Lognormal with sigma taken from experience: the mean log life is bounded by z * sigma / sqrt(n)."""

    title = "Semi-empirical"
    models = (Lognormal,)
    needs_spread = 0.4

    def refusals(self, samples: Samples) -> Array:
        return identify.first_reason(len(samples), incomplete("The semi-empirical method", samples))

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        normal = LifePosterior(self.life, samples)
        given = normal.grid(0).given
        return ConfidenceBounds(self.life.params(given.centre, given.spread), normal, normal)

    def describe(self, result: Any, samples: Samples) -> Inference:
        return Inference(result, "semi-empirical")
