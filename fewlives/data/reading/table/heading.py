"""Which rows are the header, and the one name that they give each column."""

import re
from functools import cache

from fewlives.data.reading.cells import MISSING, Row, quoted
from fewlives.data.reading.meaning.dates import is_date
from fewlives.data.reading.meaning.headers import is_unit, level, understand
from fewlives.data.reading.meaning.lives import is_life
from fewlives.data.reading.meaning.numbers import is_number
from fewlives.data.reading.meaning.phrases import meaning, says_survived
from fewlives.data.reading.meaning.vocabulary import entry, words
from fewlives.data.reading.options import Options
from fewlives.errors import DataError

_LIVES = ("time", "lower", "upper")
_MOST_ROWS = 3
_OPEN_ENDS = frozenset(
    ["to", "at", "of", "until", "number", "no", "units", "zum", "bis", "anzahl", "de", "a"]
)


def find_header(rows: list[Row], asides: set[int], options: Options) -> tuple[list[Row], int]:
    """The rows of the header, and the index of the first row after them.

    It starts at the first row that names the lives and has a number under that name. Failing that, it is
    the row with the most known headers, so that a bad first cell is reported and not skipped.
    """
    named = {str(key).casefold() for _, key in options.named if not str(key).isdecimal()}
    plain = [index for index, row in enumerate(rows) if row.number not in asides]
    best: tuple[list[Row], int] = ([], 0)
    most = 0
    for index, row in enumerate(rows):
        below, header, start = [later for later in plain if later > index], [row], index + 1
        while below and len(header) < _MOST_ROWS and _continues(header, rows[below[0]]):
            header.append(rows[below[0]])
            start = below.pop(0) + 1
        roles = [
            "time" if row.at(position).casefold() in named else understand(name).role
            for position, name in enumerate(joined(header))
        ]
        lives = [position for position, role in enumerate(roles) if role in _LIVES]
        count = sum(map(bool, roles))
        if not lives or count < most:
            if most and index in plain and is_number(row.filled[0]):
                break
            continue
        under = rows[below[0]] if below else Row(0, [])
        covers = len(roles) - joined(header).count("") >= len(under.filled)
        if (index in plain or covers) and any(is_number(under.at(position)) for position in lives):
            return header, start
        if index in plain and not any(map(is_number, row.cells)) and covers:
            best, most = (header, start), count
    if most:
        return best
    data = [i for i in plain if any(map(is_number, rows[i].cells)) or sum(map(is_date, rows[i].cells)) > 1]
    data = data or [i for i in plain if any(is_life(cell) or is_date(cell) for cell in rows[i].cells)]
    if not data:
        return [], len(rows)
    return _unknown_header([rows[index] for index in plain if index < data[0]], rows[data[0]]), data[0]


def joined(header: list[Row]) -> list[str]:
    """Each column's name, with the words of lower rows after it and their unit in brackets."""
    if len(header) < 2:
        return list(header[0].cells) if header else []
    names = []
    for position in range(max(len(row.cells) for row in header)):
        name = header[0].at(position)
        for row in header[1:]:
            cell, known = row.at(position), understand(name)
            if not cell or cell == name:
                continue
            if name and _is_unit_cell(cell, row):
                unit = cell.strip("()[] ")
                name += f" ({unit})" if unit not in MISSING and unit != known.unit else ""
            elif name.endswith((")", "]")) and known.unit:
                name = f"{known.name} {cell} {name[len(known.name) :].strip()}"
            else:
                name = f"{name} {cell}".strip()
        names.append(name)
    return names


def _is_unit_cell(cell: str, row: Row) -> bool:
    if re.match(r"[(\[]? ?(?!10[\^²³⁴-⁹])[\d<>≥≤]", cell) or is_number(cell):
        return False
    if cell.casefold() == "min" and "max" in map(str.casefold, row.cells):
        return False
    bracketed = cell[0] + cell[-1] in ("()", "[]") and not says_survived(cell)
    return cell in ("-", "–", "—", "/") or is_unit(cell) or bracketed


def _is_unit_row(row: Row, header: list[Row]) -> bool:
    names = Row(0, joined(header))
    return all(names.at(at) and _is_unit_cell(cell, row) for at, cell in enumerate(row.cells) if cell)


def _continues(header: list[Row], row: Row) -> bool:
    """Whether a row carries on the header. A specimen whose life is missing or is a word must not pass."""
    upper = Row(0, joined(header))
    if _is_unit_row(row, header):
        return any(understand(name).role in _LIVES for name in upper.cells) or not _names_lives(row)
    if len(upper.filled) < 2 or row.number != header[-1].number + 1 or row.cells == upper.cells:
        return False
    if any(cell[0].isdigit() or is_number(cell) for cell in (*upper.filled, *row.filled)):
        return False
    both = joined([*header, row])
    if not any(understand(name).role in _LIVES for name in both):
        return False
    for position, cell in enumerate(row.cells):
        top = upper.at(position)
        if not cell or cell == top or (top and _is_unit_cell(cell, row)):
            continue
        said = cell != "Nf" and (meaning(cell) is not None or says_survived(cell))
        if not _is_header_text(cell) or (said and not _OPEN_ENDS.intersection(words(top)[-1:])):
            return False
        if understand(cell).role and not is_unit(cell) and not understand(both[position]).role and not said:
            return False
    # A row that names the lives may be the whole header, under a title. It is not if it has gaps.
    own = Row(0, ["" if cell == upper.at(position) else cell for position, cell in enumerate(row.cells)])
    return not _names_lives(own) or (
        len(own.filled) < len(upper.filled) and all(map(_is_header_text, upper.filled))
    )


def _names_lives(row: Row) -> bool:
    return any(understand(cell).role in _LIVES and cell.casefold() != "min" for cell in row.cells)


def _is_header_text(cell: str) -> bool:
    return bool(understand(cell).role) or (bool(words(cell)) and set(words(cell)) <= _header_words())


@cache
def _header_words() -> frozenset[str]:
    tables = ("units", "words", "names", "second_choice", "covariates", "natures_of_stress")
    return frozenset(words(str([entry(table) for table in tables])))


def _unknown_header(above: list[Row], data: Row) -> list[Row]:
    if not above:
        return []
    last = above[-1]
    for cell in last.filled:
        mistyped = 2 * sum(map(str.isdigit, cell)) > len(cell) or re.search(
            r"^[<>]|^\[\d.*, ?\d.*\]$|\b\d{3,}\b(?!-)", cell
        )
        lost = cell.casefold() in MISSING and len(above) == 1
        if lost or ((mistyped or is_life(cell)) and not (level(cell) and len(last.filled) > 1)):
            raise DataError(
                f"Row {last.number}, column {last.cells.index(cell) + 1} is {quoted(cell)}: that is "
                "neither a number nor a header. Correct it, or add a header such as 'time'."
            )
    if len(above) > 1 and _is_unit_row(last, above[-2:-1]):
        return above[-2:]
    return [last] if 2 * len(last.filled) > len(data.filled) else []
