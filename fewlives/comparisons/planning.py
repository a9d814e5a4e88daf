"""Planning a test: how many specimens, for how long, with what chance of passing."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import betaincc, betaincinv

from fewlives import validate
from fewlives.comparisons import trials
from fewlives.comparisons.question import Question
from fewlives.errors import ArgumentError, UnanswerableError, argument
from fewlives.inference import Bayes, Fit
from fewlives.models import Model, Weibull
from fewlives.models.design import Design
from fewlives.models.samples import Samples, join
from fewlives.validate import Array

_PRIOR_DRAWS = 100_000


def _passing(n: int, failures: int, failing: Array) -> Array:
    """The chance of at most ``failures`` among n."""
    return np.asarray(betaincc(failures + 1, n - failures, failing))


def plan(
    model: Model | None,
    life: float,
    reliability: float = 0.9,
    confidence: float = 0.95,
    *,
    failures: int = 0,
    n: int | None = None,
    duration: float | None = None,
    prior: Model | Fit | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Plan a test that demonstrates a life at a reliability and a confidence.

    Give ``n`` to get the duration of the test, or ``duration`` to get the number of specimens.

    Parameters
    ----------
    model : life model or None
        Gives the known shape or sigma that trades test time against specimens. A test that lasts exactly
        ``life`` needs none.
    life : float
        The life to demonstrate.
    reliability : float
        The share that must outlast it.
    confidence : float
        The one-sided confidence that a passed test gives.
    failures : int
        The test is passed if at most this many specimens fail.
    n : int, optional
        The number of specimens.
    duration : float, optional
        How long each specimen is run; by default for ``life``.
    prior : Model or Fit, optional
        A model with proper priors, or an earlier posterior, for the chance that the test is passed.
    seed : int, optional
        Makes that chance repeatable.

    Returns
    -------
    xarray.Dataset
        ``n``, ``duration``, the ``confidence`` reached, and with a prior ``pass_chance`` and its error.

    Examples
    --------
    >>> int(plan(None, life=1000, reliability=0.9, confidence=0.9).n)
    22
    """
    life, question = validate.positive("life", life), Question.checked(reliability, confidence, {})
    failures, model = validate.whole("failures", failures, least=0), model or Weibull()
    if (sample := trials.one_sample(model)) is None:
        raise ArgumentError("A plan takes a life model, such as fl.Weibull(shape=...), or None.")
    if n is not None and duration is not None:
        raise ArgumentError("Give n or duration, not both: the plan works out the other.")
    duration = life if duration is None else validate.positive("duration", duration)
    known = sample.log_spread_prior
    if not isinstance(known, float) and (n is not None or duration != life):
        raise ArgumentError(
            f"Trading test time against specimens takes a known {sample.spread_name}. Give it as a number "
            f"with {argument(sample.spread_name)}, or test for exactly the life."
        )
    spread, required = (
        np.exp(known) if isinstance(known, float) else 1.0,
        sample.family.z_at(np.log(np.array(question.reliability))),
    )
    if n is not None:
        n = validate.whole("n", n, least=failures + 1)
        failing = betaincinv(failures + 1, n - failures, question.confidence)
        duration = life * float(np.exp(spread * (sample.family.z_at(np.log1p(-failing)) - required)))
    failing = -np.expm1(sample.family.log_sf(required + np.log(duration / life) / spread))
    if n is None:
        n = _fewest(failures, failing, 1 - question.confidence)
    result = xr.Dataset(
        {"n": n, "duration": duration, "failures": failures, "confidence": 1 - _passing(n, failures, failing)}
    )
    if prior is None:
        return result
    source: Any
    rng, source = np.random.default_rng(validate.seed(seed)), prior.model if isinstance(prior, Fit) else prior
    if (source := trials.one_sample(source)) is None:
        raise ArgumentError("prior must be a life model with proper priors, or the fit of one.")
    draw = prior.inference.uncertainty.draw if isinstance(prior, Fit) else source.draw_parameters
    chances = _passing(
        n,
        failures,
        -np.expm1(source.distribution(draw(rng, _PRIOR_DRAWS), {}).log_sf(np.log(np.array(duration)))),
    )
    independent = (
        float(prior.inference.details.get("ess", prior.inference.details.get("effective_size", _PRIOR_DRAWS)))
        if isinstance(prior, Fit)
        else _PRIOR_DRAWS
    )
    return result.assign(pass_chance=chances.mean(), pass_chance_se=chances.std() / np.sqrt(independent))


