"""Labels that split a group, a mode or a unit in two by a slip or a mark."""

import re
from collections import Counter

from fewlives.data.reading.cells import Column, Log, quoted
from fewlives.data.reading.roles.claims import Claims

_MARKS = re.compile(r"[^\w.,+%<>-]")


def review_labels(claims: Claims, log: Log) -> None:
    for role in ("group", "mode", *(["unit"] if claims.kind == "degradation" else [])):
        column = claims.roles.get(role)
        if column and not column.origins and (pair := _near_pair(column)):
            odd, usual = pair
            log.doubt(
                f"{column.at(column.cells.index(odd))}, which was kept apart from {quoted(usual)}. If they "
                f"are one {role}, spell them alike; if not, give them plainly different names."
            )


def _near_pair(column: Column) -> tuple[str, str] | None:
    """A label, and a commoner one that differs only in case or marks, or that it extends on a single row."""
    counts = Counter(cell for cell in column.cells if cell)
    seen: dict[str, str] = {}
    for label, _ in counts.most_common():
        core = _MARKS.sub("", label.casefold().removesuffix(".0")) or label
        if seen.setdefault(core, label) != label:
            return label, seen[core]
    for label in (label for label, count in counts.items() if count == 1):
        cuts = [match.start() for match in re.finditer(r"[ (]", label[:100])]
        for part in (part.strip() for cut in cuts for part in (label[:cut], label[cut:])):
            if counts[part] > 1:
                return label, part
    return None
