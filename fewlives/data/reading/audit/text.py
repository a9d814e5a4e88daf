"""Words and marks on some rows, which may be how a file says that those specimens did not fail."""

import re

import numpy as np

from fewlives.data.reading.audit.evidence import Lives
from fewlives.data.reading.cells import MISSING, Column
from fewlives.data.reading.meaning.phrases import describes_failure, says_survived
from fewlives.data.reading.meaning.remarks import hinting
from fewlives.data.reading.options import column_option

_MARK = re.compile(r"[^\w\s.,:/#'’&%\u0300-\u036f-]")
_MOST_WORDINGS = 2000


def leave_out(column: Column) -> str:
    return f"If it does not matter, give {column_option('ignore', column.key)}."


def doubt_text(column: Column, kind: str, lives: Lives) -> str:
    """A doubt about the text of a column, which may be the failure modes; empty if there is none."""
    if lives.stated:
        return _contradiction(column, kind, lives)
    if len(column.distinct) < 2:
        return ""
    numbered = [shape for shape in column.shapes if "0" in shape]
    if kind in ("identifier", "label", "measure") or (not kind and _are_names(column)):
        if kind != "label" and numbered:
            _refuse_closing_label(column)
        row = _odd_name(column, lives, kind)
    else:
        row = _odd_remark(column, kind, lives)
    if row is None:
        return ""
    return _may_mark(column, row) + f" {leave_out(column)}" * (kind != "mode")


def doubt_dates(column: Column, lives: Lives) -> str:
    """A word among the dates, or a date that only the longest lives lack, may mark a survivor."""
    undated = {shape for shape in column.shapes if "0" not in shape or _MARK.search(shape)}
    if lives.stated or not undated or len(undated) == len(column.shapes):
        return ""
    odd = {cell for cell in column.distinct if column.shape(cell) in undated}
    row = _first(column, {cell for cell in odd if cell.casefold() not in MISSING}, lives)
    if row is None and (row := lives.singled_out([str(cell in odd) for cell in column.cells])) is not None:
        row = row if column.cells[row] in odd else None
    return "" if row is None else f"{_may_mark(column, row)} {leave_out(column)}"


def _may_mark(column: Column, row: int) -> str:
    return (
        f"{column.at(row)}, which may mark a specimen that did not fail, and it is read as a failure. "
        "Add a status column of F and S."
    )


def _first(column: Column, values: set[str], lives: Lives) -> int | None:
    rows = np.flatnonzero(column.holds(values) & lives.failed) if values else np.zeros(0)
    return int(rows[0]) if len(rows) else None


def _contradiction(column: Column, kind: str, lives: Lives) -> str:
    if kind not in ("", "remark", "finding", "mode"):
        return ""
    row = _first(
        column, {value for value in hinting(column) if says_survived(value) and len(value) > 2}, lives
    )
    return "" if row is None else f"{column.at(row)}, but the status there is a failure. Correct one."


def _are_names(column: Column) -> bool:
    """Whether a column under an unknown header has a different code on each row."""
    distinct = len(column.distinct) == len(column.cells) and "" not in column.distinct
    return distinct and 2 * sum(len(c) < 4 or any(map(str.isdigit, c)) for c in column.cells[:200]) > min(
        len(column.cells), 200
    )


def _are_codes(column: Column) -> bool:
    """Serial numbers of one length may have letters anywhere."""
    return len(set(map(len, column.shapes))) == 1 and all(shape.isalnum() for shape in column.shapes)


def _odd_name(column: Column, lives: Lives, kind: str) -> int | None:
    """A row whose name has a mark or a word that the others lack, as A4* has among A1, A2 and A3."""
    coded = _are_codes(column)

    def extras(shape: str) -> str:
        tail = shape.rpartition("0")[2] if "0" in shape and kind != "label" else ""
        return "".join(_MARK.findall(shape)) + ("" if coded and tail.isalpha() else tail.strip())

    found = {shape: extras(shape) for shape in column.shapes}
    if len(set(found.values())) < 2:
        return None
    labels = [found.get(column.shape(cell), "") for cell in column.cells]
    plainest = min(found.values(), key=len)
    # A letter after the number, as in 4b, is common enough to count only on the longest lives.
    odd = {
        text
        for text in found.values()
        if len(text) > len(plainest) and not (len(text) == 1 and text.isalpha())
    }
    rows = np.flatnonzero(np.array([label in odd for label in labels]) & lives.failed)
    if rows.size:
        return int(rows[0])
    row = lives.singled_out(labels)
    return row if row is not None and labels[row] and "" in labels else None


def _odd_remark(column: Column, kind: str, lives: Lives) -> int | None:
    """A remark that is not known to describe a failure; among modes, only one on the longest lives."""
    if kind != "mode" and len(column.shapes) <= _MOST_WORDINGS:
        unknown = {s for s in column.shapes if s.casefold() not in MISSING and not describes_failure(s)}
        sparse = len(unknown) < len(column.shapes)
        if sparse or kind == "remark":
            row = _first(
                column, {value for value in column.distinct if column.shape(value) in unknown}, lives
            )
            if row is not None:
                return row
    row = lives.singled_out(column.cells)
    if row is None or describes_failure(column.cells[row]):
        return None
    return row


def _refuse_closing_label(column: Column) -> None:
    """Words at the foot of a column of specimen numbers, such as "Weibull shape", label no specimen."""
    if all("0" in shape for shape in column.shapes) or _are_codes(column):
        return
    numbered = ["0" in column.shape(cell) for cell in column.cells]
    end = numbered.index(False)
    if end > 1 and column.cells[end].casefold() not in MISSING and not any(numbered[end:]):
        raise column.error(
            end,
            "unlike the rows above it has no number, so it may be a summary. If it is, remove the row; if it "
            f"is a specimen, give {column_option('ignore', column.key)}.",
        )
