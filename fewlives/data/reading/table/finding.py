"""Finding the table in a grid: its header, its body, and what surrounds them."""

import re
from dataclasses import dataclass
from itertools import zip_longest

from fewlives.data.reading.cells import MISSING, TOP_ROWS, Column, Grid, Row, check_size, listed, quoted
from fewlives.data.reading.meaning.headers import is_unit, understand
from fewlives.data.reading.meaning.numbers import is_number
from fewlives.data.reading.options import Options
from fewlives.data.reading.table.footers import split_footer
from fewlives.errors import DataError

_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?]|#+$)|//|```")
_RULE = re.compile(r"[-=_:+ ]{3,}")


@dataclass(frozen=True)
class Table:
    """``remarks`` is the text around the table, which may explain its codes."""

    columns: list[Column]
    separator: str
    remarks: list[str]


def find_table(grid: Grid, options: Options, notes: list[str]) -> Table:
    rows = [row for row in grid.rows if any(row.cells)]
    if not rows:
        raise DataError("The input is empty. Give a table with one row a specimen.")
    asides = {row.number for row in rows if _is_aside(row)}
    header, start = _find_header(rows[:TOP_ROWS], asides, options)
    used = {row.number for row in header}
    body, footer = split_footer([row for row in rows[start:] if row.number not in asides])
    if not body:
        raise DataError("There are no rows of numbers. Give a table with a header and one row a specimen.")
    above = [row for row in rows[:start] if row.number not in used]
    comments = [row for row in rows[start:] if row.number in asides]
    _refuse_data_above([row for row in above if row.number not in asides], header, body[0])
    for place, skipped in (("above the table", above), ("as a comment", comments), ("as a footer", footer)):
        if skipped:
            shown = (f"row {row.number} ({quoted(', '.join(row.filled))})" for row in skipped)
            notes.append(f"Skipped {place}: {listed(shown)}.")
    if len(header) == 2:
        notes.append(f"Took row {header[1].number} as the units.")
    # A frame has no padding at its ends, so there every empty row counts.
    first, last = (body[0].number, body[-1].number) if not grid.frame else (0, grid.rows[-1].number + 1)
    if empty := [row.number for row in grid.rows if first < row.number < last and not any(row.cells)]:
        notes.append(f"Skipped as empty: row {listed(empty)}.")
    remarks = [" ".join(row.filled) for row in (*above, *comments, *footer)]
    return Table(_columns(header, body, grid.separator), grid.separator, remarks)


def _is_aside(row: Row) -> bool:
    """A comment or a ruled line. A row with a number in another cell is data, whatever its label."""
    first = row.cells[0] or row.filled[0]
    if first[0] not in "#/`-=_:+":
        return False
    if _COMMENT.match(first):
        return not any(map(is_number, row.filled[1:]))
    return all(_RULE.fullmatch(cell) for cell in row.filled)


def _find_header(rows: list[Row], asides: set[int], options: Options) -> tuple[list[Row], int]:
    """The header with its row of units, if any, and the index of the first row after them.

    It is the first row that names the lives and has a number under that name. Failing that, it is the
    row with the most known headers, so that a bad first cell is reported and not skipped.
    """
    named = {str(key).casefold() for _, key in options.named if not str(key).isdecimal()}
    plain = [index for index, row in enumerate(rows) if row.number not in asides]
    best: tuple[list[Row], int] = ([], 0)
    most = 0
    for index, row in enumerate(rows):
        roles = ["time" if cell.casefold() in named else understand(cell).role for cell in row.cells]
        lives = [position for position, role in enumerate(roles) if role in ("time", "lower", "upper")]
        known = sum(map(bool, roles))
        if not lives or known < most:
            if most and index in plain and is_number(row.filled[0]):
                break
            continue
        below = [later for later in plain if later > index]
        found = [row], index + 1
        if below and _is_unit_row(rows[below[0]], row):
            found = [row, rows[below[0]]], below.pop(0) + 1
        under = rows[below[0]] if below else Row(0, [])
        fits = index in plain or len(row.filled) >= len(under.filled)
        if fits and any(is_number(under.at(position)) for position in lives):
            return found
        if index in plain and not any(map(is_number, row.cells)) and len(row.filled) >= len(under.filled):
            best, most = found, known
    if most:
        return best
    first = next((index for index in plain if any(map(is_number, rows[index].cells))), None)
    if first is None:
        return [], len(rows)
    return _unknown_header([rows[index] for index in plain if index < first], rows[first]), first


