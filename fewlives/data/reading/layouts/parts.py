"""What the layouts share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from fewlives.data.reading.cells import Column, Log
from fewlives.data.reading.meaning.dates import holds_dates
from fewlives.data.reading.meaning.headers import understand
from fewlives.data.reading.meaning.numbers import Numbers, settle
from fewlives.data.reading.meaning.vocabulary import squeezed
from fewlives.data.reading.options import Options

LIVES = ("time", "lower", "upper")


@dataclass(frozen=True)
class Context:
    options: Options
    separator: str

    def numbers(self, *columns: Column) -> Numbers:
        return settle(columns, self.options.decimal, self.separator, Log())


def given(columns: list[Column], *roles: str) -> list[Column]:
    """The columns that the caller, or an earlier layout, gave one of these roles."""
    return [column for column in columns if column.role in roles]


def having(columns: list[Column], *roles: str) -> list[Column]:
    """The columns with one of these roles, given or by their header. Dates are no lives."""
    return [
        column
        for column in columns
        if (column.role or understand(column.header).role) in roles
        and (column.role or (column.header and not (set(roles) <= set(LIVES) and holds_dates(column))))
    ]


def by_name(columns: list[Column]) -> dict[str, Column]:
    """The columns that have no role yet, by their squeezed header without its unit."""
    return {squeezed(understand(column.header).name): column for column in columns if not column.role}


def with_roles(columns: list[Column], roles: Mapping[Column, str]) -> list[Column]:
    return [replace(column, role=roles[column]) if column in roles else column for column in columns]


def made(role: str, cells: Sequence[str], like: Column, header: str | None = None) -> Column:
    """A new column, whose errors point at the rows and the place of ``like``."""
    return replace(like, role=role, cells=cells, header=like.header if header is None else header)


def apart(columns: list[Column], *used: Column | None) -> list[Column]:
    taken = set(used)
    return [column for column in columns if column not in taken]
