"""What a word or phrase says about a specimen: that it failed, that it did not, or neither."""

import re
from functools import lru_cache

from fewlives.data.reading.cells import Column
from fewlives.data.reading.meaning.numbers import parse
from fewlives.data.reading.meaning.vocabulary import folded, known, mentions, without

TICKS = frozenset("x×+✓✔√→")
_PUNCTUATION = re.compile(r"[\s_./'-]+")


@lru_cache(maxsize=4096)
def code(cell: str) -> str:
    """One spelling for each status value: lower case, and 1 or 0 for true or false."""
    if (typed := parse(cell)) and typed.point is not None and not typed.bound:
        return f"{typed.point:g}"
    text = _PUNCTUATION.sub("", folded(cell)) or cell
    return "1" if text in known("status.true") else "0" if text in known("status.false") else text


def meaning(cell: str) -> bool | None:
    """True for a word that says failure, False for suspension, None for anything else."""
    text = code(cell)
    if text in known("status.failed"):
        return True
    return False if text in known("status.suspended", "status.survived") else None


def says_survived(text: str) -> bool:
    """Whether text says that a specimen did not fail, and nothing else: "retest of a run-out" does not."""
    if "?" in text or not mentions(text, "status.survived"):
        return False
    plain = known("status.filler", "units.time")
    return all(word in plain or re.fullmatch(r"[\dex]+", word) for word in without(text, "status.survived"))


def hints_suspension(text: str) -> bool:
    return mentions(text, "status.survived", "status.hints", "status.mishaps")


def heads_suspensions(header: str) -> bool:
    return mentions(header, "status.survived", "status.hints")


def describes_failure(text: str) -> bool:
    if meaning(text):
        return True
    return (
        mentions(text, "status.damage")
        and "?" not in text
        and not mentions(text, "status.negations")
        and not hints_suspension(text)
    )


def is_worded(column: Column) -> bool:
    """Whether a column holds only status words and gaps."""
    values = column.distinct - {""}
    return 0 < len(values) < 30 and all(meaning(value) is not None for value in values)


def is_coded(column: Column) -> bool:
    """Whether a column could be a status: flags, or a few values of which one is a status word."""
    values = column.distinct
    if len(values) > 12 or not any(values):
        return False
    codes = {code(value) for value in values if value}
    return codes <= {"0", "1", "-1", "*", ">", *TICKS} or any(
        meaning(value) is not None for value in values if code(value) != "c" or len(codes) < 3
    )
