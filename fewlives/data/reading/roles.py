"""Which column plays which role, and so which kind of data the table holds."""

from dataclasses import dataclass, field

from fewlives.data.reading.audit.columns import is_row_number, review_unused, whole_numbers
from fewlives.data.reading.cells import Column, listed, quoted
from fewlives.data.reading.meaning.headers import is_logarithm, squeezed, understand
from fewlives.data.reading.meaning.numbers import is_numeric
from fewlives.data.reading.meaning.status import hints_suspension, is_coded, is_worded
from fewlives.data.reading.options import Key, Options, column_option, option
from fewlives.data.reading.table.footers import is_summary
from fewlives.errors import ArgumentError, DataError

_USED = {
    "life": ("time", "lower", "upper", "status", "count", "mode", "stress", "group"),
    "sn": ("time", "stress", "status", "count", "mode", "group"),
    "degradation": ("time", "unit", "value", "group"),
}


@dataclass
class Layout:
    """``wide`` holds the columns of a degradation table with one column a unit."""

    kind: str = ""
    roles: dict[str, Column] = field(default_factory=dict)
    wide: list[Column] = field(default_factory=list)
    time_unit: str = ""


def assign_roles(columns: list[Column], options: Options, notes: list[str]) -> Layout:
    named = [(role, _find(columns, key)) for role, key in options.named]
    if len({column for _, column in named}) < len(named):
        raise ArgumentError("One column is named for two roles. Give each column one role.")
    given = {role: column for role, column in named if role != "ignore"}
    taken = {column for _, column in named}
    guesses = {column: _guess(column) for column in columns if column not in taken}
    layout = Layout(roles=dict(given))
    _assign_lives(layout, guesses, columns, notes)
    layout.kind = _assign_degradation(layout, guesses, options, notes) or _assign_tests(
        layout, guesses, options, notes
    )
    for role in given.keys() - {*_USED[layout.kind], "unit"}:
        raise ArgumentError(
            f"The table reads as {layout.kind} data, which have no {role} column. "
            "Leave out that role, or give kind (--kind)."
        )
    _claim(layout, guesses, "group")
    layout.time_unit = review_unused(guesses, layout.roles, layout.kind, notes)
    if ignored := [column for role, column in named if role == "ignore"]:
        notes.append(f"Ignored as asked: {listed(ignored)}.")
    return layout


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


def _guess(column: Column) -> str:
    role = understand(column.header).role
    if role == "stress" and is_worded(column):
        return "status"
    if role in ("group", "unit") and not any(column.cells):
        return "other"
    return role


def _having(guesses: dict[Column, str], *roles: str) -> list[Column]:
    return [column for column, role in guesses.items() if role in roles]


def _claim(layout: Layout, guesses: dict[Column, str], role: str) -> bool:
    """Give a free role to the one column whose header names it."""
    found = _having(guesses, role)
    if role in layout.roles or not found:
        return False
    if len(found) > 1:
        raise DataError(
            f"Several columns could be the {role}: {listed(found)}. "
            f"Choose one, such as {column_option(role, found[0].key)}."
        )
    _take(layout, guesses, role, found[0])
    return True


def _take(layout: Layout, guesses: dict[Column, str], role: str, column: Column) -> None:
    layout.roles[role] = column
    del guesses[column]


def _assign_lives(
    layout: Layout, guesses: dict[Column, str], columns: list[Column], notes: list[str]
) -> None:
    roles = layout.roles
    named = "time" in roles
    timed = _having(guesses, "time", "lower", "upper") + [roles[r] for r in ("time", "lower") if r in roles]
    for column in _having(guesses, "time"):
        symbol = squeezed(column.header)
        if symbol == "n" and len(timed) > 1:
            guesses[column] = "tally"
        elif symbol == "t" and len(timed) > 1 and not any(squeezed(c.header) == "n" for c in timed):
            guesses[column] = ""
    if not roles.keys() & {"lower", "upper"}:
        _claim(layout, guesses, "time")
    if "time" not in roles:
        _claim(layout, guesses, "lower")
        _claim(layout, guesses, "upper")
    if roles.keys() & {"lower", "upper"}:
        if "time" in roles or not roles.keys() >= {"lower", "upper"}:
            raise DataError(
                "Intervals need both a lower and an upper column, and no time column. "
                f"Name them, such as {column_option('upper')}."
            )
        return
    if "time" not in roles:
        numeric = [c for c in _having(guesses, "", "value") if is_numeric(c) and not is_row_number(c)]
        numeric = [c for c in numeric if len(numeric) == 1 or not is_coded(c)]
        if len(columns) == 1 and _having(guesses, ""):
            numeric = columns
        if len(numeric) > 1 and len(numeric[0].cells) == 1 and not numeric[0].header:
            raise DataError("The numbers are all in one row. Put each specimen on a row of its own.")
        if len(numeric) != 1 or hints_suspension(numeric[0].header):
            example = column_option("time", (numeric or columns)[0].key)
            raise DataError(
                f"No header says which column holds the lives or times; the table has {listed(columns, 30)}. "
                f"Head it 'time' or 'cycles', or name it, such as {example}."
            )
        _take(layout, guesses, "time", numeric[0])
        notes.append(f"Took {numeric[0]} as the lives.")
    if not named and is_logarithm(roles["time"].header):
        raise DataError(f"The lives, {roles['time']}, seem to be logarithms. Give the lives themselves.")


