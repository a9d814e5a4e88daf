"""The roles given so far, and the columns that are still free."""

from dataclasses import dataclass, field, replace

from fewlives.data.reading.cells import Column, listed, quoted
from fewlives.data.reading.meaning.headers import understand
from fewlives.data.reading.options import Key, Options, column_option
from fewlives.errors import ArgumentError, DataError


@dataclass
class Claims:
    """``free`` has each column without a role, with the one that its header suggests.

    ``wide`` holds the columns of a degradation table with one column a unit.
    """

    free: dict[Column, str]
    roles: dict[str, Column] = field(default_factory=dict)
    kind: str = ""
    wide: list[Column] = field(default_factory=list)
    covariates: dict[str, Column] = field(default_factory=dict)
    time_unit: str = ""

    def having(self, *roles: str) -> list[Column]:
        return [column for column, role in self.free.items() if role in roles]

    def take(self, role: str, column: Column) -> None:
        self.roles[role] = column
        del self.free[column]

    def claim(self, role: str) -> bool:
        """Give a free role to the one column whose header names it."""
        found = self.having(role)
        if role in self.roles or not found:
            return False
        if len(found) > 1:
            if len({column.header for column in found}) == 1:
                remedy = "Put tables that stand side by side under each other, and add a group column."
            else:
                remedy = f"Choose {' or '.join(column_option(role, column.key) for column in found[:3])}."
            raise DataError(f"Several columns could be the {role}: {listed(found)}. {remedy}")
        self.take(role, found[0])
        return True


def as_named(columns: list[Column], options: Options) -> list[Column]:
    """The columns, with the roles that the caller gave."""
    roles = {_find(columns, key): role for role, key in options.named}
    if len(roles) < len(options.named):
        raise ArgumentError("One column is named for two roles. Give each column one role.")
    return [replace(column, role=roles[column]) if column in roles else column for column in columns]


def _find(columns: list[Column], key: Key) -> Column:
    """By header, then by header in any case or without its unit, then by number."""
    text = str(key)
    exact = [c for c in columns if c.header == key]
    loose = [
        c
        for c in columns
        if isinstance(key, str)
        and text.casefold() in (c.header.casefold(), understand(c.header).name.casefold())
    ]
    found = exact or loose or [c for c in columns if str(c.position + 1) == text]
    if len(found) == 1:
        return found[0]
    if found:
        raise DataError(f"{quoted(text)} fits {listed(found)}. Give the column's number instead.")
    raise DataError(f"There is no column {key!r}. The table has {listed(columns, 30)}.")
