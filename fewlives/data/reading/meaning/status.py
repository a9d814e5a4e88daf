"""Which rows are failures: status words, codes, and marks on the lives."""

import re
import unicodedata

import numpy as np

from fewlives.data.reading.cells import MISSING, Column, listed, quoted
from fewlives.data.reading.meaning.headers import understand
from fewlives.data.reading.meaning.numbers import parse, require
from fewlives.data.reading.options import column_option, option
from fewlives.errors import DataError
from fewlives.validate import Array

_FAILED = re.compile(
    r"f|fail(ed|ure|s)?|broken?|fractured?|ruptured?|dead|exact|event|ausfall|bruch|已?失效|故障|断裂|破坏"
)
_SUSPENDED = re.compile(
    r"s|c|ro|nf|dnf|susp|suspen(ded|sion|d)|(right)?censored|cens|censor|runouts?|surviv(ed|or|al)|intact|alive|"
    r"(un|no|not|non|didnot)(fail(ed|ure)?|broken|break|fractured?)|running|pass(ed)?|ok|durchläufer|"
    r"[未无](失效|故障|断裂?|破坏)|右?截尾|右?删失|中止|越出|溢出|完好"
)
_HINT = re.compile(
    r"suspen[ds]|censor|run.?out|surviv|unbroken|unfailed|intact|\bstop|halted|abort|discontinu|"
    r"still running|removed|withdrawn|"
    r"(\bno|\bnot|n't|without) (fail|break|broke|fractur)|\b(dnf|ro|r/o)\b|durchl|"
    r"[未无](失效|故障|断|破坏)|截尾|删失|中止|越出",
    re.IGNORECASE,
)
_BINARY = dict.fromkeys(["true", "t", "yes", "y", "wahr", "ja", "是"], "1") | dict.fromkeys(
    ["false", "no", "n", "falsch", "nein", "否"], "0"
)
_LEGEND = re.compile(r"\b([01]) ?(?:[=:：]|for|means|is) ?([^\W\d]+(?:[ -]out)?)|([^\W\d]+) ?= ?([01])\b")


def code(cell: str) -> str:
    """One spelling for each status value: lower case, and 1 or 0 for true or false."""
    if (typed := parse(cell)) and typed.point is not None and not typed.bound:
        return f"{typed.point:g}"
    text = unicodedata.normalize("NFKC", cell).casefold()
    text = re.sub(r"[\s_./-]+", "", text) or text
    return _BINARY.get(text, text)


def meaning(cell: str) -> bool | None:
    """True for a word that says failure, False for suspension, None for anything else."""
    text = code(cell)
    return True if _FAILED.fullmatch(text) else False if _SUSPENDED.fullmatch(text) else None


def hints_suspension(text: str) -> bool:
    return bool(_HINT.search(text))


def is_worded(column: Column) -> bool:
    """Whether a column holds only status words and gaps."""
    values = set(column.cells) - {""}
    return 0 < len(values) < 30 and all(meaning(value) is not None for value in values)


def is_coded(column: Column) -> bool:
    """Whether a column could be a status: flags, or a few values of which one is a status word."""
    values = set(column.cells)
    if len(values) > 12 or not any(values):
        return False
    codes = {code(value) for value in values if value}
    flags = codes <= {"0", "1", "-1", "x", "+", "*", "✓", "√", "→", ">"}
    return flags or any(
        meaning(value) is not None for value in values if code(value) != "c" or len(codes) < 3
    )


def read_status(
    column: Column, marked: Array, failure_code: str | None, remarks: list[str], notes: list[str]
) -> Array:
    """Whether each row failed. ``marked`` rows are suspensions by their life, and may leave it empty."""
    values = list(dict.fromkeys(column.cells))
    filled = [value for value in values if value]
    if failure_code is not None:
        says = _by_code(column, filled, failure_code)
    else:
        says = _by_convention(column, filled, remarks, notes)
    if "" in values:
        flags_suspensions = understand(column.header).one == "suspended" and failure_code is None
        if flags_suspensions and not any(says.values()):
            notes.append(f"Took an empty cell in {column} as a failure.")
        else:
            blank = np.array([not cell for cell in column.cells])
            require(
                ~blank | marked,
                column,
                "this is read as the status column, so give F for a failure or S for a suspension.",
            )
    failed = np.array([says.get(cell, True) for cell in column.cells])
    stated = np.array([bool(cell) for cell in column.cells])
    require(~(failed & stated & marked), column, "that is a failure, but the life has no end. Correct one.")
    return np.asarray(failed & ~marked)


