"""What an .xlsx sheet shows beyond its values: superscripts, number formats, colours and comments."""

import io
import operator
import re
import warnings
from functools import lru_cache
from typing import Any

import openpyxl
from openpyxl.cell.rich_text import CellRichText

from fewlives.data.reading.cells import Grid, Look, Percent, Stored, cell_text
from fewlives.data.reading.meaning.phrases import hints_suspension

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[eE][+-]|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?)\]")
_COMPARE = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt},
    **{">=": operator.ge, "=": operator.eq, "<>": operator.ne},
}
_MARK = re.compile(r"[<>≥≤+*†‡→↗]")


def add_appearance(content: bytes, sheet: str, grid: Grid) -> None:
    """Rewrite the cells of the grid as they are shown, and fill in its ``looks``."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern charts and extensions, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(content), data_only=True, rich_text=True, keep_links=False)
    page = book[sheet]
    styles: dict[int, Look] = {}
    for row in grid.rows:
        for position, text in enumerate(row.cells):
            if not text:
                continue
            cell = page.cell(row.number, position + 1)
            if cell.style_id not in styles:
                styles[cell.style_id] = Look(_style(cell), bool(cell.font.strike), "")
            look = styles[cell.style_id]
            if isinstance(cell.value, CellRichText):
                row.cells[position] = "".join(map(_run, cell.value)).strip()
            elif isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
                before, after = _literals(_section(cell.number_format, cell.value))
                row.cells[position] = _shown(text, cell.value, before, after)
                look = look._replace(style=look.style + before + after)
            if cell.comment:
                look = look._replace(comment=" ".join(cell.comment.text.split()))
            if any(look):
                grid.looks[row.number, position] = look


def _run(part: Any) -> str:
    raised = getattr(getattr(part, "font", None), "vertAlign", None) == "superscript"
    return str(part).translate(_RAISED) if raised else str(part)


def _style(cell: Any) -> str:
    font, fill = cell.font, cell.fill
    ink = "" if font.color is None else str(font.color.value)
    paper = str(fill.fgColor.value) if getattr(fill, "patternType", None) else ""
    parts = [
        "" if ink in ("1", "8", "FF000000", "00000000") else ink,
        "" if paper in ("0", "FFFFFFFF") else paper,
    ]
    parts += [name for name in ("b", "i", "u") if getattr(font, name)]
    return " ".join(parts) if any(parts) else ""


def _section(number_format: str, value: float) -> str:
    """The part of a format such as ``[>=1E7]">"0;0`` that applies to a value."""
    sections: list[str] = re.findall(r'(?:"[^"]*"|\\.|[^;])+', number_format) or [""]
    for section in sections:
        condition = _CONDITION.search(section)
        if not condition or _COMPARE[condition[1]](value, float(condition[2])):
            return section
    return ""


@lru_cache(maxsize=256)
def _literals(section: str) -> tuple[str, str]:
    """The text that a format shows before and after the number. A percent sign that scales it is "%%"."""
    sides, side = ["", ""], 0
    for token in _TOKEN.findall(section):
        if token in ("0", "#", "?", "General", "@"):
            side = 1
        elif token[0] in '"\\':
            sides[side] += token[1:].removesuffix('"')
        elif token[0] not in "[_*,./" and token.lower() not in ("e+", "e-"):
            sides[side] += "%%" if token == "%" else token
    return sides[0].strip(), sides[1].strip()


def _shown(text: str, value: float, before: str, after: str) -> str:
    """Units and currencies are left off, as they do not change the number."""
    if "%%" in after:
        return Percent(cell_text(float(f"{value * 100:.15g}")))
    if not (before or after) or not (_MARK.search(before + after) or hints_suspension(f"{before} {after}")):
        return text
    exact = f"{text}e0" if isinstance(text, Stored) and re.fullmatch(r"\d+\.\d{3}", text) else text
    return f"{before}{' ' * before[-1:].isalpha()}{exact} {after}".strip()
