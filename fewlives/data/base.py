"""What all test data share: immutable columns, labels and groups."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fewlives.errors import DataError
from fewlives.validate import MAX_ROWS, Array


class Data:
    """A validated table of test results that cannot be changed."""

    kind: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]
    labels: ClassVar[tuple[str, ...]]

    group: Array | None
    name: str
    time_unit: str
    notes: tuple[str, ...]
    doubts: tuple[str, ...] = ()  # about how a file was read; every fit repeats them as warnings

    def _set(self, **fields: Any) -> None:
        for value in fields.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} cannot be changed; build a new one.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __eq__(self, other: object) -> bool:
        """Equal rows in the same order; labels and notes do not count."""
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, column), getattr(other, column)) for column in self.columns
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"

    @classmethod
    def _of(cls, **fields: Any) -> Self:
        """Assemble from columns that are already valid."""
        data = object.__new__(cls)
        data._set(**fields)
        return data

    def _with(self, **changes: Any) -> Self:
        return self._of(**{**self.__dict__, **changes})

    def _take(self, rows: Array) -> Self:
        present = [column for column in self.columns if getattr(self, column) is not None]
        return self._with(**{column: getattr(self, column)[rows] for column in present})

    @property
    def n(self) -> int:
        """The number of specimens."""
        raise NotImplementedError

    def _contents(self) -> list[str]:
        raise NotImplementedError

    def describe(self) -> str:
        """What the data hold, such as ``5 failures, 2 suspensions, hours``."""
        groups = [] if self.group is None else [plural(len(distinct(self.group)), "group")]
        return ", ".join(part for part in [*self._contents(), *groups, self.time_unit] if part)

    def groups(self) -> dict[str, Self]:
        """The data of each group, in order of first appearance."""
        if self.group is None:
            raise DataError("These data have no groups. Give group=, or name a column with --by.")
        rows: dict[str, list[int]] = {}
        for row, label in enumerate(self.group.tolist()):
            rows.setdefault(label, []).append(row)
        prefix = f"{self.name}, " if self.name else ""
        return {
            label: self._take(np.array(members))._with(group=None, name=f"{prefix}group {label}")
            for label, members in rows.items()
        }

    def pooled(self) -> Self:
        """The same rows as one sample, without their groups."""
        return self._with(group=None)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def distinct(labels: Array) -> tuple[str, ...]:
    """Non-empty labels in order of first appearance."""
    return tuple(label for label in dict.fromkeys(labels.tolist()) if label)


def require(good: Array, name: str, values: Array, rule: str) -> None:
    """Refuse a column at its first bad row, counted from 1."""
    if not good.all():
        row = int(np.argmin(good))
        raise DataError(f"{name} in row {row + 1} is {values.tolist()[row]!r}: {rule}")


def _column(name: str, values: Any, rows: int | None) -> Array:
    if np.ma.is_masked(values):
        raise DataError(f"{name} has masked entries. Fill them in or leave those rows out.")
    try:
        array = np.array(values, ndmin=1)
    except ValueError:
        raise DataError(f"{name} must be a flat list, one entry a row.") from None
    if array.ndim != 1:
        raise DataError(f"{name} must be a flat list, not an array of shape {array.shape}.")
    if array.size == 0:
        raise DataError(f"{name} is empty. Give at least one row.")
    if array.size > MAX_ROWS:
        raise DataError(f"{array.size:,} rows is past the limit of {MAX_ROWS:,}. Merge equal rows as counts.")
    if rows is not None and array.size != rows:
        raise DataError(
            f"{name} has {plural(array.size, 'value')} for {plural(rows, 'row')}. Give one a row."
        )
    return array


def number_column(name: str, values: ArrayLike, rows: int | None = None) -> Array:
    array = _column(name, values, rows)
    if array.dtype.kind in "mMbc":
        raise DataError(f"{name} must hold plain numbers, not {array.dtype}. Convert it first.")
    try:
        return array.astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers ({error}). fl.read understands text.") from None


def positive_column(name: str, values: ArrayLike, rows: int | None = None) -> Array:
    array = number_column(name, values, rows)
    rule = "it must be a finite number above zero. Correct or remove that row."
    require(np.isfinite(array) & (array > 0), name, array, rule)
    return array


def failed_column(values: ArrayLike | None, rows: int) -> Array:
    if values is None:
        return np.ones(rows, dtype=bool)
    array = _column("failed", values, rows)
    if array.dtype != bool:
        good = np.array([isinstance(v, int | float | np.generic) and v in (0, 1) for v in array.tolist()])
        require(good, "failed", array, "give True (or 1) for a failure and False (or 0) for a suspension.")
    return array.astype(bool)


def label_column(name: str, values: Any, rows: int | None, *, blanks: bool = False) -> Array | None:
    """Labels as text. A missing one is empty, where ``blanks`` allows it."""
    if values is None:
        return None
    cells = _column(name, np.array(values, dtype=object, ndmin=1), rows).tolist()
    array = np.array([_label(cell) for cell in cells], dtype=object)
    if not blanks:
        require(array != "", name, array, f"every row needs its {name}.")
    return array


def _label(cell: Any) -> str:
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None or str(cell) == "<NA>" else str(cell).strip()