def _assign_degradation(
    layout: Layout, guesses: dict[Column, str], options: Options, notes: list[str]
) -> str:
    """Readings are a long table whose units recur, or a wide one of a rising time and unnamed series."""
    roles = layout.roles
    asked = options.kind == "degradation" or (options.kind is None and "value" in roles)
    if options.kind in ("life", "sn") or "time" not in roles:
        if asked:
            raise DataError(f"Degradation data need a time column. Name it with {column_option('time')}.")
        return ""
    of_tests = {"status", "count", "mode"}
    if not asked and of_tests & {*roles, *guesses.values()} and not _having(guesses, "value"):
        return ""
    units = [roles["unit"]] if "unit" in roles else _having(guesses, "unit")
    recurring = [column for column in units if len(set(column.cells)) < len(column.cells)]
    series = [
        column
        for column in _having(guesses, "", "value", *(["stress", "tally"] if asked else []))
        if (is_numeric(column) or not any(column.cells)) and not is_summary(column.header)
        if column.header or not is_row_number(column)
    ]
    values = [roles["value"]] if "value" in roles else _having(guesses, "value")
    stressed = "stress" in roles or bool(_having(guesses, "stress"))
    plain = [squeezed(understand(c.header).name) for c in values] == ["value"]
    if (
        units
        and (asked or plain or (recurring and (values or not stressed)))
        and (values or (recurring and series))
    ):
        for column in {*units} - {*(recurring or units)}:
            guesses[column] = "other"
        _claim(layout, guesses, "unit")
        if not _claim(layout, guesses, "value") and "value" not in roles:
            guesses.update(dict.fromkeys(series, "value"))
            _claim(layout, guesses, "value")
            notes.append(f"Took {roles['value']} as the readings. For lives, give {option('kind', 'life')}.")
        return "degradation"
    if "value" in roles:
        series = [roles.pop("value")]
    elif not asked and (stressed or len(series) < 2 or any(is_coded(c) for c in series)):
        if values and not units and not stressed and not of_tests & {*roles, *guesses.values()}:
            raise DataError(
                f"The table has readings, {values[0]}, but no unit column. Name it with "
                f"{column_option('unit')}, or give {option('kind', 'degradation')} for one unit, "
                f"or {option('kind', 'life')} for lives."
            )
        return ""
    if not series:
        raise DataError(f"Degradation data need readings. Name their column with {column_option('value')}.")
    layout.wide = series
    for column in series:
        guesses.pop(column, None)
    notes.append(f"Took each of {listed(series, 4)} as one unit. For lives, give {option('kind', 'life')}.")
    return "degradation"


def _assign_tests(layout: Layout, guesses: dict[Column, str], options: Options, notes: list[str]) -> str:
    roles = layout.roles
    for role in ("stress", "status", "count", "mode"):
        _claim(layout, guesses, role)
    if "status" not in roles:
        coded = options.failure_code is not None
        found = [c for c in _having(guesses, "", "other") if is_worded(c) or (coded and is_coded(c))]
        if len(found) == 1:
            _take(layout, guesses, "status", found[0])
            notes.append(f"Took {found[0]} as the status.")
        elif coded:
            raise ArgumentError(
                f"failure_code needs a status column. Name it with {column_option('status')}."
            )
    tallies = [c for c in _having(guesses, "tally") if 1 in whole_numbers(c) and not is_row_number(c)]
    if "count" not in roles and len(tallies) == 1:
        _take(layout, guesses, "count", tallies[0])
        notes.append(f"Took {tallies[0]} as the number of specimens in each row.")
    if options.kind == "sn" and not roles.keys() >= {"stress", "time"}:
        raise DataError(
            f"S-N data need a stress column and a life column. Name them, such as {column_option('stress')}."
        )
    return "sn" if "stress" in roles and "time" in roles and options.kind != "life" else "life"
