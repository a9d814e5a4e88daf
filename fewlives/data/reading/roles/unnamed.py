"""The lives, where no header names them."""

import numpy as np

from fewlives.data.reading.cells import Column, Log, listed
from fewlives.data.reading.meaning.headers import mentions_stress, nature, understand
from fewlives.data.reading.meaning.numbers import is_numeric, is_row_number, rough_values
from fewlives.data.reading.meaning.phrases import hints_suspension, is_coded
from fewlives.data.reading.meaning.vocabulary import mentions
from fewlives.data.reading.options import column_option, column_options
from fewlives.data.reading.roles.claims import Claims
from fewlives.errors import DataError

_TIMED = ("words.time", "units.time", "second_choice.words.time")


def take_unnamed_lives(claims: Claims, columns: list[Column], log: Log) -> None:
    """Take the only column of numbers, or the only one whose header speaks of time."""
    numeric = [c for c in claims.having("", "value") if is_numeric(c) and not is_row_number(c)]
    numeric = [c for c in numeric if len(numeric) == 1 or not is_coded(c)]
    if len(columns) == 1 and claims.having(""):
        numeric = columns
    one_row = len(numeric) > 1 and len(numeric[0].cells) == 1 and not numeric[0].header
    if one_row or (
        len(numeric) > 1 and any(understand(cell).role == "time" for cell in columns[0].cells[:9])
    ):
        raise DataError("The lives are all in one row. Put each specimen on a row of its own.")
    timed = [
        c
        for c in numeric
        if mentions(c.header, *_TIMED) and not nature(c.header) and not mentions_stress(c.header)
    ]
    found = numeric if len(numeric) == 1 else timed
    if len(found) != 1 or hints_suspension(found[0].header) or nature(found[0].header) in ("date", "entry"):
        raise DataError(
            f"No header says which column holds the lives or times; the table has {listed(columns, 30)}. "
            f"Head it 'time' or 'cycles', or give it the role time in columns (--column)."
            f"{_if_groups(numeric)}"
        )
    column, header = found[0], found[0].header
    claims.take("time", column)
    said = f"Took {column} as the lives."
    unlike = (
        nature(header) or mentions_stress(header) or any(map(str.isdigit, header)) or understand(header).role
    )
    if unlike or len(numeric) > 1:
        log.doubt(f"{said} If that is right, confirm it with {column_option('time', column.key)}.")
    else:
        log.note(said)


def _if_groups(numeric: list[Column]) -> str:
    """The remedy for a column a group, offered only where the numbers are of one size, as lives would be."""
    if not 1 < len(numeric) <= 8:
        return ""
    if any(
        not c.header or nature(c.header) or hints_suspension(c.header) or mentions_stress(c.header)
        for c in numeric
    ):
        return ""
    sizes = [np.nanmax(rough_values(column.cells[:200]), initial=0) for column in numeric]
    if max(sizes) > 10 * min(sizes):
        return ""
    each = column_options(*(("lives", column.key) for column in numeric))
    return f" If each column holds the lives of one group, give {each}."
