"""What a sheet of an old Excel workbook (.xls) shows beyond its values."""

import io
from itertools import pairwise
from typing import Any

import xlrd

from fewlives.data.reading.cells import FAILED_FORMULA, Grid
from fewlives.data.reading.sources.workbooks.appearance import (
    amend,
    apply_format,
    hide,
    is_plain,
    put,
    with_powers,
)

_SUPERSCRIPT = 1


def add_appearance(content: bytes, name: str, grid: Grid) -> None:
    """Rewrite the cells of the grid as the named sheet shows them, and fill in its ``looks``."""
    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "logfile": io.StringIO()}
    with xlrd.open_workbook(file_contents=content, **options) as book:
        sheet = book.sheet_by_name(name)
    styles = [_style(book, record) for record in book.xf_list]
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            place = row + 1, column
            style, struck, number_format = styles[sheet.cell_xf_index(row, column)]
            if kind == xlrd.XL_CELL_ERROR:
                absent = xlrd.error_text_from_code[sheet.cell_value(row, column)] == "#N/A"
                put(grid, place, "#N/A" if absent else FAILED_FORMULA)
            elif kind == xlrd.XL_CELL_NUMBER and number_format:
                apply_format(grid, place, number_format)
            amend(grid, place, style=style, struck=struck)
    for (row, column), runs in sheet.rich_text_runlist_map.items():
        text = sheet.cell_value(row, column)
        starts = [(0, False), *((at, book.font_list[font].escapement == _SUPERSCRIPT) for at, font in runs)]
        parts = [(text[a:b], raised) for (a, raised), (b, _) in pairwise([*starts, (len(text), False)])]
        put(grid, (row + 1, column), with_powers(parts))
    for (row, column), note in sheet.cell_note_map.items():
        amend(grid, (row + 1, column), comment=" ".join(note.text.split()))
    hide(grid, (row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden))


def _style(book: Any, record: Any) -> tuple[str, bool, str]:
    """The colours and type face, whether the text is struck through, and any telling number format."""
    font, fill = book.font_list[record.font_index], record.background
    ink = book.colour_map.get(font.colour_index)
    paper = book.colour_map.get(fill.pattern_colour_index) if fill.fill_pattern else None
    parts = [None if ink == (0, 0, 0) else ink, None if paper == (255, 255, 255) else paper]
    parts += [font.weight > 400, bool(font.italic), bool(font.underline_type)]
    number_format = book.format_map[record.format_key].format_str or ""
    return (
        str(parts) if any(parts) else "",
        bool(font.struck_out),
        "" if is_plain(number_format) else number_format,
    )
