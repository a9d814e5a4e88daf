"""Conformance checks, which every family, model and estimator must pass: ours and yours alike.

Each raises AssertionError with what is wrong, so it can be called from a test as it is.
"""

import pickle
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from fewlives.comparisons import trials
from fewlives.comparisons.lineup import default_conditions, usual_question
from fewlives.data import LifeData
from fewlives.errors import ArgumentError, FewlivesWarning
from fewlives.inference import Bayes, Estimator, Fit, load
from fewlives.models import Family, Model
from fewlives.models.quantities import Params, Quantity
from fewlives.models.samples import Samples
from fewlives.models.spec import Spec, from_plain, to_plain

_SIGMAS = 4.5  # a right answer misses by this many standard errors once in 150,000 checks
_SIZE = 4000


def _require(holds: Any, subject: Any, fault: str) -> None:
    if not np.all(holds):
        raise AssertionError(f"{subject!r}: {fault}")


def _close(found: ArrayLike, wanted: ArrayLike, tolerance: float) -> bool:
    return bool(np.allclose(found, wanted, tolerance, tolerance))


def _shares_agree(hits: Any, shares: Any) -> bool:
    """Whether the share of hits, along the last axis, is as expected within Monte Carlo error."""
    error = np.sqrt(shares * (1 - shares) / hits.shape[-1])
    return bool((np.abs(hits.mean(axis=-1) - shares) <= _SIGMAS * error + 1e-3).all())


@contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", FewlivesWarning)
        yield


def _check_value(value: Spec) -> None:
    """It is saved as its fields, so they must be all that it is."""
    try:
        copy = from_plain(to_plain(value))
    except ArgumentError:
        copy = None
    fault = "it cannot be rebuilt from its fields. Make it a frozen dataclass of numbers, text and models."
    _require(copy == value and hash(copy) == hash(value), value, fault)
    held = {name for name in vars(value) if not hasattr(type(value), name)} - {f.name for f in fields(value)}
    _require(
        not held, value, f"{', '.join(sorted(held))} would be lost on saving. Make each a dataclass field."
    )
    kind = type(value)
    if getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is kind:  # else no process gets it
        _require(
            pickle.loads(pickle.dumps(value)) == value, value, "it changes when sent to another process."
        )


def check_family(family: Family) -> None:
    """Check that a family's functions describe one distribution, in NumPy and in PyTensor.

    Parameters
    ----------
    family : Family
        An instance of your subclass.

    Raises
    ------
    AssertionError
        Says which function is at odds with which.

    Examples
    --------
    >>> import fewlives as fl
    >>> check_family(fl.Loglogistic.family)
    """
    import pytensor
    import pytensor.tensor as pt
    from scipy.integrate import quad

    from fewlives.models.graph import TENSORS

    with _quiet():
        far = family.log_sf(np.array([-1e12, 1e12]))
        _require(far[0] > -1e-6 > -10 > far[1], family, "log_sf must fall from 0 far left to -inf far right.")
        _check_value(family)
        shares = ndtr(np.linspace(4.5, -4.5, 19))
        z = family.z_at(np.log(shares))
        _require(
            _close(family.log_sf(z) / np.log(shares), 1, 1e-5), family, "z_at is not the inverse of log_sf."
        )
        masses = [quad(lambda x: np.exp(family.log_pdf(np.array(x))), *ends)[0] for ends in pairwise(z)]
        _require(_close(masses / -np.diff(shares), 1, 1e-4), family, "log_pdf is not the density of log_sf.")
        _require(
            _close(np.exp(family.log_cdf(z)) / (1 - shares), 1, 1e-5), family, "log_cdf is not 1 less log_sf."
        )
        hazard = family.log_pdf(z) - family.log_sf(z)
        _require(_close(family.log_hazard(z), hazard, 1e-6), family, "log_hazard is not log_pdf less log_sf.")
        wide = np.array([-1e4, -800, -40, 40, 800, 1e4])
        values = np.array([function(wide) for function in (family.log_pdf, family.log_sf, family.log_cdf)])
        _require(
            values < np.inf, family, "it gives NaN or +inf far out in a tail. Work in logs, with xp.softplus."
        )
        spreads = np.array([0.1, 0.4])
        fault = "log_mean is not that of the density."
        _require(_close(family.log_mean(spreads), Family.log_mean(family, spreads), 1e-4), family, fault)
        drawn = family.draw(np.random.default_rng(0), (_SIZE,))
        _require(_shares_agree(drawn > z[:, None], shares), family, "draw does not follow log_sf.")
        if family.is_log_concave:
            inner = z[3:-3]
            back = family.z_at_hazard(family.log_hazard(inner))
            _require(
                _close(family.log_hazard(back), hazard[3:-3], 1e-5), family, "z_at_hazard is no inverse."
            )
            ends = np.array(family.z_at_density(family.log_pdf(inner)))
            _require(
                _close(family.log_pdf(ends), family.log_pdf(inner), 1e-5),
                family,
                "z_at_density is no inverse.",
            )

        x = pt.dvector()
        for name in ("log_pdf", "log_sf", "log_cdf"):
            function = getattr(family, name)
            try:
                graph = function(x, TENSORS)
                value, slope = pytensor.function([x], [graph, pt.grad(graph.sum(), x)], mode="FAST_COMPILE")(
                    z
                )
            except (AttributeError, TypeError, ValueError) as error:
                raise AssertionError(f"{family!r}: {name} does not run in PyTensor. Use only xp.") from error
            _require(_close(value, function(z), 1e-7), family, f"{name} differs between NumPy and PyTensor.")
            _require(np.isfinite(slope), family, f"{name} has no finite gradient, which NUTS needs.")


