"""A short notation for what a file should be read as."""

import io
import re
from collections import Counter

import numpy as np

from fewlives.data.reading import read

_ROW = re.compile(
    r"(?:(?P<stress>[^:]+):)?(?P<bound>[<>]?)(?P<time>[\d.e]+)(?:-(?P<upper>[\d.e]+))?"
    r"(?:\^(?P<entry>[\d.]+))?(?:\*(?P<count>\d+))?(?:@(?P<group>.+))?"
)


def parsed(text, **options):
    return read(io.StringIO(text), **options)


def specimens(written):
    """410 is a failure, >410 a suspension, <410 and 200-410 failures found at an inspection.

    Before that, ``300:`` gives the stress. After it ^50 gives the entry age, *3 the count and @a the group.
    """
    found = Counter()
    for match in map(_ROW.fullmatch, written.split()):
        time = float(match["time"])
        lower = 0 if match["bound"] == "<" else time
        upper = np.inf if match["bound"] == ">" else float(match["upper"] or time)
        numbers = (match["stress"] or 0, lower, upper, match["entry"] or 0)
        found[_key(numbers, (match["group"] or "").replace("_", " "))] += int(match["count"] or 1)
    return found


def specimens_of(data):
    if data.kind == "S-N":
        columns = data.stress, data.cycles, np.where(data.failed, data.cycles, np.inf), 0, 1
    else:
        columns = 0, data.lower, data.upper, 0 if data.entry is None else data.entry, data.count
    found = Counter()
    rows = list(zip(*np.broadcast_arrays(*columns), strict=True))
    for (*numbers, count), group in zip(
        rows, [""] * len(rows) if data.group is None else data.group, strict=True
    ):
        found[_key(numbers, group)] += int(count)
    return found


def _key(numbers, group):
    return (*(f"{float(number):.7g}" for number in numbers), group)
