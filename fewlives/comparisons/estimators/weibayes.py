"""Weibayes: chi-square bounds for a Weibull life of known shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives.comparisons.estimators.batched import (
    ConfidenceBounds,
    GammaPosterior,
    LifeEstimator,
    log_exposure,
)
from fewlives.errors import the_posterior
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Weibull
from fewlives.models.life import identify
from fewlives.models.samples import Samples
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class Weibayes(LifeEstimator):
    """Weibull life with a known shape, which gives a bound even when nothing has failed.

    With r failures, the bound comes from the chi-square distribution with 2r + 2 degrees of freedom.

    Parameters
    ----------
    model : Weibull
        With a number for its shape.

    References
    ----------
    Abernethy (2006), The New Weibull Handbook.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.Weibayes(fl.Weibull(shape=2.2)).fit(fl.LifeData([1000]))
    >>> round(float(fit.parameter("scale", confidence=0.95)), 2)
    492.8
    """

    title = "Weibayes"
    models = (Weibull,)
    takes_entry = True
    needs_spread = 4

    def refusals(self, samples: Samples) -> Array:
        reason = f"Weibayes needs the time of each failure. Use {the_posterior()} for inspection data."
        return identify.first_reason(len(samples), (samples.failures > samples.exact.n, reason))

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        failures, log_rate = samples.exact.n, log_exposure(self.life, samples)
        cautious, hopeful = (
            GammaPosterior(self.life, samples, r, log_rate) for r in (failures + 1, np.maximum(failures, 1))
        )
        return ConfidenceBounds(hopeful.estimate, cautious, hopeful, unbounded=not failures.any())

    def describe(self, result: Any, samples: Samples) -> Inference:
        note = (
            "With no failure there is no true estimate: by convention it assumes that one was imminent. "
            "Use the bound."
        )
        return Inference(result, "Weibayes", notes=(note,) * result.unbounded)
