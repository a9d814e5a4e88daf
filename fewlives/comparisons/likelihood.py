"""Maximum likelihood, with Wald or likelihood-ratio bounds, for any model that gives a likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from fewlives import validate
from fewlives.data import LifeData
from fewlives.errors import UnanswerableError
from fewlives.inference.estimator import Estimator
from fewlives.inference.result import Inference
from fewlives.inference.uncertainty import Uncertainty
from fewlives.models import (
    Basquin,
    CompetingRisks,
    GroupedLife,
    LifeModel,
    Model,
    RandomFatigueLimit,
    identify,
)
from fewlives.models.base import Likelihood, Params, Quantity
from fewlives.models.samples import Samples
from fewlives.numerics import maximize, solve
from fewlives.validate import Array


class Peak(Uncertainty):
    """The maximum of a likelihood, and the region around it. A search that failed gives NaN."""

    has_bounds = True

    def __init__(self, model: Model, likelihood: Likelihood, bounds: str) -> None:
        super().__init__(model)
        self.likelihood, self.bounds = likelihood, bounds
        self.best = maximize(likelihood.value, likelihood.start, likelihood.scale)

    @cached_property
    def estimate(self) -> Params:
        return self.likelihood.params(np.where(self.best.converged[:, None], self.best.at, np.nan)[:, None])

    def _theta(self, steps: Array) -> Array:
        """The points that lie the given numbers of standard errors from the maximum."""
        return np.asarray(self.best.at[:, None] + steps @ self.best.basis.mT)

    def _value(self, quantity: Quantity, steps: Array) -> Array:
        return self.model.evaluate(quantity, self.likelihood.params(self._theta(steps)))

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        d, z = self.best.at.shape[1], ndtri(p)
        with np.errstate(all="ignore"):
            centre = self.model.evaluate(quantity, self.estimate)[:, 0]
            up, down = (self._value(quantity, sign * 1e-4 * np.eye(d)) for sign in (1, -1))
            gradient = (up - down) / 2e-4
            error = np.linalg.norm(gradient, axis=1)
            bound = centre + z * error
            if self.bounds != "wald":
                moving = np.isfinite(bound) & (z * error != 0)
                heading = np.where(moving[:, None], (np.sign(z) / error)[:, None] * gradient, np.eye(d)[0])
                extreme = self._extreme(
                    quantity, heading, np.where(z == 0, 1, z), np.where(moving, error, np.nan)
                )
                bound = np.where(moving, extreme, bound)
                if quantity.kind == "density":
                    bound = self._widened(quantity, bound, np.broadcast_to(z, bound.shape))
        return self.model.restore(quantity, bound)

    def _widened(self, quantity: Quantity, bound: Array, z: Array) -> Array:
        """A density falls on both sides of its peak, so its extreme is sought from every side."""
        axes = np.eye(self.best.at.shape[1])
        for axis in (*axes, *-axes):
            other = self._extreme(
                quantity, np.tile(axis, (z.size, 1)), np.where(z == 0, 1, z), np.ones(z.size)
            )
            bound = np.select([z < 0, z > 0], [np.fmin(bound, other), np.fmax(bound, other)], bound)
        return bound

    def _extreme(self, quantity: Quantity, heading: Array, z: Array, error: Array) -> Array:
        """The furthest value on the contour where the log-likelihood has fallen by z²/2.

        The contour is found along rays from the maximum, and the best ray by Newton's method, starting
        from Wald's.
        """
        radius, d = np.abs(z)[:, None], heading.shape[1]
        across = np.linalg.svd(heading[:, None, :])[2][:, 1:]

        def on_contour(turn: Array, share: Array | float = 1.0) -> Array:
            angle = np.linalg.norm(turn, axis=-1, keepdims=True)
            ray = np.cos(angle) * heading[:, None] + np.sinc(angle / np.pi) * (turn @ across)

            def beyond(log_length: Array) -> Array:
                fall = self.best.value[:, None] - self.likelihood.value(
                    self._theta(np.exp(log_length)[..., None] * ray)
                )
                return np.asarray(np.log(np.maximum(2 * fall, 1e-300) / radius**2) / 2)

            log_length = solve(beyond, np.log(radius) + np.zeros(ray.shape[:2]), 1.0, tolerance)
            value = self._value(quantity, (share * np.exp(log_length))[..., None] * ray)
            return np.where(np.abs(beyond(log_length)) < 1e-4, value / (z * error)[:, None], np.nan)

        tolerance = 1e-12 + 1e-14 * float(np.abs(self.best.value).max() / radius.min() ** 2)
        if d == 1:
            share = np.linspace(0, 1, 201) if quantity.kind == "density" else 1.0  # it may peak on the way
            return np.asarray(on_contour(np.zeros((len(heading), 1, 0)), share).max(axis=1) * z * error)
        best = maximize(
            on_contour, np.zeros((len(heading), d - 1)), np.full((1, 1), 0.5), noise=100 * tolerance
        )
        return np.where(best.converged, best.value * z * error, np.nan)


@dataclass(frozen=True, repr=False)
class MaximumLikelihood(Estimator):
    """The maximum-likelihood fit. Its bounds hold only as the number of failures grows.

    Parameters
    ----------
    bounds : "wald" (normal on the log scale) or "likelihood-ratio".

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.MaximumLikelihood(fl.Weibull()).fit(fl.load_dataset("bearing_lives"))
    >>> round(float(fit.parameter("shape")), 4)
    2.5554
    """

    models = (LifeModel, Basquin, RandomFatigueLimit, CompetingRisks, GroupedLife)

    bounds: str = "wald"

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.choice("bounds", self.bounds, ("wald", "likelihood-ratio"))

    def is_quick(self, data: Any) -> bool:
        return isinstance(self.model, LifeModel) or (
            self.bounds == "wald" and not isinstance(self.model, RandomFatigueLimit)
        )

    def infer(self, model: Model, data: Any, seed: int) -> Inference:
        likelihood = model.likelihood(data)
        if likelihood.start.shape[1] == 0:
            raise UnanswerableError("Every parameter is fixed, so there is nothing to estimate. Free one.")
        peak = Peak(model, likelihood, self.bounds)
        if not peak.best.converged[0]:
            raise UnanswerableError(
                "The likelihood has no clear maximum: these data do not determine every parameter. "
                "Fix one, or use fl.fit with a prior."
            )
        timed = (
            (data.count * data.exact) @ np.log(data.time)
            if isinstance(data, LifeData)
            else data.failed @ np.log(data.cycles)
        )
        value = peak.best.value[0]
        details = xr.Dataset({"log_likelihood": value - timed, "log_likelihood_of_log_life": value})
        note = (
            "These bounds rest on large-sample theory, "
            f"and are too tight with so few failures ({data.failures})."
        )
        method = f"maximum likelihood, {'Wald' if self.bounds == 'wald' else self.bounds} bounds"
        return Inference(peak, method, notes=(note,) * (data.failures < 20), details=details)

    def refusals(self, samples: Samples) -> Array | None:
        model = self.model
        if (
            not isinstance(model, LifeModel)
            or not model.variables()
            or any(not isinstance(a.value, float) for a in model.assumptions())
        ):
            return None
        return identify.no_maximum(model, samples)

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        assert isinstance(self.model, LifeModel)
        return Peak(self.model, self.model.batch_likelihood(samples), self.bounds)
