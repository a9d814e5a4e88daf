"""Test data as a clean CSV file that reads back exactly."""

import os

import numpy as np

from fewlives.data.base import Data
from fewlives.data.degradation import DegradationData
from fewlives.data.life import LifeData
from fewlives.data.reading.table.footers import is_summary
from fewlives.data.sn import SNData
from fewlives.errors import ArgumentError
from fewlives.validate import Array
from fewlives.writing import write_csv

# First line of an S-N file that would otherwise read as life data, or lose its groups.
SN_AS_WRITTEN = "# fewlives: S-N data as written"
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def csv_text(cell: str) -> str:
    """Make text safe from being run as a formula by a spreadsheet.

    Parameters
    ----------
    cell : str
        The text of one cell.

    Returns
    -------
    str
        The text, with an apostrophe before it if it starts as a formula does.

    Examples
    --------
    >>> print(csv_text("=1+1"), csv_text("lot 7"))
    '=1+1 lot 7
    """
    return f"'{cell}" if cell.lstrip("' ").startswith(_FORMULA) else cell


def _escaped(label: str) -> str:
    """A label such as "Total" or "Note:" is marked as text too, so that its row is no footer."""
    return f"'{label}" if is_summary(label.lstrip("'")) or label.endswith((":", "：")) else csv_text(label)


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _escaped(cell[1:]) == cell else cell


def write(data: Data, path: str | os.PathLike[str]) -> None:
    """Save test data, with their units, as a CSV file that `read` gives back exactly.

    Parameters
    ----------
    data : LifeData, SNData or DegradationData
        The data to save.
    path : path
        Any file there is replaced only once the new one is whole.

    Examples
    --------
    >>> import tempfile
    >>> from fewlives.data.reading import read
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(LifeData([9870, 4179], time_unit="h"), f"{folder}/lives.csv")
    ...     read(f"{folder}/lives.csv")
    <LifeData: 2 failures, 0 suspensions, h>
    """
    columns = as_table(data)
    marked = isinstance(data, SNData) and (data.group is not None or np.unique(data.stress).size == 1)
    write_csv(path, [*[[SN_AS_WRITTEN]] * marked, list(columns), *zip(*columns.values(), strict=True)])


def as_table(data: Data) -> dict[str, list[str]]:
    """The cells of each column under its header, as they are written."""
    columns = _columns(data)
    for name, values in data.covariates.items():
        columns[_header(f"covariate: {name}", data.covariate_units[name])] = _numbers(values)
    if data.group is not None:
        columns["group"] = _labels(data.group)
    return columns


def _columns(data: Data) -> dict[str, list[str]]:
    if isinstance(data, SNData):
        return {
            _header("stress", data.stress_unit): _numbers(data.stress),
            _header("life", data.time_unit): _numbers(data.cycles),
            "status": _status(data.failed),
        }
    if isinstance(data, DegradationData):
        return {
            "unit": _labels(data.unit),
            _header("time", data.time_unit): _numbers(data.time),
            _header("value", data.value_unit): _numbers(data.value),
        }
    if not isinstance(data, LifeData):
        raise ArgumentError(f"write takes LifeData, SNData or DegradationData, not {type(data).__name__}.")
    if not data.inspected.any():
        columns = {_header("time", data.time_unit): _numbers(data.time), "status": _status(data.failed)}
    else:
        columns = {_header(end, data.time_unit): _numbers(getattr(data, end)) for end in ("lower", "upper")}
    if data.entry is not None:
        columns[_header("entry", data.time_unit)] = _numbers(data.entry)
    if (data.count > 1).any():
        columns["count"] = _numbers(data.count)
    if data.mode is not None:
        columns["mode"] = _labels(data.mode)
    return columns


def _header(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _numbers(values: Array) -> list[str]:
    return [repr(value).removesuffix(".0") for value in values.tolist()]


def _status(failed: Array) -> list[str]:
    return ["F" if value else "S" for value in failed.tolist()]


def _labels(labels: Array) -> list[str]:
    return [_escaped(label) for label in labels.tolist()]
