"""Cells, rows and columns that remember where in the file they came from."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import time, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fewlives import validate
from fewlives.errors import DataError
from fewlives.validate import Array

MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
TOP_ROWS = 200  # The header must lie within this many filled rows of the top.
MISSING = frozenset(
    ["", "-", "--", "–", "—", "/", "*", ".", "na", "n/a", "#n/a", "nan", "null", "none", "无"]
)
FAILED_FORMULA = "#FORMULA!"  # stands for any error cell of a workbook but #N/A
MERGED = "merged"  # the style of a cell that was filled from the one above
_DIGITS = str.maketrans("123456789０１２３４５６７８９．", "0" * 19 + ".")


class Stored(str):
    """A number that a workbook or frame held as a number, so that its point is a decimal point."""

    __slots__ = ()


class Percent(Stored):
    """A number that a workbook shows as a percentage, and as large as it is shown."""

    __slots__ = ()


class Row(NamedTuple):
    number: int
    cells: list[str]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Look(NamedTuple):
    """What a workbook shows beside a cell's value.

    ``style`` tells colours and type faces apart, and ``affix`` is any text that its number format adds.
    """

    style: str = ""
    struck: bool = False
    comment: str = ""
    affix: str = ""
    hidden: bool = False


@dataclass(frozen=True)
class Grid:
    """Every row of a source. ``separator`` is empty unless the cells were split from text.

    ``looks`` has the cells of a workbook that are not plain, by row number and column position.
    ``spans`` has the corners of each merged range, counted from 0.
    """

    rows: list[Row]
    separator: str = ""
    frame: bool = False
    looks: dict[tuple[int, int], Look] = field(default_factory=dict)
    spans: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Column:
    """``role`` is set if the caller or a layout gave one. Cells from several columns have ``origins``."""

    position: int
    header: str
    cells: Sequence[str] = field(repr=False)
    rows: Sequence[int] = field(repr=False)
    role: str = ""
    origins: Sequence["Column"] = field(default=(), repr=False)
    typed: Mapping[str, str] = field(default_factory=dict, repr=False)  # of cells that lost a percent sign

    def __str__(self) -> str:
        return f"column {self.position + 1}" + (f" ({quoted(self.header)})" if self.header else "")

    @property
    def key(self) -> str | int:
        """What names this column in an option."""
        plain = self.header.isprintable() and 0 < len(self.header) < 30 and not self.header.isdecimal()
        return self.header if plain else self.position + 1

    @cached_property
    def distinct(self) -> frozenset[str]:
        return frozenset(self.cells)

    @cached_property
    def shapes(self) -> frozenset[str]:
        """The distinct values with every digit as 0, which leaves few of a column of numbers or ids."""
        return frozenset("\0".join(self.distinct).translate(_DIGITS).split("\0"))

    @staticmethod
    def shape(cell: str) -> str:
        return cell.translate(_DIGITS)

    def holds(self, values: Collection[str]) -> Array:
        """Which rows hold one of these values."""
        return np.array([cell in values for cell in self.cells])

    def take(self, indexes: Sequence[int]) -> "Column":
        cells, rows = [self.cells[i] for i in indexes], [self.rows[i] for i in indexes]
        return replace(self, cells=cells, rows=rows)

    def origin(self, index: int) -> "Column":
        return self.origins[index] if self.origins else self

    def at(self, index: int) -> str:
        """Where a cell is and what it holds, to open a message."""
        cell = self.cells[index]
        return f"Row {self.rows[index]}, {self.origin(index)} is {quoted(cell) if cell else 'empty'}"

    def error(self, index: int, problem: str) -> DataError:
        return DataError(f"{self.at(index)}: {problem}")


@dataclass
class Log:
    """What the reader did. A note cannot change the answer and a doubt could. ``uses`` is by position."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    uses: dict[int, str] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def doubt(self, text: str) -> None:
        self.doubts.append(text)

    def use(self, column: Column, role: str) -> None:
        """The first account of a column stands, as a layout knows more than the steps after it."""
        self.uses.setdefault(column.position, role)


def cell_text(value: Any) -> str:
    """A workbook's or a frame's value as a cell."""
    if isinstance(value, float):
        return Stored(repr(float(value)).removesuffix(".0"))
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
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
