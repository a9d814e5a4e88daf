"""Result tables as plain records and as CSV."""

from itertools import product
from math import isnan, nan
from os import PathLike
from typing import Any

import xarray as xr

from fewlives import writing
from fewlives.data.reading import csv_text


def records(table: xr.Dataset) -> list[dict[str, Any]]:
    """One dictionary for each combination of the table's dimensions."""
    dims = [str(dim) for dim in table.dims]
    wide = {
        str(name): value.broadcast_like(table).transpose(*dims).to_numpy().ravel().tolist()
        for name, value in table.data_vars.items()
    }
    labels = product(*(table[dim].to_numpy().tolist() for dim in dims))
    return [
        dict(zip(dims, label, strict=True)) | {name: column[row] for name, column in wide.items()}
        for row, label in enumerate(labels)
    ]


def share(value: float, error: float) -> str:
    return "–" if isnan(value) else f"{100 * value:.1f}% ± {100 * error:.1f}"


def write_csv(table: xr.Dataset, path: str | PathLike[str]) -> None:
    rows = records(table)
    cells = (
        [csv_text(v) if isinstance(v, str) else "" if isnan(v) else v for v in row.values()] for row in rows
    )
    writing.write_csv(path, [list(rows[0]), *cells])


def delivered(row: dict[str, Any]) -> list[str]:
    """A comparison's row: at worst, and at the assumed truth. One saved in format 1 has only the second."""
    if row.get("exact"):
        return ["exact", "exact"]
    worst = share(row.get("delivered_worst", nan), row.get("delivered_worst_se", nan))
    return [worst, share(row["delivered"], row["delivered_se"])]


def least_delivered(row: dict[str, Any]) -> tuple[float, float]:
    """With its error."""
    name = "delivered" if isnan(row.get("delivered_worst", nan)) else "delivered_worst"
    return row[name], row[f"{name}_se"]


def is_worse_elsewhere(row: dict[str, Any]) -> bool:
    least, error = least_delivered(row)
    return bool(least + 3 * error < min(row["delivered"], row["claimed"])) and not row.get("exact")
