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
    """Lognormal life with sigma taken from experience.

    The lower bound of the mean log life is z * sigma / sqrt(n) below its estimate, where z is the normal
    quantile of the confidence. Every life must be observed.

    Parameters
    ----------
    model : Lognormal
        With a number for its sigma.

    References
    ----------
    The drive-axle paper, doi 10.1177/1687814019836849, which compares its own method with this one.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = SemiEmpirical(fl.Lognormal(sigma=0.4)).fit(fl.load_dataset("excavator"))
    >>> round(float(fit.life(0.9, confidence=0.75)))
    3178
    """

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
