"""What a workbook shows beside its values: hidden rows, lines through cells, comments and colours."""

from collections import Counter

import numpy as np

from fewlives.data.reading.audit.evidence import Lives
from fewlives.data.reading.cells import MERGED, Column, Log, Look, quoted
from fewlives.data.reading.meaning.phrases import describes_failure, hints_suspension
from fewlives.data.reading.roles.claims import Claims

type Looks = dict[tuple[int, int], Look]

_PLAIN = Look()
_OF_ONE_SPECIMEN = ("time", "lower", "upper", "count")
_NUMBERS = (*_OF_ONE_SPECIMEN, "stress", "entry", "value")


def review_looks(claims: Claims, lives: Lives | None, looks: Looks, log: Log) -> None:
    """One doubt is enough to send the user to the sheet. ``lives`` is None for degradation data."""
    if not looks:
        return
    numbers = [column for role, column in claims.roles.items() if role in _NUMBERS]
    own = [column for role, column in claims.roles.items() if role in _OF_ONE_SPECIMEN and lives]
    for column in (*numbers, *claims.covariates.values(), *claims.wide):
        if doubt := _about_numbers(column, _looks_of(column, looks), may_merge=column not in own):
            return log.doubt(doubt)
    for column in (*claims.roles.values(), *claims.free) if lives else ():
        if lives and (doubt := _about_status(column, _looks_of(column, looks), claims, lives)):
            return log.doubt(doubt)


def _looks_of(column: Column, looks: Looks) -> list[Look]:
    return [
        looks.get((number, column.origin(row).position), _PLAIN) for row, number in enumerate(column.rows)
    ]


def _about_numbers(column: Column, shown: list[Look], may_merge: bool) -> str:
    for row, look in enumerate(shown):
        if look.hidden:
            return (
                f"{column.at(row)} and is in a hidden row, yet it was used. Show the row, or copy only the "
                "rows that count to a new sheet."
            )
        if look.struck:
            return (
                f"{column.at(row)} and is struck through, yet it was used. Clear the line if the value "
                "stands, and write >N if the specimen was taken off test."
            )
        if look.style == MERGED and not may_merge:
            return (
                f"{column.at(row)} and is merged with the cell above. Give each specimen a cell of its own."
            )
    filled = {
        row: look.affix
        for row, look in enumerate(shown)
        if column.cells[row][:1].isdigit() and look.style != MERGED
    }
    if len(affixes := Counter(filled.values())) < 2:
        return ""
    rarest = min(set(affixes) - {""}, key=lambda affix: (affixes[affix], affix))
    row = next(row for row, affix in filled.items() if affix == rarest)
    return (
        f"{column.at(row)} and is formatted unlike other rows, with {quoted(rarest)}, which was not used. "
        "Give the column one format and one unit, and write >N for a specimen that did not fail."
    )


def _about_status(column: Column, shown: list[Look], claims: Claims, lives: Lives) -> str:
    for row in np.flatnonzero(lives.failed).tolist():
        text = shown[row].comment
        if text and (hints_suspension(text) or not (lives.stated or describes_failure(text))):
            return (
                f"{column.at(row)} and has the comment {quoted(text)}, yet the row is read as a failure. "
                "If it did not fail, give it the status S."
            )
    styles = [look.style for look in shown]
    odd = None if lives.stated or MERGED in styles else _odd_style(styles, column, claims, lives)
    if odd is None:
        return ""
    return (
        f"{column.at(odd)} and is formatted unlike other rows, which may mark a specimen that did not fail. "
        "Add a status column of F and S."
    )


def _odd_style(styles: list[str], column: Column, claims: Claims, lives: Lives) -> int | None:
    """Any style that some lives have and others lack, bands aside; elsewhere, one on the longest lives."""
    filled = [row for row in np.flatnonzero(lives.failed).tolist() if column.cells[row]]
    used = [styles[row] for row in filled]
    if len(set(used)) < 2 or (len(used) > 3 and used[2:] == used[:-2]):
        return None
    if column is claims.roles["time"]:
        rarest = min(set(used) - {""}, key=lambda style: (used.count(style), style))
        return filled[used.index(rarest)]
    return lives.singled_out(styles)
