"""A fit's answers, as a record for JSON and as text."""

from collections.abc import Callable
from contextlib import suppress
from math import nan
from typing import Any

import numpy as np

from fewlives.cli import output
from fewlives.comparisons.question import Question
from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results import display
from fewlives.inference.results.display import apart, chance, percent
from fewlives.report import no_life, words
from fewlives.report.headline import Headline


def record(
    fit: Fit, question: Question, times: list[float], cycles: list[float], age: float | None
) -> tuple[Headline, dict[str, Any]]:
    has_life = not no_life.applies(fit)
    life, lower, why = question.put(fit) if has_life else (nan, nan, "")
    head, doubts = Headline(fit, fit.data, question, life, lower), [why] * (fit.has_bounds and bool(why))
    is_life, reliability, where = question.target is None, question.reliability, question.where
    own = {"strength": life, "strength_lower": lower, "cycles": question.time}
    return head, {
        **output.data_record(fit.data),
        "model": repr(fit.estimator.model),
        "method": fit.method,
        "reliability": reliability,
        "confidence": question.confidence,
        **where,
        **({"life": life, "life_lower": lower} if is_life else own),
        "calibrated_lower": head.calibrated,
        "leading_lower": head.bound,
        "usable": has_life and head.is_usable,
        **({} if has_life else {"tested": no_life.tested(fit, question)}),
        "by_assumed_scatter": [
            {"value": value, "life_lower": bound} for value, bound in head.by_scatter.items()
        ],
        "extrapolated": has_life
        and is_life
        and bool(fit.life(reliability, **where).coords.get("extrapolated", False)),
        "predictive_life": float(fit.predictive_life(reliability, **where))
        if has_life and is_life and fit.is_posterior
        else nan,
        "parameters": display.parameter_values(fit),
        "parts": words.part_lives(fit, question),
        "times": [_at_time(head, time, age or 0.0) for time in times],
        "strengths": [_strength(head, life, doubts) for life in cycles],
        **({} if age is None or not has_life else {"aged": _aged(head, age)}),
        "seed": fit.seed,
        "warnings": [*fit.warnings, *head.warnings(), *doubts],
        "notes": list(fit.notes),
    }


def _bounds(head: Headline, ask: Callable[[Fit], Any], name: str) -> dict[str, float]:
    """The fit's own lower bound, and the calibrated one if there are two."""
    bounds = {f"{name}_lower": float(ask(head.fit)) if head.fit.has_bounds else nan, "calibrated_lower": nan}
    if head.calibrated_fit is not None:
        with suppress(UnanswerableError):
            bounds["calibrated_lower"] = float(ask(head.calibrated_fit))
    return bounds


def _aged(head: Headline, age: float) -> dict[str, Any]:
    question = head.question
    bounds = _bounds(
        head,
        lambda fit: fit.life(question.reliability, question.confidence, age=age, **question.where),
        "life",
    )
    return {
        "age": age,
        "life": float(head.fit.life(question.reliability, age=age, **question.where)),
        **bounds,
    }


def _at_time(head: Headline, time: float, age: float) -> dict[str, Any]:
    fit, asked = head.fit, {**head.question.where, "age": age}
    share = fit.reliability(time, **asked)
    return {
        "time": time,
        "reliability": float(share),
        **_bounds(
            head, lambda each: each.reliability(time, head.question.confidence, **asked), "reliability"
        ),
        "predictive_reliability": float(fit.predictive_reliability(time, **asked))
        if fit.is_posterior
        else nan,
        "extrapolated": bool(share.coords.get("extrapolated", False)),
    }


def _strength(head: Headline, cycles: float, doubts: list[str]) -> dict[str, Any]:
    fit, question = head.fit, head.question
    stress, bounds = (
        float(fit.strength(cycles, question.reliability)),
        {"strength_lower": nan, "calibrated_lower": nan},
    )
    try:
        bounds = _bounds(
            head, lambda each: each.strength(cycles, question.reliability, question.confidence), "strength"
        )
    except UnanswerableError as error:
        doubts.append(str(error))
    stresses = np.array([stress, bounds["strength_lower"]])
    outside = fit.model.definition.extrapolated(fit.data, stresses, {"stress": stresses})
    return {"cycles": cycles, "strength": stress, **bounds, "extrapolated": bool(outside.any())}


def show(head: Headline, result: dict[str, Any]) -> None:
    fit, question, (first, *rest) = head.fit, head.question, head.lines()
    output.say(first, style="bold")
    output.say(*rest)
    if not head.is_usable:
        output.table(head.table())
        output.say(*head.after_table())
    output.say(f"Method: {fit.method}, for {result['model']}.")
    output.table(display.parameter_table(fit))
    if result["parts"]:
        output.table(words.part_table(result["parts"], question))
    bound, digits = f"{percent(question.confidence)} lower bound", fit.inference.uncertainty.digits
    share, times, strengths = percent(question.reliability), result["times"], result["strengths"]
    if aged := result.get("aged"):
        output.say(f"For units that have reached {aged['age']:,.10g}, with times counted from new:")
        output.table(
            [
                [f"life that {share} of them outlast", bound],
                apart([aged["life"], _least(aged, "life")], digits),
            ]
        )
    if times:
        figures = (
            [row["reliability"], _least(row, "reliability"), row["predictive_reliability"]] for row in times
        )
        rows = ([_marked(row, "time"), *map(chance, own)] for row, own in zip(times, figures, strict=True))
        output.table([["time", "reliability", bound, "predictive"], *rows])
    if strengths:
        rows = (
            [_marked(row, "cycles"), *apart([row["strength"], _least(row, "strength")], digits)]
            for row in strengths
        )
        output.table([["cycles", f"stress that {share} outlast", bound], *rows])
    if any(row["extrapolated"] for row in (*times, *strengths)):
        output.say(f"{words.EXTRAPOLATED} lies {words.beyond(fit.data)}.")
    output.remarks(result["warnings"], result["notes"])


def _least(row: dict[str, Any], name: str) -> float:
    return float(np.fmin(row[f"{name}_lower"], row["calibrated_lower"]))


def _marked(row: dict[str, Any], name: str) -> str:
    return f"{row[name]:,.10g}" + words.EXTRAPOLATED * bool(row["extrapolated"])
