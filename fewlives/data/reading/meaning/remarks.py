"""Which rows are suspensions when there is no status column: by modes, remarks and footnotes."""

import re
from collections.abc import Collection

from fewlives.data.reading.cells import MISSING, Column, Log, listed, quoted
from fewlives.data.reading.meaning.headers import nature
from fewlives.data.reading.meaning.numbers import require
from fewlives.data.reading.meaning.phrases import code, hints_suspension, meaning, says_survived
from fewlives.data.reading.options import column_option
from fewlives.validate import Array

FOOTNOTE = re.compile(r"\(?([*†‡§]+|(?<=\()[a-e](?=\)))\)?\s*[=:]?\s*(.+)", re.DOTALL)


def run_out_marks(remarks: list[str]) -> set[str]:
    """The marks that a footnote such as ``* run-out`` explains."""
    return {match[1] for text in remarks if (match := FOOTNOTE.fullmatch(text)) and says_survived(match[2])}


def hinting(column: Column) -> set[str]:
    """The values that suggest a suspension. Each wording is searched once, whatever its numbers."""
    shapes = {shape for shape in column.shapes if hints_suspension(shape)}
    return {value for value in column.distinct if column.shape(value) in shapes} if shapes else set()


def suspended_by_remarks(
    mode: Column | None, others: list[Column], marked: Array, marks: Collection[str], log: Log
) -> Array:
    """The rows that are ``marked``, or that some column plainly calls suspensions. A mere hint is refused."""
    stopped, unclear = marked.copy(), []
    for column in [mode, *others] if mode else others:
        hinted = hinting(column)
        # Initials such as DL or RO are no remark.
        if column is not mode and nature(column.header) in ("label", "condition"):
            hinted = {value for value in hinted if len(value) > 3 and says_survived(value)}
        clear = {value for value in hinted if says_survived(value) and not re.search(r"^\w{2,3}.?\d", value)}
        hinted = {value for value in hinted if not re.fullmatch(r"[A-Za-z]{2,3}[-_ ]?\d+", value)}
        if column is mode or nature(column.header) == "finding":
            clear |= {value for value in column.distinct if len(value) > 1 and meaning(value) is False}
            gaps = {v for v in column.distinct if v.casefold() in MISSING or code(v) in ("0", "s")}
            hinted |= gaps if any(column.distinct) else set()
        if marks:
            clear |= {value for value in column.distinct if _mark(value) in marks}
        if clear:
            log.note(f"Took {listed(map(quoted, sorted(clear)))} in {column} as a suspension.")
            log.use(column, "failure mode and status" if column is mode else "status, by its remarks")
            stopped |= column.holds(clear)
        unclear.append((column, hinted - clear))
    for column, values in unclear:
        if values:
            require(
                ~column.holds(values) | stopped,
                column,
                "that may be a suspension, and there is no status column. Add one of F and S, or give "
                f"{column_option('ignore', column.key)} if every row is a failure.",
            )
    return stopped


def _mark(value: str) -> str:
    found = re.search(r"[*†‡§]+", value)
    return found[0] if found else ""
