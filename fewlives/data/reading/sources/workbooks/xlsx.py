"""What an .xlsx sheet shows beyond its values: superscripts, number formats, colours and comments.

openpyxl reads the styles, rich text and comments. Its own pass over the cells is four times as slow as
all the rest of the reader, so the cells that have any of these are picked from the sheet's XML.
"""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from openpyxl.cell.rich_text import CellRichText
from openpyxl.comments.comment_sheet import CommentSheet
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils.cell import column_index_from_string

from fewlives.data.reading.cells import Grid, Look
from fewlives.data.reading.sources.workbooks.appearance import (
    Place,
    amend,
    apply_format,
    hide,
    is_plain,
    put,
    with_powers,
)

_CELL = rb'c (?<=[<:]c )(?=[^<>]*?%b)[^<>]*?\br="([A-Z]+\d+)"[^<>]*(?<!/)>'
_BLACK, _WHITE = ("1", "8", "FF000000", "00000000"), ("0", "FFFFFFFF", "00FFFFFF")
_HIDDEN = re.compile(rb'row (?<=[<:]row )(?=[^<>]*?\bhidden="(?:1|true)")[^<>]*?\br="(\d+)"')


def add_appearance(content: bytes, path: str, grid: Grid) -> None:
    """Rewrite the cells of the grid as the sheet at ``path`` shows them, and fill in its ``looks``."""
    archive = ZipFile(io.BytesIO(content))
    markup = archive.read(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern parts of a workbook that are not read.
        styles, raised, comments = _styles(archive), list(_raised(archive, markup)), _comments(archive, path)
    if styles and re.search(rb'c (?<=[<:]c )(?!r=")(?![^<>]*\br=")[^<>]*\bs="[1-9]', markup):
        raise ValueError("Some cells with a style do not say where they are.")
    wanted = b's="(%b)"' % b"|".join(styles)
    for style, place in re.findall(_CELL % wanted, markup) if styles else ():
        look, number_format = styles[style]
        if number_format:
            apply_format(grid, _place(place.decode()), number_format)
        if any(look):
            amend(grid, _place(place.decode()), style=look.style, struck=look.struck)
    for place, text in raised:
        put(grid, _place(place), text)
    for place, text in comments.items():
        amend(grid, _place(place), comment=" ".join(text.split()))
    hide(grid, map(int, _HIDDEN.findall(markup)))


def _place(name: str) -> Place:
    """The place of a cell such as B7."""
    letters = name.rstrip("0123456789")
    return int(name[len(letters) :]), column_index_from_string(letters) - 1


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
        telling = "" if is_plain(code) else code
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
    return with_powers(
        (str(run), getattr(getattr(run, "font", None), "vertAlign", "") == "superscript")
        for run in CellRichText.from_tree(node)
    )


def _comments(archive: ZipFile, path: str) -> dict[str, str]:
    if (links := get_rels_path(path)) not in archive.namelist():
        return {}
    parts = [link.target for link in get_dependents(archive, links) if link.Type.endswith("/comments")]
    sheets = [CommentSheet.from_tree(ElementTree.fromstring(archive.read(part))) for part in parts]
    return {place: comment.text for sheet in sheets for place, comment in sheet.comments}
