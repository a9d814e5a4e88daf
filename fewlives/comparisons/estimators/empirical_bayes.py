"""Dui and Sun's empirical Bayes method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fewlives.comparisons.estimators.batched import (
    GammaPosterior,
    LifeEstimator,
    incomplete,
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
class EmpiricalBayes(LifeEstimator):
    """Dui and Sun's conjugate prior for a Weibull scale, estimated from the moments of the same lives.

    It uses the data twice, and its Gamma shape ``a`` (in ``fit.details``) is often negative.

    Parameters
    ----------
    model : Weibull
        With a number for its shape.

    References
    ----------
    Dui and Sun, "Evaluation of characteristic life's estimation methods for small sample fatigue test data".

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = EmpiricalBayes(fl.Weibull(shape=4)).fit(fl.LifeData([600, 700, 800, 1500]))
    >>> round(float(fit.parameter("scale"))), round(float(fit.details["a"]), 1)
    (1071, 3.2)
    """

    title = "Empirical Bayes"
    models = (Weibull,)
    needs_spread = 4

    def prior_shape(self, samples: Samples) -> Array:
        """a = 2 s² / (s² - mean²), from the mean and variance of life**shape."""
        assert isinstance(self.life.log_spread_prior, float)
        spread, n = np.full(len(samples), np.exp(self.life.log_spread_prior)), samples.n
        with np.errstate(all="ignore"):
            concentration = np.exp(samples.log_exposure(spread / 2) - 2 * samples.log_exposure(spread))
            relative_variance = n * (n * concentration - 1) / (n - 1)
            return np.asarray(2 * relative_variance / (relative_variance - 1))

    def refusals(self, samples: Samples) -> Array:
        total = self.prior_shape(samples) + samples.n
        return identify.first_reason(
            len(samples),
            incomplete("Empirical Bayes", samples),
            (
                samples.n < 2,
                f"Empirical Bayes needs two or more lives for a variance. Use {the_posterior()}.",
            ),
            (
                ~(np.isfinite(total) & (total > 1)),
                "The moment estimate of the prior has a + r ≤ 1, so empirical Bayes is undefined. "
                f"Use {the_posterior()}.",
            ),
        )

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        total = self.prior_shape(samples) + samples.n
        log_rate = log_exposure(self.life, samples) + np.log((total - 1) / samples.n)
        return GammaPosterior(self.life, samples, total, log_rate)

    def describe(self, result: Any, samples: Samples) -> Inference:
        a = float(self.prior_shape(samples)[0])
        doubt = (
            f"The moment estimate gives a = {a:.3g}, which is no prior at all. "
            f"The paper uses it anyway; prefer {the_posterior()}."
        )
        note = f"The prior on scale^-shape is Gamma with a = {a:.3g}, estimated from these same lives."
        return Inference(result, "empirical Bayes", (doubt,) * (a <= 0), (note,), xr.Dataset({"a": a}))
