"""Columns with known roles, as validated data."""

from dataclasses import dataclass

import numpy as np

from fewlives import validate
from fewlives.data.base import Data
from fewlives.data.degradation import DegradationData
from fewlives.data.life import LifeData
from fewlives.data.reading.cells import Column, check_size, listed, quoted
from fewlives.data.reading.meaning.headers import understand
from fewlives.data.reading.meaning.numbers import Numbers, require, settle
from fewlives.data.reading.meaning.status import failed_by_mode, read_status
from fewlives.data.reading.options import Options, column_option, option
from fewlives.data.reading.roles import Layout
from fewlives.data.reading.table.finding import Table
from fewlives.data.reading.writing import unescaped
from fewlives.data.sn import SNData
from fewlives.errors import DataError
from fewlives.validate import Array

_NUMERIC = ("time", "lower", "upper", "stress", "count", "value")
_POSITIVE = "it must be a finite number above zero. Correct it or remove the row."

NO_STATUS = "There is no status column, so every row is a failure."


def build(table: Table, layout: Layout, options: Options, notes: list[str]) -> Data:
    numeric = [column for role, column in layout.roles.items() if role in _NUMERIC] + layout.wide
    numbers = settle(numeric, options.decimal, table.separator, notes)
    builder = _Builder(table, layout, options, numbers, notes)
    data = builder.degradation() if layout.kind == "degradation" else builder.tests()
    if data.group is not None and not options.names("group"):
        column = layout.roles["group"]
        notes.append(f"Grouped by {column}. To pool the groups, give {column_option('ignore', column.key)}.")
    return data


