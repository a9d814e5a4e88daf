"""Columns with known roles, as validated data."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fewlives import validate
from fewlives.data.base import Data
from fewlives.data.degradation import DegradationData
from fewlives.data.life import LifeData
from fewlives.data.reading.audit.evidence import Lives
from fewlives.data.reading.cells import Column, Log, check_size, listed, quoted
from fewlives.data.reading.meaning.headers import understand
from fewlives.data.reading.meaning.lives import plain_lives, same_unit
from fewlives.data.reading.meaning.numbers import RECALCULATE, Numbers, is_error_cell, require, settle
from fewlives.data.reading.meaning.remarks import run_out_marks, suspended_by_remarks
from fewlives.data.reading.meaning.status import State, read_status
from fewlives.data.reading.options import Options, column_option
from fewlives.data.reading.roles.claims import Claims
from fewlives.data.reading.roles.conditions import name_of
from fewlives.data.reading.table.finding import Table
from fewlives.data.reading.writing import unescaped
from fewlives.data.sn import SNData
from fewlives.errors import DataError, argument
from fewlives.validate import Array

_NUMERIC = ("time", "lower", "upper", "stress", "count", "value", "entry")
_POSITIVE = "it must be a finite number above zero. Correct it."
_SURVIVOR = " For a specimen that did not fail, write >N, where N is the life that it reached."


class Built(NamedTuple):
    """The data, and for the audit what each row of the table gave; degradation data have no lives."""

    data: Data
    lives: Lives | None = None
    counts: Array = np.ones(0)


def build(table: Table, claims: Claims, options: Options, log: Log) -> Built:
    roles, unit = claims.roles, ""
    if "time" in roles:
        roles["time"], unit = plain_lives(roles["time"], run_out_marks(table.remarks), log)
    numeric = [column for role, column in roles.items() if role in _NUMERIC]
    numbers = settle(
        [*numeric, *claims.wide, *claims.covariates.values()], options.decimal, table.separator, log
    )
    builder = _Builder(table, claims, options, numbers, unit, log)
    built = Built(builder.degradation()) if claims.kind == "degradation" else builder.tests()
    if built.data.group is not None and not (column := roles["group"]).role:
        log.note(f"Grouped by {column}. To pool the groups, give {column_option('ignore', column.key)}.")
    return built


@dataclass(frozen=True)
class _Builder:
    table: Table
    claims: Claims
    options: Options
    numbers: Numbers
    duration_unit: str
    log: Log

    def tests(self) -> Built:
        roles, stress = self.claims.roles, None
        lower, upper = self._lives() if "time" in roles else self._intervals()
        count, group = self._counts(lower.size), self._labels("group")
        covariates = {name: self._covariate(column) for name, column in self.claims.covariates.items()}
        if "stress" in roles:
            stress = self.numbers.plain(roles["stress"])
            require(np.isfinite(stress) & (stress > 0), roles["stress"], _POSITIVE)
        if stress is not None and (
            self.options.kind == "sn" or (np.ptp(stress) and self.claims.kind == "sn")
        ):
            data: Data = self._sn(stress, lower, upper, count, group, covariates)
        else:
            if stress is not None:
                self._one_stress(stress, group)
            data = self._life(lower, upper, count, group, covariates)
        failed = np.isfinite(upper)
        known = [each for each in (stress, group, *covariates.values()) if each is not None]
        stated = "status" in roles or "time" not in roles
        return Built(
            data, Lives(np.where(failed, upper, lower), failed, stated, stress, known, data.n), count
        )

    def _life(
        self, lower: Array, upper: Array, count: Array, group: Array | None, covariates: dict[str, Array]
    ) -> LifeData:
        mode, entry, keep = self._labels("mode"), self._entry(lower, upper), count > 0
        return LifeData.from_intervals(
            lower[keep],
            upper[keep],
            count[keep],
            None if mode is None else mode[keep],
            group=None if group is None else group[keep],
            time_unit=self._time_unit(),
            entry=None if entry is None else entry[keep],
            **self._kept({name: values[keep] for name, values in covariates.items()}),
        )

    def _covariate(self, column: Column) -> Array:
        values = self.numbers.plain(column)
        require(np.isfinite(values), column, "give a finite number.")
        return values

    def _kept(self, covariates: dict[str, Array]) -> dict[str, Any]:
        units = {name: name_of(column)[1] for name, column in self.claims.covariates.items()}
        return {"covariates": covariates, "covariate_units": units}

    def _entry(self, lower: Array, upper: Array) -> Array | None:
        if (column := self.claims.roles.get("entry")) is None:
            return None
        entry = self.numbers.plain(column)
        good = (entry >= 0) & (entry < upper) & ((entry <= lower) | (lower == 0))
        require(good, column, "a unit must enter before its life ends. Count both from new.")
        return entry

    def _lives(self) -> tuple[Array, Array]:
        column = self.claims.roles["time"]
        time, bounds = self.numbers.bounded(column, hint=_SURVIVOR)
        require(np.isfinite(time) & (time > 0), column, _POSITIVE + _SURVIVOR)
        state = self._states(bounds > 0)
        failed = state != State.SUSPENDED
        require(failed | (bounds >= 0), column, "that is a failure, but the status is not. Correct one.")
        require(~failed | (bounds <= 0), column, "that has no end, but the status is a failure. Correct one.")
        problem = "its status is an interval, which needs two times. Give columns headed 'lower' and 'upper'."
        require(state != State.INTERVAL, column, problem)
        return np.where((bounds < 0) | (state == State.LEFT), 0, time), np.where(failed, time, np.inf)

    def _intervals(self) -> tuple[Array, Array]:
        low, high = self.claims.roles["lower"], self.claims.roles["upper"]
        lower, upper = self.numbers.plain(low, np.nan), self.numbers.plain(high, np.nan)
        if np.isnan(lower).any() or np.isnan(upper).any():
            self.log.note("Took a missing lower bound as 0, and a missing upper bound as a suspension.")
        for column in (low, high):
            if "#N/A" in column.distinct:
                self.log.doubt(
                    f"{column.at(column.cells.index('#N/A'))}, which was taken as an open end. If it is "
                    "one, leave the cell empty; if not, correct its formula."
                )
        blank = np.isnan(lower)
        lower, upper = np.where(blank, 0, lower), np.where(np.isnan(upper), np.inf, upper)
        require(np.isfinite(lower) & (lower >= 0), low, "give a finite time, or 0 if left censored.")
        rule = "it must be above zero and not below the lower bound. Give inf for a suspension."
        require((upper >= lower) & (upper > 0), high, rule)
        if "status" in self.claims.roles:
            # Under a status, programs write the one time of a censored row in either column or in both.
            state, open_ended = self._states(np.isinf(upper)), np.isinf(upper)
            one_time, time = (lower == 0) | open_ended | (upper == lower), np.where(open_ended, lower, upper)
            stopped, left = state == State.SUSPENDED, state == State.LEFT
            require(~stopped | one_time, high, "give inf, as this is a suspension.")
            require(~left | one_time, low, "give 0, as this is left censored.")
            between = (lower < upper) & ~open_ended
            require((state != State.INTERVAL) | between, high, "an interval must end after it starts.")
            lower = np.where(stopped, time, np.where(left, 0, lower))
            upper = np.where(stopped, np.inf, np.where(left, time, upper))
        rule = "from 0 to inf says nothing. Give the time at which the unit was last seen working."
        require(((lower > 0) | np.isfinite(upper)) & (upper > 0), low, rule)
        return lower, upper

    def _states(self, marked: Array) -> Array:
        roles, remarks = self.claims.roles, self.table.remarks
        if "status" in roles:
            return read_status(roles["status"], marked, self.options.failure_code, remarks, self.log)
        others = [*self.claims.free, *(roles[role] for role in ("unit", "group") if role in roles)]
        stopped = suspended_by_remarks(roles.get("mode"), others, marked, run_out_marks(remarks), self.log)
        if not stopped.any() and "mode" not in roles:
            self.log.note("There is no status column, so every row is a failure.")
        return np.where(stopped, State.SUSPENDED, State.FAILED)

    def _counts(self, rows: int) -> Array:
        column = self.claims.roles.get("count")
        if column is None:
            return np.ones(rows, dtype=np.int64)
        count = self.numbers.plain(column)
        good = (count >= 0) & (count <= validate.MAX_SPECIMENS) & (count == np.floor(count))
        require(good, column, f"give a whole number of specimens, at most {validate.MAX_SPECIMENS:,}.")
        if not count.any():
            raise column.error(0, "every count is zero. Give at least one specimen.")
        if not count.all():
            self.log.note(f"Skipped for a count of 0: row {listed(np.array(column.rows)[count == 0])}.")
        return count.astype(np.int64)

    def _labels(self, role: str) -> Array | None:
        column = self.claims.roles.get(role)
        if column is None:
            return None
        labels = {cell: unescaped(column.typed.get(cell, cell)) for cell in set(column.cells)}
        for broken in filter(is_error_cell, labels):
            raise column.error(column.cells.index(broken), RECALCULATE)
        if role != "mode" and "" in labels:
            raise column.error(column.cells.index(""), f"every row needs its {role}. Fill it in.")
        return np.array([labels[cell] for cell in column.cells], dtype=object)

    def _unit(self, *columns: Column) -> str:
        units = {understand(column.header).unit for column in columns} - {""}
        if not all(same_unit(unit, min(units)) for unit in units):
            raise DataError(f"The units of {listed(columns)} differ. Convert them to one.")
        return max(sorted(units), key=len, default="")

    def _time_unit(self) -> str:
        roles = self.claims.roles
        timed = [roles[role] for role in ("time", "lower", "upper", "entry") if role in roles]
        return self.duration_unit or self._unit(*timed) or self.claims.time_unit

    def _one_stress(self, stress: Array, group: Array | None) -> None:
        """Life data hold one stress, or one in each group."""
        column = self.claims.roles["stress"]
        if np.unique(stress).size == 1:
            level = f"{stress[0]:g} {self._unit(column)}".strip()
            self.log.note(f"Every row has the stress {level}, so these are life data at that stress.")
        elif group is not None and _pairs(group, stress) == len(set(group)):
            self.log.note(f"Did not use {column}; each group has one stress.")
        else:
            raise DataError(
                f"The stress, {column}, varies, and life data hold one stress. For one result a stress, "
                f"give {argument('by', column.key)}; to pool them, {column_option('ignore', column.key)}."
            )

    def _sn(
        self,
        stress: Array,
        lower: Array,
        upper: Array,
        count: Array,
        group: Array | None,
        covariates: dict[str, Array],
    ) -> SNData:
        roles = self.claims.roles
        require(lower > 0, roles["time"], "S-N data take failures and run-outs only. Give the life itself.")
        if count.sum() > validate.MAX_ROWS:
            raise DataError(
                f"The counts add up past the limit of {validate.MAX_ROWS:,} S-N specimens. Check them."
            )
        if "mode" in roles:
            self.log.note(f"S-N data have no failure modes, so those in {roles['mode']} were pooled.")
        guessed = group is not None and not roles["group"].role
        if group is not None and guessed and len(set(group)) == len(set(stress)) == _pairs(group, stress):
            self.log.note(f"Did not group by {roles['group']}, which only labels the stress levels.")
            group = None
        return SNData(
            np.repeat(stress, count),
            np.repeat(lower, count),
            np.repeat(np.isfinite(upper), count),
            group=None if group is None else np.repeat(group, count),
            stress_unit=self._unit(roles["stress"]),
            time_unit=self._time_unit(),
            **self._kept({name: np.repeat(values, count) for name, values in covariates.items()}),
        )

    def degradation(self) -> DegradationData:
        roles, wide = self.claims.roles, self.claims.wide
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
            self.log.note(f"No reading in {column}, row {listed(np.array(column.rows)[gaps])}.")
        return values

    def _refuse_repeats(self, time: Array, unit: Array | None, group: Array | None, read: Array) -> None:
        column = self.claims.roles["time"]
        keys = zip(*(part.tolist() for part in (time, unit, group) if part is not None), strict=True)
        seen: dict[tuple[object, ...], int] = {}
        for index, (key, filled) in enumerate(zip(keys, read.tolist(), strict=True)):
            if filled and (first := seen.setdefault(key, index)) != index:
                raise column.error(
                    index,
                    f"row {column.rows[first]} has a reading of the same unit at that time. "
                    "Keep one, or head the columns 'unit' and 'value'; "
                    f"if these are lives, give {argument('kind', 'life')}.",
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
