"""Tables that count, at each time, the units that failed and those suspended or still at risk."""

from dataclasses import replace

import numpy as np

from fewlives import validate
from fewlives.data.reading.cells import MISSING, Column, Log
from fewlives.data.reading.layouts.parts import LIVES, Context, apart, given, having, made
from fewlives.data.reading.meaning.headers import covariate, understand
from fewlives.data.reading.meaning.numbers import is_numeric, require
from fewlives.data.reading.meaning.phrases import code
from fewlives.data.reading.meaning.vocabulary import known, mentions, without
from fewlives.data.reading.options import column_option
from fewlives.errors import ArgumentError, argument
from fewlives.validate import Array


def outcome(column: Column) -> tuple[str, bool]:
    """Whether a header names failures, suspensions or the units at risk, and whether it names times too."""
    if column.role:
        return {"found": "failures"}.get(column.role, column.role), False
    name = understand(column.header).name
    kind = next(
        (k for k in ("at_risk", "suspensions", "failures") if mentions(name, f"layouts.terms.{k}")), ""
    )
    if not kind or (any(column.cells) and not is_numeric(column)):
        return "", False
    rest = set(without(name, f"layouts.terms.{kind}", "layouts.terms.cumulative")) - known(
        "layouts.terms.filler"
    )
    timed = known("words.time", "units.time", "second_choice.words.time")
    if not rest <= timed | known("words.time_filler"):
        return "", False
    return kind, bool(rest & timed) or understand(column.header).role == "time"


def counted(columns: list[Column], context: Context, log: Log) -> list[Column]:
    kinds = {column: outcome(column) for column in columns}
    failures, suspensions, at_risk = (
        [column for column in columns if kinds[column] == (kind, False)]
        for kind in ("failures", "suspensions", "at_risk")
    )
    counts = [*failures, *suspensions, *at_risk]
    rest = apart(columns, *counts)
    clock = given(rest, *LIVES) or having(rest, *LIVES)
    roles = sorted(column.role or understand(column.header).role for column in clock)
    fits = len(failures) == 1 and len(suspensions) < 2 and len(at_risk) < 2
    fits = fits and roles in (["time"], ["lower", "upper"]) and not having(rest, "status", "count")
    if not fits and (
        given(columns, "found", "at_risk") or (clock and given(counts, "failures", "suspensions"))
    ):
        raise ArgumentError(
            "A table of counts has a time, one column of failures (role failures or found), at most one each "
            "of suspensions and at_risk, and no status or count. Name its columns so."
        )
    if not fits or (not any(column.role for column in counts) and _are_flags(counts, context)):
        return columns
    clock.sort(key=lambda column: (column.role or understand(column.header).role) == "upper")
    rest = apart(rest, *clock)
    keys = [
        *having(rest, "group", "stress", "temperature", "covariate"),
        *(c for c in rest if covariate(c.header)),
    ]
    blocks = list(zip(*(column.cells for column in keys), strict=True)) or [()] * len(clock[0].cells)
    before = _rows_before(blocks)
    time = context.numbers(*clock).plain(clock[-1], np.inf if len(clock) == 2 else None)
    failed = _counts(failures[0], before, context)
    stopped = _stopped(failed, suspensions, at_risk, before, context)
    inspected = len(clock) == 1 and _is_inspected(clock[0], failures[0], time, failed + stopped, log)
    if inspected or at_risk or mentions(failures[0].header, "layouts.terms.cumulative"):
        rising = (before < 0) | (time > time[before])
        problem = f"the times must rise. Sort the rows, or name the group column with {argument('by')}."
        require(rising, clock[-1], problem)
    if not suspensions and not at_risk:
        log.doubt(
            f"Took {failures[0]} as counts of failures, and no column counts the units that did not fail. "
            "Add one headed 'suspensions', even if it is all 0."
        )
    for column in counts:
        log.use(column, f"count of {kinds[column][0].replace('at_risk', 'units at risk')}")
    log.use(clock[0], "time of inspection" if inspected else "time" if len(clock) == 1 else "lower bound")
    previous = [clock[0].cells[row] if row >= 0 else "0" for row in before.tolist()]
    starts = previous if inspected else list(clock[0].cells)
    return _rows(rest, clock, failures[0], starts, np.isfinite(time), failed, stopped)


def _are_flags(counts: list[Column], context: Context) -> bool:
    """Whether the columns are a status, one row a unit."""
    if context.options.failure_code is not None:
        return True
    if len(counts) == 1:
        return understand(counts[0].header).role == "status"
    rows = zip(*(map(code, column.cells) for column in counts), strict=True)
    return all(sorted(flag or "0" for flag in row) == ["0", "1"] for row in rows)


