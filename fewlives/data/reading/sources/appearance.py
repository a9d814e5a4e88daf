"""What an .xlsx sheet shows beyond its values: superscripts, number formats, colours and comments.

openpyxl reads the styles, rich text and comments. Its own pass over the cells is four times as slow as
all the rest of the reader, so the cells that have any of these are picked from the sheet's XML.
"""

import operator
import re
import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from openpyxl.cell.rich_text import CellRichText
from openpyxl.comments.comment_sheet import CommentSheet
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils.cell import column_index_from_string

from fewlives.data.reading.cells import Grid, Look, Percent, Stored, cell_text
from fewlives.data.reading.meaning.phrases import hints_suspension

_CELL = rb'c (?<=[<:]c )(?=[^<>]*?%b)[^<>]*?\br="([A-Z]+\d+)"[^<>]*(?<!/)>'
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[eE][+-]|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?)\]")
_COMPARE = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt},
    **{">=": operator.ge, "=": operator.eq, "<>": operator.ne},
}
_BLACK, _WHITE = ("1", "8", "FF000000", "00000000"), ("0", "FFFFFFFF", "00FFFFFF")
_MARK = re.compile(r"[<>≥≤+*†‡→↗]")


def add_appearance(archive: ZipFile, path: str, grid: Grid) -> None:
    """Rewrite the cells of the grid as the sheet at ``path`` shows them, and fill in its ``looks``."""
    markup = archive.read(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern parts of a workbook that are not read.
        styles, raised, comments = _styles(archive), list(_raised(archive, markup)), _comments(archive, path)
    if styles and re.search(rb'c (?<=[<:]c )(?!r=")(?![^<>]*\br=")[^<>]*\bs="[1-9]', markup):
        raise ValueError("Some cells with a style do not say where they are.")
    wanted = b's="(%b)"' % b"|".join(styles)
    for style, place in re.findall(_CELL % wanted, markup) if styles else ():
        if found := _filled(grid, place.decode()):
            _apply(grid, *found, *styles[style])
    for place, text in raised:
        if found := _filled(grid, place):
            grid.rows[found[0] - 1].cells[found[1]] = text
    for place, text in comments.items():
        if found := _filled(grid, place):
            grid.looks[found] = grid.looks.get(found, Look())._replace(comment=" ".join(text.split()))


def _filled(grid: Grid, place: str) -> tuple[int, int] | None:
    """The row number and column position of a cell such as B7, if it holds anything."""
    letters = place.rstrip("0123456789")
    row, column = int(place[len(letters) :]), column_index_from_string(letters)
    return (row, column - 1) if row <= len(grid.rows) and grid.rows[row - 1].at(column - 1) else None


def _apply(grid: Grid, row: int, position: int, look: Look, number_format: str) -> None:
    cells = grid.rows[row - 1].cells
    text = cells[position]
    if number_format and (isinstance(text, Stored) or re.fullmatch(r"-?[0-9]+", text)):
        before, after = _literals(_section(number_format, float(text)))
        cells[position] = _shown(text, before, after)
        if after != "%%":
            look = look._replace(style=look.style + before + after)
    if any(look):
        grid.looks[row, position] = look


def _styles(archive: ZipFile) -> dict[bytes, tuple[Look, str]]:
    """The look and the number format of each style that is not plain, by its number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    sheet = Stylesheet.from_tree(ElementTree.fromstring(archive.read("xl/styles.xml")))
    found = {}
    for number, style in enumerate(sheet.cell_styles):
        own = style.numFmtId - BUILTIN_FORMATS_MAX_SIZE
        code = sheet.number_formats[own] if own >= 0 else BUILTIN_FORMATS.get(style.numFmtId, "")
        font = sheet.fonts[style.fontId]
        look = Look(_style(font, sheet.fills[style.fillId]), bool(font.strike))
        telling = code if "[" in code or any(_literals(_section(code, 1))) else ""
        if telling or any(look):
            found[b"%d" % number] = look, telling
    return found


def _style(font: Any, fill: Any) -> str:
    ink = "" if font.color is None else str(font.color.value)
    paper = str(fill.fgColor.value) if getattr(fill, "patternType", None) else ""
    parts = ["" if ink in _BLACK else ink, "" if paper in _WHITE else paper]
    parts += [name for name in ("b", "i", "u") if getattr(font, name)]
    return " ".join(parts) if any(parts) else ""


def _raised(archive: ZipFile, markup: bytes) -> Iterator[tuple[str, str]]:
    """The place and text of each cell that has a superscript."""
    name = next((name for name in archive.namelist() if name.lower() == "xl/sharedstrings.xml"), "")
    strings = archive.read(name) if name else b""
    if b"superscript" in strings:
        texts = {b"%d" % n: _rich(node) for n, node in enumerate(ElementTree.fromstring(strings))}
        for place, number in re.findall(_CELL % b't="s"' + rb"\s*<(?:\w+:)?v>(\d+)<", markup):
            if texts[number]:
                yield place.decode(), texts[number]
    if b"superscript" in markup:
        for cell in ElementTree.fromstring(markup).iterfind(".//{*}c[{*}is]"):
            if text := _rich(cell.find("{*}is")):
                yield cell.attrib["r"], text


def _rich(node: Any) -> str:
    if node.find(".//{*}vertAlign[@val='superscript']") is None:
        return ""
    runs = [
        (str(run), getattr(getattr(run, "font", None), "vertAlign", ""))
        for run in CellRichText.from_tree(node)
    ]
    return "".join(
        text.translate(_RAISED) if align == "superscript" else text for text, align in runs
    ).strip()


def _comments(archive: ZipFile, path: str) -> dict[str, str]:
    if (links := get_rels_path(path)) not in archive.namelist():
        return {}
    parts = [link.target for link in get_dependents(archive, links) if link.Type.endswith("/comments")]
    sheets = [CommentSheet.from_tree(ElementTree.fromstring(archive.read(part))) for part in parts]
    return {place: comment.text for sheet in sheets for place, comment in sheet.comments}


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


def _shown(text: str, before: str, after: str) -> str:
    """Units and currencies are left off, as they do not change the number."""
    if "%%" in after:
        return Percent(cell_text(float(f"{float(text) * 100:.15g}")))
    if not _is_mark(before, after):
        return text
    exact = f"{text}e0" if isinstance(text, Stored) and re.fullmatch(r"\d+\.\d{3}", text) else text
    return f"{before}{' ' * before[-1:].isalpha()}{exact} {after}".strip()
