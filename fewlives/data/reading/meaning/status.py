"""Which rows are failures, by a status column."""

import re
from enum import IntEnum

import numpy as np

from fewlives.data.reading.cells import MISSING, Column, Log, listed, quoted
from fewlives.data.reading.meaning.dates import holds_dates, is_date
from fewlives.data.reading.meaning.headers import understand
from fewlives.data.reading.meaning.numbers import require
from fewlives.data.reading.meaning.phrases import TICKS, code, describes_failure, meaning, says_survived
from fewlives.data.reading.meaning.vocabulary import known, mentions, words
from fewlives.data.reading.options import column_option
from fewlives.errors import DataError, argument
from fewlives.validate import Array

_LEGEND = re.compile(r"\b([01]) ?(?:[=:：]|for|means|is) ?([^\W\d]+(?:[ -]out)?)|([^\W\d]+) ?= ?([01])\b")
_WRITE = "Write F for a failure and S for a suspension"


class State(IntEnum):
    SUSPENDED = 0
    FAILED = 1
    LEFT = 2  # found failed at the first inspection
    INTERVAL = 3


def state(cell: str) -> State | None:
    """What a word says in a column that is known to be the status."""
    text = code(cell)
    if text in known("status.left"):
        return State.LEFT
    if text in known("status.interval"):
        return State.INTERVAL
    if (word := meaning(cell)) is not None:
        return State(word)
    core = "".join(w for w in words(cell) if w not in known("units.time") and w not in ("test", "essai"))
    if re.fullmatch(r"[\w\s]+", cell) and core in known("status.suspended_in_status"):
        return State.SUSPENDED
    return State.SUSPENDED if says_survived(cell) else None


def read_status(
    column: Column, marked: Array, failure_code: str | None, remarks: list[str], log: Log
) -> Array:
    """The `State` of each row. ``marked`` rows are suspensions by their life, and may leave it empty."""
    values = list(dict.fromkeys(column.cells))
    filled = [value for value in values if value]
    if failure_code is None and holds_dates(column):
        dated = np.array([is_date(cell) for cell in column.cells])
        require(dated | _among(column, MISSING), column, "give the date of the failure, or leave it empty.")
        return np.where(dated & ~marked, State.FAILED, State.SUSPENDED)
    if failure_code is not None:
        says = _by_code(column, filled, failure_code)
    else:
        says = _by_convention(column, filled, remarks, log)
    blank = _among(column, {""}) if "" in values else np.zeros(marked.size, dtype=bool)
    if blank.any():
        flags_suspensions = understand(column.header).one == "suspended" and failure_code is None
        if flags_suspensions and not any(says.values()):
            log.note(f"Took an empty cell in {column} as a failure.")
        else:
            problem = "this is read as the status column, so give F for a failure or S for a suspension."
            require(~blank | marked, column, problem)
    numbers = {value: int(each) for value, each in says.items()}
    states = np.array([numbers.get(cell, 1) for cell in column.cells])
    problem = "that is a failure, but the life has no end. Correct one."
    require(~((states == State.FAILED) & ~blank & marked), column, problem)
    return np.where(marked & (states != State.LEFT) & (states != State.INTERVAL), State.SUSPENDED, states)


def _among(column: Column, values: frozenset[str] | set[str]) -> Array:
    return np.array([cell.casefold() in values for cell in column.cells])


def _by_code(column: Column, values: list[str], failure_code: str) -> dict[str, State]:
    wanted = code(failure_code)
    if len(wanted) > 3 and state(failure_code) not in (None, State.FAILED):
        raise DataError(
            f"{quoted(failure_code)} does not mean a failure at a known time, so it cannot be the failure "
            f"code. Leave out {argument('failure_code')}."
        )
    others = list(dict.fromkeys(code(value) for value in values if code(value) != wanted))
    for value in values:
        says_failed = bool(state(value)) and code(value) != "f"  # F may be false.
        if code(value) != wanted and (says_failed or value.casefold() in MISSING):
            raise column.error(column.cells.index(value), "that is not a suspension. Correct it or the code.")
    absent = all(code(value) != wanted for value in values) and {wanted, *others} != {"0", "1"}
    mixed = len(others) > 1 and any(meaning(other) is not False for other in others)
    if absent or mixed:
        raise DataError(
            f"The status, {column}, holds {listed(map(quoted, values))}. With the failure code "
            f"{quoted(failure_code)} it must hold that code for failures and one other for suspensions. "
            f"{_WRITE}."
        )
    return {value: State(code(value) == wanted) for value in values}


