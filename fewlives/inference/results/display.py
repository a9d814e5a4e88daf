"""How results print in a terminal and a notebook."""

from collections.abc import Sequence
from html import escape
from math import floor, isinf, isnan, log10
from typing import Any

from fewlives.errors import UnanswerableError

type Rows = Sequence[Sequence[str]]


def number(value: Any, digits: int = 4) -> str:
    """A few significant digits, with no exponent for the sizes that engineers write out."""
    value = float(value)
    if isnan(value):
        return "–"
    if isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}g}"
    return f"{value:,.{max(0, digits - 1 - floor(log10(abs(value))))}f}"


def percent(share: Any) -> str:
    return "–" if isnan(share) else f"{100 * float(share):.10g}%"


def parameter_values(fit: Any, level: float = 0.95) -> list[dict[str, Any]]:
    """Each parameter's estimate and interval; NaN where the method has no interval."""
    rows = []
    for parameter in fit.model.parameters():
        try:
            low, high = fit.interval(parameter.name, level, **parameter.where).to_numpy().tolist()
        except UnanswerableError:
            low = high = float("nan")
        value = float(fit.parameter(parameter.name, **parameter.where))
        rows.append(
            {
                "name": parameter.label,
                "estimate": value,
                "lower": low,
                "upper": high,
                "fixed": parameter.fixed,
            }
        )
    return rows


def parameter_table(fit: Any) -> Rows:
    rows = [["parameter", "median" if fit.is_posterior else "estimate", "95% interval"]]
    for row in parameter_values(fit):
        interval = "none" if isnan(row["lower"]) else f"{number(row['lower'])} to {number(row['upper'])}"
        rows.append([row["name"], number(row["estimate"]), "fixed" if row["fixed"] else interval])
    return rows


def text_table(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip() for row in rows
    )


def html_block(lines: Sequence[str], rows: Rows, after: Sequence[str]) -> str:
    head, *body = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for row, tag in zip(rows, ["th"] + ["td"] * len(rows), strict=False)
    )
    cells = "".join(f"<tr>{row}</tr>" for row in body)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{cells}</tbody></table>"
    above, below = ("<br>".join(map(escape, part)) for part in (lines, after))
    return f"<div><p>{above}</p>{table}<p>{below}</p></div>"


def parts(fit: Any) -> tuple[list[str], Rows, list[str]]:
    remarks = [f"Warning: {text}" for text in fit.warnings] + [f"Note: {text}" for text in fit.notes]
    return [f"{fit.model!r}: {fit.method}", f"Data: {fit.data.describe()}"], parameter_table(fit), remarks


def text_block(lines: Sequence[str], rows: Rows, after: Sequence[str]) -> str:
    return "\n".join([*lines, text_table(rows), *after])


def text(fit: Any) -> str:
    return text_block(*parts(fit))


def html(fit: Any) -> str:
    return html_block(*parts(fit))
