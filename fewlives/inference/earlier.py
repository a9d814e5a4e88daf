"""A prior on scatter, from earlier groups of similar parts."""

import numpy as np
from scipy.special import stdtrit

from fewlives.data import LifeData
from fewlives.errors import ArgumentError, DataError
from fewlives.inference.engines.exact.conditionals import given_spread
from fewlives.models import LifeModel, Weibull
from fewlives.models.families import NORMAL
from fewlives.models.priors import HalfNormal, ScatterPrior
from fewlives.models.priors.on_life import require_one_condition
from fewlives.models.samples import Samples
from fewlives.numerics import log_sum_exp

_VARIATION = HalfNormal(0.5)  # of the sd of the log spread between groups, as in partial pooling
_STEP = 0.02


def scatter_prior(earlier: LifeData, model: LifeModel | None = None) -> ScatterPrior:
    """A prior on the shape or sigma of a new group, from earlier groups whose scatter may differ.

    The groups' log scatters are taken as normal about a typical one. The prior has the median and the
    central 80% of what that predicts for a new group, and the heavier tails of Student's t with 4 degrees
    of freedom, so that data can overrule it.

    Parameters
    ----------
    earlier : LifeData
        Three or more groups with two different failures each. A group with fewer shows no scatter, and
        adds nothing. They must not include the new specimens.
    model : life model, optional
        Gives the family; Weibull by default.

    Returns
    -------
    prior
        For that family's ``shape`` or ``sigma``.

    Examples
    --------
    >>> import fewlives as fl
    >>> prior = scatter_prior(fl.load_dataset("lugs"))
    >>> round(prior.median, 1)
    3.5
    >>> fit = fl.fit(fl.Weibull(shape=prior), fl.LifeData([61_000, 88_000]))
    """
    model = Weibull() if model is None else model
    if not isinstance(model, LifeModel) or model.assumptions() or not model.family.is_log_concave:
        raise ArgumentError("Give a life model with nothing assumed, such as fl.Weibull() or fl.Lognormal().")
    if not isinstance(earlier, LifeData):
        raise DataError("The earlier tests must be LifeData, with a group for each series.")
    for group in earlier.groups().values():
        require_one_condition(group)
    life, samples = model.definition.one_sample, Samples.of(*earlier.groups().values())
    if len(samples := samples.take(life.improper(samples) == "")) < 3:
        raise DataError(
            "How much scatter varies between groups takes three or more, each with two different failures. "
            "With fewer, give a Range."
        )
    s = np.median(np.log(samples.rough[1])) + np.arange(-4, 4, _STEP)
    with np.errstate(all="ignore"):
        log_mass = given_spread(life, samples, np.tile(np.exp(s), (len(samples), 1)), rough=True).log_mass
    likelihood = np.exp(np.nan_to_num(log_mass, nan=-np.inf) - np.nanmax(log_mass, axis=1, keepdims=True))

    # For each variation between groups: the posterior of the typical log spread, spread out by it once more.
    predictions, evidence = [], []
    for variation in _VARIATION.quantile((np.arange(60) + 0.5) / 60):
        kernel = np.exp(NORMAL.log_pdf((s[:, None] - s) / variation))
        kernel /= kernel.sum(axis=0)
        log_typical = np.log(likelihood @ kernel + 1e-300).sum(axis=0)
        evidence.append(log_sum_exp(log_typical))
        predictions.append(kernel @ np.exp(log_typical - evidence[-1]))
    mass = np.exp(evidence - log_sum_exp(np.array(evidence))) @ np.array(predictions)
    low, middle, high = np.interp([0.1, 0.5, 0.9], np.cumsum(mass) - mass / 2, s)
    width = (high - low) / 2 / stdtrit(4, 0.9)
    return ScatterPrior(life.spread_name, float(np.exp(life.spread_power * middle)), float(width))
