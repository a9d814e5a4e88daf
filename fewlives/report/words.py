"""Answers in plain sentences and tables, for the report and the terminal alike."""

import unicodedata
from math import isinf, isnan
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fewlives.comparisons.trials import Question
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.curves import unit_log_lives
from fewlives.inference.results.display import number, percent
from fewlives.models.priors import describe
from fewlives.report import no_life

EXTRAPOLATED = "†"


def printable(text: str) -> str:
    """Text from a user's file, with control characters written out so that they do nothing."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Cn") or "\u202a" <= c <= "\u202e" else c
        for c in text
    )


def require_html(path: str | PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ArgumentError(
            f"A report is HTML, so {path} needs to end in .html. For a PDF, print it from a browser."
        )


def timed(value: float, data: Any, digits: int | None = None) -> str:
    """With ``digits``, the value is rounded down to that many, also before the point."""
    if digits is not None and 0 < value < np.inf:
        step = 10 ** (np.floor(np.log10(value)) + 1 - digits)
        value = np.floor(value / step + 1e-9) * step
    shown = number(value, digits or 4)
    return f"{shown} {data.time_unit}".strip()


def data_scale(data: Any) -> float:
    return float((data.cycles if data.kind == "S-N" else data.time).max())


def beyond(data: Any) -> str:
    return "beyond the last reading" if data.kind == "degradation" else "outside the stresses with failures"


def answer(fit: Any, data: Any, question: Question, life: float, lower: float) -> list[str]:
    """The answer first, then what a reader must know to use it."""
    if no_life.applies(fit):
        return no_life.answer(fit, question)
    system = isinstance(fit, Fit) and fit.model.definition.part_name == "mode" and not question.where
    noun = "systems" if system else "units" if data.kind == "degradation" else "specimens"
    share, sure = f"{percent(question.reliability)} of {noun}", percent(question.confidence)
    unit = getattr(data, "stress_unit", "") if "stress" in question.where else ""
    place = f"{question.conditions_in_words} {unit}".rstrip()
    if isnan(lower) and isinf(life):
        lines = [f"An estimated {share} never fail{place}.", "There is no confidence bound."]
    elif isnan(lower):
        lines = [f"An estimated {share} outlast {timed(life, data)}{place}.", "There is no confidence bound."]
    elif lower < 1e-30 * data_scale(data):
        lines = [
            f"These data cannot show with {sure} confidence that {share} outlast any time at all{place}."
        ]
    elif isinf(lower):
        lines = [f"With {sure} confidence, {share} never fail{place}, if the model holds for ever."]
    else:
        bound = timed(lower, data, deserved_digits(fit, question, lower))
        lines = [f"With {sure} confidence, {share} outlast {bound}{place}."]
    if not isnan(lower):
        lines.append(
            f"The best estimate of that life is {'unlimited' if isinf(life) else timed(life, data)}."
        )
    return lines + (_caveats(fit, question, life, lower) if isinstance(fit, Fit) else [])


def _caveats(fit: Fit, question: Question, life: float, lower: float) -> list[str]:
    model, lines = fit.model, []
    if (
        fit.is_posterior
        and 0 < (new := float(fit.predictive_life(question.reliability, **question.where))) < np.inf
    ):
        lines.append(
            f"A new one has a {percent(question.reliability)} chance to outlast {timed(new, fit.data)}."
        )
    if given := [f"{a.parameter.label} ({describe(a.value)})" for a in model.assumptions()]:
        lines.append(f"This rests on the assumed {' and '.join(given)}.")
    marks = model.definition.extrapolated(fit.data, np.array([life, lower]), question.where)
    if marks is not None and marks.any():
        subject = "The answer lies" if marks[1] or isnan(lower) else "The estimate lies"
        lines.append(f"{subject} {beyond(fit.data)}, where only the model supports it.")
    if fit.data.kind != "life":
        return lines
    data = fit.data
    if np.fmin(life, lower) > (longest := data.time.max()):
        reach = (
            f"The answer lies beyond the longest time tested, {longest:,.10g}, "
            "where only the model supports it."
        )
        return [*lines, reach + " There a bound may hold less often than it claims." * (not isnan(lower))]
    early = int(data.count[data.upper < lower].sum())
    if (
        data.n <= 30
        and data.group is None
        and not question.where
        and early > (1 - question.reliability) * data.n
    ):
        lines.append(f"Yet {early} of the {data.n} tested failed before that bound.")
    if (sample := model.definition.one_sample) and sample.log_spread_prior is None and life > 10 * lower:
        lines.append(
            "The bound is so low because these data say little about scatter; "
            f"a {sample.spread_name} known from experience would tighten it."
        )
    return lines


def life_cell(fit: Fit, reliability: float, confidence: float | None, where: Any) -> str:
    """A life for a table; a dash where the method cannot give it."""
    try:
        return marked(fit.life(reliability, confidence, **where))
    except UnanswerableError:
        return "–"


def marked(value: xr.DataArray) -> str:
    return number(value) + EXTRAPOLATED * bool(value.coords.get("extrapolated", False))


def shortfall(row: dict[str, Any]) -> list[str]:
    """A warning if a comparison's row delivers clearly less confidence than it claims."""
    if not row["delivered"] + 3 * row["delivered_se"] < row["claimed"] - 0.01:
        return []
    return [
        f"“{row['estimator']}” claims {percent(row['claimed'])} confidence, "
        f"but delivered {row['delivered']:.0%} in simulated repeats of this test. "
        "See the comparison for methods that do better."
    ]


