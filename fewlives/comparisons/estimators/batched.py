"""What the methods that fit whole batches of life samples share."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from fewlives.data import LifeData
from fewlives.errors import ArgumentError, UnanswerableError, argument, the_posterior
from fewlives.inference.engines.exact.conditionals import Conditional, GammaLocation
from fewlives.inference.engines.exact.posteriors import LifePosterior
from fewlives.inference.estimator import Estimator
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import LifeModel, Model
from fewlives.models.life.one_sample import OneSample
from fewlives.models.quantities import Params, Quantity
from fewlives.models.samples import Samples
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class LifeEstimator(Estimator):
    """The base of a method that fits whole batches of life samples at once, which makes studies fast.

    A subclass gives `batch`, and `refusals` if there are samples that it cannot answer. One fit is a batch of
    one.

    Parameters
    ----------
    model : life model
        Such as `Weibull` or `Lognormal`, with its shape or sigma free or fixed, and its location free.

    Examples
    --------
    >>> import fewlives as fl
    >>> class MeanLog(LifeEstimator):
    ...     needs_spread = 0.4  # the model must fix sigma, and the error message suggests this value
    ...     def refusals(self, samples):
    ...         return np.where(samples.n > samples.exact.n, "Every life must be observed.", "")
    ...     def batch(self, samples, rng):
    ...         mu = np.average(samples.exact.y, weights=samples.exact.count, axis=1, keepdims=True)
    ...         estimate = {"mu": mu, "sigma": np.full_like(mu, self.model.sigma)}
    ...         return Uncertainty(self.model.definition, estimate)
    >>> round(float(MeanLog(fl.Lognormal(sigma=0.4)).fit(fl.LifeData([100, 400])).life(0.5)))
    200
    """

    model: LifeModel

    models: ClassVar[tuple[type[Model], ...]] = (LifeModel,)
    is_equivariant = True
    needs_spread: ClassVar[float] = 0  # an example of the fixed value that the method needs

    def __post_init__(self) -> None:
        super().__post_init__()
        name, life = type(self).__name__, self.life
        if life.location_prior is not None:
            raise ArgumentError(f"{name} estimates {life.location_name}. Leave that out of the model.")
        if self.needs_spread and not isinstance(life.log_spread_prior, float):
            raise ArgumentError(
                f"{name} needs a known {life.spread_name}. Give a number, such as "
                f"{argument(life.spread_name, self.needs_spread)}."
            )
        if not isinstance(life.log_spread_prior, float | None):
            raise ArgumentError(
                f"{name} cannot use a prior on {life.spread_name}. Give a number, or use {the_posterior()}."
            )

    @property
    def life(self) -> OneSample:
        """The model's definition."""
        life: OneSample = self.model.definition.one_sample
        return life

    def is_quick(self, data: Any) -> bool:
        return True

    def refusals(self, samples: Samples) -> Array:
        """Say why each sample of a batch has no answer. By default none is refused.

        Parameters
        ----------
        samples : Samples
            A batch of life samples.

        Returns
        -------
        array of str
            The reason for each sample, or "" where it can be fitted.

        Examples
        --------
        >>> import fewlives as fl
        >>> samples = Samples.of(fl.LifeData([100, 400]), fl.LifeData([100, 400], failed=[True, False]))
        >>> [bool(reason) for reason in fl.SemiEmpirical(fl.Lognormal(sigma=0.4)).refusals(samples)]
        [False, True]
        """
        return np.full(len(samples), "", dtype=object)

    @abstractmethod
    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        """Fit every sample of a batch. A subclass must give this.

        Parameters
        ----------
        samples : Samples
            A batch of life samples, none of which `refusals` refuses.
        rng : numpy.random.Generator
            The source of any random numbers that the method draws.

        Returns
        -------
        Uncertainty
            It has one row for each sample.
        """

    def describe(self, result: Any, samples: Samples) -> Inference:
        """A batch of one, with the method's name, doubts and working."""
        return Inference(result, self.title or type(self).__name__)

    def infer(self, model: LifeModel, data: LifeData, seed: int) -> Inference:
        samples = Samples.of(data, condense=False)
        if reason := self.refusals(samples)[0]:
            raise UnanswerableError(reason)
        return self.describe(self.batch(samples, np.random.default_rng(seed)), samples)


def incomplete(method: str, samples: Samples) -> tuple[Array, str]:
    return (
        samples.n > samples.exact.n,
        f"{method} cannot use censored lives. Use {the_posterior()}, which can.",
    )


class GammaPosterior(LifePosterior):
    """scale**-shape is Gamma(failures, rate), with the shape known."""

    def __init__(self, life: OneSample, samples: Samples, failures: Array, log_rate: Array) -> None:
        super().__init__(life, samples)
        self.failures, self.log_rate = failures[:, None], log_rate[:, None]

    def given(self, spread: Array, rough: bool = False) -> Conditional:
        return GammaLocation.of(spread, self.log_rate, self.failures, np.zeros_like(spread))

    def take(self, samples: Array) -> Self:
        return type(self)(
            self.definition, self.samples.take(samples), self.failures[samples, 0], self.log_rate[samples, 0]
        )

    @cached_property
    def estimate(self) -> Params:
        given = self.grid(0).given
        return self.definition.params(given.centre, given.spread)


def log_exposure(life: OneSample, samples: Samples) -> Array:
    assert isinstance(life.log_spread_prior, float)
    return samples.log_exposure(np.full(len(samples), np.exp(life.log_spread_prior)))


class ConfidenceBounds(Uncertainty):
    """Frequentist bounds, each side from its own confidence distribution of the location."""

    has_bounds = True

    def __init__(
        self, estimate: Params, cautious: Uncertainty, hopeful: Uncertainty, unbounded: bool = False
    ) -> None:
        """``unbounded`` says that the location has no upper bound."""
        super().__init__(cautious.definition, estimate)
        self.cautious, self.hopeful, self.unbounded = cautious, hopeful, unbounded

    def lower(self, quantity: Quantity, confidence: Array) -> Array:
        if quantity.kind not in ("density", "hazard"):
            return self.cautious.lower(quantity, confidence)
        ends = self.cautious.lower(quantity, confidence), self.hopeful.lower(quantity, confidence)
        # Below 50% these are asked for as upper bounds, where the larger value is the cautious one.
        return np.where(confidence < 0.5, np.maximum(*ends), np.minimum(*ends) * (not self.unbounded))

    def upper(self, quantity: Quantity, confidence: Array) -> Array:
        return self.hopeful.upper(quantity, confidence) + (np.inf if self.unbounded else 0.0)