def _by_code(column: Column, values: list[str], failure_code: str) -> dict[str, bool]:
    wanted = code(failure_code)
    others = list(dict.fromkeys(code(value) for value in values if code(value) != wanted))
    for value in values:
        says_failed = meaning(value) and code(value) != "f"  # F may be false.
        if code(value) != wanted and (says_failed or value.casefold() in MISSING):
            raise column.error(column.cells.index(value), "that is not a suspension. Correct it or the code.")
    absent = all(code(value) != wanted for value in values) and {wanted, *others} != {"0", "1"}
    mixed = len(others) > 1 and any(meaning(other) is not False for other in others)
    if absent or mixed:
        raise DataError(
            f"The status, {column}, holds {listed(map(quoted, values))}. With "
            f"{option('failure_code', failure_code)} it must hold that code for failures and one other "
            "for suspensions."
        )
    return {value: code(value) == wanted for value in values}


def _by_convention(
    column: Column, values: list[str], remarks: list[str], notes: list[str]
) -> dict[str, bool]:
    codes = {value: code(value) for value in values}
    one = understand(column.header).one
    if any(value.casefold() == "t" for value in values):
        codes = {value: "0" if text == "f" else text for value, text in codes.items()}
    elif set(codes.values()) == {"f"} and one == "failed" and "status" not in column.header.casefold():
        notes.append(f"Took F in {column} as failed, not as false.")
    if one == "suspended":
        codes = {value: "1" if text in ("x", "+", "✓", "√", "→") else text for value, text in codes.items()}
    if {"c", "s"} <= set(codes.values()) and "f" not in codes.values():
        codes = {value: "?" if text == "c" else text for value, text in codes.items()}  # C may be "complete".
    says = {}
    for value, text in codes.items():
        if text in ("0", "1"):
            continue
        if (word := meaning(text)) is None:
            raise column.error(
                column.cells.index(value),
                "that is not a known status. Write F for a failure and S for a suspension, or name the value "
                f"that means a failure, such as {option('failure_code', value)}.",
            )
        says[value] = word
    if flags := {value: text == "1" for value, text in codes.items() if value not in says}:
        one_fails = _one_fails(column, remarks)
        notes.append(f"In {column}, 1 or true is a {'failure' if one_fails else 'suspension'}.")
        says |= {value: flag == one_fails for value, flag in flags.items()}
    return says


def _one_fails(column: Column, remarks: list[str]) -> bool:
    """What 1 means by the header's convention, unless a legend in the file says otherwise."""
    header = understand(column.header)
    stated = _legend(column.header)
    if len(stated) == 1:
        return stated.pop()
    cause = "programs disagree on whether 1 marks a failure or a suspension under such a header"
    if (
        header.one
        and not stated
        and header.unit.replace(" ", "").casefold() in ("", "0/1", "1/0", "y/n", "yes/no")
    ):
        if _legend("\n".join(remarks)) <= {header.one == "failed"}:
            return header.one == "failed"
        cause = "a legend in the file goes against the usual meaning of that header"
    raise DataError(
        f"The status, {column}, is coded as 0 and 1 or as true and false, and {cause}. Name the value that "
        f"means a failure: {option('failure_code', 1)} or {option('failure_code', 0)}."
    )


def _legend(text: str) -> set[bool]:
    """For each statement such as ``0 = failed``, whether it makes 1 a failure."""
    pairs = [(match[1] or match[4], meaning(match[2] or match[3])) for match in _LEGEND.finditer(text)]
    return {(digit == "1") == fails for digit, fails in pairs if fails is not None}


def failed_by_mode(column: Column, marked: Array, notes: list[str]) -> Array:
    """Without a status column, a mode such as "censored" marks a suspension."""
    values = set(column.cells)
    stopped = {value for value in values if len(value) > 1 and meaning(value) is False}
    unclear = {
        value
        for value in values - stopped
        if value.casefold() in MISSING or code(value) in ("0", "s") or hints_suspension(value)
    }
    if any(values):
        require(
            np.array([cell not in unclear for cell in column.cells]) | marked,
            column,
            "with no status column, that could be a failure or a suspension. Add a status column of F and S, "
            f"or give {column_option('ignore', column.key)} if every row is a failure.",
        )
    if stopped:
        notes.append(f"Took {listed(map(quoted, sorted(stopped)))} in {column} as a suspension.")
    return np.asarray(np.array([cell not in stopped for cell in column.cells]) & ~marked)