def _by_convention(column: Column, values: list[str], remarks: list[str], log: Log) -> dict[str, State]:
    codes = {value: code(value) for value in values}
    one = understand(column.header).one
    if any(value.casefold() == "t" for value in values):
        codes = {value: "0" if text == "f" else text for value, text in codes.items()}
    elif set(codes.values()) == {"f"} and one == "failed" and "status" not in column.header.casefold():
        log.note(f"Took F in {column} as failed, not as false.")
    if one == "suspended":
        codes = {value: "1" if text in TICKS else text for value, text in codes.items()}
    # Without an F, C may be "complete" and P may be anything.
    unclear = set() if "f" in codes.values() else {"p", "c"} if "s" in codes.values() else {"p"}
    says, described = {}, []
    for value, text in codes.items():
        if text in ("0", "1"):
            continue
        if (word := None if text in unclear else state(value)) is not None:
            says[value] = word
        elif describes_failure(value):
            says[value] = State.FAILED
            described.append(value)
        else:
            raise column.error(column.cells.index(value), _unknown(column, value, values))
    if described:
        log.doubt(
            f"Took {listed(map(quoted, described))} in {column} as a failure of the specimen. "
            f"{_WRITE} to settle it."
        )
    if flags := {value: text == "1" for value, text in codes.items() if value not in says}:
        if State.LEFT in says.values() or State.INTERVAL in says.values():
            raise column.error(
                column.cells.index(next(iter(flags))), f"that is not a known status. {_WRITE}."
            )
        one_fails = _one_fails(column, remarks)
        log.note(f"In {column}, 1 or true is a {'failure' if one_fails else 'suspension'}.")
        says |= {value: State(flag == one_fails) for value, flag in flags.items()}
    return says


def _unknown(column: Column, value: str, values: list[str]) -> str:
    """A code is suggested only where another value shows which way round the column is."""
    problem = f"that is not a known status. {_WRITE}"
    others = [other for other in values if code(other) != code(value)]
    one = understand(column.header).one
    if one and _could_count(column, values):
        if one == "suspended":
            return f"{problem}. If these are numbers of suspensions, add a column headed 'failures'."
        return f"{problem}. If these are numbers of failures, give {column_option('failures', column.key)}."
    if len({code(other) for other in others}) != 1 or value.casefold() in MISSING:
        return f"{problem}."
    if {code(value), code(others[0])} == {"1", "2"}:
        return (
            f"{problem}. If 2 is a failure and 1 a suspension, as in R, give {argument('failure_code', 2)}."
        )
    if meaning(others[0]):
        return f"{problem}. If it means a suspension, give {argument('failure_code', others[0])}."
    if says_survived(others[0]):
        return f"{problem}. If it means a failure, give {argument('failure_code', value)}."
    return f"{problem}, or give the one that means a failure as {argument('failure_code')}."


def _could_count(column: Column, values: list[str]) -> bool:
    named = mentions(column.header, "layouts.terms.failures", "layouts.terms.suspensions")
    plain = "status" not in column.header.casefold() and all(value.isdecimal() for value in values)
    return named and plain and set(values) != {"1", "2"}


def _one_fails(column: Column, remarks: list[str]) -> bool:
    """What 1 means by the header's convention, unless a legend in the file says otherwise."""
    header = understand(column.header)
    stated = _legend(column.header)
    if len(stated) == 1:
        return stated.pop()
    cause = "programs disagree on whether 1 marks a failure or a suspension under such a header"
    plain = header.unit.replace(" ", "").casefold() in ("", "0/1", "1/0", "y/n", "yes/no")
    if header.one and not stated and plain:
        if _legend("\n".join(remarks)) <= {header.one == "failed"}:
            return header.one == "failed"
        cause = "a legend in the file goes against the usual meaning of that header"
    raise DataError(
        f"The status, {column}, is coded as 0 and 1 or as true and false, and {cause}. If 1 is a failure, as "
        f"in R and Minitab, give {argument('failure_code', 1)}. If 0 is, as in JMP, give "
        f"{argument('failure_code', 0)}."
    )


def _legend(text: str) -> set[bool]:
    """For each statement such as ``0 = failed``, whether it makes 1 a failure."""
    pairs = [(match[1] or match[4], meaning(match[2] or match[3])) for match in _LEGEND.finditer(text)]
    return {(digit == "1") == fails for digit, fails in pairs if fails is not None}
