"""Lives given by a start and an end: dates or readings to subtract, intervals, and late entry."""

import re
from dataclasses import replace

from fewlives.data.reading.cells import MISSING, Column, Log, Stored, listed
from fewlives.data.reading.layouts.parts import (
    LIVES,
    Context,
    apart,
    by_name,
    given,
    having,
    made,
    with_roles,
)
from fewlives.data.reading.meaning.dates import holds_compact_dates, holds_dates, is_date, read_dates
from fewlives.data.reading.meaning.headers import nature, understand
from fewlives.data.reading.meaning.numbers import is_number, is_numeric, is_row_number
from fewlives.data.reading.meaning.phrases import is_coded
from fewlives.data.reading.meaning.vocabulary import known, mentions
from fewlives.data.reading.options import any_column, column_option, column_options
from fewlives.errors import ArgumentError, DataError

_RANGE = re.compile(r"\[([^,;]+)[,;] ?([^,;]+)\]|([0-9][0-9.,]*) ?(?:-|–|to|~|〜) ?([0-9][0-9.,]*)")


def subtracted(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """The life as the end less the start: where the caller asks, or where two dates are all there is."""
    if named := given(columns, "start", "end"):
        if len(named) != 2 or given(columns, *LIVES):
            raise ArgumentError("The roles start and end go together, and take the place of time.")
        return _subtract(columns, given(columns, "start")[0], given(columns, "end")[0], context, log)
    dated = [column for column in columns if not column.role and _is_dated(column)]
    if not dated or having(apart(columns, *dated), *LIVES):
        return columns
    columns, dated = _one_end(columns, dated, log)
    ends = [c for c in dated if mentions(c.header, "layouts.terms.ended", "layouts.terms.failures")]
    starts = [c for c in apart(dated, *ends) if mentions(c.header, "layouts.terms.began")]
    rivals = [
        column
        for column in apart(columns, *dated, *having(columns, "unit", "group", "count", "status"))
        if not column.role and is_numeric(column) and not is_row_number(column) and not is_coded(column)
    ]
    paired = len(starts) == len(ends) == 1
    if any(
        not nature(column.header) and understand(column.header).role in ("", "value") for column in rivals
    ):
        if paired:
            log.doubt(
                f"The dates in {starts[0]} and {ends[0]} were not used. To subtract them for the lives, "
                f"give {column_options(('start', starts[0].key), ('end', ends[0].key))}."
            )
        return columns
    if not paired:
        raise DataError(
            f"No column holds lives, and the dates in {listed(dated)} must be subtracted. Add a column of "
            f"lives, or name the two dates with {any_column('start', 'end')}."
        )
    _refuse_open_ends(ends[0])
    if rivals or not all(map(holds_dates, (*starts, *ends))):
        raise DataError(
            f"No header names the lives, and {starts[0]} and {ends[0]} hold dates, which must be subtracted. "
            f"To do that, give {column_options(('start', starts[0].key), ('end', ends[0].key))}."
        )
    return _subtract(columns, starts[0], ends[0], context, log)


def _one_end(columns: list[Column], dated: list[Column], log: Log) -> tuple[list[Column], list[Column]]:
    """Dates of failure and dates last seen working, where each row has one, as an end and a status."""
    seen = [c for c in dated if mentions(c.header, "layouts.terms.last_seen")]
    failed = [c for c in apart(dated, *seen) if mentions(c.header, "layouts.terms.failures")]
    if len(seen) != 1 or len(failed) != 1 or having(apart(columns, *dated), "status"):
        return columns, dated
    pairs = list(zip(failed[0].cells, seen[0].cells, strict=True))
    if any((a.casefold() in MISSING) == (b.casefold() in MISSING) for a, b in pairs):
        return columns, dated
    log.note(f"Took each row with a date in {seen[0]} as a suspension at that date.")
    log.use(seen[0], "end of a suspension")
    origins = [seen[0] if a.casefold() in MISSING else failed[0] for a, _ in pairs]
    end = replace(failed[0], cells=[c.cells[row] for row, c in enumerate(origins)], origins=origins)
    status = made("status", ["S" if c is seen[0] else "F" for c in origins], failed[0], "status")
    return [*apart(columns, *seen, *failed), end, status], [*apart(dated, *seen, *failed), end]


def _is_dated(column: Column) -> bool:
    if holds_dates(column):
        return True
    terms = ("natures.date", "layouts.terms.began", "layouts.terms.ended")
    return mentions(column.header, *terms) and holds_compact_dates(column)


def _refuse_open_ends(end: Column) -> None:
    for index, cell in enumerate(end.cells):
        if cell.casefold() in MISSING:
            raise end.error(
                index,
                "dates must be subtracted for the lives, so every unit needs an end. For one that has not "
                "failed, give when it was last seen working, and add a status column of F and S.",
            )


def _subtract(columns: list[Column], start: Column, end: Column, context: Context, log: Log) -> list[Column]:
    _refuse_open_ends(end)
    if any(holds_dates(column) or holds_compact_dates(column) for column in (start, end)):
        first, last = read_dates([start, end])
        timed = any(moment.hour or moment.minute or moment.second for moment in (*first, *last))
        unit, seconds = ("hours", 3600) if timed else ("days", 86400)
        lives = [(b - a).total_seconds() / seconds for a, b in zip(first, last, strict=True)]
    else:
        numbers, unit = context.numbers(start, end), understand(end.header).unit
        lives = [float(f"{life:.12g}") for life in numbers.plain(end) - numbers.plain(start)]
    for index, life in enumerate(lives):
        if not 0 < life < float("inf"):
            raise end.error(index, f"it must come after the start, {start.cells[index]}. Correct one.")
    log.note(f"Took the lives as {end} less {start}{f', in {unit}' * bool(unit)}.")
    log.use(start, "start of the life")
    log.use(end, "end of the life")
    rest = apart(columns, start, end)
    if not having(rest, "status", "mode") and not mentions(end.header, "layouts.terms.failures"):
        log.doubt(f"No status column says whether each life ended in a failure at {end}. Add one of F and S.")
    header = f"{end.header} less {start.header}".translate(str.maketrans("()[]", "    "))
    return [*rest, made("time", [Stored(repr(life)) for life in lives], end, f"{header} ({unit})")]


def start_and_end(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """Minitab's and JMP's intervals, or the start and stop of R and lifelines, which are late entry."""
    names = by_name(columns)
    start = next((names[name] for name in names if name in known("layouts.start") | {"time1"}), None)
    end = next((names[name] for name in names if name in known("layouts.end") | {"time2"}), None)
    if not start or not end or having(columns, *LIVES):
        return columns
    status = having(columns, "status")
    gaps = any(cell.casefold() in MISSING | {"inf"} for cell in start.distinct | end.distinct)
    censored = known("status.left", "status.interval")
    if gaps or any(cell.casefold() in censored for column in status for cell in column.distinct):
        return with_roles(columns, {start: "lower", end: "upper"})
    if status and (start.header, end.header) in (("start", "stop"), ("tstart", "tstop")):
        return with_roles(columns, {start: "entry", end: "time"})
    if not status and having(columns, "count", "tally"):
        return with_roles(columns, {start: "lower", end: "upper"})
    raise two_times(start, end)


def two_times(start: Column, end: Column) -> DataError:
    """The refusal of two columns of times, with the three things that they could mean."""
    return DataError(
        f"It is not clear what {start} and {end} are. If each unit failed between the two, give "
        f"{column_options(('lower', start.key), ('upper', end.key))}. If they are its ages when it came "
        "under observation and when it left, give "
        f"{column_options(('entry', start.key), ('time', end.key))}. If its life is their difference, give "
        f"{column_options(('start', start.key), ('end', end.key))}."
    )


def failure_dates(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """With no status column, a unit with a life but no date of failure has not failed."""
    if having(columns, "status") or not having(columns, "time"):
        return columns
    for column in columns:
        ended = not column.role and mentions(column.header, "layouts.terms.failures", "layouts.terms.ended")
        if ended and holds_dates(column) and not all(map(is_date, column.distinct)):
            log.doubt(
                f"Took each row with a date in {column} as a failure, and each without as a suspension. "
                f"To confirm it, give {column_option('status', column.key)}."
            )
            return with_roles(columns, {column: "status"})
    return columns


def ranges(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """Lives such as ``200-400`` or ``[200, 400]``, among others such as ``>600``."""
    times = having(columns, "time")
    if len(times) != 1 or not any(_RANGE.fullmatch(shape) for shape in times[0].shapes):
        return columns
    time = times[0]
    lower, upper = zip(*(_ends(time, index) for index in range(len(time.cells))), strict=True)
    log.note(f"Read each range in {time} as a failure between its two times.")
    log.use(time, "lower and upper bound")
    return [*apart(columns, time), made("lower", lower, time), made("upper", upper, time)]


def _ends(column: Column, index: int) -> tuple[str, str]:
    cell = column.cells[index]
    if match := _RANGE.fullmatch(cell):
        low, high = (part.strip() for part in match.groups() if part is not None)
        return low, high
    if cell.endswith("-") and is_number(cell[:-1]):  # How R prints a left-censored life.
        return "0", cell[:-1]
    if not is_number(cell):
        raise column.error(index, "give a life, a range such as 200-400, or a bound such as >600.")
    number = cell if isinstance(cell, Stored) else cell.strip("<>=≥≤+ ")
    return ("0", number) if cell[0] in "<≤" else (number, number if number == cell else "inf")
