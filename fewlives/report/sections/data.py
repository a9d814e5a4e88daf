"""The data as they were read."""

from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from fewlives.data import DegradationData, LifeData, SNData
from fewlives.report.blocks import Block, Section, Table, Text
from fewlives.validate import Array

_MOST_ROWS = 30
_MOST_LISTED = 50
_ACROSS = 10


def _exact(value: float) -> str:
    return f"{value:,.10g}"


def _listed(lower: Array, upper: Array, count: Array) -> str:
    """Times or intervals in the order read, with equal ones counted."""
    counts: Counter[tuple[float, float]] = Counter()
    for low, high, times in zip(lower.tolist(), upper.tolist(), count.tolist(), strict=True):
        counts[low, high] += times
    entries = [
        _exact(low) + f" and {_exact(high)}" * (low != high) + f" (×{times:,})" * (times > 1)
        for (low, high), times in islice(counts.items(), _MOST_LISTED)
    ]
    if len(counts) > _MOST_LISTED:
        entries.append(f"and more, all from {_exact(lower.min())} to {_exact(upper.max())}")
    return "; ".join(entries)


def _lives(data: LifeData) -> list[list[str]]:
    """One row for each kind of result in each group, mode and test condition."""
    kinds = np.select([data.exact, ~data.failed], ["failed at", "suspended at"], "failed between")
    named = {"group": data.group, "mode": data.mode}
    for name, values in data.covariates.items():
        named[f"{name} {data.covariate_units[name]}".strip()] = np.array([f"{value:g}" for value in values])
    named["entered at"] = None if data.entry is None else np.array([f"{age:g}" for age in data.entry])
    labels = {name: column for name, column in named.items() if column is not None}
    members: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*labels.values(), kinds.tolist(), strict=True)):
        members.setdefault(key, []).append(row)

    rows = [[*labels, "result", "specimens", data.time_unit or "time"]]
    time = data.time
    for key, own in members.items():
        rows.append(
            [*key, f"{data.count[own].sum():,}", _listed(data.lower[own], time[own], data.count[own])]
        )
    return rows


def _levels(data: SNData) -> list[list[str]]:
    rows = [[f"stress ({data.stress_unit})" if data.stress_unit else "stress", "failed at", "ran out at"]]
    for stress in np.unique(data.stress)[::-1][: _MOST_ROWS + 1]:
        lives = (data.cycles[(data.stress == stress) & (data.failed == failed)] for failed in (True, False))
        rows.append([_exact(stress), *(_listed(each, each, np.ones(each.size, dtype=int)) for each in lives)])
    return rows if not data.failed.all() else [row[:2] for row in rows]


def _readings(data: DegradationData) -> list[list[str]]:
    units, times = data.units[:_ACROSS], np.unique(data.time[np.isin(data.unit, data.units[:_ACROSS])])
    shown = np.isin(data.time, times[: _MOST_ROWS + 1]) & np.isin(data.unit, units)
    cells = dict(zip(zip(data.unit[shown], data.time[shown], strict=True), data.value[shown], strict=True))
    rows = [
        [_exact(time), *(f"{cells[unit, time]:.6g}" if (unit, time) in cells else "–" for unit in units)]
        for time in times[: _MOST_ROWS + 1]
    ]
    return [[data.time_unit or "time", *(f"unit {unit}" for unit in units)], *rows]


_TABLES: dict[str, Callable[[Any], list[list[str]]]] = {
    "life": _lives,
    "S-N": _levels,
    "degradation": _readings,
}


def data_section(data: Any) -> Section:
    rows = _TABLES[data.kind](data)
    cut = [f"Only the first {_MOST_ROWS} rows are shown."] * (len(rows) > _MOST_ROWS + 1)
    cut += [f"Only the first {_ACROSS} units are shown."] * (data.kind == "degradation" and data.n > _ACROSS)
    lists = {"life": 1, "S-N": len(rows[0]) - 1}.get(data.kind, 0)
    blocks: list[Block] = [Text(f"{data.describe()}."), *(Text(note, "hint") for note in data.notes)]
    return Section("Data", [*blocks, Table(rows[: _MOST_ROWS + 1], reading=" ".join(cut), lists=lists)])