def check_model(model: Model, data: Any) -> None:
    """Check that a model's PyMC graph, likelihood, lives and simulation are those of one model.

    It fits the model to the data, and checks the parts at draws from that posterior.

    Parameters
    ----------
    model : Model
        With at least one free parameter.
    data : LifeData, SNData or DegradationData
        Data that it can fit. Include suspensions, if it is meant for them.

    Raises
    ------
    AssertionError
        Says which part is at odds with which.

    Examples
    --------
    >>> import fewlives as fl
    >>> check_model(fl.Loglogistic(), fl.load_dataset("bearing_lives"))
    """
    with _quiet():
        _check_value(model)
        fit = Bayes(model).silent().fit(data, seed=0)
        definition, rng = fit.model.definition, np.random.default_rng(0)
        _require(fit.model.bind(data) == fit.model, model, "binding it to the same data again changes it.")
        _require(fit.model.formula() and fit.model.priors(data), model, "it does not describe itself.")
        draws = fit.inference.uncertainty.draw(rng, 5)
        _check_graph(fit, draws)

        where = definition.default_conditions(data)
        params = {name: value[0] for name, value in fit.inference.uncertainty.estimate.items()}
        if not definition.gives_strength:
            _check_lives(fit, params, where, rng)
        many = {name: np.repeat(value[None], _SIZE, axis=0) for name, value in params.items()}
        new = definition.predict(many, data, rng)
        _require(
            new.shape == (_SIZE, definition.observed(data)[0].size), model, "predict has the wrong shape."
        )
        _require(~np.isnan(new), model, "it predicts NaN.")
        again = definition.regenerate({name: value[0] for name, value in params.items()}, data, rng)
        _require(
            type(again) is type(data) and again.n == data.n, model, "it does not repeat the data's test."
        )
        _check_saving(fit, where)


def _check_lives(fit: Fit, params: Params, where: dict[str, Any], rng: np.random.Generator) -> None:
    model, definition, shares = fit.model, fit.model.definition, np.array([[0.99], [0.9], [0.6]])
    lives = definition.evaluate(Quantity("life", shares, where), {k: v[None] for k, v in params.items()})
    _require(lives[1:] >= lives[:-1], model, "its life must fall as the reliability rises.")
    finite = np.isfinite(lives[:, 0])
    back = definition.distribution({k: v[None] for k, v in params.items()}, where).log_sf(lives[finite])
    _require(_close(np.exp(back), shares[finite], 1e-4), model, "its life and its reliability disagree.")
    if hasattr(definition, "draw"):
        asked = {name: np.full(_SIZE, value) for name, value in where.items()}
        drawn = definition.draw({name: value[0] for name, value in params.items()}, asked, _SIZE, rng)
        fault = "its simulated lives do not follow its reliability."
        _require(_shares_agree(drawn > lives[finite], shares[finite, 0]), model, fault)


