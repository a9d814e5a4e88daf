"""The columns beside the lives that the data keep: entry ages and test conditions."""

import numpy as np

from fewlives.data.base import temperature_unit
from fewlives.data.reading.cells import Column, listed
from fewlives.data.reading.meaning.headers import covariate, mentions_stress, name_and_unit, understand
from fewlives.data.reading.meaning.numbers import is_numeric, is_row_number, rough_values
from fewlives.data.reading.meaning.vocabulary import known, squeezed, words
from fewlives.data.reading.roles.claims import Claims
from fewlives.errors import DataError

_DRIFT = {"temperature": 3.0, "humidity": 10.0}  # how far a steady condition wanders; others by 2%
_ROOM = (15, 30)  # °C, where the temperature is logged and not controlled


def name_of(column: Column) -> tuple[str, str]:
    """The name and unit of a covariate."""
    name, unit = covariate(column.header) or ("", name_and_unit(column.header)[1])
    if column.role == "temperature":
        return "temperature", unit
    if not name:
        name = "_".join(words(name_and_unit(column.header)[0]))
    return name if name.isidentifier() else f"column_{column.position + 1}", unit


def keep_covariate(claims: Claims, column: Column) -> None:
    name = name_of(column)[0]
    if (other := claims.covariates.setdefault(name, column)) is not column:
        raise DataError(f"Both {listed([other, column])} are named as the {name}. Keep one.")


def assign_conditions(claims: Claims) -> None:
    """Keep each known condition that varies. One that cannot be kept is left to the audit."""
    found: dict[str, list[Column]] = {}
    for column in claims.having("", "other"):
        if (named := covariate(column.header)) and _is_usable(column, *named) and not is_steady(column):
            # Alone, a "stress ratio" may be the stress as a share of the strength.
            if named[0] != "r_ratio" or "stress" in claims.roles or not mentions_stress(column.header):
                found.setdefault(named[0], []).append(column)
        elif _is_entry(column) and claims.kind == "life" and "entry" not in claims.roles:
            claims.take("entry", column)
    for name, columns in found.items():
        if len(columns) == 1 and name not in claims.covariates:
            del claims.free[columns[0]]
            keep_covariate(claims, columns[0])


def is_steady(column: Column) -> bool:
    """Whether a condition varies by no more than a controlled one drifts."""
    values = rough_values(column.distinct - {""} or {"0"})
    name = (covariate(column.header) or ("",))[0]
    if name == "temperature" and _ROOM[0] <= values.min() <= values.max() <= _ROOM[1]:
        return bool(np.ptp(values) <= 2 * _DRIFT[name])
    if "" in column.distinct and any(column.cells[1:]) and name != "humidity":
        return False  # A gap may stand for the usual condition, as against the one that is written.
    if np.isnan(values).any():
        return len(column.distinct - {""}) < 2
    return bool(np.ptp(values) <= _DRIFT.get(name, 0.02 * np.abs(values).max()))


def _is_usable(column: Column, name: str, unit: str) -> bool:
    values = rough_values(column.distinct)
    if name == "temperature":
        try:
            temperature_unit(unit)
        except DataError:
            return False
    return not np.isnan(values).any()


def _is_entry(column: Column) -> bool:
    name = understand(column.header).name
    plain = squeezed(" ".join(word for word in words(name) if word not in known("units.time")))
    counts_rows = len(column.cells) > 2 and column.cells[0] == "1" and is_row_number(column)
    named = plain in known("layouts.entry") and not (counts_rows and column.position == 0)
    return named and is_numeric(column)
