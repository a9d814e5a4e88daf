"""What an assumed value or prior costs if it is wrong."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fewlives import validate
from fewlives.comparisons import trials
from fewlives.comparisons.lineup import usual_question
from fewlives.comparisons.question import Question
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference import Bayes, Fit, conflict
from fewlives.inference.results.display import number
from fewlives.models import Prior
from fewlives.models.priors import describe
from fewlives.models.quantities import Assumption
from fewlives.validate import Array

_LOCATIONS = ("scale", "mu", "intercept")
_LOGS = ("mu", "intercept", "limit_mu", "log_")


def _centre(assumption: Assumption) -> float:
    return assumption.value.median if isinstance(assumption.value, Prior) else assumption.value


def _is_a_log(assumption: Assumption) -> bool:
    """Whether the assumed value is moved by adding to it, and not by a factor."""
    logged = assumption.parameter.name.startswith(_LOGS) and assumption.quantity.kind == "parameter"
    return logged or _centre(assumption) == 0


def _moved(assumption: Assumption, centre: float) -> Any:
    """A prior on the location keeps its width and moves; any other assumption becomes a fixed value."""
    value = assumption.value
    if not isinstance(value, Prior) or assumption.parameter.name not in _LOCATIONS:
        return centre
    return (
        value.rescaled(shift=centre - value.median)
        if _is_a_log(assumption)
        else value.rescaled(centre / value.median)
    )


def sensitivity(
    fit: Fit,
    reliability: float = 0.9,
    confidence: float = 0.95,
    *,
    values: ArrayLike | None = None,
    **where: Any,
) -> dict[str, xr.Dataset]:
    """Show how the bound depends on each value or prior that the model assumes, and what the data say of it.

    Parameters
    ----------
    fit : Fit
        Of a model that assumes something, such as a fixed shape.
    reliability : float
        The share that outlasts the life.
    confidence : float
        The one-sided confidence of the bound.
    values : list of float, optional
        The values to try, where there is one assumption. By default they run from half to twice the assumed
        value.
    **where
        The conditions of the life: ``stress=``, ``group=``, ``mode=`` or a covariate.

    Returns
    -------
    dict of xarray.Dataset
        For each assumed parameter: ``life`` and ``life_lower`` along ``value``; ``data_lower`` and
        ``data_upper``, its 95% interval from the data alone; the ``p_value`` for a conflict; and a
        ``verdict``. A prior also gets ArviZ's power-scaling ``prior_sensitivity`` and
        ``likelihood_sensitivity``.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.fit(fl.Lognormal(sigma=0.4), fl.load_dataset("excavator"))
    >>> fl.sensitivity(fit, 0.9, 0.75, values=[0.4, 0.8])["sigma"].life_lower.round().values.tolist()
    [3178.0, 1573.0]
    """
    if not isinstance(fit, Fit):
        raise ArgumentError(f"sensitivity takes a fit, not {type(fit).__name__}. Call fl.fit first.")
    if reason := fit.estimator.why_not_repeatable():
        raise UnanswerableError(reason)
    assumptions = fit.model.assumptions()
    if values is not None and len(assumptions) != 1:
        raise ArgumentError(
            f"values= needs a model with one assumption, and this has {len(assumptions)}. Leave it out."
        )
    question = usual_question(
        fit.data, [fit.model], reliability, confidence, where, where.pop("cycles", None)
    )
    chosen = None if values is None else validate.numbers("values", values).ravel()
    with trials.quiet():
        return {each.parameter.label: _one(fit, each, question, chosen) for each in assumptions}


def _one(fit: Fit, assumption: Assumption, question: Question, values: Array | None) -> xr.Dataset:
    parameter, centre = assumption.parameter, _centre(assumption)
    estimator = (
        replace(fit.estimator.silent(), engine="auto") if isinstance(fit.estimator, Bayes) else fit.estimator
    )
    if values is None:
        quick = replace(estimator, model=fit.model.assuming(parameter, _moved(assumption, centre))).is_quick(
            fit.data
        )
        factors = np.geomspace(0.5, 2, 13 if quick else 5)
        values = centre + np.log(factors) if _is_a_log(assumption) else centre * factors
        values = np.array([value for value in values.tolist() if _is_possible(fit, assumption, value)])
    if parameter.name == "slope":
        values, centre = -np.abs(values), -abs(centre)
    answers, doubts = np.full((2, values.size), np.nan), []
    for index, value in enumerate(values.tolist()):
        try:
            other = replace(
                estimator, model=fit.model.assuming(parameter, _moved(assumption, value))
            ).quiet_fit(fit.data, fit.seed, check=False)
            *answers[:, index], reason = question.put(other)
            doubts += [f"At {number(value)}: {text}" for text in (reason, *other.warnings) if text]
        except UnanswerableError as error:
            doubts.append(f"At {number(value)}: {error}")
    result = xr.Dataset(
        {
            "life": ("value", answers[0]),
            "life_lower": ("value", answers[1]),
            "assumed": centre,
            **_against_data(fit, assumption),
        },
        {"value": values},
        {
            "parameter": parameter.label,
            "assumption": describe(assumption.value, ""),
            "doubts": " ".join(doubts),
            "measure": question.target or "life",
        },
    )
    return result if isinstance(assumption.value, float) else result.assign(_power_scaling(fit, assumption))


def _checked(fit: Fit, assumption: Assumption) -> list[Assumption]:
    """The assumption as it bears on single numbers: on each group's, if the groups share it."""
    name, where = assumption.parameter.name, assumption.parameter.where
    every = fit.model.definition.checked_assumptions()
    return [each for each in every if each.parameter.name == name and where in ({}, each.parameter.where)]


