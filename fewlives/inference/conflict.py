"""Whether the data contradict a value or prior that the user assumed."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from fewlives.data import LifeData
from fewlives.errors import UnanswerableError
from fewlives.inference.engines import ENGINES, Settings
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Model
from fewlives.models.arrays import NUMPY
from fewlives.models.distributions import log_age
from fewlives.models.life import form
from fewlives.models.life.one_sample import OneSample
from fewlives.models.priors import Conjugate, Prior, describe
from fewlives.models.quantities import Assumption, Quantity
from fewlives.models.samples import Samples
from fewlives.models.scales import SCALES
from fewlives.numerics import solve
from fewlives.validate import Array

WARN_BELOW = 0.01
_FINE, _COARSE = np.linspace(-5, 5, 201), np.linspace(-5, 5, 21)  # normal scores


def conflicts(model: Model, data: Any) -> list[str]:
    """A warning for each plain conflict that can be seen without a sampler."""
    found = []
    for assumption in model.definition.checked_assumptions():
        try:
            posterior = without_sampler(model.assuming(assumption.parameter, None), data)
        except UnanswerableError:
            p, text = surprise(assumption, model, data)
            found += [text] * (p < WARN_BELOW)
            continue
        if (p := p_value(assumption, posterior)) < WARN_BELOW:
            low, high = posterior.quantile(assumption.quantity, np.array([0.025, 0.975]))
            found.append(conflict_text(assumption, model, p, low, high))
    return found


def without_sampler(model: Model, data: Any) -> Uncertainty:
    model.definition.require_proper(data)
    for engine in (ENGINES["exact"], ENGINES["importance"]):
        if engine.supports(model.definition, data):
            return engine.infer(model.definition, data, 0, Settings()).uncertainty
    raise UnanswerableError("Only NUTS fits this model.")


def p_value(assumption: Assumption, freed: Uncertainty) -> float:
    """Twice the smaller chance that the data alone put the parameter below, or above, the assumed."""
    value, scale = assumption.value, assumption.parameter.scale
    if isinstance(value, Conjugate):
        share = _below_conjugate(value, assumption, freed)
    else:
        with np.errstate(divide="ignore"):
            working = (
                value.on(scale) if isinstance(value, Prior) else float(SCALES[scale].working(value, NUMPY))
            )
        if np.isinf(working if isinstance(working, float) else 0.0):
            return 1.0  # a value at the edge of what is possible lies outside every interval, right or not
        scores = _scores(working, _FINE[::2])
        share = _average(freed.cdf(assumption.quantity, _at(working, scores)), scores)
    return 2 * min(share, 1 - share)


def _below_conjugate(prior: Conjugate, assumption: Assumption, freed: Uncertainty) -> float:
    """This prior's width depends on the shape, but not that of the cumulative hazard at its scale."""
    with np.errstate(over="ignore"):
        scores = np.log(prior.quantile(ndtr(_FINE[::2])) / prior.scale)
    reliability = Quantity("reliability", np.array([[np.log(prior.scale)]]), assumption.parameter.where)
    return _average(freed.cdf(reliability, np.minimum(scores, 700)), _FINE[::2])


def surprise(assumption: Assumption, model: Model, data: Any) -> tuple[float, str]:
    """A p-value and its warning, where the data are too few to estimate the parameter; else 1.

    Such data can still be all but impossible under the assumption.
    """
    life, own = model.definition.sample_of(data, assumption.parameter.where)
    if life is None or life.log_spread_prior is None:
        return 1.0, ""
    if assumption.parameter.name == life.spread_name and own.failures:
        chance, why = _early_failure(life, own), "the first failure came too early for so little scatter"
    elif assumption.parameter.name == life.location_name and not own.failures:
        chance, why = _outcome(life, own), "it expects failures, and there were none"
    elif assumption.parameter.name == life.location_name and not own.lower.any():
        chance, why = _outcome(life, own), "it expects survivors, and all had failed"
    else:
        return 1.0, ""
    p = min(2 * chance, 1.0)
    return p, f"{_opening(assumption, p)}: {why}. Check the assumption."


def _spreads(life: OneSample) -> tuple[Array, Array]:
    """Quantiles of the spread's prior, and their normal scores."""
    assert life.log_spread_prior is not None
    scores = _scores(life.log_spread_prior, _COARSE)
    return np.exp(_at(life.log_spread_prior, scores)), scores


def _outcome(life: OneSample, data: LifeData) -> float:
    """The prior predictive chance that all survive, or that all have failed."""
    spread, scores = _spreads(life)
    if (prior := life.predictor.location_given(life.family, spread[:, None])) is None:
        location = np.full((1, _FINE.size), life.location_prior)
    else:
        assert prior.quantile is not None
        location = prior.quantile(ndtr(_FINE)[None], *prior.arguments)
    location, spread = np.broadcast_arrays(location[None], spread[None, :, None])
    with np.errstate(all="ignore"):
        chance = np.exp(Samples.of(data).log_likelihood(life.family, location, spread))
    return _average(chance[0], np.hypot(scores[:, None], _FINE))


def _early_failure(life: OneSample, data: LifeData) -> float:
    """The chance of so early a first failure, given how many there were.

    In the cumulative hazard of all specimens together, failures fall uniformly.
    """
    (spread, scores), first = _spreads(life), data.upper.min()
    early = np.minimum(data.time, first)
    ends = np.log([early, np.maximum(early, data.lower)])

    def hazard(y: Array, location: Array) -> Array:
        def to(end: Array) -> Array:
            return np.asarray(
                -life.family.log_sf(np.minimum((end - location[:, None]) / spread[:, None], 100))
            )

        if data.entry is None:
            return np.asarray(to(y) @ data.count)
        return np.asarray(np.maximum(to(y) - to(log_age(data.entry)), 0.0) @ data.count)

    location = solve(
        lambda at: np.log(data.failures / hazard(ends[1], at)), np.full(spread.shape, ends.max()), spread
    )
    share = np.minimum(hazard(ends[0], location) / data.failures, 1)
    return _average(1 - (1 - share) ** data.failures, scores)


def _scores(prior: Any, grid: Array) -> Array:
    """A fixed value needs one point, and not the grid."""
    return np.zeros(1) if isinstance(prior, float) else grid


def _at(prior: float | Prior, scores: Array) -> Array:
    return prior.quantile(ndtr(scores)) if isinstance(prior, Prior) else np.full(scores.shape, prior)


def _average(values: Array, scores: Array) -> float:
    return float(np.average(values, weights=np.exp(-(scores**2) / 2)))


def basis(model: Model) -> str:
    return "alone" if len(model.assumptions()) == 1 else "with the other assumptions"


def _opening(assumption: Assumption, p: float) -> str:
    assumed = describe(assumption.value)
    return f"The data conflict with the assumed {assumption.subject} ({assumed}; {form.chance(p)})"


def conflict_text(assumption: Assumption, model: Model, p: float, low: float, high: float) -> str:
    return (
        f"{_opening(assumption, p)}: {basis(model)} they put it from {low:.3g} to {high:.3g} (95%). "
        "Check the assumption, or leave it free."
    )
