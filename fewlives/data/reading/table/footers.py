"""Rows under a table that are not specimens: summaries and closing remarks."""

import math
import re
from collections import Counter
from functools import cache

from fewlives.data.reading.cells import Row, quoted
from fewlives.data.reading.meaning.dates import is_date
from fewlives.data.reading.meaning.lives import is_life
from fewlives.data.reading.meaning.numbers import is_number, parse
from fewlives.data.reading.meaning.phrases import hints_suspension, meaning
from fewlives.data.reading.meaning.remarks import FOOTNOTE
from fewlives.data.reading.meaning.vocabulary import entry
from fewlives.errors import DataError


@cache
def _summary() -> re.Pattern[str]:
    names = "|".join(term.replace(" ", r"\.?[ -]?") for term in entry("footers.summary"))
    return re.compile(
        r"(?:(?:grand|sub|sample|overall|arithmetic|geometric|geo|log|(?:group|batch|lot) \w+)[ -]?)?"
        rf"(?:{names}|b\d+ life)"
        r"(?:[ _]?(?:life|value|time|cycles|hours|failures|寿命))?(?: (?:of|for|to) .*| \w| ?\(.*\))?"
        r"\.?(?: ?[:：=].*)?",
        re.IGNORECASE,
    )


def is_short_summary(cell: str) -> bool:
    """Words such as Max may as well be labels, so they mark a summary only where they occur once."""
    return cell.rstrip(":：= ").removesuffix(".").casefold() in _short()


@cache
def _short() -> frozenset[str]:
    return frozenset(term.casefold() for term in entry("footers.short"))


def is_summary(cell: str) -> bool:
    return bool(_summary().fullmatch(cell)) or is_short_summary(cell)


def split_footer(body: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows of data, and those after them. A summary among the data is refused."""
    counts = Counter(cell for row in body for cell in row.cells if cell[:1].isalpha())
    marks = {
        cell
        for cell, count in counts.items()
        if _summary().fullmatch(cell) or (count == 1 and is_short_summary(cell))
    }
    end = len(body)
    while end and (
        marks.intersection(body[end - 1].cells)
        or _is_remark(body[end - 1], body[0])
        or (end > 1 and _is_size(body[end - 1], body[end - 2]))
    ):
        end -= 1
    for row in body[:end] if marks else []:
        if found := marks.intersection(row.cells):
            raise DataError(
                f"Row {row.number} holds {quoted(min(found))}, which looks like a summary, and data "
                "follow it. If it is a summary, remove it; if it is a label, rename it."
            )
    _refuse_bare_summary(body[:end])
    return body[:end], body[end:]


def _is_remark(row: Row, first: Row) -> bool:
    """Prose, not a specimen whose number is mistyped, left out or put in words."""
    filled = row.filled
    if FOOTNOTE.fullmatch(filled[0]) and not re.search(r"\d", " ".join(filled)):
        return True
    if any(meaning(cell) is not None for cell in filled):
        return False
    if any(is_date(cell) and is_date(first.at(position)) for position, cell in enumerate(row.cells)):
        return False
    if any(is_life(cell) and not is_number(cell) and ":" not in cell for cell in filled):
        return False
    if re.match(r"[\d<>]", filled[0]):  # It may count survivors: "17 more still running".
        return len(filled) == 1 and bool(re.match(r"\d+ \D+ \D", filled[0])) and hints_suspension(filled[0])
    if filled[0].endswith((":", "：")) and not filled[0].startswith("'"):  # an apostrophe marks a label
        return True
    text = " ".join(filled)
    prose = len(re.findall(r"[^\W\d]{2,}", text)) > 1 or len(re.findall("[\u4e00-\u9fff]", text)) > 3
    closing = bool(re.fullmatch(r"(?i)end|eof|n ?= ?\d+", text))
    return closing or (prose and not any(map(is_number, filled)))


def _is_size(row: Row, above: Row) -> bool:
    """A row such as ``n, 5``, where n is not one of a column of letters."""
    first = row.filled[0]
    other = above.at(row.cells.index(first))
    return first.casefold() in ("n", "n=", "n =") and not (len(other) == 1 and other.isalpha())


def _refuse_bare_summary(body: list[Row]) -> None:
    """Refuse a last row, set apart or without a label, that is the sum or mean of the rows above."""
    if len(body) < 3:
        return
    *rest, last = body
    if any(meaning(cell) is not None for cell in last.filled):
        return
    above = rest[-1]
    spaced = last.number > above.number + 1 and not re.search("[\r\n]", "".join(above.cells))
    if not spaced and (last.cells[0] or not all(row.cells[0] for row in rest)):
        return
    for position, cell in enumerate(last.cells):
        typed = [parse(row.at(position)) for row in body] if is_number(cell) else [None]
        if None in typed:
            continue
        *values, final = [each.point or each.comma or 0 for each in typed if each]
        if len(set(values)) == 1 or values == [1, 2]:
            continue
        for name, summary in (("sum", sum(values)), ("mean", sum(values) / len(values))):
            if math.isclose(final, summary, rel_tol=5e-4):
                raise DataError(
                    f"Row {last.number}, column {position + 1} is {quoted(cell)}: it stands apart and "
                    f"equals the {name} of the rows above. If it is a summary, remove it; if it is a "
                    "specimen, write it like the others."
                )
