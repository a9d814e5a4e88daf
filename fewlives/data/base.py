"""What all test data share: immutable columns, labels and groups."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fewlives.errors import DataError, argument
from fewlives.validate import MAX_ROWS, Array

if TYPE_CHECKING:
    import pandas as pd

COVARIATE = "covariate_"
TEMPERATURE_UNITS = {"°C": -273.15, "K": 0.0, "°F": -459.67}  # each with its absolute zero


class Frozen[Value](Mapping[str, Value]):
    """A mapping that cannot be changed and, unlike a mapping proxy, can be sent to a worker."""

    def __init__(self, items: Mapping[str, Value] | None = None) -> None:
        self._items = dict(items or {})
        for value in self._items.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getitem__(self, name: str) -> Value:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (self._items,)

    def __repr__(self) -> str:
        return repr(self._items)


class Data:
    """A validated table of test results that cannot be changed: the base of the three kinds of data.

    Attributes
    ----------
    group : ndarray of str or None
        The group of each row.
    covariates, covariate_units : mapping
        The test conditions of each row by name, and the unit of each.
    name, time_unit : str
        Labels for output.
    notes : tuple of str
        What the reader skipped or assumed that cannot change an answer.
    doubts : tuple of str
        What the reader met that could change an answer. Every fit repeats them as warnings.

    See Also
    --------
    LifeData, SNData, DegradationData

    Examples
    --------
    >>> import fewlives as fl
    >>> isinstance(fl.load_dataset("plates"), Data)
    True
    """

    kind: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]
    labels: ClassVar[tuple[str, ...]]

    group: Array | None
    covariates: Mapping[str, Array] = Frozen()
    covariate_units: Mapping[str, str] = Frozen()
    name: str
    time_unit: str
    notes: tuple[str, ...]
    doubts: tuple[str, ...] = ()

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            elif isinstance(value, dict):
                fields[name] = Frozen(value)
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} cannot be changed; build a new one.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __eq__(self, other: object) -> bool:
        """Equal rows in the same order; labels and notes do not count."""
        if type(other) is not type(self):
            return False
        mine, theirs = self._arrays(), other._arrays()
        return mine.keys() == theirs.keys() and all(np.array_equal(mine[key], theirs[key]) for key in mine)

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
        return self._with(
            **{name: values[rows] for name, values in self._own().items()},
            covariates={name: values[rows] for name, values in self.covariates.items()},
        )

    def _own(self) -> dict[str, Array]:
        return {name: values for name in self.columns if (values := getattr(self, name)) is not None}

    def _arrays(self) -> dict[str, Array]:
        """Every column that these data have, with ``COVARIATE`` before the name of each covariate."""
        return self._own() | {COVARIATE + name: values for name, values in self.covariates.items()}

    @property
    def n(self) -> int:
        """The number of specimens."""
        raise NotImplementedError

    def _contents(self) -> list[str]:
        raise NotImplementedError

    def describe(self) -> str:
        """Say in one line what the data hold.

        Returns
        -------
        str

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.load_dataset("bearing_lives").describe()
        '5 failures, 2 suspensions, hours'
        """
        groups = [] if self.group is None else [plural(len(distinct(self.group)), "group")]
        parts = [*self._contents(), *map(self._span, self.covariates), *groups, self.time_unit]
        return ", ".join(part for part in parts if part)

    def _span(self, name: str) -> str:
        low, high = self.covariates[name].min(), self.covariates[name].max()
        span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        return f"{name} {span} {self.covariate_units[name]}".rstrip()

    def groups(self) -> dict[str, Self]:
        """Split the data by group.

        Returns
        -------
        dict
            The data of each group by its label, in order of first appearance.

        Raises
        ------
        DataError
            If the data have no groups.

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.LifeData([410, 655, 380], group=["old", "old", "new"]).groups()["old"]
        <LifeData: 2 failures, 0 suspensions>
        """
        if self.group is None:
            raise DataError(f"These data have no groups. Name the file's group column with {argument('by')}.")
        rows: dict[str, list[int]] = {}
        for row, label in enumerate(self.group.tolist()):
            rows.setdefault(label, []).append(row)
        prefix = f"{self.name}, " if self.name else ""
        return {
            label: self._take(np.array(members))._with(group=None, name=f"{prefix}group {label}")
            for label, members in rows.items()
        }

    def pooled(self) -> Self:
        """Drop the groups.

        Returns
        -------
        Data
            The same rows as one sample, of the same kind.

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.LifeData([410, 655, 380], group=["old", "old", "new"]).pooled()
        <LifeData: 3 failures, 0 suspensions>
        """
        return self._with(group=None)

    def to_dataframe(self) -> "pd.DataFrame":
        """Copy the rows to a pandas frame.

        Returns
        -------
        pandas.DataFrame
            Life data have ``time``, ``failed`` and ``count``, with ``lower`` and ``upper`` in place of
            ``time`` if any failure was found at an inspection. S-N data have ``stress``, ``cycles`` and
            ``failed``, and degradation data ``unit``, ``time`` and ``value``. Any ``mode``, ``group``,
            ``entry`` and covariates follow; a covariate with the name of another column gains the prefix
            ``covariate_``. The name and the units are in the frame's ``attrs``.

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.LifeData([410, 900], [True, False], covariates={"temperature": [125, 85]}).to_dataframe()
            time  failed  count  temperature
        0  410.0    True      1        125.0
        1  900.0   False      1         85.0
        """
        import pandas as pd

        columns = self._frame_columns()
        for name, values in self.covariates.items():
            while name in columns:
                name = COVARIATE + name
            columns[name] = values
        frame = pd.DataFrame(columns, copy=True)
        frame.attrs = {label: getattr(self, label) for label in self.labels}
        frame.attrs["covariate_units"] = dict(self.covariate_units)
        return frame

    def _frame_columns(self) -> dict[str, Array]:
        return self._own()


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
    rule = "it must be a finite number above zero. Correct it."
    require(np.isfinite(array) & (array > 0), name, array, rule)
    return array


def covariate_columns(
    covariates: Mapping[str, ArrayLike] | None, units: Mapping[str, str] | None, rows: int
) -> dict[str, Any]:
    """The fields ``covariates`` and ``covariate_units``. A covariate with no unit has an empty one."""
    for keyword, given in (("covariates", covariates), ("covariate_units", units)):
        if given is not None and not hasattr(given, "items"):
            raise DataError(f"{keyword} must be a dict with a name for each, such as {{'temperature': ...}}.")
    columns = {}
    for name, values in () if covariates is None else covariates.items():
        if not isinstance(name, str) or not name.isidentifier():
            raise DataError(
                f"A covariate cannot be named {name!r}, as questions take it as a keyword. "
                "Use letters, digits and underscores, such as 'r_ratio'."
            )
        columns[name] = number_column(name, values, rows)
        require(np.isfinite(columns[name]), name, columns[name], "give a finite number on every row.")
    named = dict(() if units is None else units.items())
    if stray := [name for name in named if name not in columns]:
        raise DataError(f"covariate_units names {stray[0]!r}, which is not a covariate. Check the spelling.")
    labels = {name: str(named.get(name, "")) for name in columns}
    if "temperature" in columns:
        unit = labels["temperature"] = temperature_unit(labels["temperature"])
        rule = f"that is not above absolute zero in {unit or '°C'}. Check the value and its unit."
        heat = columns["temperature"]
        require(heat > TEMPERATURE_UNITS[unit or "°C"], "temperature", heat, rule)
    return {"covariates": columns, "covariate_units": labels}


def temperature_unit(written: str) -> str:
    """°C, K or °F for any common spelling of them; empty stays empty."""
    text = unicodedata.normalize("NFKC", written).casefold()
    letters = re.sub(r"degrees?|deg|grad|^o|[\s°˚._]", "", text)
    spellings = {"°C": ("c", "celsius", "centigrade"), "K": ("k", "kelvin"), "°F": ("f", "fahrenheit")}
    unit = next((unit for unit, names in spellings.items() if letters in names), "")
    if text.strip() and not unit:
        raise DataError(f"{written!r} is not a unit of temperature. Give °C, K or °F.")
    return unit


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
