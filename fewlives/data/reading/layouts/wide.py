"""Lives in several columns: failures beside suspensions, or a column for each group or level."""

import re

import numpy as np

from fewlives.data.reading.cells import MISSING, Column, Log, check_size, listed
from fewlives.data.reading.layouts.counts import outcome
from fewlives.data.reading.layouts.parts import LIVES, Context, apart, given, having, made, with_roles
from fewlives.data.reading.meaning.headers import is_logarithm, level, nature, understand
from fewlives.data.reading.meaning.numbers import is_numeric, is_row_number, rough_values
from fewlives.data.reading.meaning.phrases import code, is_coded
from fewlives.data.reading.meaning.vocabulary import mentions, words
from fewlives.data.reading.options import column_options
from fewlives.errors import DataError

_PADDING = frozenset(["", "na", "nan"])  # What programs write under a shorter column.


def two_lists(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """The times of the failures in one column, and those of the suspensions in another."""
    kinds = {column: outcome(column) for column in columns}
    stopped = [column for column in columns if kinds[column][0] == "suspensions"]
    if len(stopped) != 1 or given(columns, *LIVES, "lives"):
        return columns
    timed = set(having(apart(columns, *stopped), "time"))
    failed = [column for column in columns if kinds[column][0] == "failures" or column in timed]
    if len(failed) != 1 or having(apart(columns, *failed, *stopped), "status", "lower", "upper"):
        return columns
    parts = [*failed, *stopped]
    rest = apart(columns, *parts)
    both = [
        not {a.casefold(), b.casefold()} & MISSING for a, b in zip(*(c.cells for c in parts), strict=True)
    ]
    if not all(column.role for column in parts):
        listing = kinds[stopped[0]][1] or kinds[failed[0]] == ("failures", False) or not any(both)
        flags = {code(cell) for cell in stopped[0].distinct if cell} <= {"0", "1"}
        described = any(c.header and len(c.distinct) > 1 and not is_row_number(c) for c in rest)
        named = column_options(("failures", failed[0].key), ("suspensions", stopped[0].key))
        plain_pair = kinds[failed[0]] == ("failures", False) and not having(rest, *LIVES) and not flags
        if plain_pair and any(both) and described:
            raise DataError(
                f"Some rows fill both {failed[0]} and {stopped[0]}. If each holds a list of times, and the "
                f"other columns describe both specimens of a row, give {named}."
            )
        if (
            not listing
            or (any(both) and described)
            or (flags and (any(stopped[0].cells) or kinds[failed[0]][1]))
        ):
            return columns
        if flags and kinds[failed[0]][0] != "failures":
            return columns
        if all(both) and kinds[stopped[0]][1]:
            log.doubt(f"Took each row of {listed(parts)} as two specimens. To confirm it, give {named}.")
    log.use(failed[0], "times of failures")
    log.use(stopped[0], "times of suspensions")
    log.note(f"Took {failed[0]} as the failures and {stopped[0]} as the suspensions.")
    rest, time = _stacked(parts, rest, log)
    return [
        *rest,
        time,
        made("status", ["F" if c is failed[0] else "S" for c in time.origins], time, "status"),
    ]


def column_each(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """A column of lives for each group, stress or temperature; or for each specimen at a row's stress."""
    parts = given(columns, "lives")
    if not parts:
        if having(columns, *LIVES):
            return columns
        free = apart(columns, *having(columns, "unit", "group", "stress", "status", "count"))
        free += [column for column in apart(columns, *free) if level(column.header)]
        parts = [c for c in free if c.header and not c.role and is_numeric(c) and not is_row_number(c)]
        if len(parts) < 2 or not _are_series(parts, apart(columns, *parts)):
            return columns
    rest = apart(columns, *parts)
    if clash := having(rest, "status", "count"):
        raise DataError(
            f"The lives are in several columns, so it is not clear which of them {clash[0]} belongs to. "
            "Put each specimen on a row of its own."
        )
    rest, time = _stacked(parts, rest, log)
    levels = {column: found for column in parts if (found := level(column.header))}
    if len(levels) == len(parts) and len({(role, unit) for role, _, unit in levels.values()}) == 1:
        role, _, unit = levels[parts[0]]
        label = made(role, [levels[column][1] for column in time.origins], time, f"{role} ({unit})")
        time, what = made("time", time.cells, time, "life"), f"at one {role}"
    elif having(rest, "stress") and all(re.search(r"\d$", understand(c.header).name) for c in parts):
        label, what = None, "at the stress of their rows"
    else:
        names = {column: understand(column.header).name or str(column) for column in parts}
        if len(set(names.values())) < len(parts):
            names = {column: str(column) for column in parts}
        label, what = made("group", [names[column] for column in time.origins], time, "group"), "of one group"
    for column in parts:
        log.use(column, f"lives {what}")
    log.note(f"Took each of {listed(parts, 4)} as the lives {what}.")
    return [*rest, time, label] if label else [*rest, time]


def _are_series(parts: list[Column], rest: list[Column]) -> bool:
    """Whether the headers are levels, or differ only in a label, as Supplier A and Supplier B do."""
    if all(level(column.header) for column in parts):
        return True
    tokens = [words(re.sub(r"(\d+)", r" \1 ", understand(column.header).name)) for column in parts]
    stem = [word for word in tokens[0] if all(word in other for other in tokens)]
    labels = [" ".join(word for word in each if word not in stem) for each in tokens]
    name = " ".join(stem)
    if not stem or not all(labels) or is_logarithm(name):
        return False
    role, stressed = understand(name).role, bool(having(rest, "stress"))
    if role == "group" or (mentions(name, "layouts.terms.groups") and nature(name) != "measure"):
        return True
    if all(label.isdecimal() for label in labels):  # Time 1 and Time 2 may be the ends of an interval.
        return role in ("time", "unit") if stressed else role == "time" and len(parts) > 2
    return role == "time" and all(len(label) == 1 for label in labels) and labels[0] == "a"


def _stacked(parts: list[Column], rest: list[Column], log: Log) -> tuple[list[Column], Column]:
    """The filled cells of some columns as one column of lives, and the other columns to match."""
    units = {understand(column.header).unit for column in parts if not level(column.header)} - {""}
    if len(units) > 1:
        raise DataError(f"The units of {listed(parts)} differ. Convert them to one.")
    filled = [(c, row) for c in parts for row, cell in enumerate(c.cells) if cell.casefold() not in MISSING]
    check_size(len(filled), len(rest) + 1, spare=0)
    for row in sorted(set(range(len(parts[0].cells))) - {row for _, row in filled})[:1]:
        raise parts[0].error(row, "this row has no life. Give one; for a specimen that did not fail, as >N.")
    one_a_row = len(filled) == len(parts[0].cells)  # Then each gap only says that the life is elsewhere.
    for column in parts:
        if not one_a_row and (lost := _lost(column)) is not None:
            log.doubt(
                f"{column.at(lost)}, and was left out. If that specimen did not fail, write its life as >N; "
                "if there is none, close the gap."
            )
    indexes = [row for _, row in filled]
    cells, rows = [c.cells[row] for c, row in filled], [parts[0].rows[row] for row in indexes]
    header = f"life ({units.pop()})" if units else "life"
    time = Column(parts[0].position, header, cells, rows, "time", [column for column, _ in filled])
    return [column.take(indexes) for column in rest], time


def _lost(column: Column) -> int | None:
    """The first cell that stands for a missing life, and does not just pad a shorter column."""
    cells = [cell.casefold() for cell in column.cells]
    while cells and cells[-1] in _PADDING:
        cells.pop()
    return next((row for row, cell in enumerate(cells) if cell in MISSING), None)


def bare_curve(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """Two columns of numbers with no header, where the second is long and falls as the first rises."""
    numeric = [c for c in columns if is_numeric(c) and not is_coded(c) and not is_row_number(c)]
    if len(numeric) != 2 or any(c.header or c.role for c in columns) or context.options.kind == "life":
        return columns
    stress, cycles = (rough_values(column.cells[:1000]) for column in numeric)
    known = (stress > 0) & (cycles > 0)
    x, y = np.log(stress[known]), np.log(cycles[known])
    if x.size < 3 or not 0 < np.ptp(x) < np.ptp(y) or y.min() <= x.max() or np.corrcoef(x, y)[0, 1] > -0.5:
        return columns
    if context.options.kind != "sn":
        log.doubt(
            f"There is no header. Took {numeric[0]} as the stress and {numeric[1]} as the lives. To confirm "
            f"it, give {column_options(('stress', numeric[0].key), ('time', numeric[1].key))}."
        )
    return with_roles(columns, {numeric[0]: "stress", numeric[1]: "time"})