def _rows_before(blocks: list[tuple[str, ...]]) -> Array:
    """For each row the index of the last one under the same conditions, or -1."""
    last: dict[tuple[str, ...], int] = {}
    before = []
    for row, block in enumerate(blocks):
        before.append(last.get(block, -1))
        last[block] = row
    return np.array(before)


def _counts(column: Column, before: Array, context: Context) -> Array:
    if words := [i for i, cell in enumerate(column.cells) if cell.casefold() in MISSING - {"", "-", "–"}]:
        raise column.error(words[0], "give the number of units, or 0.")
    values = context.numbers(column).plain(column, 0)
    whole = (values >= 0) & (values <= validate.MAX_SPECIMENS) & (values == np.floor(values))
    require(whole, column, "give a whole number of units.")
    if mentions(column.header, "layouts.terms.cumulative"):
        values = values - np.where(before < 0, 0, values[before])
        require(values >= 0, column, "a running total cannot fall. Correct it.")
    return values


def _stopped(
    failed: Array, suspensions: list[Column], at_risk: list[Column], before: Array, context: Context
) -> Array:
    """The number suspended at each time."""
    later = before >= 0
    stopped = _counts(suspensions[0], before, context) if suspensions else np.zeros(failed.size)
    if at_risk:
        risk = _counts(at_risk[0], before, context)
        left, column = risk - failed, at_risk[0]
        require(left >= 0, column, "that is fewer than the failures on its row. Correct one.")
    elif suspensions and not suspensions[0].role and _is_running(suspensions[0], stopped, failed, before):
        risk, left, column = stopped + failed, stopped.copy(), suspensions[0]
    else:
        return stopped
    problem = "that is more than were left after the row before. Correct it."
    require(~later | (risk <= left[before]), column, problem)
    left[before[later]] -= risk[later]
    if at_risk and suspensions:
        followed = np.isin(np.arange(left.size), before)
        problem = f"that does not agree with the fall in {column}. Correct one."
        require(np.where(followed, stopped == left, stopped <= left), suspensions[0], problem)
    return left


def _is_running(column: Column, stopped: Array, failed: Array, before: Array) -> bool:
    """Whether a column counts the units still working, and not those taken off at each time."""
    later = before >= 0
    if not later.any():
        return False
    fall = (stopped[before] - failed - stopped)[later]
    return bool(
        (fall == 0).all() or (mentions(column.header, "layouts.terms.remaining") and (fall >= 0).all())
    )


def _is_inspected(clock: Column, failures: Column, time: Array, events: Array, log: Log) -> bool:
    if failures.role or mentions(clock.header, "layouts.terms.inspection"):
        return failures.role != "failures"
    steps = np.diff(np.unique(time))
    inspected = bool((steps.size > 1 and np.allclose(steps, steps[0])) or not events.all())
    how = "found at inspections" if inspected else "seen as they happened"
    log.doubt(
        f"Took the failures in {failures} as {how}. If they were found at inspections, give "
        f"{column_option('found', failures.key)}; if they happened at those very times, "
        f"{column_option('failures', failures.key)}."
    )
    return inspected


def _rows(
    rest: list[Column],
    clock: list[Column],
    counts: Column,
    starts: list[str],
    closed: Array,
    failed: Array,
    stopped: Array,
) -> list[Column]:
    """One row for the failures at each time, and one for the suspensions."""
    rows = [
        (row, fails)
        for row in range(failed.size)
        for fails in (True, False)
        if (failed if fails else stopped)[row]
    ]
    if not rows:
        raise counts.error(0, "every count is zero. Give at least one specimen.")
    indexes, ends = [row for row, _ in rows], clock[-1].cells
    low, high = clock[0].take(indexes), clock[-1].take(indexes)
    number = made(
        "count", [f"{(failed if f else stopped)[row]:.0f}" for row, f in rows], counts.take(indexes)
    )
    rest = [column.take(indexes) for column in rest]
    if len(clock) == 1 and starts == list(ends):
        status = made("status", ["F" if fails else "S" for _, fails in rows], number, "status")
        return [*rest, replace(low, role="time"), status, number]
    lower = [starts[row] if fails or not closed[row] else ends[row] for row, fails in rows]
    upper = [ends[row] if fails else "inf" for row, fails in rows]
    return [*rest, made("lower", lower, low), made("upper", upper, high), number]
