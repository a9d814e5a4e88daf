"""How results print in a terminal and a notebook."""

from collections.abc import Sequence
from html import escape
from math import floor, isinf, isnan, log10
from typing import Any

from fewlives.errors import UnanswerableError

type Rows = Sequence[Sequence[str]]


_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def raised(exponent: int) -> str:
    return str(exponent).translate(_RAISED)


def number(value: Any, digits: int | None = None) -> str:
    """So many significant digits; by default four, and every digit before the point below a million."""
    value = float(value)
    if isnan(value):
        return "–"
    if isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e10:
        mantissa, exponent = f"{value:.{(digits or 2) - 1}e}".split("e")
        return f"{mantissa}×10{raised(int(exponent))}"
    if digits is not None or not 1000 < abs(value) < 1e6:
        value = float(f"{value:.{digits or 4}g}")
    return f"{value:,.{max(0, (digits or 4) - 1 - floor(log10(abs(value))))}f}"


def apart(values: Sequence[float], digits: int | None = None) -> list[str]:
    """Numbers with as many more digits as it takes for those that differ to look different."""
    count = len({f"{value:.10g}" for value in values})
    for more in (digits, *range((digits or 4) + 1, 11)):
        if len(set(shown := [number(value, more) for value in values])) >= count:
            break
    return shown


def chance(value: Any) -> str:
    """A probability, with enough digits to tell it from 1."""
    value = float(value)
    if not 0.99 < value < 1:
        return number(value)
    return "> 0.999999999" if value > 1 - 1e-9 else f"{value:.{max(4, 1 - floor(log10(1 - value)))}f}"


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
        digits = None if row["fixed"] else fit.inference.uncertainty.digits
        estimate, low, high = apart([row["estimate"], row["lower"], row["upper"]], digits)
        interval = "none" if isnan(row["lower"]) else f"{low} to {high}"
        rows.append([row["name"], estimate, "fixed" if row["fixed"] else interval])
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
