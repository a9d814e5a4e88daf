"""Test data as a clean CSV file that reads back exactly."""

import csv
import os
from pathlib import Path

import numpy as np

from fewlives.data.base import Data
from fewlives.data.degradation import DegradationData
from fewlives.data.life import LifeData
from fewlives.data.reading.table.footers import is_summary
from fewlives.data.sn import SNData
from fewlives.errors import ArgumentError, DataError
from fewlives.validate import Array

# First line of an S-N file that would otherwise read as life data, or lose its groups.
SN_AS_WRITTEN = "# fewlives: S-N data as written"
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def csv_text(cell: str) -> str:
    """Text that a spreadsheet will not run as a formula.

    Examples
    --------
    >>> print(csv_text("=1+1"), csv_text("lot 7"))
    '=1+1 lot 7
    """
    return f"'{cell}" if cell.lstrip("' ").startswith(_FORMULA) else cell


def _escaped(label: str) -> str:
    """A label such as "Total" is marked as text too, so that its row is no footer."""
    return f"'{label}" if is_summary(label.lstrip("'")) else csv_text(label)


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _escaped(cell[1:]) == cell else cell


def write(data: Data, path: str | os.PathLike[str]) -> None:
    """Save test data, with their units, as a CSV file that ``read`` gives back exactly."""
    columns = _columns(data)
    if data.group is not None:
        columns["group"] = _labels(data.group)
    plain = all(text.isascii() for header, cells in columns.items() for text in (header, *cells))
    try:
        # Excel needs the byte-order mark to recognise UTF-8.
        with Path(path).open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
            writer = csv.writer(stream)
            if isinstance(data, SNData) and (data.group is not None or np.unique(data.stress).size == 1):
                writer.writerow([SN_AS_WRITTEN])
            writer.writerow(columns)
            writer.writerows(zip(*columns.values(), strict=True))
    except OSError as error:
        raise DataError(f"Cannot write {os.fspath(path)!r}: {error.strerror}. Check the folder.") from None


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