def _check_graph(fit: Fit, draws: Params) -> None:
    """With the named parameters set, nothing random is left, and the likelihood is that of NumPy."""
    from fewlives.models.graph import log_likelihood_at

    definition = fit.model.definition
    theirs = log_likelihood_at(fit.model, fit.data, draws)
    _require(
        theirs is not None, fit.model, "its named parameters do not determine the PyMC model's likelihood."
    )
    ours = definition.log_likelihood({name: value[:, None] for name, value in draws.items()}, fit.data).sum(
        axis=1
    )
    fault = "the PyMC model's likelihood is not that of its life distribution."
    _require(np.ptp(theirs - ours) < 1e-3, fit.model, fault)


def _check_saving(fit: Fit, where: dict[str, Any]) -> None:
    question = usual_question(fit.data, [fit.model], 0.9, 0.9, where)
    with TemporaryDirectory() as folder:
        fit.save(path := Path(folder) / "fit.nc")
        loaded = load(path)
    same = np.allclose(question.put(loaded)[:2], question.put(fit)[:2], 1e-9, 0, equal_nan=True)
    _require(
        same and loaded.estimator == fit.estimator, fit.estimator, "a saved fit opens with other answers."
    )


def check_estimator(estimator: Any, data: Any) -> None:
    """Check that an estimator's answers are repeatable, ordered, and the same in a batch and when saved.

    Parameters
    ----------
    estimator : Estimator
        Or any object with ``fit(data, seed=None)``, which is spared the checks of units, batching and
        saving.
    data : LifeData, SNData or DegradationData
        Data that it can fit.

    Raises
    ------
    AssertionError
        Says what is wrong.

    Examples
    --------
    >>> import fewlives as fl
    >>> check_estimator(fl.Weibayes(fl.Weibull(shape=2)), fl.load_dataset("bearing_lives"))
    """
    models = [estimator.model] if isinstance(estimator, Estimator) else []
    where = default_conditions(data, {}, models)
    with _quiet():
        fit = estimator.fit(data, seed=0)

        def answer(result: Any, reliability: float = 0.9, confidence: float = 0.9) -> Any:
            return np.array(usual_question(data, models, reliability, confidence, where).put(result)[:2])

        life, lower = first = answer(fit)
        same = np.array_equal(answer(estimator.fit(data, seed=0)), first, equal_nan=True)
        _require(same, estimator, "the same data and seed give other answers. Draw only from that seed.")
        _require(
            life >= 0 and answer(fit, 0.5)[0] >= life,
            estimator,
            "its life must fall as the reliability rises.",
        )
        ordered = not (lower > life or answer(fit, confidence=0.97)[1] > lower)
        _require(
            ordered, estimator, "its bound must lie below its estimate, and fall as the confidence rises."
        )
        if isinstance(data, LifeData) and data.entry is None and not (models and models[0].assumptions()):
            scaled = answer(estimator.fit(data._with(lower=8 * data.lower, upper=8 * data.upper), seed=0))
            _require(
                scaled[0] != life or life in (0, np.inf), estimator, "its life does not depend on the data."
            )
            if models:  # a plain object may hold a prior, which has a unit
                slack = 0.25 if fit.inference.is_sampled else 0.02
                fault = "its answers depend on the unit of time."
                _require(np.allclose(scaled / 8, first, slack, 0, equal_nan=True), estimator, fault)
        if isinstance(estimator, Estimator):
            _check_value(estimator)
            _check_batch(estimator, fit, where, first)
            _check_saving(fit, where)


def _check_batch(estimator: Estimator, fit: Fit, where: dict[str, Any], alone: Any) -> None:
    """Each of three copies of the data must get the answer that one gets alone, but for random error."""
    data, question = fit.data, usual_question(fit.data, [fit.model], 0.9, 0.9, where)
    batch: trials.Batch = [data] * 3
    if trials.one_sample(fit.model) and trials.refusals(estimator, Samples.of(data)) is not None:
        batch = Samples.of(data, data, data, condense=False)
    outcomes = trials.run(estimator, batch, question, np.random.default_rng(0))
    others = np.array([question.put(estimator.fit(data, seed=seed))[:2] for seed in range(1, 6)])
    slack = 10 * np.ptp([alone, *others], axis=0) + 0.03 * alone
    gap = np.abs(np.array([outcomes.estimate, outcomes.lower]).T - alone)
    _require(
        (gap <= slack) | np.isnan(alone) | np.isinf(alone),
        estimator,
        "a batch gets other answers than one fit.",
    )