@dataclass(frozen=True)
class _Builder:
    table: Table
    layout: Layout
    options: Options
    numbers: Numbers
    notes: list[str]

    def tests(self) -> Data:
        roles = self.layout.roles
        lower, upper = self._lives() if "time" in roles else self._intervals()
        count, group = self._counts(lower.size), self._labels("group")
        if "stress" in roles:
            stress = self.numbers.plain(roles["stress"])
            require(np.isfinite(stress) & (stress > 0), roles["stress"], _POSITIVE)
            varies = np.unique(stress).size > 1
            if self.options.kind == "sn" or (varies and self.layout.kind == "sn"):
                return self._sn(stress, lower, upper, count, group)
            self._one_stress(stress, group)
        mode, keep = self._labels("mode"), count > 0
        return LifeData.from_intervals(
            lower[keep],
            upper[keep],
            count[keep],
            None if mode is None else mode[keep],
            group=None if group is None else group[keep],
            time_unit=self._time_unit(),
        )

    def _lives(self) -> tuple[Array, Array]:
        column = self.layout.roles["time"]
        time, bounds = self.numbers.bounded(column)
        require(np.isfinite(time) & (time > 0), column, _POSITIVE)
        failed = self._failed(bounds > 0)
        require(failed | (bounds >= 0), column, "that is a failure, but the status is not. Correct one.")
        return np.where(bounds < 0, 0, time), np.where(failed, time, np.inf)

    def _intervals(self) -> tuple[Array, Array]:
        low, high = self.layout.roles["lower"], self.layout.roles["upper"]
        lower, upper = self.numbers.plain(low, np.nan), self.numbers.plain(high, np.nan)
        if np.isnan(lower).any() or np.isnan(upper).any():
            self.notes.append("Took a missing lower bound as 0, and a missing upper bound as a suspension.")
        lower, upper = np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper)
        require(np.isfinite(lower) & (lower >= 0), low, "give a finite time, or 0 if left censored.")
        rule = "it must be above zero and not below the lower bound. Give inf for a suspension."
        require((upper >= lower) & (upper > 0), high, rule)
        if "status" in self.layout.roles:
            failed = self._failed(np.isinf(upper))
            require(failed | np.isinf(upper) | (upper == lower), high, "give inf, as this is a suspension.")
            upper = np.where(failed, upper, np.inf)
        require((lower > 0) | np.isfinite(upper), high, "from 0 to inf says nothing. Remove the row.")
        return lower, upper

    def _failed(self, marked: Array) -> Array:
        roles = self.layout.roles
        if "status" in roles:
            code = self.options.failure_code
            return read_status(roles["status"], marked, code, self.table.remarks, self.notes)
        if "mode" in roles:
            return failed_by_mode(roles["mode"], marked, self.notes)
        if not marked.any():
            self.notes.append(NO_STATUS)
        return ~marked

    def _counts(self, rows: int) -> Array:
        column = self.layout.roles.get("count")
        if column is None:
            return np.ones(rows, dtype=np.int64)
        count = self.numbers.plain(column)
        good = (count >= 0) & (count <= validate.MAX_SPECIMENS) & (count == np.floor(count))
        require(good, column, f"give a whole number of specimens, at most {validate.MAX_SPECIMENS:,}.")
        if not count.any():
            raise column.error(0, "every count is zero. Give at least one specimen.")
        if not count.all():
            self.notes.append(f"Skipped for a count of 0: row {listed(np.array(column.rows)[count == 0])}.")
        return count.astype(np.int64)

    def _labels(self, role: str) -> Array | None:
        column = self.layout.roles.get(role)
        if column is None:
            return None
        labels = {cell: unescaped(cell) for cell in set(column.cells)}
        if role != "mode" and "" in labels:
            raise column.error(
                column.cells.index(""), f"every row needs its {role}. Fill it in, merged cells too."
            )
        if len({label.casefold().removesuffix(".0") for label in labels}) < len(labels):
            self.notes.append(f"Some labels in {column} differ only in spelling, and were kept apart.")
        return np.array([labels[cell] for cell in column.cells], dtype=object)

    def _unit(self, *columns: Column) -> str:
        units = {understand(column.header).unit for column in columns} - {""}
        if len(units) > 1:
            raise DataError(
                f"The units of {listed(columns)} differ. Convert them to one, or leave a column out with "
                f"{column_option('ignore')}."
            )
        return units.pop() if units else ""

    def _time_unit(self) -> str:
        timed = [column for role, column in self.layout.roles.items() if role in ("time", "lower", "upper")]
        return self._unit(*timed) or self.layout.time_unit

    def _one_stress(self, stress: Array, group: Array | None) -> None:
        """Life data hold one stress, or one in each group."""
        column = self.layout.roles["stress"]
        if np.unique(stress).size == 1:
            level = f"{stress[0]:g} {self._unit(column)}".strip()
            self.notes.append(f"Every row has the stress {level}, so these are life data at that stress.")
        elif group is not None and _pairs(group, stress) == len(set(group)):
            self.notes.append(f"Did not use {column}; each group has one stress.")
        else:
            raise DataError(
                f"The stress, {column}, varies, and life data hold one stress. For one result a stress, "
                f"give {option('by', column.key)}; to pool them, {column_option('ignore', column.key)}."
            )

    def _sn(self, stress: Array, lower: Array, upper: Array, count: Array, group: Array | None) -> SNData:
        roles = self.layout.roles
        require(lower > 0, roles["time"], "S-N data take failures and run-outs only. Give the life itself.")
        if count.sum() > validate.MAX_ROWS:
            raise DataError(
                f"The counts add up past the limit of {validate.MAX_ROWS:,} S-N specimens. Check them."
            )
        if "mode" in roles:
            self.notes.append(f"S-N data have no failure modes, so those in {roles['mode']} were pooled.")
        guessed = not self.options.names("group")
        if group is not None and guessed and len(set(group)) == len(set(stress)) == _pairs(group, stress):
            self.notes.append(f"Did not group by {roles['group']}, which only labels the stress levels.")
            group = None
        return SNData(
            np.repeat(stress, count),
            np.repeat(lower, count),
            np.repeat(np.isfinite(upper), count),
            group=None if group is None else np.repeat(group, count),
            stress_unit=self._unit(roles["stress"]),
            time_unit=self._time_unit(),
        )

    def degradation(self) -> DegradationData:
        roles, wide = self.layout.roles, self.layout.wide
        time, group = self.numbers.plain(roles["time"]), self._labels("group")
        require(np.isfinite(time) & (time >= 0), roles["time"], "give a finite time, zero or above.")
        series = wide or [roles["value"]]
        check_size(time.size * len(series), spare=0)
        values = [self._readings(column) for column in series]
        unit = None if wide else self._labels("unit")
        self._refuse_repeats(time, unit, group, ~np.isnan(values).all(axis=0))
        return DegradationData(
            np.repeat(_unit_names(wide), time.size) if unit is None else unit,
            np.tile(time, len(series)),
            np.concatenate(values),
            group=None if group is None else np.tile(group, len(series)),
            time_unit=self._time_unit(),
            value_unit=self._unit(*series),
        )

    def _readings(self, column: Column) -> Array:
        values = self.numbers.plain(column, np.nan)
        require(~np.isinf(values), column, "give a finite reading, or leave the cell empty.")
        if (gaps := np.isnan(values)).any():
            self.notes.append(f"No reading in {column}, row {listed(np.array(column.rows)[gaps])}.")
        return values

    def _refuse_repeats(self, time: Array, unit: Array | None, group: Array | None, read: Array) -> None:
        column = self.layout.roles["time"]
        keys = zip(*(part.tolist() for part in (time, unit, group) if part is not None), strict=True)
        seen: dict[tuple[object, ...], int] = {}
        for index, (key, filled) in enumerate(zip(keys, read.tolist(), strict=True)):
            if filled and (first := seen.setdefault(key, index)) != index:
                raise column.error(
                    index,
                    f"row {column.rows[first]} has a reading of the same unit at that time. "
                    "Keep one, or name the columns (--column unit=HEADER --column value=HEADER); "
                    f"if these are lives, give {option('kind', 'life')}.",
                )


def _pairs(group: Array, stress: Array) -> int:
    return len(set(zip(group.tolist(), stress.tolist(), strict=True)))


def _unit_names(columns: list[Column]) -> Array:
    names: dict[str, Column] = {}
    for column in columns:
        name = understand(column.header).name or f"column {column.position + 1}"
        if names.setdefault(name, column) is not column:
            raise DataError(f"Both {names[name]} and {column} name the unit {quoted(name)}. Rename one.")
    return np.array(list(names), dtype=object)
