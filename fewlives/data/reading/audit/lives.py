"""Signs, in the columns that were used, that they do not mean what they were read as."""

from statistics import median

import numpy as np

from fewlives.data.reading.audit.evidence import Lives
from fewlives.data.reading.audit.text import doubt_text
from fewlives.data.reading.cells import Column, Log
from fewlives.data.reading.meaning.dates import holds_compact_dates
from fewlives.data.reading.meaning.headers import is_logarithm
from fewlives.data.reading.meaning.numbers import whole_numbers
from fewlives.data.reading.meaning.phrases import code, heads_suspensions
from fewlives.data.reading.meaning.vocabulary import mentions
from fewlives.data.reading.options import Options
from fewlives.data.reading.roles.claims import Claims
from fewlives.errors import argument
from fewlives.validate import Array

_STATUS = "Add a status column of F and S."


def review_used(claims: Claims, lives: Lives, count: Array, options: Options, log: Log) -> None:
    roles = claims.roles
    for role in ("time", "lower", "upper", "stress"):
        if (column := roles.get(role)) is None:
            continue
        if is_logarithm(column.header):
            log.doubt(
                f"The header of {column} suggests logarithms, which were not undone. Give plain values."
            )
        if role != "stress" and len(column.cells) > 1 and holds_compact_dates(column):
            log.doubt(
                f"The times in {column} look like dates, as yyyymmdd. If so, subtract them for the lives."
            )
        if role != "stress" and _are_years(column):
            log.doubt(
                f"The times in {column} look like calendar years. If so, subtract each unit's first year."
            )
    if "status" in roles and "time" in roles and options.failure_code is None:
        _doubt_inverted(roles["status"], lives, count, log)
    if "mode" in roles and (doubt := doubt_text(roles["mode"], "mode", lives)):
        log.doubt(doubt)
    if not lives.stated and lives.failed.all():
        header = "" if roles["time"].role else roles["time"].header
        hinted = heads_suspensions(header) or mentions(header, "layouts.terms.unfinished")
        if hinted and "surviv" not in header.casefold():
            log.doubt(f"The header of {roles['time']} hints at suspensions, and none is marked. {_STATUS}")
        _doubt_end_of_test(lives.time[count > 0], count[count > 0], log)


def _are_years(column: Column) -> bool:
    if not mentions(column.header, "units.years"):
        return False
    years = whole_numbers(column)
    return bool(years) and 1900 < min(years) <= max(years) < 2200


def _doubt_inverted(status: Column, lives: Lives, count: Array, log: Log) -> None:
    """Flags under which the failures pile up at the longest life are more likely the other way round."""
    if len(status.distinct) != 2 or set(map(code, status.distinct)) != {"0", "1"}:
        return
    last = lives.time == lives.time.max()
    others = np.bincount(np.unique(lives.time[~last], return_inverse=True)[1], count[~last])
    usual = count.max() > 1 and lives.failed[~last].any()  # Among counts, the last may well be the largest.
    if lives.failed[last].all() and count[last].sum() > others.max(initial=1) and not usual:
        fails, other = (code(status.cells[int(np.argmax(rows))]) for rows in (lives.failed, ~lives.failed))
        log.doubt(
            f"By {status}, the {count[last].sum():,} specimens that share the longest life all failed, so it "
            f"may be coded the other way round. If it is, give {argument('failure_code', int(other))}; if "
            f"not, {argument('failure_code', int(fails))}."
        )


def _doubt_end_of_test(time: Array, count: Array, log: Log) -> None:
    """A longest life that repeats more than any other, or is far rounder, looks like the end of the test."""
    lives, slot = np.unique(time, return_inverse=True)
    count = np.bincount(slot, count)
    if lives.size < 2:
        return
    remedy = f"If the test stopped there, mark them as >{lives[-1]:.10g} or with a status column."
    if count[-1] > count[:-1].max():
        log.doubt(
            f"{count[-1]:,.0f} specimens share the longest life, {lives[-1]:,.10g}, and are read as "
            f"failures. {remedy}"
        )
    elif _is_round(lives[-1], lives[-50:-1]):
        log.doubt(
            f"The longest life, {lives[-1]:,.10g}, is as round as a run-out limit, and is read as a failure. "
            + remedy.replace("them", "it")
        )


def _is_round(longest: float, others: Array) -> bool:
    """One digit where the others have three, or a usual limit of a fatigue test where they have two."""
    usual = longest >= 1e6 and f"{longest:e}"[0] in "125"
    return longest >= 1000 and _digits(longest) == 1 and median(map(_digits, others)) >= (2 if usual else 3)


def _digits(value: float) -> int:
    return len(f"{value:.9e}".partition("e")[0].replace(".", "").rstrip("0"))