def noise(fit: Any, question: Question) -> list[str]:
    """A warning if Monte Carlo error could move the bound by more than a twentieth either way."""
    low, high = monte_carlo_range(fit, question)
    if not high > 1.1 * low:
        return []
    remedy = "or raise draws (--draws)" if fit.inference.is_sampled else "or lower the confidence"
    return [
        f"Sampling noise alone could put this bound anywhere from {number(low, 3)} to "
        f"{timed(high, fit.data, 3)}. Take the lower, {remedy}."
    ]


def monte_carlo_range(fit: Any, question: Question) -> tuple[float, float]:
    """Between what values the bound could lie for its Monte Carlo error; NaN where it has none."""
    found = None
    if isinstance(fit, Fit) and fit.has_bounds and not no_life.applies(fit):
        found = fit.inference.uncertainty.monte_carlo_range(question.quantity, 1 - question.confidence)
    return found or (np.nan, np.nan)


def deserved_digits(fit: Any, question: Question, lower: float) -> int | None:
    """How many digits of the bound its Monte Carlo error leaves meaningful; None if it has no such error."""
    low, high = monte_carlo_range(fit, question)
    if not (0 < lower < np.inf and high > low):
        return None
    return int(np.clip(np.floor(np.log10(lower)) - np.floor(np.log10((high - low) / 2)) + 1, 1, 4))


def one_more(result: xr.Dataset, data: Any) -> str:
    """The result of `fewlives.next_specimen`."""
    low, middle, high = result["next_lower"].to_numpy()
    return (
        f"One more specimen would typically move the bound from {number(result['life_lower'])} to "
        f"{timed(middle, data)}; in 8 cases of 10, to between {number(low)} and {number(high)}."
    )


def part_lives(fit: Fit, question: Question) -> list[dict[str, Any]]:
    """The question put to each group or mode, or the remaining life of each unit with its own path."""
    if not no_life.applies(fit) and (units := list(unit_log_lives(fit))):
        lives = fit.remaining_life(units, [0.5, question.confidence]).to_numpy().tolist()
        return [
            {"unit": unit, "remaining_life": life, "remaining_life_lower": lower}
            for unit, (life, lower) in zip(units, lives, strict=True)
        ]
    key, labels = fit.model.definition.part_name, list(fit.model.definition.split(fit.data))
    answers = [Question(question.reliability, question.confidence, {key: label}).put(fit) for label in labels]
    return [
        {key: label, "life": life, "life_lower": lower}
        for label, (life, lower, _) in zip(labels, answers, strict=True)
    ]


def part_table(records: list[dict[str, Any]], question: Question) -> list[list[str]]:
    key, measure, _ = records[0]
    life = "remaining life" if measure != "life" else f"life that {percent(question.reliability)} outlast"
    rows = [
        [label, number(value), number(lower)] for label, value, lower in (each.values() for each in records)
    ]
    return [[key, life, f"{percent(question.confidence)} lower bound"], *rows]
