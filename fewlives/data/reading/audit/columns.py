"""Columns left over: each is noted, or refused if leaving it out could change the answer."""

import re

from fewlives.data.reading.cells import Column, listed, quoted
from fewlives.data.reading.meaning.headers import TIME_UNITS, mentions_stress
from fewlives.data.reading.meaning.status import hints_suspension, is_coded
from fewlives.data.reading.options import column_option, option
from fewlives.errors import DataError

_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0+)?")


def whole_numbers(column: Column) -> list[int]:
    """The filled cells of a column if all are whole numbers, else nothing."""
    matches = [_WHOLE.fullmatch(cell) for cell in column.cells if cell]
    return [int(match[1]) for match in matches if match] if all(matches) else []


def is_row_number(column: Column) -> bool:
    values = whole_numbers(column)
    return (
        len(values) > 1 and values[0] in (0, 1) and values == list(range(values[0], values[0] + len(values)))
    )


def review_unused(guesses: dict[Column, str], roles: dict[str, Column], kind: str, notes: list[str]) -> str:
    """Returns the unit of time, if a column spells it out on every row."""
    time_unit = ""
    for column, guess in guesses.items():
        values = set(column.cells)
        if values != {"H"} and all(value.casefold() in TIME_UNITS for value in values):
            if len({value.casefold() for value in values}) > 1:
                found = listed(map(quoted, sorted(values)))
                raise DataError(f"The units of time in {column} differ: {found}. Convert them to one.")
            time_unit = column.cells[0]
            continue
        if role := _could_be(column, guess, roles, kind):
            raise DataError(
                f"It is not clear what {column} is; it could be the {role}. To use it, give "
                f"{column_option(role, column.key)}; to leave it out, {column_option('ignore', column.key)}."
            )
        if kind != "degradation" and "status" not in roles:
            _refuse_remarks(column, roles)
            if guess != "other":
                _refuse_closing_label(column)
        note = f"Did not use {column}."
        if guess == "unit" and len(values) < len(column.cells) and not roles.keys() & {"group", "stress"}:
            note += " Its names recur, yet each row was taken as a separate specimen."
        elif 1 < len(values - {""}) <= len(column.cells) / 2:
            note += f" To keep its values apart, give {option('by', column.key)}."
        notes.append(note)
    return time_unit


def _could_be(column: Column, guess: str, roles: dict[str, Column], kind: str) -> str:
    varies = len(set(column.cells)) > 1
    if not any(column.cells) or guess in roles:
        return ""
    if guess == "unit":
        recurs = len(set(column.cells)) < len(column.cells) and not roles.keys() & {
            "group",
            "stress",
            "count",
        }
        return "count" if kind != "degradation" and recurs and whole_numbers(column) else ""
    if kind == "degradation":
        return "group" if guess == "stress" and varies else ""
    if guess in ("lower", "upper", "time"):
        return guess if "time" in roles else ""
    if guess == "other":
        return "status" if "status" not in roles and varies and is_coded(column) else ""
    if "stress" not in roles and varies and mentions_stress(column.header):
        return "stress"
    indexes = column.position < min(c.position for c in roles.values()) and is_row_number(column)
    if indexes and (len(column.cells) > 2 or column.cells[0] != "0" or not column.header):
        return ""
    if hints_suspension(column.header) or (is_coded(column) and ("status" not in roles or varies)):
        return "status"
    if "count" not in roles and whole_numbers(column):
        return "count"
    two_valued = len(set(column.cells)) == 2 < len(column.cells)
    return "status" if "status" not in roles and two_valued else ""


def _refuse_remarks(column: Column, roles: dict[str, Column]) -> None:
    """A remark such as "run-out" beside a life that would be read as a failure."""
    lives = roles.get("time")
    for index, cell in enumerate(column.cells):
        if lives and hints_suspension(cell) and not re.search(r"[>＞≥]|[+＋]$", lives.cells[index]):
            raise column.error(
                index,
                "that suggests a suspension, but there is no status column. Add one of F and S, or give "
                f"{column_option('ignore', column.key)} if every row is a failure.",
            )


def _refuse_closing_label(column: Column) -> None:
    """Words at the foot of a column of specimen numbers, such as "Weibull shape", label no specimen."""
    numbered = [any(map(str.isdigit, cell)) for cell in column.cells]
    end = numbered.index(False) if False in numbered else 0
    if end > 1 and column.cells[end] and not any(numbered[end:]):
        raise column.error(
            end,
            "unlike the rows above it has no number, so it may be a summary. Remove the row, or give "
            f"{column_option('ignore', column.key)} if it is a specimen.",
        )
