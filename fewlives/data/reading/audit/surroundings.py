"""The rows that were skipped: titles, comments and footers."""

import re
from itertools import pairwise

import numpy as np

from fewlives.data.base import Data
from fewlives.data.reading.cells import Log, Row, quoted
from fewlives.data.reading.meaning.dates import is_date
from fewlives.data.reading.meaning.numbers import is_number, parse, rough_values
from fewlives.data.reading.meaning.phrases import hints_suspension, meaning
from fewlives.data.reading.meaning.remarks import FOOTNOTE, run_out_marks
from fewlives.data.reading.meaning.vocabulary import known, mentions, starts_with, words
from fewlives.data.reading.table.finding import Table
from fewlives.data.reading.table.footers import is_short_summary, is_summary
from fewlives.data.sn import SNData

_SIZE = re.compile(r"\bn ?[= ] ?(\d{1,9})\b", re.IGNORECASE)
_LEGEND = re.compile(r"\w{1,3} ?[=:] ?\D")
_MOST = 3
_SURVIVORS = (
    "speaks of specimens that did not fail. If the table lacks them, give each a row, with its life as >N."
)
_SPECIMEN = "may be a specimen. If it is, write it like the others."


def review_surroundings(table: Table, footer: list[Row], data: Data, log: Log) -> None:
    suspended = data.n - getattr(data, "failures", 0)
    found = [(row, _note(row, data, suspended)) for row in (*table.above, *table.comments)]
    found += [(row, _closing(row, table, data, suspended)) for row in footer]
    for row, why in [each for each in found if each[1]][:_MOST]:
        log.doubt(f"Skipped row {row.number} ({quoted(', '.join(row.filled))}), which {why}")


def _note(row: Row, data: Data, suspended: int) -> str:
    """A title or a comment."""
    text = " ".join(row.filled)
    cells = re.split(r"[\s,;|]+", text.lstrip("#/ "))
    if (
        text[0] in "#/"
        and any(values := [is_number(cell) or is_date(cell) for cell in cells])
        and (len(cells) > 1 or is_number(cells[0]))
        and all(value or meaning(cell) is not None for value, cell in zip(values, cells, strict=True))
    ):
        return _SPECIMEN
    if mentions(text, "status.survived") and (not suspended or _counts_more(text)):
        return _SURVIVORS
    if data.kind == "degradation":
        return ""
    if _size(text) > data.n:
        return _more_than(data)
    if not suspended and hints_suspension(text) and _names_longest(text, data):
        return "may say that the longest life is the end of the test. If it is, write that life as >N."
    if re.search(r"\b(log10|ln|lg|logarithm\w*)\b|\blog ?\(", text, re.IGNORECASE) and _longest(data) < 30:
        return "may say that the lives are logarithms. If they are, give the lives themselves."
    return ""


def _more_than(data: Data) -> str:
    return f"does not match the {data.n:,} specimens read. If some are missing, add them."


def _size(text: str) -> int:
    """The number of specimens that a line speaks of, or 0."""
    parts, counted = words(text), known("footers.specimens")
    sizes = [int(found) for found in re.findall(r"\bn ?= ?(\d{1,5})\b(?![.,]\d| ?[^\W\d]|\^)", text)]
    sizes += [
        int(a)
        for a, b in pairwise(parts)
        if a.isdecimal() and len(a) < 7 and b in counted and _stands_alone(a, text)
    ]
    if len(parts) < 6 and parts and parts[-1].isdecimal() and len(parts[-1]) < 7:
        label = " ".join(parts[:-1])
        if mentions(label, "layouts.terms.population") or (
            mentions(label, "natures.count") and counted & set(parts)
        ):
            sizes += [int(parts[-1])] * _stands_alone(parts[-1], text)
    return max(sizes, default=0)


def _stands_alone(number: str, text: str) -> bool:
    """Whether a number is a count, and not a date or the type in "Life of 6205 bearings"."""
    return bool(
        re.search(
            rf"(^|[:=,;] ?|^\W+|(?:size|test|tested|population|units|specimens) ){number}(?![-/.\d])",
            text,
            re.IGNORECASE,
        )
    )


def _longest(data: Data) -> float:
    return float(np.max(data.cycles if isinstance(data, SNData) else getattr(data, "time", 0)))


def _names_longest(text: str, data: Data) -> bool:
    """Whether a line holds the longest life, with either decimal mark."""
    typed = filter(None, map(parse, re.findall(r"\d(?:[\d.,^eE⁴-⁹]*[\d⁴-⁹])?", text)))
    return any(_longest(data) in (each.point, each.comma) for each in typed)


def _counts_more(text: str) -> bool:
    return mentions(text, "footers.further")


def _closing(row: Row, table: Table, data: Data, suspended: int) -> str:
    text, life = " ".join(row.filled), data.kind != "degradation"
    if life and hints_suspension(text):
        explains = bool(_LEGEND.match(text) or run_out_marks([text])) and not _counts_more(text)
        return (
            ""
            if suspended and (explains or (not re.search(r"\d", text) and not _counts_more(text)))
            else _SURVIVORS
        )
    if size := _SIZE.fullmatch(text):
        fits = not life or int(size[1]) in (data.n, data.n - suspended)
        return "" if fits else _more_than(data)
    if any(map(is_summary, row.filled)):
        return "" if _sums_up(row, table) else _SPECIMEN
    if starts_with(text, "footers.signature") or (not life and not any(map(is_number, row.filled))):
        return ""
    if _LEGEND.match(text) and not FOOTNOTE.fullmatch(text) and not any(map(is_number, row.filled)):
        return ""
    return (
        "may say something about the specimens. If it tells of any that did not fail, give their lives as "
        ">N; if not, start the row with #."
    )


def _sums_up(row: Row, table: Table) -> bool:
    """Max may be an operator, so a row with such a word must hold the extremes of its columns."""
    if not all(is_short_summary(cell) for cell in row.filled if is_summary(cell)):
        return True
    if not any(cell.casefold().startswith(("min", "max")) for cell in row.filled):
        return True
    for column in table.columns:
        if is_number(cell := row.at(column.position)):
            values = rough_values(column.distinct)
            value, values = rough_values([cell])[0], values[np.isfinite(values)]
            if values.size and not np.isclose(value, [values.min(), values.max()], rtol=5e-3).any():
                return False
    return True
