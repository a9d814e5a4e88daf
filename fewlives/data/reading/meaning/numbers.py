"""Numbers as people type them, and which mark is the decimal one."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from fewlives.data.reading.cells import MISSING, Column, Log, Stored, quoted
from fewlives.data.reading.meaning.headers import understand
from fewlives.errors import argument
from fewlives.validate import Array

RECALCULATE = "its formula has no result. Correct it, recalculate and save the workbook."
_PLAIN = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]+)?(?:[eE][+-]?[0-9]+)?") for mark in ".,"}
_TYPED = re.compile(
    r"(?P<bound>[<>]=?)? ?(?P<sign>[+-]?)(?P<digits>[0-9.,][0-9., ']{0,60}?)"
    r"(?:(?:[eE]| ?[x×*·] ?10\^)(?P<power>[+-]?[0-9]{1,4}))? ?(?P<plus>\+)?"
)
_UNGROUPED = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_GROUPED = re.compile(
    r"(?:[1-9][0-9]{0,2}([, '])[0-9]{3}(?:\1[0-9]{3})*|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:\.[0-9]*)?"
    r"|[1-9][0-9]{0,2}(?: [0-9]{3})*\.(?:[0-9]{3} )+[0-9]{1,3}"
)
_ASCII = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)} | {
    ord(old): new for old, new in zip("\xa0\u2009\u202f\u3000−’≥≤", "    -'><", strict=True)
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0+)?|[0-9](?:\.[0-9]+)?[eE]\+?[0-9]{1,2}")
_SWAP = str.maketrans(".,", ",.")
_INFINITE = frozenset(["inf", "+inf", "infinity", "∞", "+∞"])


class Typed(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; ``bound`` is 1 for ``>``."""

    point: float | None
    comma: float | None
    bound: int = 0


def parse(cell: str) -> Typed | None:
    if isinstance(cell, Stored) or (cell.isdigit() and cell.isascii()):
        return Typed(float(cell), float(cell))
    if not cell.isascii():
        cell = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), cell).translate(_ASCII)
    if "^" in cell:
        cell = re.sub(r"^([<>]=? ?)?10\^", r"\g<1>1e", cell)
    match = _TYPED.fullmatch(cell)
    if not match:
        return None
    bound, sign, digits, power, plus = match.groups("")
    point, comma = _value(sign, digits, power), _value(sign, digits.translate(_SWAP), power)
    if (point is None and comma is None) or (plus and "<" in bound):
        return None
    return Typed(point, comma, -1 if "<" in bound else int(bool(bound or plus)))


def _value(sign: str, digits: str, power: str) -> float | None:
    if _UNGROUPED.fullmatch(digits):
        return float(f"{sign}{digits}e{power or 0}")
    if not power and _GROUPED.fullmatch(digits):
        return float(sign + digits.replace(",", "").replace(" ", "").replace("'", ""))
    return None


def is_number(cell: str) -> bool:
    return bool(_PLAIN["."].fullmatch(cell)) or parse(cell) is not None


def is_numeric(column: Column) -> bool:
    """Whether most of what a column holds is numbers, so that one typing slip does not hide it."""
    sample = list(islice((cell for cell in column.cells if cell.casefold() not in MISSING), 200))
    return 2 * sum(map(is_number, sample)) > len(sample)


def whole_numbers(column: Column) -> list[int]:
    """The filled cells of a column if all are whole numbers, else nothing."""
    if "".join(column.distinct).isdecimal() and max(map(len, column.distinct)) < 10:
        return [int(cell) for cell in column.cells if cell]
    values = {}
    for cell in column.distinct - {""}:
        match = _WHOLE.fullmatch(cell)
        if not match or not (value := float(match[1] or cell)).is_integer() or value >= 1e9:
            return []
        values[cell] = int(value)
    return [values[cell] for cell in column.cells if cell]


def is_row_number(column: Column) -> bool:
    if len(column.cells) > 50 and any(column.cells[1:50]) and not is_row_number(column.take(range(50))):
        return False
    values = whole_numbers(column) if column.cells[0][:1] in ("", "0", "1") else []
    return (
        len(values) > 1 and values[0] in (0, 1) and values == list(range(values[0], values[0] + len(values)))
    )


def rough_values(cells: Iterable[str]) -> Array:
    """Numbers to judge a column by, with either decimal mark; NaN where a cell has none."""
    typed = (parse(cell.removesuffix("%")) for cell in cells)
    values = np.array(
        [np.nan if t is None else t.comma if t.point is None else t.point for t in typed], float
    )
    return np.where(np.abs(values) < 1e100, values, np.nan)


