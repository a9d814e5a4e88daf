"""Putting what a sheet shows into its grid: number formats, superscripts, colours and hidden rows."""

import operator
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from fewlives.data.reading.cells import Grid, Look, Percent, Row, Stored, cell_text
from fewlives.data.reading.meaning.phrases import hints_suspension

type Place = tuple[int, int]  # the row's number from 1, and the column's position from 0

PERCENT = "%%"  # a percent sign that scales the number
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[eE][+-]|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?)\]")
_COMPARE = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt},
    **{">=": operator.ge, "=": operator.eq, "<>": operator.ne},
}
_MARK = re.compile(r"[<>≥≤+*†‡→↗]")


def cell_at(grid: Grid, place: Place) -> str:
    return grid.rows[place[0] - 1].at(place[1]) if place[0] <= len(grid.rows) else ""


def put(grid: Grid, place: Place, text: str) -> None:
    """Set a cell, which may lie outside the cells that have values."""
    grid.rows.extend(Row(number + 1, []) for number in range(len(grid.rows), place[0]))
    cells = grid.rows[place[0] - 1].cells
    cells.extend([""] * (place[1] + 1 - len(cells)))
    cells[place[1]] = text


def amend(grid: Grid, place: Place, **changes: Any) -> None:
    """Add to the look of a cell, if it holds anything."""
    if any(changes.values()) and cell_at(grid, place):
        grid.looks[place] = grid.looks.get(place, Look())._replace(**changes)


def hide(grid: Grid, numbers: Iterable[int]) -> None:
    for number in numbers:
        for position in range(len(grid.rows[number - 1].cells) if number <= len(grid.rows) else 0):
            amend(grid, (number, position), hidden=True)


def with_powers(runs: Iterable[tuple[str, bool]]) -> str:
    """The text of a cell from its parts, each with whether it is a superscript."""
    return "".join(text.translate(_RAISED) if raised else text for text, raised in runs).strip()


def is_plain(number_format: str) -> bool:
    return "[" not in number_format and not any(_literals(_section(number_format, 1)))


def apply_format(grid: Grid, place: Place, number_format: str) -> None:
    """Show a number as an Excel format such as ``">"#,##0`` does."""
    text = cell_at(grid, place)
    if isinstance(text, Stored) or re.fullmatch(r"-?[0-9]+", text):
        surround(grid, place, *_literals(_section(number_format, float(text))))


def surround(grid: Grid, place: Place, before: str, after: str) -> None:
    """Show a number with text on either side of it."""
    put(grid, place, _shown(cell_at(grid, place), before, after))
    if after != PERCENT and not _is_mark(before, after):
        amend(grid, place, affix=f"{before} {after}".strip())


def _section(number_format: str, value: float) -> str:
    """The part of a format such as ``[>=1E7]">"0;0`` that applies to a value."""
    for section, condition in _sections(number_format):
        if not condition or _COMPARE[condition[1]](value, float(condition[2])):
            return section
    return ""


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[tuple[str, re.Match[str] | None]]:
    return [(part, _CONDITION.search(part)) for part in re.findall(r'(?:"[^"]*"|\\.|[^;])+', number_format)]


@lru_cache(maxsize=256)
def _is_mark(before: str, after: str) -> bool:
    return bool(_MARK.search(before + after)) or hints_suspension(f"{before} {after}")


@lru_cache(maxsize=256)
def _literals(section: str) -> tuple[str, str]:
    """The text that a format shows before and after the number."""
    sides, side = ["", ""], 0
    for token in _TOKEN.findall(section):
        if token in ("0", "#", "?", "General", "@"):
            side = 1
        elif token[0] in '"\\':
            sides[side] += token[1:].removesuffix('"')
        elif token[0] not in "[_*,./" and token.lower() not in ("e+", "e-"):
            sides[side] += PERCENT if token == "%" else token
    return sides[0].strip(), sides[1].strip()


def _shown(text: str, before: str, after: str) -> str:
    """Units and currencies are left off, as they do not change the number."""
    if PERCENT in after:
        return Percent(cell_text(float(f"{float(text) * 100:.15g}")))
    if not _is_mark(before, after):
        return text
    exact = f"{text}e0" if isinstance(text, Stored) and re.fullmatch(r"\d+\.\d{3}", text) else text
    return f"{before}{' ' * before[-1:].isalpha()}{exact} {after}".strip()
