"""The short names and codes of other programs."""

from fewlives.data.reading.cells import MISSING, Column, Log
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
from fewlives.data.reading.meaning.numbers import is_numeric, whole_numbers
from fewlives.data.reading.meaning.phrases import code
from fewlives.data.reading.meaning.vocabulary import known, squeezed
from fewlives.data.reading.options import column_options
from fewlives.errors import argument

_SURPYVAL = {"0": "F", "1": "S", "-1": "left", "2": "interval"}
_NO_RIGHT_TRUNCATION = "fewlives has no model for right truncation. Fit these data in a program that has one."
_SURV = {"0": "S", "1": "F", "2": "left", "3": "interval"}


def surpyval(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """x, or xl and xr, with the flags c, the counts n and the truncation tl; or x, r and d."""
    names = {column.header: column for column in columns if not column.role}
    timed = [column for column in having(columns, *LIVES) if column.header != "n"]
    if timed or not ("x" in names or names.keys() >= {"xl", "xr"}):
        return columns
    if names.keys() >= {"x", "r", "d"}:
        return with_roles(columns, {names["x"]: "time", names["r"]: "at_risk", names["d"]: "failures"})
    if "x" in names and "c" not in names:
        if "n" not in names or not whole_numbers(names["n"]) or having(columns, "stress"):
            return columns
        log.doubt(
            "Took x as the lives and n as the number of specimens, as surpyval does. To confirm it, give "
            f"{column_options(('time', 'x'), ('count', 'n'))}."
        )
    if "tr" in names and (limited := names["tr"].distinct - {"", "inf"}):
        index = min(map(names["tr"].cells.index, limited))
        raise names["tr"].error(index, _NO_RIGHT_TRUNCATION)
    roles = {"x": "time", "xl": "lower", "xr": "upper", "n": "count"}
    rest = with_roles(columns, {names[name]: role for name, role in roles.items() if name in names})
    if entry := names.get("tl"):
        ages = ["0" if cell == "-inf" else cell for cell in entry.cells]
        rest = [*apart(rest, entry), made("entry", ages, entry)]
    if (flags := names.get("c")) and context.options.failure_code is None and not given(columns, "status"):
        log.note(f"Read {flags} as surpyval does: 0 failed, 1 suspended, -1 left and 2 interval censored.")
        return [*apart(rest, flags), _decoded(flags, _SURPYVAL, "surpyval")]
    return rest


def r_survival(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """The columns of a Surv object of intervals, and R's status of 1 and 2."""
    names = {column.header: column for column in columns if not column.role}
    status = names.get("status") or names.get("event")
    if not status or context.options.failure_code is not None or given(columns, *LIVES):
        return columns
    first, second = names.get("time1") or names.get("time"), names.get("time2")
    if (first and second and "3" in status.distinct) or (first and second and first.header == "time1"):
        states = _decoded(status, _SURV, "R's Surv")
        ends = [
            b if state == "interval" else a
            for a, b, state in zip(first.cells, second.cells, states.cells, strict=True)
        ]
        unused = {b for b, state in zip(second.cells, states.cells, strict=True) if state != "interval"}
        if "3" not in status.distinct and not unused <= {"1", "NA", ""}:
            return columns  # These are start and stop times.
        log.note(f"Read {status} as R's Surv does: 0 suspended, 1 failed, 2 left and 3 interval censored.")
        lower, upper = made("lower", first.cells, first), made("upper", ends, second)
        return [*apart(columns, first, second, status), lower, upper, states]
    if "time" in names and "" in names and status.distinct == {"1", "2"}:
        log.doubt(
            f"Took 2 in {status} as a failure and 1 as a suspension, as R does. To confirm it, give "
            f"{argument('failure_code', 2)}."
        )
        return [*apart(columns, status), _decoded(status, {"1": "S", "2": "F"}, "R")]
    return columns


def lifelines(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """Durations T with events E, and Stata's _t, _d and _t0."""
    names = {column.header: column for column in columns if not column.role}
    flags = names.get("E") if "T" in names else names.get("_d") if "_t" in names else None
    if not flags or having(columns, "status") or not set(map(code, flags.distinct)) <= {"0", "1"}:
        return columns
    if "_t0" in names:
        columns = with_roles(columns, {names["_t0"]: "entry"})
    if context.options.failure_code is not None:
        return with_roles(columns, {flags: "status"})
    log.note(f"In {flags}, 1 or true is a failure.")
    return [*apart(columns, flags), _decoded(flags, {"0": "S", "1": "F"}, "lifelines")]


def weibull_plus_plus(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """A last inspection beside the time at which the state ended. A suspension lasts until that end."""
    names = by_name(columns)
    seen, ends = names.get("lastinspected") or names.get("lastinspection"), having(columns, "time")
    if not seen or len(ends) != 1 or given(columns, *LIVES) or not is_numeric(seen):
        return columns
    stopped = known("status.suspended", "status.survived")
    states = next(iter(having(columns, "status")), made("", [""] * len(seen.cells), seen)).cells
    lower = [
        end if squeezed(state) in stopped else last
        for last, end, state in zip(seen.cells, ends[0].cells, states, strict=True)
    ]
    for index, cell in enumerate(lower):
        if cell.casefold() in MISSING:
            raise seen.error(index, "give 0 if it was never inspected, or the life if the failure was seen.")
    return [*apart(columns, seen, *ends), made("lower", lower, seen), made("upper", ends[0].cells, ends[0])]


def meeker_truncation(columns: list[Column], context: Context, log: Log) -> list[Column]:
    """A column that says of each truncation time whether it is Left, which is late entry, or Right."""
    if not (types := by_name(columns).get("truncationtype")):
        return columns
    for index, cell in enumerate(types.cells):
        if cell.casefold() not in {"left", *MISSING}:
            raise types.error(index, _NO_RIGHT_TRUNCATION)
    log.use(types, "type of truncation")
    return columns


def _decoded(column: Column, codes: dict[str, str], program: str) -> Column:
    for index, cell in enumerate(column.cells):
        if code(cell) not in codes:
            raise column.error(
                index, f"that is not one of {program}'s codes, {', '.join(codes)}. Correct it."
            )
    return made("status", [codes[code(cell)] for cell in column.cells], column)