def _unknown_header(above: list[Row], data: Row) -> list[Row]:
    if not above:
        return []
    last = above[-1]
    for cell in last.filled:
        mistyped = 2 * sum(map(str.isdigit, cell)) > len(cell) or re.search(r"^[<>]|\b\d{3,}\b(?!-)", cell)
        if mistyped or (cell.casefold() in MISSING and len(above) == 1):
            raise DataError(
                f"Row {last.number}, column {last.cells.index(cell) + 1} is {quoted(cell)}: that is "
                "neither a number nor a header. Correct it, or add a header such as 'time'."
            )
    if len(above) > 1 and _is_unit_row(last, above[-2]):
        return above[-2:]
    return [last] if 2 * len(last.filled) > len(data.filled) else []


def _is_unit_row(row: Row, header: Row) -> bool:
    def is_unit_cell(cell: str) -> bool:
        if re.match(r"[(\[]? ?(?!10[\^²³⁴-⁹])[\d<>≥≤]", cell):
            return False
        return cell in ("-", "–", "—", "/") or is_unit(cell) or cell[0] + cell[-1] in ("()", "[]")

    cells = [(position, cell) for position, cell in enumerate(row.cells) if cell]
    return all(header.at(position) and is_unit_cell(cell) and not is_number(cell) for position, cell in cells)


def _refuse_data_above(above: list[Row], header: list[Row], data: Row) -> None:
    """Rows shaped like the data, or under a copy of the header, are no titles."""
    shape = [is_number(cell) for cell in data.filled]
    telling = shape[0] or (len(shape) > 2 and any(shape))
    repeated = False
    for row in above:
        if repeated or (telling and [is_number(cell) for cell in row.filled] == shape):
            raise DataError(
                f"Row {row.number} ({quoted(', '.join(row.filled))}) looks like data but lies above the "
                "header. Keep one table, with its header on top; start a title with #."
            )
        repeated = bool(header) and row.cells == header[0].cells


def _columns(header: list[Row], body: list[Row], separator: str) -> list[Column]:
    names = list(header[0].cells) if header else []
    if len(header) == 2:
        for position, cell in enumerate(header[1].cells):
            unit = cell.strip("()[] ")
            if unit not in MISSING and unit != understand(names[position]).unit:
                names[position] += f" ({unit})"
    check_size(len(body), max(len(names), *(len(row.cells) for row in body)), spare=0)
    if separator and header:
        _refuse_ragged(len(names), body, separator)
    numbers = [row.number for row in body]
    blank = ("",) * len(body)
    cells = zip_longest(*(row.cells for row in body), fillvalue="")
    return [
        Column(position, name or "", column or blank, numbers)
        for position, (name, column) in enumerate(zip_longest(names, cells))
        if name or any(column or ())
    ]


def _refuse_ragged(width: int, body: list[Row], separator: str) -> None:
    """Cells that may have slipped into another column."""
    ends_in_text = separator == " " and any(r.at(width - 1) and not is_number(r.at(width - 1)) for r in body)
    for row in body:
        if any(row.cells[width:]):
            raise DataError(
                f"Row {row.number} has {len(row.cells)} cells ({quoted(separator.join(row.cells))}) but the "
                f"header has {width}. Name every column, and quote any cell that holds {separator!r}."
            )
        if separator == " " and len(row.cells) < width - ends_in_text:
            raise DataError(
                f"Row {row.number} has {len(row.cells)} of the header's {width} cells, and spaces do not "
                "show which is missing. Write NA in the gap, or part the columns with commas or tabs."
            )
