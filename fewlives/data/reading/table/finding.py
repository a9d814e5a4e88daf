"""Finding the table in a grid: its header, its body, and what surrounds them."""

import re
from dataclasses import dataclass, replace
from itertools import zip_longest

from fewlives.data.reading.cells import (
    MISSING,
    TOP_ROWS,
    Column,
    Grid,
    Log,
    Look,
    Percent,
    Row,
    check_size,
    listed,
    quoted,
)
from fewlives.data.reading.meaning.dates import is_date
from fewlives.data.reading.meaning.headers import understand
from fewlives.data.reading.meaning.numbers import is_number
from fewlives.data.reading.meaning.phrases import hints_suspension
from fewlives.data.reading.options import Options
from fewlives.data.reading.table.footers import is_summary, split_footer
from fewlives.data.reading.table.heading import find_header, joined
from fewlives.errors import DataError

_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?]|#+$)|//|```")
_RULE = re.compile(r"[-=_:+ ]{3,}")


@dataclass(frozen=True)
class Table:
    """The columns, and the rows of text above, among and under them."""

    columns: list[Column]
    separator: str
    above: list[Row]
    comments: list[Row]
    footer: list[Row]
    looks: dict[tuple[int, int], Look]

    @property
    def remarks(self) -> list[str]:
        """The text around the table, which may explain its codes."""
        return [" ".join(row.filled) for row in (*self.above, *self.comments, *self.footer)]


def find_table(grid: Grid, options: Options, log: Log) -> Table:
    _cut_side_summary(grid.rows[:TOP_ROWS], log)
    rows = [row for row in grid.rows if any(row.cells)]
    if not rows:
        raise DataError("The input is empty. Give a table with one row a specimen.")
    asides = {row.number for row in rows if _is_aside(row)}
    header, start = find_header(rows[:TOP_ROWS], asides, options)
    used = {row.number for row in header}
    body, footer = split_footer([row for row in rows[start:] if row.number not in asides])
    if not body:
        raise DataError("There are no rows of numbers. Give a table with a header and one row a specimen.")
    above = [row for row in rows[:start] if row.number not in used]
    comments = [row for row in rows[start:] if row.number in asides]
    _refuse_data_above([row for row in above if row.number not in asides], header, body[0])
    _refuse_second_table(header, body)
    for place, skipped in (("above the table", above), ("as a comment", comments), ("as a footer", footer)):
        if skipped:
            shown = (f"row {row.number} ({quoted(', '.join(row.filled))})" for row in skipped)
            log.note(f"Skipped {place}: {listed(shown)}.")
    if len(header) > 1:
        log.note(f"Took rows {header[0].number} to {header[-1].number} as the header.")
    for row in (row for row in header[1:] if _lacks_its_life(row, header[0])):
        log.doubt(
            f"Took row {row.number} ({quoted(', '.join(row.filled))}) as units. If it is a specimen, give "
            "its life; if not, start the row with #."
        )
    # A frame has no padding at its ends, so there every empty row counts.
    first, last = (body[0].number, body[-1].number) if not grid.frame else (0, grid.rows[-1].number + 1)
    if empty := [row.number for row in grid.rows if first < row.number < last and not any(row.cells)]:
        log.note(f"Skipped as empty: row {listed(empty)}.")
    columns = _columns(header, body, grid.separator)
    return Table(columns, grid.separator, above, comments, footer, grid.looks)


def _lacks_its_life(row: Row, names: Row) -> bool:
    """Whether a row of units is only a dash under the lives, as a specimen with no life would be."""
    dash = len(row.filled) == 1 and row.filled[0] in MISSING
    return dash and understand(names.at(row.cells.index(row.filled[0]))).role == "time"


def _cut_side_summary(rows: list[Row], log: Log) -> None:
    """Empty a block of means and the like that an empty column sets apart, to the right of the table."""
    used = sorted({position for row in rows for position, cell in enumerate(row.cells) if cell})
    edge = next((position for position in used[1:] if position - 1 not in used), 0)
    block = [Row(row.number, row.cells[edge:]) for row in rows if edge and any(row.cells[edge:])]
    summaries = [row for row in block if is_summary(row.cells[0])]
    rest = [row for row in block if row not in summaries]
    if (
        summaries
        and all(len(row.filled) == 1 or row.cells[0].casefold() == "n" for row in rest[:2])
        and len(rest) < 3
    ):
        if any(is_number(row.filled[0]) or hints_suspension(" ".join(row.filled)) for row in rest):
            return
        log.note(f"Skipped beside the table: {listed(quoted(', '.join(row.filled)) for row in block)}.")
        for row in rows:
            del row.cells[edge:]


def _is_aside(row: Row) -> bool:
    """A comment or a ruled line. A row with a number in another cell is data, whatever its label."""
    first = row.cells[0] or row.filled[0]
    if first[0] not in "#/`-=_:+":
        return False
    if _COMMENT.match(first):
        return not any(is_number(cell) or is_date(cell) for cell in row.filled[1:])
    return all(_RULE.fullmatch(cell) for cell in row.filled)


def _refuse_second_table(header: list[Row], body: list[Row]) -> None:
    if header and (again := next((row for row in body if row.cells == header[0].cells), None)):
        raise DataError(
            f"Row {again.number} repeats the header. Join the tables into one, with a column headed 'group' "
            "if they are to be kept apart."
        )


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
    names = joined(header)
    check_size(len(body), max(len(names), *(len(row.cells) for row in body)), spare=0)
    if separator and header:
        _refuse_ragged(len(names), body, separator)
    numbers = [row.number for row in body]
    blank = ("",) * len(body)
    cells = zip_longest(*(row.cells for row in body), fillvalue="")
    return [
        _without_percent_signs(Column(position, name or "", column or blank, numbers))
        for position, (name, column) in enumerate(zip_longest(names, cells))
        if name or any(column or ())
    ]


def _without_percent_signs(column: Column) -> Column:
    """A percent sign on every number of a column belongs to its header."""
    name, cells = column.header, column.cells
    first = next((cell for cell in cells if cell), "")
    if first.endswith("%") and all(
        cell.endswith("%") and is_number(cell[:-1].strip()) for cell in cells if cell
    ):
        bare = [cell[:-1].strip() for cell in cells]
        column = replace(column, cells=bare, typed=dict(zip(bare, cells, strict=True)))
    elif not isinstance(first, Percent):
        return column
    header = understand(name)
    if not name or "%" in name or header.unit or header.role in ("group", "mode", "unit"):
        return column
    return replace(column, header=f"{name} (%)")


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
