"""Survivors that a closing line counts: "17 more units survived to 1000 h"."""

import re

import numpy as np

from fewlives.data.base import Data, plural
from fewlives.data.life import LifeData
from fewlives.data.reading.cells import Log, Row, quoted
from fewlives.data.reading.meaning.lives import same_unit
from fewlives.data.reading.meaning.phrases import says_survived
from fewlives.data.reading.meaning.vocabulary import mentions, without

_LINE = re.compile(
    r"(?:note: )?(?P<opening>\D*)(?P<count>[1-9]\d{0,7}) (?P<verb>\D+) (?:to|at|after|until) "
    r"(?P<time>[1-9]\d{0,15}(?:\.\d\d?)?) ?(?P<unit>[^\W\d]*)\.?",
    re.IGNORECASE,
)


def with_survivors(data: Data, footer: list[Row], log: Log) -> tuple[Data, list[Row]]:
    """The data with those survivors, if they are one plain sample of failures, and the rest of the footer."""
    if not isinstance(data, LifeData) or data._arrays().keys() != {"lower", "upper", "count"}:
        return data, footer
    lines = [(row, match) for row in footer if (match := _LINE.fullmatch(" ".join(row.filled)))]
    if len(lines) != 1 or not data.failed.all():
        return data, footer
    row, match = lines[0]
    prose, further = f"{match['opening']} {match['verb']}", "footers.further"
    if not mentions(prose, further) or not says_survived(" ".join(without(prose, further))):
        return data, footer
    if match["unit"] and data.time_unit and not same_unit(match["unit"], data.time_unit):
        return data, footer
    count, time = int(match["count"]), float(match["time"])
    log.doubt(
        f"Took row {row.number} ({quoted(match[0])}) as {plural(count, 'suspension')} at {time:,.10g}. "
        "To settle it, put them in the table, with columns for the status and the count."
    )
    whole = LifeData.from_intervals(
        np.append(data.lower, time),
        np.append(data.upper, np.inf),
        np.append(data.count, count),
        time_unit=data.time_unit,
    )
    return whole, [other for other in footer if other is not row]
