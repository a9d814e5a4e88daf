"""Two sets of test data as one."""

from typing import Any

import numpy as np

from fewlives.data.base import Data
from fewlives.data.life import LifeData
from fewlives.errors import DataError

_BLANKS: dict[str, Any] = {"entry": 0.0, "mode": ""}  # what a row has where its data lack the column


def joined[D: Data](first: D, second: D) -> D:
    """The rows of both, which must be of one kind, in the same units and with the same conditions."""
    if type(second) is not type(first):
        raise DataError(
            f"{type(first).__name__} cannot be joined to {type(second).__name__}. Give the same kind."
        )
    labels = {name: _one_label(name, getattr(first, name), getattr(second, name)) for name in first.labels}
    columns: dict[str, Any] = {}
    for name in first.columns:
        parts = [getattr(each, name) for each in (first, second)]
        if all(part is None for part in parts):
            continue
        if any(part is None for part in parts) and name not in _BLANKS:
            raise DataError(f"Only one of the two sets has a {name} for each row. Give both one.")
        sizes = (len(getattr(each, each.columns[0])) for each in (first, second))
        filled = (
            np.full(n, _BLANKS[name]) if part is None else part for part, n in zip(parts, sizes, strict=True)
        )
        columns[name] = np.concatenate(list(filled))
    if set(first.covariates) != set(second.covariates):
        odd = sorted(set(first.covariates) ^ set(second.covariates))[0]
        raise DataError(f"Only one of the two sets has the covariate {odd}. Give both its values.")
    if first.covariates:
        columns["covariates"] = {
            name: np.append(own, second.covariates[name]) for name, own in first.covariates.items()
        }
        columns["covariate_units"] = {
            name: _one_unit(name, own, second.covariate_units[name])
            for name, own in first.covariate_units.items()
        }
    build: Any = LifeData.from_intervals if isinstance(first, LifeData) else type(first)
    both: D = build(**columns, **labels)
    kept = {
        name: tuple(dict.fromkeys(getattr(first, name) + getattr(second, name)))
        for name in ("notes", "doubts")
    }
    return both._with(**kept)


def _one_label(name: str, first: str, second: str) -> str:
    if name != "name" and first and second and first != second:
        raise DataError(f"The two sets differ in their {name}: {first} and {second}. Convert one first.")
    return first or second


def _one_unit(name: str, first: str, second: str) -> str:
    """A temperature with no unit is in °C."""
    if {first, second} & {"K", "°F"}:
        first, second = first or "°C", second or "°C"
    return _one_label(f"{name} unit", first, second)