def _fewest(failures: int, failing: Array, risk: float) -> int:
    low, high = failures, failures + validate.MAX_SPECIMENS
    if _passing(high, failures, failing) > risk:
        raise UnanswerableError("So short a test would take over a billion specimens. Test for longer.")
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if _passing(middle, failures, failing) <= risk * (1 + 1e-12) else (middle, high)
        )
    return high


def next_specimen(
    fit: Fit,
    reliability: float = 0.9,
    confidence: float = 0.95,
    *,
    stop_time: float | None = None,
    replicates: int = 4000,
    seed: int | None = None,
) -> xr.Dataset:
    """Work out what one more specimen is expected to do to the bound.

    Its life is drawn from the posterior predictive distribution, and the model is fitted again.

    Parameters
    ----------
    fit : Fit
        The posterior of one sample of lives.
    reliability : float
        The share that outlasts the life.
    confidence : float
        The one-sided confidence of the bound.
    stop_time : float, optional
        When the new specimen would be stopped. By default it runs to failure.
    replicates : int
        How many outcomes to simulate.
    seed : int, optional
        Makes the simulation repeatable. By default it is the fit's own.

    Returns
    -------
    xarray.Dataset
        ``life_lower`` now; ``next_lower``, at the 10%, 50% and 90% ``quantile`` of the outcomes; the
        ``chance_higher`` that the bound rises; and the estimate over the bound, as ``margin`` now and the
        median ``next_margin``. Medians are given since means may not exist at these sizes.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.fit(fl.Lognormal(sigma=0.4), fl.load_dataset("excavator"))
    >>> gain = next_specimen(fit, replicates=200, seed=1)
    >>> round(float(gain.margin), 2), round(float(gain.next_margin), 2)
    (1.59, 1.46)
    """
    if (
        not isinstance(fit, Fit)
        or not isinstance(fit.estimator, Bayes)
        or trials.one_sample(fit.model) is None
    ):
        raise ArgumentError("This takes the posterior of one sample of lives, from fl.fit.")
    if fit.data.entry is not None:
        raise UnanswerableError("The worth of one more specimen is not worked out for data with late entry.")
    question, rng = (
        Question.checked(reliability, confidence, {}),
        np.random.default_rng(fit.seed if seed is None else validate.seed(seed)),
    )
    replicates, estimator = (
        validate.whole("replicates", replicates, 20, validate.MAX_RESAMPLES),
        Bayes(fit.model),
    )
    estimate, lower, reason = question.put(estimator.quiet_fit(fit.data, fit.seed, check=False))
    if reason:
        raise UnanswerableError(reason)
    old, design, outcomes = Samples.of(fit.data), Design(stop_time), []
    for start in range(0, replicates, 500):
        size = min(500, replicates - start)
        params = {name: value[:, None] for name, value in fit.inference.uncertainty.draw(rng, size).items()}
        new, copies = (
            design.censor(fit.model.definition.one_sample.distribution(params, {}).draw(rng, (size, 1))),
            old.take(np.zeros(size, dtype=int)),
        )
        batch = Samples(
            join(copies.exact, new.exact),
            join(copies.right, new.right),
            copies.left,
            copies.lower,
            copies.upper,
        )
        outcomes.append(trials.run(estimator, batch, question, rng))
    estimates, bounds = (
        np.concatenate([getattr(each, name) for each in outcomes]) for name in ("estimate", "lower")
    )
    answered = ~np.isnan(bounds)
    with np.errstate(all="ignore"):
        margins = np.where(bounds > 0, estimates / bounds, np.inf)[answered]
    return xr.Dataset(
        {
            "life_lower": lower,
            "next_lower": ("quantile", np.quantile(bounds[answered], [0.1, 0.5, 0.9], method="nearest")),
            "chance_higher": (bounds[answered] > lower).mean(),
            "margin": estimate / lower if lower else np.inf,
            "next_margin": np.quantile(margins, 0.5, method="nearest"),
            "refused": 1 - answered.mean(),
        },
        {"quantile": [0.1, 0.5, 0.9]},
    )
