"""Answers in plain sentences and tables, for the report and the terminal alike."""

import unicodedata
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from fewlives.comparisons import tables
from fewlives.comparisons.question import Question
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.curves import unit_log_lives
from fewlives.inference.results.display import number, percent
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
    return f"{number(value, digits)} {data.time_unit}".strip()


def data_scale(data: Any) -> float:
    return float((data.cycles if data.kind == "S-N" else data.time).max())


def beyond(data: Any) -> str:
    if data.kind == "degradation":
        return "beyond the last reading"
    return f"outside the {'stresses' if data.kind == 'S-N' else 'test conditions'} with failures"


def life_cell(fit: Fit, reliability: float, confidence: float | None, where: Any) -> str:
    """A life for a table; a dash where the method cannot give it."""
    try:
        return marked(fit.life(reliability, confidence, **where), fit)
    except UnanswerableError:
        return "–"


def marked(value: xr.DataArray, fit: Fit) -> str:
    """A life that is a vanishing part of those tested is shown as nothing, since its digits say no more."""
    nothing = 0 < value < 1e-7 * data_scale(fit.data)
    shown = "≈ 0" if nothing else number(value, fit.inference.uncertainty.digits)
    return shown + EXTRAPOLATED * bool(value.coords.get("extrapolated", False))


def shortfall(row: dict[str, Any]) -> list[str]:
    """A warning if a comparison's row delivers clearly less confidence than it claims."""
    least, error = tables.least_delivered(row)
    if not least + 3 * error < row["claimed"] - 0.01:
        return []
    where = f", with the truth at {row['worst_at']}" if tables.is_worse_elsewhere(row) else ""
    return [
        f"“{row['estimator']}” claims {percent(row['claimed'])} confidence, but delivered {least:.0%} in "
        f"simulated repeats of this test{where}. The comparison shows what the others deliver."
    ]


def one_more(result: xr.Dataset, data: Any) -> str:
    """The result of `fewlives.next_specimen`."""
    low, middle, high = result["next_lower"].to_numpy()
    now = number(result["life_lower"], 3)
    change = "leave the bound near" if now == number(middle, 3) else f"move the bound from {now} to"
    return (
        f"One more specimen would typically {change} {timed(middle, data, 3)}; "
        f"8 times in 10 it would lie between {number(low, 2)} and {number(high, 2)}."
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


def unit_of(question: Question, data: Any) -> str:
    return str(data.stress_unit if question.target == "strength" else data.time_unit)
