"""Calendar dates, with or without a time of day."""

import re
from collections.abc import Sequence
from datetime import datetime

from fewlives.data.reading.cells import MISSING, Column
from fewlives.errors import DataError

_DATE = re.compile(
    r"(?:(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?"
    r"|(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<last>\d{4}|\d\d)"
    r"|(?:(?P<before>\d\d?)\.?[ -])?(?P<name>jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
    r"(?(before)|[ -](?P<after>\d\d?),?)[ -](?P<era>\d{4}|\d\d))"
    r"(?:[ T](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<seconds>\d\d)(?:\.\d+)?)?)?",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_COMPACT = re.compile(r"(19[5-9]\d|20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def holds_dates(column: Column) -> bool:
    sample = [cell for cell in column.cells[:200] if cell.casefold() not in MISSING]
    return 2 * sum(map(is_date, sample)) > len(sample)


def holds_compact_dates(column: Column) -> bool:
    """Whether every number of a column reads as yyyymmdd."""
    filled = (cell for cell in column.cells if cell.casefold() not in MISSING)
    return any(column.cells) and all(map(_COMPACT.fullmatch, filled)) and not column.distinct <= MISSING


def read_dates(columns: Sequence[Column]) -> list[list[datetime]]:
    """The dates of some columns, which must agree on whether the day or the month comes first."""
    day_first = _day_first(columns)
    return [[_date(column, index, day_first) for index in range(len(column.cells))] for column in columns]


def _day_first(columns: Sequence[Column]) -> bool:
    matches = [m for c in columns for cell in c.cells if (m := _DATE.fullmatch(cell)) and m["first"]]
    shown = {True for m in matches if int(m["first"]) > 12 or m["mark"] == "."}
    shown |= {False for m in matches if int(m["second"]) > 12}
    if matches and len(shown) != 1:
        raise DataError(
            f"The dates in {columns[0]} and {columns[-1]} must be subtracted, but {matches[0][0]!r} and the "
            "others do not show whether the day or the month comes first. Write them as 2024-03-31."
        )
    return True in shown


def _date(column: Column, index: int, day_first: bool) -> datetime:
    cell = column.cells[index]
    parts: Sequence[str] = ()
    if compact := _COMPACT.fullmatch(cell):
        parts = compact.groups()
    elif match := _DATE.fullmatch(cell):
        day, month = (match["first"], match["second"])[:: 1 if day_first else -1]
        parts = [match["year"] or match["last"], match["month"] or month, match["day"] or day]
        if match["name"]:
            parts = [
                match["era"],
                str(_MONTHS.index(match["name"].lower()) + 1),
                match["before"] or match["after"],
            ]
        parts += [match[name] or "0" for name in ("hour", "minute", "seconds")]
    if parts and len(parts[0]) == 4:
        try:
            return datetime(*map(int, parts))  # type: ignore[arg-type]
        except ValueError:
            pass
    raise column.error(index, "that is not a whole date. Write it as 2024-03-31.")
