"""Whether the data contradict a value or prior that the user assumed."""

from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtr

from fewlives.errors import UnanswerableError
from fewlives.inference.exact import exact_posterior
from fewlives.inference.uncertainty import Uncertainty
from fewlives.models.base import Assumption, Model, Quantity
from fewlives.models.priors import Conjugate, Normal, Range, describe
from fewlives.validate import Array

WARN_BELOW = 0.01
_SCORES = np.linspace(-5, 5, 101)


def prior_quantiles(assumption: Assumption, model: Model, scores: Array) -> Array:
    """The assumed values at given normal scores, on the parameter's unbounded scale."""
    value, parameter = assumption.value, assumption.parameter
    if isinstance(value, Range):
        logs = value.of_log.mean + value.of_log.sd * scores
        return logs if parameter.scale == "log" else -np.exp(logs)  # a Range on a slope is on its size
    if isinstance(value, Normal):
        return value.mean + value.sd * scores
    if isinstance(value, Conjugate):
        shapes = [
            a.value
            for a in model.assumptions()
            if a.parameter.name == "shape" and a.parameter.where == parameter.where
        ]
        shape: Any = getattr(shapes[0], "median", shapes[0]) if shapes else 1.0
        rate = np.maximum(gammaincinv(value.failures, ndtr(-scores)), 1e-300)
        return np.asarray(np.log(value.scale) - np.log(rate / value.failures) / shape)
    return np.full(scores.shape, np.log(value) if parameter.scale == "log" else value)


def p_value(assumption: Assumption, model: Model, freed: Uncertainty) -> float:
    """Twice the smaller chance that the data alone put the parameter below, or above, the assumed."""
    scores = np.zeros(1) if isinstance(assumption.value, float) else _SCORES
    below = freed.cdf(Quantity.of(assumption.parameter), prior_quantiles(assumption, model, scores))
    share = float(np.average(below, weights=np.exp(-(scores**2) / 2)))
    return 2 * min(share, 1 - share)


def conflicts(model: Model, data: Any) -> list[str]:
    """A warning for each plain conflict that the exact engine can see."""
    found = []
    for assumption in model.assumptions():
        parameter = assumption.parameter
        try:
            freed = model.assuming(parameter, None)
            freed.require_proper(data)
            posterior = exact_posterior(freed, data)
        except UnanswerableError:
            continue  # these data cannot check it; `sensitivity` says so
        if (p := p_value(assumption, model, posterior)) < WARN_BELOW:
            low, high = posterior.quantile(Quantity.of(parameter), np.array([0.025, 0.975]))
            found.append(conflict_text(assumption, model, p, low, high))
    return found


def basis(model: Model) -> str:
    return "alone" if len(model.assumptions()) == 1 else "with the other assumptions"


def conflict_text(assumption: Assumption, model: Model, p: float, low: float, high: float) -> str:
    chance = "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
    return (
        f"The data conflict with the assumed {assumption.parameter.label} ({describe(assumption.value, '')}; "
        f"{chance}): "
        f"{basis(model)} they put it from {low:.3g} to {high:.3g} (95%). "
        "Check the assumption, or leave it free."
    )