def _is_possible(fit: Fit, assumption: Assumption, value: float) -> bool:
    try:
        fit.model.assuming(assumption.parameter, _moved(assumption, value))
    except ArgumentError:
        return False
    return True


def _against_data(fit: Fit, assumption: Assumption) -> dict[str, Any]:
    parameter = assumption.parameter
    try:
        freed = Bayes(fit.model.assuming(parameter, None)).silent().quiet_fit(fit.data, fit.seed, check=False)
    except UnanswerableError:
        p, verdict = conflict.surprise(assumption, fit.model, fit.data)
        if p >= 0.05:
            p = np.nan
            verdict = (
                f"These data cannot check the assumed {assumption.subject}: the answer rests on it entirely."
            )
        return {"p_value": p, "data_lower": np.nan, "data_upper": np.nan, "verdict": verdict}
    posterior = freed.inference.uncertainty
    p, assumption = min(
        ((conflict.p_value(each, posterior), each) for each in _checked(fit, assumption)),
        key=lambda pair: pair[0],
    )
    low, high = posterior.quantile(assumption.quantity, np.array([0.025, 0.975]))
    if p < 0.05:
        verdict = conflict.conflict_text(assumption, fit.model, p, low, high)
    else:
        verdict = (
            f"The data do not contradict the assumed {assumption.subject} (p = {p:.2f}). "
            f"{conflict.basis(fit.model).capitalize()} they put it anywhere "
            f"from {number(low, 3)} to {number(high, 3)} (95%)."
        )
    return {
        "p_value": p,
        "data_lower": low,
        "data_upper": high,
        "verdict": " ".join([verdict, *freed.warnings]),
    }


def _power_scaling(fit: Fit, assumption: Assumption) -> dict[str, float]:
    """How far the parameter's posterior moves when the priors, or the likelihood, are raised to a power."""
    import arviz as az

    tree, definition = fit._tree.copy(), fit.model.definition
    if "log_likelihood" not in tree.children:
        return {}
    posterior = tree["posterior"]
    draws = definition.complete({name: posterior[name].to_numpy() for name in definition.variables()})
    values = definition.evaluate(_checked(fit, assumption)[0].quantity, draws)
    tree["posterior"] = xr.DataTree(
        xr.Dataset(
            {"value": (("chain", "draw"), values)},
            posterior["chain"].coords,
        )
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r".*\bds\b", FutureWarning)  # ArviZ's own use of DataTree.ds
        return {
            f"{group}_sensitivity": float(az.psense(tree, group=group)["value"])
            for group in ("prior", "likelihood")
        }
