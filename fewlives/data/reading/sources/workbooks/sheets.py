"""One sheet of an Excel or OpenDocument workbook, as a grid of cells."""

import io
import re
import zipfile
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from fewlives import validate
from fewlives.data.reading.cells import (
    FAILED_FORMULA,
    MERGED,
    Grid,
    Log,
    Row,
    cell_text,
    check_size,
    listed,
    quoted,
)
from fewlives.data.reading.meaning.numbers import is_number
from fewlives.data.reading.options import Key
from fewlives.data.reading.sources.workbooks import ods
from fewlives.data.reading.sources.workbooks.appearance import amend, put
from fewlives.errors import DataError, FewlivesError, argument

_FILLED = re.compile(rb'<(?:\w+:)?c\b[^<>]*? r="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
_NO_VALUE = re.compile(rb' t="e"|</(?:\w+:)?f>(?:<(?:\w+:)?v ?/>|<v></v>)?</')


def read_workbook(content: bytes, sheet: Key | None, log: Log) -> Grid:
    try:
        return _read(content, sheet, log)
    except (FewlivesError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in calamine is not an Exception.
        raise DataError(
            "The file is not a workbook that can be read: it is damaged, password-protected or another "
            "kind of document. Save the table again as CSV or .xlsx."
        ) from None


def _read(content: bytes, sheet: Key | None, log: Log) -> Grid:
    parts = _sheet_parts(content) if content.startswith(b"PK") else {}
    markup = {name: xml for name, (_, xml) in parts.items()}
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    for name in book.sheet_names if sheet is None else [_find(book.sheet_names, sheet)]:
        _check_extent(markup.get(name, b""))
        if (found := book.get_sheet_by_name(name)).end is not None:
            sheets[name] = found
    if not sheets:
        raise DataError(f"The sheet is empty. Check the file, or choose a sheet with {argument('sheet')}.")
    (name, found), *others = sheets.items()
    if others:
        raise DataError(
            f"The workbook has several sheets with content: {listed(map(quoted, sheets), 30)}. "
            f"Choose one, such as {argument('sheet', name)}."
        )
    last_row, last_column = found.end or (0, 0)
    check_size(last_row + 1, last_column + 1)
    values = found.to_python(skip_empty_area=False)
    rows = [Row(number, [cell_text(value) for value in row]) for number, row in enumerate(values, 1)]
    grid = Grid(rows, spans=list(found.merged_cell_ranges or []))
    _mark_errors(grid, markup.get(name, b""))
    log.note(f"Read sheet {quoted(name)}.")
    try:
        _add_appearance(content, name, parts[name][0] if name in parts else "", grid)
    except Exception:  # These libraries are stricter than calamine, and fail in many ways.
        log.doubt(
            "The formats of this workbook could not be read, so a superscript, an error cell or a run-out "
            "that only a format marks may be misread. Save the table as .xlsx or CSV."
        )
    _fill_merged(grid)
    return grid


def _add_appearance(content: bytes, name: str, xlsx_part: str, grid: Grid) -> None:
    """Each library is loaded only for its own kind of file. None reads the formats of .xlsb."""
    if xlsx_part:
        from fewlives.data.reading.sources.workbooks import xlsx

        xlsx.add_appearance(content, xlsx_part, grid)
    elif content.startswith(b"PK"):
        ods.add_appearance(content, name, grid)
    else:
        from fewlives.data.reading.sources.workbooks import xls

        xls.add_appearance(content, name, grid)


def _fill_merged(grid: Grid) -> None:
    """A merged value counts for each row that has cells of its own, and a header for each one under it."""
    rows, spans = grid.rows, grid.spans
    own = [len(row.filled) for row in rows] if spans else []
    for (top, left), (bottom, right) in spans:
        if top >= len(rows) or not (value := rows[top].at(left)):
            continue
        for row in rows[top + 1 : bottom + 1]:
            if own[row.number - 1] and left < len(row.cells):
                row.cells[left] = value
                amend(grid, (row.number, left), style=MERGED)
        if top == bottom < len(rows) - 1 and own[top] > 1 and not any(map(is_number, rows[top].cells)):
            for position in range(left + 1, min(right + 1, len(rows[top].cells))):
                if (under := rows[top + 1].at(position)) and not is_number(under):
                    rows[top].cells[position] = value


def _find(names: list[str], sheet: Key) -> str:
    for name in sorted(names, key=lambda name: name != sheet):
        if isinstance(sheet, str) and name.strip().casefold() == sheet.casefold():
            return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise DataError(f"There is no sheet {sheet!r}. Choose from: {listed(map(quoted, names), 30)}.")


def _sheet_parts(content: bytes) -> dict[str, tuple[str, bytes]]:
    """The path and XML of each sheet of an .xlsx file, once the archive is known to be of a sane size."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > validate.MAX_FILE_BYTES:
            raise DataError(
                f"The workbook unpacks past the limit of {validate.MAX_FILE_BYTES / 1e6:g} MB. "
                "Save only the test results, as CSV."
            )
        if archive.testzip():
            raise zipfile.BadZipFile
        members = set(archive.namelist())
        if "xl/workbook.xml" not in members:
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
        return {
            sheet.attrib["name"]: (paths[link], archive.read(paths[link]))
            for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id") and paths.get(link) in members
        }


def _check_extent(markup: bytes) -> None:
    """Calamine allocates the whole rectangle of a sheet, so one far cell could exhaust memory."""
    if cells := _FILLED.findall(markup):
        columns = {letters for letters, _ in cells}
        check_size(max(int(row) for _, row in cells), max(map(_column_number, columns)))


def _mark_errors(grid: Grid, markup: bytes) -> None:
    """Calamine gives a failed or uncalculated formula as an empty cell, which would pass for a gap."""
    for fault in _NO_VALUE.finditer(markup):
        start = max(fault.start() - 10_000, 0)
        cell = _FILLED.match(markup, max(markup.rfind(b"<c ", start, fault.start()), 0))
        if cell and not (b't="str"' in cell[0] and b"v" in fault[0]):
            absent = b"#N/A" in markup[cell.end() : cell.end() + 200].partition(b"</c>")[0]
            put(grid, (int(cell[2]), _column_number(cell[1]) - 1), "#N/A" if absent else FAILED_FORMULA)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
