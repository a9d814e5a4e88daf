"""A fit's answers, as a record for JSON and as text."""

from math import nan
from typing import Any

from fewlives.cli import output
from fewlives.comparisons.trials import Question
from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results import display
from fewlives.inference.results.display import number, percent
from fewlives.report import words


def record(fit: Fit, question: Question, times: list[float], cycles: list[float]) -> dict[str, Any]:
    life, lower, why = question.put(fit)
    doubts = [why] * (fit.has_bounds and bool(why))
    point = fit.life(question.reliability, **question.where)
    return {
        **output.data_record(fit.data),
        "model": repr(fit.estimator.model),
        "method": fit.method,
        "reliability": question.reliability,
        "confidence": question.confidence,
        **question.where,
        "life": life,
        "life_lower": lower,
        "extrapolated": bool(point.coords.get("extrapolated", False)),
        "predictive_life": float(fit.predictive_life(question.reliability, **question.where))
        if fit.is_posterior
        else nan,
        "parameters": display.parameter_values(fit),
        "parts": words.part_lives(fit, question),
        "times": [_at_time(fit, question, time) for time in times],
        "strengths": [_strength(fit, question, life, doubts) for life in cycles],
        "seed": fit.seed,
        "warnings": [*fit.warnings, *words.noise(fit, question), *doubts],
        "notes": list(fit.notes),
    }


def _at_time(fit: Fit, question: Question, time: float) -> dict[str, Any]:
    share, where = fit.reliability(time, **question.where), question.where
    return {
        "time": time,
        "reliability": float(share),
        "reliability_lower": float(fit.reliability(time, question.confidence, **where))
        if fit.has_bounds
        else nan,
        "predictive_reliability": float(fit.predictive_reliability(time, **where))
        if fit.is_posterior
        else nan,
        "extrapolated": bool(share.coords.get("extrapolated", False)),
    }


def _strength(fit: Fit, question: Question, cycles: float, doubts: list[str]) -> dict[str, Any]:
    stress = fit.strength(cycles, question.reliability)
    lower = None
    try:
        lower = fit.strength(cycles, question.reliability, question.confidence) if fit.has_bounds else None
    except UnanswerableError as error:
        doubts.append(str(error))
    outside = any(bool(each["extrapolated"]) for each in (stress, lower) if each is not None)
    return {
        "cycles": cycles,
        "strength": float(stress),
        "strength_lower": nan if lower is None else float(lower),
        "extrapolated": outside,
    }


def show(fit: Fit, question: Question, result: dict[str, Any]) -> None:
    first, *rest = words.answer(fit, fit.data, question, result["life"], result["life_lower"])
    output.say(first, style="bold")
    output.say(*rest, f"Method: {fit.method}, for {result['model']}.")
    output.table(display.parameter_table(fit))
    if result["parts"]:
        output.table(words.part_table(result["parts"], question))
    bound = f"{percent(question.confidence)} lower bound"
    heads = {
        "times": ["time", "reliability", bound, "predictive"],
        "strengths": ["cycles", f"stress that {percent(question.reliability)} outlast", bound],
    }
    for key, head in heads.items():
        if result[key]:
            output.table([head, *(_cells(*row.values()) for row in result[key])])
    if any(row["extrapolated"] for key in heads for row in result[key]):
        output.say(f"{words.EXTRAPOLATED} lies {words.beyond(fit.data)}.")
    output.remarks(result["warnings"], result["notes"])


def _cells(at: float, *rest: Any) -> list[str]:
    return [f"{at:,.10g}" + words.EXTRAPOLATED * rest[-1], *(number(value, 5) for value in rest[:-1])]
