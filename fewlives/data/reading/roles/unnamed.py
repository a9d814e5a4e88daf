"""The lives, where no header names them."""

import numpy as np

from fewlives.data.reading.cells import Column, Log, listed
from fewlives.data.reading.layouts.periods import two_times
from fewlives.data.reading.meaning.headers import mentions_stress, nature, understand
from fewlives.data.reading.meaning.lives import is_life
from fewlives.data.reading.meaning.numbers import is_numeric, is_row_number, rough_values
from fewlives.data.reading.meaning.phrases import heads_suspensions, is_coded
from fewlives.data.reading.meaning.vocabulary import mentions, squeezed
from fewlives.data.reading.options import any_column, column_option, column_options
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
    sideways = any(
        understand(cell).role == "time" and all(is_life(c.cells[row]) for c in columns[1:3])
        for row, cell in enumerate(columns[0].cells[:9])
        if cell != "H"  # The eighth specimen, and not hours.
    )
    if one_row or (sideways and len(columns) > 2):
        raise DataError("The lives are all in one row. Put each specimen on a row of its own.")
    timed = [
        c
        for c in numeric
        if mentions(c.header, *_TIMED) and not nature(c.header) and not mentions_stress(c.header)
    ]
    found = numeric if len(numeric) == 1 else timed
    if len(found) != 1 or heads_suspensions(found[0].header) or nature(found[0].header) in ("date", "entry"):
        if pair := _ordered(numeric):
            raise two_times(*pair)
        if dated := [column for column in found or numeric if nature(column.header) == "date"]:
            raise DataError(
                f"No column holds lives, and {dated[0]} seems to hold dates. Subtract each unit's first "
                "date from its last, and head the result 'days'."
            )
        raise DataError(
            f"No header says which column holds the lives or times; the table has {listed(columns, 30)}. "
            f"Head it 'time' or 'cycles', or name it with {any_column('time')}."
            f"{_if_groups(numeric) * (not claims.having('status'))}"
        )
    column, header = found[0], found[0].header
    claims.take("time", column)
    said = f"Took {column} as the lives."
    named = understand(header).role and squeezed(understand(header).name) != "value"
    unlike = named or nature(header) or mentions_stress(header) or any(map(str.isdigit, header))
    if unlike or len(numeric) > 1:
        log.doubt(f"{said} If that is right, confirm it with {column_option('time', column.key)}.")
    else:
        log.note(said)


def _ordered(numeric: list[Column]) -> tuple[Column, Column] | None:
    """Two columns of times, of which one names a start and is the smaller on every row."""
    starts = [c for c in numeric if mentions(c.header, "layouts.terms.began", "natures.entry")]
    if len(numeric) != 2 or len(starts) != 1:
        return None
    start, end = starts[0], next(column for column in numeric if column is not starts[0])
    return (start, end) if (rough_values(start.cells[:200]) < rough_values(end.cells[:200])).all() else None


def _if_groups(numeric: list[Column]) -> str:
    """The remedy for a column a group, offered only where the numbers are of one size, as lives would be."""
    if not 1 < len(numeric) <= 8 or any(len(c.distinct) == 1 < len(c.cells) for c in numeric):
        return ""
    if any(
        not c.header or nature(c.header) or heads_suspensions(c.header) or mentions_stress(c.header)
        for c in numeric
    ):
        return ""
    sizes = [np.nanmax(rough_values(column.cells[:200]), initial=0) for column in numeric]
    if max(sizes) > 10 * min(sizes):
        return ""
    each = column_options(*(("lives", column.key) for column in numeric))
    return f" If each column holds the lives of one group, give {each}."
