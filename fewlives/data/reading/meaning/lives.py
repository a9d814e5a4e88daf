"""Lives that are more than a number: 45k, 10^7 (RO), "still running at 1500", 12:30:00."""

import re
from collections.abc import Collection
from dataclasses import replace

from fewlives.data.reading.cells import Column, Log, Stored, listed, quoted
from fewlives.data.reading.meaning.headers import is_time_unit, understand
from fewlives.data.reading.meaning.numbers import is_number
from fewlives.data.reading.meaning.phrases import code, meaning, says_survived
from fewlives.data.reading.meaning.vocabulary import entry, known, words

_NUMBER = r"[0-9](?:[0-9.,^⁰¹²³⁴-⁹]|[ '](?=[0-9]{3}\b)|[eE][+-]?(?=[0-9])| ?[x×] ?(?=10[\^⁰¹²³⁴-⁹]))*"
_PARTS = re.compile(rf"(?P<before>[^0-9]*)(?P<number>{_NUMBER})(?P<after>[^0-9]*)")
_CLOCK = re.compile(r"([<>]?) ?([0-9]{1,7}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?(\+?)")
_ARROWS = ("→", "->", "↗", "⇒", "➔", "⟶")
_SECONDS = {"hours": 3600, "minutes": 60, "seconds": 1}


def is_life(cell: str) -> bool:
    return is_number(cell) or bool(_CLOCK.fullmatch(cell)) or _spelled(cell, "", ()) is not None


def plain_lives(column: Column, marks: Collection[str], log: Log) -> tuple[Column, str]:
    """The column with each life as a number or a bound, and the unit of its durations if it has any.

    ``marks`` are the footnote marks that the file explains as run-outs.
    """
    odd = [cell for cell in column.distinct if not cell.isdigit() and not is_number(cell)]
    header = understand(column.header)
    plain = {cell: text for cell in odd if (text := _spelled(cell, header.unit, marks))}
    if plain:
        shown = (f"{quoted(cell)} as {plain[cell]}" for cell in dict.fromkeys(column.cells) if cell in plain)
        log.note(f"In {column}, read {listed(shown, 4)}.")
    unit = ""
    if clocks := {cell: match for cell in odd if (match := _CLOCK.fullmatch(cell))}:
        unit = _durations(column, clocks, plain, log)
    if not plain:
        return column, unit
    return replace(column, cells=[plain.get(cell, cell) for cell in column.cells]), unit


def _spelled(cell: str, unit: str, marks: Collection[str]) -> str | None:
    if len(cell) > 80 or not (match := _PARTS.fullmatch(cell)):
        return None
    before, number, after = (match[part].strip() for part in ("before", "number", "after"))
    first = re.match(r"([^\W\d]+)\.?\s*", after)
    if first and first[1] in entry("multipliers"):
        # In 1,500k the comma may be either mark, and under "kcycles" the k may be meant once or twice.
        if re.search(r"[.,][0-9]{3}$|[^0-9.,]", number) or re.search(
            r"\d|^k[ci]|^m[ce]|illi|thou|千|万", unit
        ):
            return None
        number, after = f"{number}e{entry('multipliers')[first[1]]}", after[first.end() :]
    elif first and is_time_unit(first[1]) and before.strip("<>"):
        if not same_unit(first[1], unit):
            return None
        after = after[first.end() :]
    if not is_number(number) or before.endswith("-"):
        return None
    if before in ("", ">", "<", "≥") and after in ("", "+"):
        return before + number + after
    if before in ("", ">") and (after in _ARROWS or _footnote(after) in marks or _is_tag(after, number)):
        return f">{number}"
    said = says_survived(before) and not any(map(is_time_unit, words(after)))
    return f">{number}" if said and (not words(after) or says_survived(after)) else None


def _footnote(after: str) -> str:
    """The mark of ``*`` or ``(a)``. A bare letter may be a unit."""
    return after[1:-1] if after[:1] + after[-1:] == "()" else "" if after.isalpha() else after


def _is_tag(after: str, number: str) -> bool:
    """Whether text after a number says "suspended". In "17 survived" the number may be a count."""
    tag = after.strip("()[] ")
    if any(map(is_time_unit, words(tag))) or code(tag) in ("s", "c"):  # Seconds and degrees, perhaps.
        return tag == "S" and after != tag
    counted = after == tag and len(tag) > 3 and number.isdigit() and len(number) < 5
    return not counted and (meaning(tag) is False or says_survived(tag))


def same_unit(first: str, second: str) -> bool:
    """Whether two spellings, such as h and hours, are one unit of time."""
    pair = {first.casefold(), second.casefold()}
    singular = {unit.removesuffix("s") for unit in pair}
    return len(singular) == 1 or any(pair <= known(f"units.{name}") for name in _SECONDS)


def _durations(column: Column, clocks: dict[str, re.Match[str]], plain: dict[str, str], log: Log) -> str:
    """Add each duration to ``plain``, in the header's unit or else in hours, and return that unit."""
    written = understand(column.header).unit
    form = re.search(r"\b(h+\]?:m+|m+:s+)", written.casefold())
    name = next((name for name in _SECONDS if written.casefold() in known(f"units.{name}")), "")
    first = column.cells.index(next(cell for cell in column.cells if cell in clocks))
    if not name and ((written and not form) or any(map(is_number, column.distinct))):
        raise column.error(first, "that is a duration, and the other lives may not be. Write all one way.")
    in_minutes = bool(form and form[1][0] == "m")
    for cell, match in clocks.items():
        if match[4] is None and not form and name != "hours":
            problem = "that could be hours or minutes. Add (h:mm) or (mm:ss) to the header."
            raise column.error(column.cells.index(cell), problem)
        seconds = 3600 * int(match[2]) + 60 * int(match[3]) + float((match[4] or "0").replace(",", "."))
        value = seconds / (60 if in_minutes and match[4] is None else 1)
        value /= _SECONDS[name or ("minutes" if in_minutes else "hours")]
        plain[cell] = f"{match[1]}{value:.17e}{match[5]}" if match[1] or match[5] else Stored(repr(value))
    unit = written if name else "min" if in_minutes else "h"
    log.note(f"Read the durations in {column} in {unit}.")
    if words(column.header) in (["time"], ["zeit"]) and all(int(m[2]) < 24 for m in clocks.values()):
        log.doubt(f"The lives in {column} may be times of day. If they are durations, head them 'duration'.")
    return unit
