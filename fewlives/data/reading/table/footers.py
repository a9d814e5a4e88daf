"""Rows under a table that are not specimens: summaries and closing remarks."""

import math
import re
from collections import Counter

from fewlives.data.reading.cells import Row, quoted
from fewlives.data.reading.meaning.numbers import is_number, parse
from fewlives.data.reading.meaning.status import meaning
from fewlives.errors import DataError

_SUMMARY = re.compile(
    r"(?:(?:grand|sub|sample|overall|arithmetic|geometric|geo|log|(?:group|batch|lot) \w+)[ -]?)?"
    r"(?:mean|average|avg|totals?|sum|median|st(?:an)?d(?:ard)?\.? ?dev(?:iation)?|stdev|variance|summary"
    r"|mtbf|mttf|b\d+ life|mittelwert|summe|gesamt|moyenne"
    r"|平均值?|均值|合计|总计|小计|总和|标准差|方差|中位数)"
    r"(?:[ _]?(?:life|value|time|cycles|hours|failures|寿命))?(?: (?:of|for|to) .*| \w| ?\(.*\))?"
    r"\.?(?: ?[:：=].*)?",
    re.IGNORECASE,
)
# These may as well be labels, so they mark a summary only where they occur once in a column.
_SHORT = re.compile(
    r"(?:min|max|minimum|maximum|std|s\.?d|ave|cv|cov|count|range|Σ|最[大小]值)\.? ?[:：=]?", re.IGNORECASE
)


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(cell) or _SHORT.fullmatch(cell))


def split_footer(body: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows of data, and those after them. A summary among the data is refused."""
    counts = Counter(cell for row in body for cell in row.cells if cell[:1].isalpha())
    marks = {
        cell
        for cell, count in counts.items()
        if _SUMMARY.fullmatch(cell) or (count == 1 and is_summary(cell))
    }
    end = len(body)
    while end and (
        marks.intersection(body[end - 1].cells)
        or _is_remark(body[end - 1])
        or (end > 1 and _is_size(body[end - 1], body[end - 2]))
    ):
        end -= 1
    for row in body[:end] if marks else []:
        if found := marks.intersection(row.cells):
            raise DataError(
                f"Row {row.number} holds {quoted(min(found))}, which looks like a summary, and data "
                "follow it. Remove the summary; or, if that is a label, rename it."
            )
    _refuse_bare_summary(body[:end])
    return body[:end], body[end:]


def _is_remark(row: Row) -> bool:
    """Prose, not a specimen whose number is mistyped or left out."""
    filled = row.filled
    if any(meaning(cell) is not None for cell in filled) or re.match(r"[\d<>]", filled[0]):
        return False
    if filled[0].endswith((":", "：")):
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
                    f"equals the {name} of the rows above. Remove it; or, if it is a specimen, "
                    "write it like the others."
                )
