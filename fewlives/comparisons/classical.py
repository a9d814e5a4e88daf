"""Closed-form methods for life data with a known shape or sigma."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from fewlives.data import LifeData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference.conditionals import Conditional, GammaLocation
from fewlives.inference.estimator import Estimator
from fewlives.inference.exact import LifePosterior
from fewlives.inference.result import Inference
from fewlives.inference.uncertainty import Uncertainty
from fewlives.models import LifeModel, Lognormal, Weibull, identify
from fewlives.models.base import Params, Quantity
from fewlives.models.samples import Samples
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class LifeEstimator(Estimator):
    """A method written for batches of life samples; one fit is a batch of one."""

    model: LifeModel

    needs_spread: ClassVar[str] = ""  # an example of the fixed value that the method needs

    def __post_init__(self) -> None:
        super().__post_init__()
        name, model = type(self).__name__, self.model
        if model.location_prior is not None:
            raise ArgumentError(f"{name} estimates {model.location_name}. Leave that out of the model.")
        if self.needs_spread and not isinstance(model.log_spread_prior, float):
            raise ArgumentError(
                f"{name} needs a known {model.spread_name}. Give a number, such as "
                f"{model.spread_name}={self.needs_spread} (--{model.spread_name} {self.needs_spread})."
            )
        if not isinstance(model.log_spread_prior, float | None):
            raise ArgumentError(
                f"{name} cannot use a prior on {model.spread_name}. Give a number, or use fl.fit."
            )

    def is_quick(self, data: Any) -> bool:
        return True

    def refusals(self, samples: Samples) -> Array:
        raise NotImplementedError

    def describe(self, result: Any, samples: Samples) -> Inference:
        raise NotImplementedError

    def infer(self, model: LifeModel, data: LifeData, seed: int) -> Inference:
        samples = Samples.of(data, condense=False)
        if reason := self.refusals(samples)[0]:
            raise UnanswerableError(reason)
        return self.describe(self.batch(samples, np.random.default_rng(seed)), samples)


def incomplete(method: str, samples: Samples) -> tuple[Array, str]:
    return samples.n > samples.exact.n, f"{method} cannot use censored lives. Use fl.fit, which can."


class GammaPosterior(LifePosterior):
    """scale**-shape is Gamma(failures, rate), with the shape known."""

    def __init__(self, model: LifeModel, samples: Samples, failures: Array, log_rate: Array) -> None:
        super().__init__(model, samples)
        self.failures, self.log_rate = failures[:, None], log_rate[:, None]

    def given(self, spread: Array, rough: bool = False) -> Conditional:
        return GammaLocation.of(spread, self.log_rate, self.failures, np.zeros_like(spread))

    def take(self, samples: Array) -> Self:
        return type(self)(
            self.model, self.samples.take(samples), self.failures[samples, 0], self.log_rate[samples, 0]
        )

    @cached_property
    def estimate(self) -> Params:
        given = self.grid(0).given
        return self.model.params(given.centre, given.spread)


def _log_exposure(model: LifeModel, samples: Samples) -> Array:
    assert isinstance(model.log_spread_prior, float)
    return samples.log_exposure(np.full(len(samples), np.exp(model.log_spread_prior)))


class ConfidenceBounds(Uncertainty):
    """Frequentist bounds, each side from its own confidence distribution of the location."""

    has_bounds = True

    def __init__(
        self, estimate: Params, cautious: Uncertainty, hopeful: Uncertainty, unbounded: bool = False
    ) -> None:
        """``unbounded`` says that the location has no upper bound."""
        super().__init__(cautious.model, estimate)
        self.cautious, self.hopeful, self.unbounded = cautious, hopeful, unbounded

    def lower(self, quantity: Quantity, confidence: Array) -> Array:
        if quantity.kind not in ("density", "hazard"):
            return self.cautious.lower(quantity, confidence)
        ends = self.cautious.lower(quantity, confidence), self.hopeful.lower(quantity, confidence)
        # Below 50% these are asked for as upper bounds, where the larger value is the cautious one.
        return np.where(confidence < 0.5, np.maximum(*ends), np.minimum(*ends) * (not self.unbounded))

    def upper(self, quantity: Quantity, confidence: Array) -> Array:
        return self.hopeful.upper(quantity, confidence) + (np.inf if self.unbounded else 0.0)


@dataclass(frozen=True, repr=False)
class Weibayes(LifeEstimator):
    """Weibull with a known shape, bounded by chi-square with 2r + 2 degrees of freedom. No failure is needed.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.Weibayes(fl.Weibull(shape=2.2)).fit(fl.LifeData([1000]))
    >>> round(float(fit.parameter("scale", confidence=0.95)), 2)
    492.8
    """

    models = (Weibull,)
    needs_spread = "4"

    def refusals(self, samples: Samples) -> Array:
        reason = "Weibayes needs the time of each failure. Use fl.fit for inspection data."
        return identify.first_reason(len(samples), (samples.failures > samples.exact.n, reason))

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        failures, log_rate = samples.exact.n, _log_exposure(self.model, samples)
        cautious, hopeful = (
            GammaPosterior(self.model, samples, r, log_rate) for r in (failures + 1, np.maximum(failures, 1))
        )
        return ConfidenceBounds(hopeful.estimate, cautious, hopeful, unbounded=not failures.any())

    def describe(self, result: Any, samples: Samples) -> Inference:
        note = (
            "With no failure there is no true estimate: by convention it assumes that one was imminent. "
            "Use the bound."
        )
        return Inference(result, "Weibayes", notes=(note,) * result.unbounded)


@dataclass(frozen=True, repr=False)
class SemiEmpirical(LifeEstimator):
    """Lognormal with sigma taken from experience: the mean log life is bounded by z * sigma / sqrt(n)."""

    models = (Lognormal,)
    needs_spread = "0.4"

    def refusals(self, samples: Samples) -> Array:
        return identify.first_reason(len(samples), incomplete("The semi-empirical method", samples))

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        normal = LifePosterior(self.model, samples)
        given = normal.grid(0).given
        return ConfidenceBounds(self.model.params(given.centre, given.spread), normal, normal)

    def describe(self, result: Any, samples: Samples) -> Inference:
        return Inference(result, "semi-empirical")


@dataclass(frozen=True, repr=False)
class EmpiricalBayes(LifeEstimator):
    """Dui and Sun's conjugate prior for a Weibull scale, estimated from the moments of the same lives.

    It uses the data twice, and its Gamma shape ``a`` (in ``fit.details``) is often negative.
    """

    models = (Weibull,)
    needs_spread = "4"

    def prior_shape(self, samples: Samples) -> Array:
        """a = 2 s² / (s² - mean²), from the mean and variance of life**shape."""
        assert isinstance(self.model.log_spread_prior, float)
        spread, n = np.full(len(samples), np.exp(self.model.log_spread_prior)), samples.n
        with np.errstate(all="ignore"):
            concentration = np.exp(samples.log_exposure(spread / 2) - 2 * samples.log_exposure(spread))
            relative_variance = n * (n * concentration - 1) / (n - 1)
            return np.asarray(2 * relative_variance / (relative_variance - 1))

    def refusals(self, samples: Samples) -> Array:
        total = self.prior_shape(samples) + samples.n
        return identify.first_reason(
            len(samples),
            incomplete("Empirical Bayes", samples),
            (samples.n < 2, "Empirical Bayes needs two or more lives for a variance. Use fl.fit."),
            (
                ~(np.isfinite(total) & (total > 1)),
                "The moment estimate of the prior has a + r ≤ 1, so empirical Bayes is undefined. "
                "Use fl.fit.",
            ),
        )

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        total = self.prior_shape(samples) + samples.n
        log_rate = _log_exposure(self.model, samples) + np.log((total - 1) / samples.n)
        return GammaPosterior(self.model, samples, total, log_rate)

    def describe(self, result: Any, samples: Samples) -> Inference:
        a = float(self.prior_shape(samples)[0])
        doubt = (
            f"The moment estimate gives a = {a:.3g}, which is no prior at all. "
            "The paper uses it anyway; prefer fl.fit."
        )
        note = f"The prior on scale^-shape is Gamma with a = {a:.3g}, estimated from these same lives."
        return Inference(result, "empirical Bayes", (doubt,) * (a <= 0), (note,), xr.Dataset({"a": a}))
