"""The delivered confidence in a comparison's rows: at the assumed truth, and at the worst."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fewlives.comparisons import trials
from fewlives.comparisons.question import Question
from fewlives.comparisons.repeats import Repeats, in_words
from fewlives.data import Data, LifeData
from fewlives.errors import FewlivesError
from fewlives.inference import Fit
from fewlives.models import Model
from fewlives.models.design import Design
from fewlives.models.quantities import Params


def is_inspected(data: Data) -> bool:
    return isinstance(data, LifeData) and bool(data.inspected.any())


def _lead(fits: Mapping[str, Any], data: Data) -> tuple[str, Fit, Params] | None:
    """The first fit that is of a generative model and has a best estimate."""
    for name, fit in fits.items():
        if isinstance(fit, Fit) and fit.model == fit.estimator.model.bind(data):
            estimate = fit.inference.uncertainty.estimate
            if all(np.isfinite(value).all() for value in estimate.values()):
                return name, fit, {key: value[0, 0] for key, value in estimate.items()}
    return None


def deliver(
    data: Any,
    plan: Design,
    chosen: dict[str, Any],
    fits: Mapping[str, Any],
    truth: Model | None,
    question: Question,
    replicates: int | None,
    seed: int,
    rows: dict[str, dict[str, Any]],
) -> str:
    """Fill in the rows' delivered confidence, and say how it was found."""
    lead = _lead(fits, data)
    if truth is not None:
        model, params, words = truth, truth.truth(), repr(truth)
    elif lead is not None:
        model, params = lead[1].model, lead[2]
        words = f"the best-fitting model of “{lead[0]}” ({type(model).__name__}, {in_words(model, params)})"
    else:
        return "Delivered confidence was not simulated. No fit gives a model to simulate from. Give truth=."
    for name in [name for name, each in chosen.items() if not trials.can_be_fed(each, model)]:
        rows[name]["note"] = trials.NO_LIVES
        del chosen[name]
    repeats = Repeats(model, data, plan, question)
    total = replicates or (2000 if repeats.life and data.n <= 50 and not is_inspected(data) else 400)
    if not replicates and data.kind == "degradation":  # each such fit costs several times as much
        total //= 2
    try:
        for name, figures in repeats.coverage(chosen, params, total, seed).items():
            rows[name].update(zip(("delivered", "delivered_se", "refused"), figures, strict=True))
    except FewlivesError as error:
        return f"Delivered confidence was not simulated. {error}"
    guessed = "" if plan.given or data.kind == "degradation" else ", as guessed from the data"
    said = (
        f"Delivered is how often the bound was at or below the true value in {total:,} simulated repeats of "
        f"this test ({repeats}{guessed}), of those that the method answered. The assumed truth is "
        f"{words}; if "
        "the model is wrong, so is this figure."
    )
    if lead is None:
        return said
    repeats = replace(repeats, model=lead[1].model)
    return f"{said} {_worst(repeats, lead[1], chosen, replicates or total // 2, seed, rows, truth is None)}"


def _worst(
    repeats: Repeats,
    lead: Fit,
    chosen: Mapping[str, Any],
    total: int,
    seed: int,
    rows: dict[str, dict[str, Any]],
    same_model: bool,
) -> str:
    found: dict[str, tuple[float, float, str]] = {}
    for name, estimator in chosen.items():
        if same_model and repeats.is_exact(estimator):
            rows[name].update(exact=True, delivered_worst=repeats.question.confidence, delivered_worst_se=0.0)
        elif same_model and repeats.is_the_same_everywhere(estimator):
            found[name] = np.inf, 0.0, ""
    said = "At worst is the lowest such figure among the parameter values that the data and priors allow."
    try:
        if rest := {
            name: each for name, each in chosen.items() if not (name in found or "exact" in rows[name])
        }:
            found |= repeats.worst(rest, repeats.plausible_truths(lead, seed), total, seed)
    except FewlivesError as error:
        said = f"The worst truth was not sought. {error}"
    for name, figures in found.items():
        row = rows[name]
        least = (
            figures
            if figures[0] < row["delivered"]
            else (row["delivered"], row["delivered_se"], "the assumed truth")
        )
        row.update(zip(("delivered_worst", "delivered_worst_se", "worst_at"), least, strict=True))
    return said
