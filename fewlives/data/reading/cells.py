"""Cells, rows and columns that remember where in the file they came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fewlives import validate
from fewlives.errors import DataError

MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
TOP_ROWS = 200  # The header must lie within this many filled rows of the top.
MISSING = frozenset(
    ["", "-", "--", "–", "—", "/", "*", ".", "na", "n/a", "#n/a", "nan", "null", "none", "无"]
)


class Stored(str):
    """A number that a workbook or frame held as a number, so that its point is a decimal point."""

    __slots__ = ()


class Row(NamedTuple):
    number: int
    cells: list[str]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Grid:
    """Every row of a source. ``separator`` is empty unless the cells were split from text."""

    rows: list[Row]
    separator: str = ""
    frame: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    header: str
    cells: Sequence[str] = field(repr=False)
    rows: Sequence[int] = field(repr=False)

    def __str__(self) -> str:
        return f"column {self.position + 1}" + (f" ({quoted(self.header)})" if self.header else "")

    @property
    def key(self) -> str | int:
        """What names this column in an option."""
        return self.header if self.header.isprintable() and 0 < len(self.header) < 30 else self.position + 1

    def error(self, index: int, problem: str) -> DataError:
        cell = self.cells[index]
        return DataError(f"Row {self.rows[index]}, {self} is {quoted(cell) if cell else 'empty'}: {problem}")


def cell_text(value: Any) -> str:
    """A workbook's or a frame's value as a cell."""
    if isinstance(value, float):
        return Stored(repr(float(value)).removesuffix(".0"))
    return str(value).strip()


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def check_size(rows: int, columns: int = 1, spare: int = TOP_ROWS) -> None:
    """Refuse a table past the limits, with ``spare`` rows allowed for titles and footers."""
    if rows > validate.MAX_ROWS + spare:
        raise DataError(
            f"The table is past the limit of {validate.MAX_ROWS:,} rows. Merge equal rows as counts."
        )
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise DataError(
            f"The table spans {rows:,} rows by {columns:,} columns, past the limit of {MAX_COLUMNS:,} "
            f"columns or {MAX_CELLS:,} cells. Copy only the test results to a new file."
        )
