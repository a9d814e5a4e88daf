"""When life data leave a posterior improper, or a likelihood without a maximum.

A reason is one text a sample: the cause and the remedy, or "" where all is well.
"""

from math import log

import numpy as np

from fewlives.data import LifeData
from fewlives.errors import UnanswerableError, argument, worded
from fewlives.models.families import Family
from fewlives.models.predictors import Constant, Regression
from fewlives.models.priors import Conjugate, Prior
from fewlives.models.samples import Samples
from fewlives.validate import Array

_SCALE_PRIOR = "fl.Conjugate or fl.Range", "--assume scale=LOW:HIGH"
_MU_PRIOR = "fl.Normal", "--assume 'mu=Normal(MEAN, SD)'"
TIE = 1e-9  # log times closer than this differ by rounding only


def first_reason(size: int, *rules: tuple[Array | bool, str]) -> Array:
    reasons = np.full(size, "", dtype=object)
    for broken, reason in reversed(rules):
        reasons[broken] = reason
    return reasons


def spread_remedy(life: Constant | Regression, priors: bool = True) -> str:
    name = life.spread.name
    value, low, high = (4, 2, 6) if name == "shape" else (0.4, 0.2, 0.8)
    fixed = f"Fix {name} from experience, as in {argument(name, value)}"
    prior = worded(
        f"fl.fit a prior, as in {name}=fl.Range({low}, {high})", f"it a prior: --{name} {low}:{high}"
    )
    return f"{fixed}, or give {prior}." if priors else f"{fixed}."


def location_rules(life: Constant, samples: Samples) -> list[tuple[Array, str]]:
    free = life.location_prior is None
    name = life.location.name
    prior = worded(*(_SCALE_PRIOR if name == "scale" else _MU_PRIOR))
    calibrated = worded("fl.Calibrated or fl.Weibayes", "--method calibrated or --method weibayes")
    return [
        (
            free & (samples.failures == 0),
            f"There is no failure, so nothing bounds {name} from above. Give {name} a prior ({prior}), "
            f"or assume {argument(life.spread.name)} and get a lower bound from {calibrated}.",
        ),
        (
            free & (samples.outlasted.n == 0),
            f"Every specimen had failed by its first inspection, so nothing bounds {name} from below. "
            f"Give {name} a prior ({prior}), or inspect earlier.",
        ),
    ]


def scatter_seen(life: Constant, samples: Samples) -> Array:
    """By how much some specimen outlasted the failure of another, in log time."""
    latest, earliest = samples.outlasted.highest(), samples.failed_by.lowest()
    prior = life.location_prior
    if isinstance(prior, float | Conjugate):  # either acts as one more failure
        anchor = prior if isinstance(prior, float) else log(prior.scale)
        latest, earliest = np.maximum(latest, anchor), np.minimum(earliest, anchor)
    return np.asarray(latest - earliest)


def no_scatter(life: Constant) -> str:
    return (
        "The data show no scatter: no specimen is known to have outlasted the failure of another, "
        f"so {life.spread.name} cannot be estimated. {spread_remedy(life)}"
    )


def all_late(life: Constant | Regression, family: Family) -> str:
    """Why a flat prior on the location fails where no unit was watched from new; "" if it does not."""
    spread, late = life.spread.given, "No unit was watched from new, so the data cannot rule out"
    if not family.has_convex_hazard:
        return (
            f"{late} that most failed before they could enter, and with this family the posterior is "
            "improper. Use Weibull or lognormal life, or give the location a prior."
        )
    if spread is None or (isinstance(spread, Prior) and not spread.on("log").outweighs(life.power)):
        return (
            f"{late} a vast scatter with most failures before entry, and the posterior is improper. "
            f"{spread_remedy(life)}"
        )
    return ""


def require_tamed(name: str, log_spread: float | Prior | None, growth: float) -> None:
    """Refuse a prior that lets the posterior grow without end, as spread ** growth does.

    Each flat prior on a location adds 1 to that power, and each failure with two ends takes 1 off.
    """
    if growth > 0 and isinstance(log_spread, Prior) and not log_spread.outweighs(growth):
        raise UnanswerableError(
            f"These data cannot rule out a vast scatter, and nor does the prior on {name}, so the posterior "
            f"is improper. Give {name} a prior with a lighter tail, such as fl.Range, or fix it."
        )


def plainly_proper(data: LifeData) -> bool:
    """Whether there are two different failures among units watched from new, which suits any prior."""
    times = data.lower[data.exact]
    return data.entry is None and times.size > 1 and log(times.max()) - log(times.min()) > 2 * TIE


def improper(life: Constant, samples: Samples, family: Family) -> Array:
    rules = []
    if samples.entry is not None and life.location_prior is None and (reason := all_late(life, family)):
        rules.append((samples.none_lasted_from_new & (samples.failures > 0), reason))
    if (samples.exact.highest() - samples.exact.lowest() > TIE).all():
        return first_reason(len(samples), *rules)  # two different failures are enough for any prior
    rules += location_rules(life, samples)
    if life.log_spread_prior is None:
        remedy, prior = spread_remedy(life), life.location_prior
        bounded, gap = samples.exact.n + samples.lower.n, scatter_seen(life, samples)
        # Intervals that only touch still rule out zero scatter, slowly enough to integrate.
        touching = (gap >= 0) & (samples.exact.n == 0) & (not isinstance(prior, float | Conjugate))
        least = "two failures" if prior is None else "one failure"
        rules += [
            (
                (bounded == 0) & (samples.failures > 0),
                f"With only left- and right-censored rows the posterior of {life.spread.name} is "
                f"improper. {remedy}",
            ),
            (
                bounded < (2 if prior is None else 1),
                f"Estimating {life.spread.name} takes at least {least}; "
                f"with fewer the posterior is improper. {remedy}",
            ),
            ((gap <= TIE) & ~touching, no_scatter(life)),
        ]
    elif isinstance(life.log_spread_prior, Prior):
        rules += _heavy_prior_rules(life, life.log_spread_prior, samples)
    return first_reason(len(samples), *rules)


def _heavy_prior_rules(life: Constant, prior: Prior, samples: Samples) -> list[tuple[Array, str]]:
    """A proper prior is not enough where the likelihood grows without limit faster than the prior falls."""
    name, ties = life.spread.name, np.maximum(samples.exact.n - 1, 0)
    remedy = f"Give {name} a prior that rules that out, such as fl.Range, or fix it."
    unchecked = [count for count in np.unique(ties[ties > 0]).tolist() if not prior.outweighs(-count)]
    vast = life.location_prior is None and not prior.outweighs(1.0)
    return [
        (
            np.isin(ties, unchecked) & (scatter_seen(life, samples) <= TIE),
            f"The failures are all equal and the prior on {name} allows no scatter at all, so the posterior "
            f"is improper. {remedy}",
        ),
        (
            vast & (samples.exact.n + samples.lower.n == 0),
            f"With only left- and right-censored rows, and a prior on {name} that allows unlimited scatter, "
            f"the posterior is improper. {remedy}",
        ),
    ]


def no_maximum(life: Constant, samples: Samples) -> Array:
    rules = location_rules(life, samples)
    if life.log_spread_prior is None:
        rules.append((scatter_seen(life, samples) <= TIE, no_scatter(life)))
    return first_reason(len(samples), *rules)