@dataclass(frozen=True)
class Numbers:
    """Reads columns with one decimal mark."""

    decimal: str

    def bounded(self, column: Column, gap: float | None = None, hint: str = "") -> tuple[Array, Array]:
        """Values, and 1 where a cell says "more than", -1 for "less than".

        ``gap`` fills missing cells, and ``hint`` ends the message about a cell that is no number.
        """
        values, bounds = [], np.zeros(len(column.cells), dtype=int)
        point, plain = self.decimal == ".", _PLAIN[self.decimal]
        for index, cell in enumerate(column.cells):
            if plain.fullmatch(cell):
                values.append(float(cell.replace(",", ".")))
            elif typed := parse(cell):
                value = typed.point if point else typed.comma
                if value is None:
                    raise column.error(
                        index,
                        f"that is not a number with {self.decimal!r} as the decimal mark. "
                        f"Correct the cell, or the mark given as {argument('decimal')}.",
                    )
                values.append(value)
                bounds[index] = typed.bound
            elif cell.casefold() in _INFINITE:
                values.append(np.inf)
            elif gap is not None and cell.casefold() in MISSING:
                values.append(gap)
            else:
                raise column.error(index, _not_a_number(cell, hint))
        return np.array(values), bounds

    def plain(self, column: Column, gap: float | None = None) -> Array:
        values, bounds = self.bounded(column, gap)
        require(bounds == 0, column, "only a life can be a bound. Give a plain number.")
        return values


def is_error_cell(cell: str) -> bool:
    return cell[:1] == "#" and bool(re.fullmatch(r"#[A-Z/0]+[!?]", cell))


def _not_a_number(cell: str, hint: str) -> str:
    if is_error_cell(cell):
        return RECALCULATE
    if not cell:
        return f"it needs a number. Fill it in.{hint}"
    return f"that is not a number. Correct it; a unit belongs in the header, and holds for all rows.{hint}"


def require(good: Array, column: Column, problem: str) -> None:
    if not good.all():
        raise column.error(int(np.argmin(good)), problem)


def settle(columns: Iterable[Column], decimal: str | None, separator: str, log: Log) -> Numbers:
    """The decimal mark: as given, or as shown by a cell that can be read only one way."""
    if decimal:
        return Numbers(decimal)
    proof: dict[str, tuple[Column, int]] = {}
    doubt: dict[str, tuple[Column, int]] = {}
    for column in columns:
        for index, cell in enumerate(column.cells):
            if cell.isdigit() or (proof and _PLAIN[next(iter(proof))].fullmatch(cell)):
                continue
            typed = parse(cell)
            if typed is None or typed.point == typed.comma:
                continue
            if typed.point is None or typed.comma is None:
                proof.setdefault("," if typed.point is None else ".", (column, index))
            else:
                doubt.setdefault("." if abs(typed.point) < abs(typed.comma) else ",", (column, index))
    if len(proof) == 2:
        (other, first), (column, index) = proof.values()
        raise column.error(
            index,
            f"its decimal mark differs from that of {quoted(other.cells[first])} in row {other.rows[first]}. "
            "Write all numbers one way.",
        )
    mark = next(iter(proof), ".")
    if proof and (grouped := doubt.get(mark.translate(_SWAP))):
        example = quoted(grouped[0].cells[grouped[1]])
        log.note(f"Other cells show that the decimal mark is {mark!r}, so {example} is in the thousands.")
    elif doubt and not proof:
        _accept_point(doubt, separator, log)
    return Numbers(mark)


def _accept_point(doubt: dict[str, tuple[Column, int]], separator: str, log: Log) -> None:
    """Refuse 9,870. Take 9.870 as a decimal, unless semicolons or whole numbers beside it hint otherwise."""
    column, index = doubt.get(",") or doubt["."]
    unlikely = "," not in doubt and _counts_cycles(column)
    if "," not in doubt and separator == "," and not unlikely:
        return
    whole = separator != "," and any(cell.isdigit() and cell != "0" for cell in column.cells)
    if "," in doubt or separator == ";" or whole:
        typed = parse(column.cells[index]) or Typed(0, 0)
        raise column.error(
            index,
            "the file does not show whether that is a thousands separator or a decimal mark. Give "
            f"{argument('decimal', '.')} for {typed.point:g}, "
            f"or {argument('decimal', ',')} for {typed.comma:g}.",
        )
    (log.doubt if unlikely else log.note)(
        f"Took the point in {quoted(column.cells[index])} as a decimal point. "
        f"If it marks thousands, give {argument('decimal', ',')}."
    )


def _counts_cycles(column: Column) -> bool:
    """Whether a column is unlikely to have three decimals: it counts cycles, or all of them end in 0."""
    header = understand(column.header)
    rounded = len(column.cells) > 2 and all(cell.rstrip("+").endswith("0") for cell in column.distinct)
    return header.role == "time" and (header.unit.casefold() in ("cycles", "zyklen") or rounded)
