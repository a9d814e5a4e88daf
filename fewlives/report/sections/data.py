"""The data as they were read."""

from typing import Any

import numpy as np

from fewlives.data import DegradationData, LifeData, SNData
from fewlives.report.blocks import Block, Section, Table, Text

_MOST_ROWS = 30
_ACROSS = 10


def _exact(value: float) -> str:
    return f"{value:,.10g}"


def _listed(values: Any, most: int = 60) -> str:
    more = (
        f"; and {len(values) - most:,} more, from {_exact(min(values[most:]))} to "
        f"{_exact(max(values[most:]))}"
        if len(values) > most
        else ""
    )
    return "; ".join(map(_exact, values[:most])) + more


def _lives(data: LifeData) -> list[list[str]]:
    """One row for each kind of result in each group and mode."""
    blank = np.full(data.count.size, "", dtype=object)
    kinds = np.select([data.exact, ~data.failed], ["failed at", "suspended at"], "failed between")
    labels = [blank if column is None else column for column in (data.group, data.mode)]
    members: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*labels, kinds.tolist(), strict=True)):
        members.setdefault(key, []).append(row)

    def entry(row: int) -> str:
        ends = dict.fromkeys(_exact(end) for end in (data.lower[row], data.upper[row]) if np.isfinite(end))
        return " and ".join(ends) + (f" (×{data.count[row]:,})" if data.count[row] > 1 else "")

    rows = [["group", "mode", "result", "specimens", data.time_unit or "time"]]
    for key, own in members.items():
        rest = data.time[own[60:]]
        more = (
            [f"and {rest.size:,} more rows, from {_exact(rest.min())} to {_exact(rest.max())}"]
            if rest.size
            else []
        )
        rows.append([*key, f"{data.count[own].sum():,}", "; ".join([*map(entry, own[:60]), *more])])
    kept = [column is not None for column in (data.group, data.mode)] + [True] * 3
    return [[cell for cell, keep in zip(row, kept, strict=True) if keep] for row in rows]


def _levels(data: SNData) -> list[list[str]]:
    rows = [[f"stress ({data.stress_unit})" if data.stress_unit else "stress", "failed at", "ran out at"]]
    for stress in np.unique(data.stress)[::-1][: _MOST_ROWS + 1]:
        here = data.stress == stress
        rows.append(
            [
                _exact(stress),
                _listed(data.cycles[here & data.failed]),
                _listed(data.cycles[here & ~data.failed]),
            ]
        )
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


def data_section(data: Any) -> Section:
    rows = {"life": _lives, "S-N": _levels, "degradation": _readings}[data.kind](data)  # type: ignore[operator]
    cut = [f"Only the first {_MOST_ROWS} rows are shown."] * (len(rows) > _MOST_ROWS + 1)
    cut += [f"Only the first {_ACROSS} units are shown."] * (data.kind == "degradation" and data.n > _ACROSS)
    lists = {"life": 1, "S-N": len(rows[0]) - 1}.get(data.kind, 0)
    blocks: list[Block] = [Text(f"{data.describe()}."), *(Text(note, "hint") for note in data.notes)]
    return Section("Data", [*blocks, Table(rows[: _MOST_ROWS + 1], reading=" ".join(cut), lists=lists)])
