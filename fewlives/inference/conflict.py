"""Whether the data contradict a value or prior that the user assumed."""

from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtr

from fewlives.data import LifeData
from fewlives.errors import UnanswerableError
from fewlives.inference.exact import LifePosterior, SeriesPosterior, exact_posterior
from fewlives.inference.uncertainty import Uncertainty
from fewlives.models import CompetingRisks, LifeModel
from fewlives.models.base import Assumption, Model, Quantity
from fewlives.models.priors import Conjugate, Normal, Range, describe
from fewlives.models.samples import Samples
from fewlives.numerics import solve
from fewlives.validate import Array

WARN_BELOW = 0.01
_FINE, _COARSE = np.linspace(-5, 5, 201), np.linspace(-5, 5, 21)  # normal scores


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
            p, text = surprise(assumption, model, data)
            found += [text] * (p < WARN_BELOW)
            continue
        if (p := p_value(assumption, posterior)) < WARN_BELOW:
            low, high = posterior.quantile(Quantity.of(parameter), np.array([0.025, 0.975]))
            found.append(conflict_text(assumption, model, p, low, high))
    return found


def p_value(assumption: Assumption, freed: Uncertainty) -> float:
    """Twice the smaller chance that the data alone put the parameter below, or above, the assumed."""
    value, parameter = assumption.value, assumption.parameter
    if isinstance(value, Conjugate):
        own = freed.parts[parameter.where["mode"]] if isinstance(freed, SeriesPosterior) else freed
        assert isinstance(own, LifePosterior)
        share = _below_conjugate(value, own)
    else:
        scores = _scores(value, _FINE[::2])
        assumed = _assumed(value, parameter.scale == "log", scores)
        share = _average(freed.cdf(Quantity.of(parameter), assumed), scores)
    return 2 * min(share, 1 - share)


def _assumed(value: float | Range | Normal, logged: bool, scores: Array) -> Array:
    """The assumed values at given normal scores, on the parameter's unbounded scale."""
    if isinstance(value, Range):
        logs = _at(value.of_log, scores)
        return logs if logged else -np.exp(logs)  # a Range on a slope is on its size
    values = _at(value, scores)
    return np.log(values) if logged else values


def _below_conjugate(prior: Conjugate, freed: LifePosterior) -> float:
    """This prior's width depends on the shape, so each shape that the data allow has its own."""
    shapes = _scores(freed.model.log_spread_prior, _COARSE)
    scores = np.reshape(np.meshgrid(shapes, _FINE), (2, -1))
    life = freed.model.distribution(freed.at_shares(ndtr(scores)), {})
    log_rate = np.minimum((np.log(prior.scale) - life.location) / life.spread, 100)
    return _average(gammainc(prior.failures, prior.failures * np.exp(log_rate)), np.hypot(*scores))


def surprise(assumption: Assumption, model: Model, data: Any) -> tuple[float, str]:
    """A p-value and its warning, where the data are too few to estimate the parameter; else 1.

    Such data can still be all but impossible under the assumption.
    """
    if isinstance(model, CompetingRisks):
        mode = assumption.parameter.where["mode"]
        return surprise(assumption, model.parts[mode], model.split(data)[mode])
    if not isinstance(model, LifeModel) or model.log_spread_prior is None:
        return 1.0, ""
    if assumption.parameter.name == model.spread_name and data.failures:
        chance, why = _early_failure(model, data), "the first failure came too early for so little scatter"
    elif assumption.parameter.name == model.location_name and not data.failures:
        chance, why = _outcome(model, data), "it expects failures, and there were none"
    elif assumption.parameter.name == model.location_name and not data.lower.any():
        chance, why = _outcome(model, data), "it expects survivors, and all had failed"
    else:
        return 1.0, ""
    p = min(2 * chance, 1.0)
    return p, f"{_opening(assumption, p)}: {why}. Check the assumption."


def _spreads(model: LifeModel) -> tuple[Array, Array]:
    """Quantiles of the spread's prior, and their normal scores."""
    assert model.log_spread_prior is not None
    scores = _scores(model.log_spread_prior, _COARSE)
    return np.exp(_at(model.log_spread_prior, scores)), scores


def _outcome(model: LifeModel, data: LifeData) -> float:
    """The prior predictive chance that all survive, or that all have failed."""
    prior, (spread, scores) = model.location_prior, _spreads(model)
    assert prior is not None
    if isinstance(prior, Conjugate):
        rate = np.maximum(gammaincinv(prior.failures, ndtr(_FINE)), 1e-300) / prior.failures
        location = np.log(prior.scale) - spread[:, None] * np.log(rate)
    else:
        location = _at(prior, _FINE)[None]
    location, spread = np.broadcast_arrays(location[None], spread[None, :, None])
    with np.errstate(all="ignore"):
        chance = np.exp(Samples.of(data).log_likelihood(model.family, location, spread))
    return _average(chance[0], np.hypot(scores[:, None], _FINE))


def _early_failure(model: LifeModel, data: LifeData) -> float:
    """The chance of so early a first failure, given how many there were.

    In the cumulative hazard of all specimens together, failures fall uniformly.
    """
    (spread, scores), first = _spreads(model), data.upper.min()
    early = np.minimum(data.time, first)
    ends = np.log([early, np.maximum(early, data.lower)])

    def hazard(y: Array, location: Array) -> Array:
        z = np.minimum((y - location[:, None]) / spread[:, None], 100)
        return np.asarray(-model.family.log_sf(z) @ data.count)

    location = solve(
        lambda at: np.log(data.failures / hazard(ends[1], at)), np.full(spread.shape, ends.max()), spread
    )
    share = np.minimum(hazard(ends[0], location) / data.failures, 1)
    return _average(1 - (1 - share) ** data.failures, scores)


def _scores(prior: Any, grid: Array) -> Array:
    """A fixed value needs one point, and not the grid."""
    return np.zeros(1) if isinstance(prior, float) else grid


def _at(prior: float | Normal, scores: Array) -> Array:
    return prior.mean + prior.sd * scores if isinstance(prior, Normal) else np.full(scores.shape, prior)


def _average(values: Array, scores: Array) -> float:
    return float(np.average(values, weights=np.exp(-(scores**2) / 2)))


def basis(model: Model) -> str:
    return "alone" if len(model.assumptions()) == 1 else "with the other assumptions"


def _opening(assumption: Assumption, p: float) -> str:
    chance = "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
    assumed = describe(assumption.value, "")
    return f"The data conflict with the assumed {assumption.parameter.label} ({assumed}; {chance})"


def conflict_text(assumption: Assumption, model: Model, p: float, low: float, high: float) -> str:
    return (
        f"{_opening(assumption, p)}: {basis(model)} they put it from {low:.3g} to {high:.3g} (95%). "
        "Check the assumption, or leave it free."
    )
