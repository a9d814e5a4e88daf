"""Maximum likelihood, with Wald or likelihood-ratio bounds, for any model that gives a likelihood."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from fewlives import validate
from fewlives.comparisons.estimators.boxed_peak import BoxedPeak
from fewlives.errors import ArgumentError, FewlivesError, UnanswerableError, announce, the_posterior
from fewlives.inference.engines.base import Fitted
from fewlives.inference.engines.importance import alike
from fewlives.inference.estimator import Estimator
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Model
from fewlives.models.definition import Definition
from fewlives.models.life import identify
from fewlives.models.life.lives import as_lives
from fewlives.models.likelihood import Likelihood
from fewlives.models.quantities import Params, Quantity
from fewlives.models.samples import Samples
from fewlives.numerics import maximize, solve
from fewlives.validate import Array


class Peak(Uncertainty):
    """The maximum of a likelihood, and the region around it. A search that failed gives NaN."""

    has_bounds = True

    def __init__(self, definition: Definition, likelihood: Likelihood, bounds: str) -> None:
        super().__init__(definition)
        self.likelihood, self.bounds = likelihood, bounds
        self.best = maximize(likelihood.value, likelihood.start, likelihood.scale)

    @cached_property
    def estimate(self) -> Params:
        return self.likelihood.params(np.where(self.best.converged[:, None], self.best.at, np.nan)[:, None])

    def _theta(self, steps: Array) -> Array:
        """The points that lie the given numbers of standard errors from the maximum."""
        return np.asarray(self.best.at[:, None] + steps @ self.best.basis.mT)

    def typical_draws(self) -> Params:
        """From the normal law that Wald's bounds assume."""
        steps = np.random.default_rng(0).standard_normal((1, 200, self.best.at.shape[1]))
        params = self.likelihood.params(self._theta(np.hstack([steps, -steps])))
        return {name: value[0, :, None] for name, value in params.items()}

    def _value(self, quantity: Quantity, steps: Array) -> Array:
        return self.definition.evaluate(quantity, self.likelihood.params(self._theta(steps)))

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        d, z = self.best.at.shape[1], ndtri(p)
        with np.errstate(all="ignore"):
            centre = self.definition.evaluate(quantity, self.estimate)[:, 0]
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
        values = self.definition.to_natural(quantity, bound)
        if self.sturdier is None or np.isfinite(centre + error).all():
            return values
        announce(["An infinite estimate has no Wald bound, so this one is by likelihood ratio."])
        return np.where(np.isfinite(centre + error), values, self.sturdier.quantile(quantity, p))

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
    model : Model
        Parameters may be fixed, but have no priors.
    bounds : {"wald", "likelihood-ratio"}
        Wald bounds are normal on the log scale. Where the peak lies on a limit of the parameters they do not
        exist, and likelihood-ratio bounds are given in their place, with a warning.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.MaximumLikelihood(fl.Weibull()).fit(fl.load_dataset("bearing_lives"))
    >>> round(float(fit.parameter("shape")), 4)
    2.5554
    """

    takes_entry = True
    is_equivariant = True

    bounds: str = "wald"

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.choice("bounds", self.bounds, ("wald", "likelihood-ratio"))
        if not self.model.conditions and (reason := self.model.definition.why_no_maximum()):
            raise ArgumentError(reason)

    @classmethod
    def beside(cls, model: Model) -> dict[str, Estimator]:
        if model.definition.why_no_maximum():
            return {}
        ratio = (
            {"Maximum likelihood, LR": cls(model, "likelihood-ratio")} if _is_plain(model.definition) else {}
        )
        return {"Maximum likelihood, Wald": cls(model), **ratio}

    def is_quick(self, data: Any) -> bool:
        definition = self.model.bind(data).definition
        return definition.cost_of_a_row == 1 and (self.bounds == "wald" or _is_plain(definition))

    def infer(self, model: Model, data: Any, seed: int) -> Inference:
        definition = model.definition
        if unbounded := definition.unbounded_above(data):
            raise UnanswerableError(
                f"Group {unbounded[0]['group']} has no failure, so the likelihood has no maximum. Use the "
                "posterior."
            )
        likelihood = definition.likelihood(data)
        if likelihood.start.shape[1] == 0:
            raise UnanswerableError("Every parameter is fixed, so there is nothing to estimate. Free one.")
        peak, value, bounds, doubts = self._peak(definition, likelihood)
        if data.kind == "degradation":
            details, noun, few = xr.Dataset({"log_likelihood": value}), "units", data.n
        else:
            lower, upper, count = as_lives(data)
            timed = count[lower == upper] @ np.log(lower[lower == upper]) * (not definition.gives_strength)
            details = xr.Dataset({"log_likelihood": value - timed, "log_likelihood_of_log_life": value})
            noun, few = "failures", data.failures
        note = f"These bounds rest on large-sample theory, and are too tight with so few {noun} ({few})."
        method = f"maximum likelihood, {'Wald' if bounds == 'wald' else bounds} bounds"
        return Inference(peak, method, doubts, (note,) * (few < 20), details)

    def _peak(
        self, definition: Definition, likelihood: Likelihood
    ) -> tuple[Uncertainty, float, str, tuple[str, ...]]:
        """The fit, its log-likelihood, the kind of its bounds, and any doubt."""
        boxed = None if likelihood.box is None else BoxedPeak(definition, likelihood)
        if boxed is not None:
            likelihood = replace(likelihood, start=boxed.at * likelihood.scale, scale=likelihood.scale / 3)
        inside = boxed is None or (self.bounds == "wald" and not boxed.at_limits.any())
        if inside and (peak := Peak(definition, likelihood, self.bounds)).best.converged[0]:
            peak.sturdier = boxed
            return peak, float(peak.best.value[0]), self.bounds, ()
        if boxed is None or not boxed.value > -np.inf:
            raise UnanswerableError(
                "The likelihood has no clear maximum: these data do not determine every parameter. "
                f"Fix one, or use {the_posterior()} with a prior."
            )
        names = [
            name for name, limited in zip(definition.variables(), boxed.at_limits, strict=True) if limited
        ]
        doubt = (
            f"The likelihood is greatest at a limit of {' and '.join(names)}, so these data do not "
            "determine it. "
            if names
            else "The likelihood has a flat ridge. "
        ) + "The bounds are by likelihood ratio, and rough. The posterior gives steadier ones."
        return boxed, boxed.value, "likelihood-ratio", (doubt,) * bool(names or self.bounds == "wald")

    def refusals(self, samples: Samples) -> Array | None:
        life = None if self.model.conditions else self.model.definition.one_sample
        if (
            life is None
            or not life.variables()
            or any(not isinstance(a.value, float) for a in life.assumptions())
        ):
            return None
        return identify.no_maximum(life.predictor, samples)

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        life = self.model.definition.one_sample
        return Peak(life, life.batch_likelihood(samples), self.bounds)

    def infer_together(self, model: Model, datasets: Sequence[Any]) -> Iterator[Fitted]:
        definition = model.definition
        if definition.why_no_maximum() or not definition.variables() or definition.cost_of_a_row > 1:
            return

        def require(data: Any) -> None:
            definition.require_peak(data)
            if definition.unbounded_above(data):
                raise UnanswerableError

        for rows, _ in alike(
            definition, datasets, max(1, 1000 // definition.dimension(datasets[0]) ** 2), require
        ):
            with suppress(FewlivesError):  # fitting each alone finds the one that is refused
                yield (
                    rows,
                    Peak(definition, definition.likelihood(*(datasets[row] for row in rows)), self.bounds),
                )


def _is_plain(definition: Definition) -> bool:
    """Whether its likelihood is cheap and has few parameters, so that a contour is quickly found."""
    return definition.cost_of_a_row == 1 and not definition.part_name
