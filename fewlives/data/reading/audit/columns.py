"""Columns left over. Each is noted if it is harmless, and is otherwise refused or doubted."""

import re
from dataclasses import dataclass

import numpy as np

from fewlives.data.reading.audit.evidence import Lives, proportional, spread
from fewlives.data.reading.audit.patterns import are_levels, could_be_ages, could_be_counts, reached_limit
from fewlives.data.reading.audit.text import doubt_dates, doubt_text, leave_out
from fewlives.data.reading.cells import MISSING, Column, Log
from fewlives.data.reading.meaning.dates import holds_compact_dates, holds_dates
from fewlives.data.reading.meaning.headers import covariate, is_logarithm, mentions_stress, nature, understand
from fewlives.data.reading.meaning.lives import same_unit
from fewlives.data.reading.meaning.numbers import is_number, is_numeric, is_row_number, whole_numbers
from fewlives.data.reading.meaning.phrases import describes_failure, heads_suspensions, is_coded, meaning
from fewlives.data.reading.meaning.status import state
from fewlives.data.reading.meaning.vocabulary import known, mentions, squeezed
from fewlives.data.reading.options import column_option, column_options
from fewlives.data.reading.roles.claims import Claims
from fewlives.data.reading.roles.conditions import is_steady
from fewlives.errors import DataError, argument
from fewlives.validate import Array

# An unknown column is doubted on slight evidence, and a dimension or an operator only on strong evidence.
_SLIGHT, _STRONG = 0.05, 0.001
_ORDINARY = ("identifier", "label", "measure", "date")


def review_unused(claims: Claims, lives: Lives | None, log: Log) -> None:
    """``lives`` is None for degradation data."""
    for column, guess in claims.free.items():
        if column.position in log.uses:
            continue
        kind = "date" if holds_dates(column) else "identifier" if guess == "unit" else nature(column.header)
        if not any(column.distinct):
            doubt = ""
        elif lives is None:
            doubt = _beside_readings(column, guess, kind, claims)
        else:
            doubt = _Review(column, guess, kind, claims, lives).doubt()
        if doubt:
            log.doubt(doubt)
        else:
            log.note(f"Did not use {column}.{_advice(column)}")
        log.use(column, "not used; see the warning" if doubt else "not used")


def _advice(column: Column) -> str:
    if "" not in column.distinct and 1 < len(column.distinct) <= len(column.cells) / 2:
        return f" To keep its values apart, give {argument('by', column.key)}."
    return ""


def _could_be(column: Column, role: str) -> DataError:
    coded = role == "status" and any(cell and state(cell) is None for cell in column.distinct)
    also = f", and the value that means a failure as {argument('failure_code')}" * coded
    return DataError(
        f"It is not clear what {column} is; it could be the {role}. If it is, give "
        f"{column_option(role, column.key)}{also}. {leave_out(column)}"
    )


def _pooled(column: Column, why: str, keep: bool) -> str:
    """``keep`` offers the column as a covariate."""
    gaps = any(cell.casefold() in MISSING for cell in column.distinct)
    remedy = f"To keep its values apart, give {argument('by', column.key)}."
    if gaps:
        remedy = "Fill in its gaps so that it can be used."
    elif keep:
        remedy += f" To keep it as a covariate, give {column_option('covariate', column.key)}."
    return f"Did not use {column}, {why}. {remedy} {leave_out(column)}"


def _beside_readings(column: Column, guess: str, kind: str, claims: Claims) -> str:
    if len(column.distinct) < 2 or guess in claims.roles:
        return ""
    if guess == "stress":
        raise _could_be(column, "group")
    if kind == "condition" and not is_steady(column):
        return _pooled(column, "which seems to be a test condition that varies", keep=False)
    if kind in ("", "remark") and "" in column.distinct and not is_numeric(column):
        row = next(row for row, cell in enumerate(column.cells) if cell)
        return f"{column.at(row)}, and the reading there was used like any other. {leave_out(column)}"
    return ""


@dataclass(frozen=True)
class _Review:
    """One unused column beside lives. ``kind`` is its nature, and ``guess`` the role in its header."""

    column: Column
    guess: str
    kind: str
    claims: Claims
    lives: Lives

    def doubt(self) -> str:
        column, roles = self.column, self.claims.roles
        if any(other.header == column.header != "" for other in roles.values()) and self.guess != "unit":
            return f"Did not use {column}, which repeats a header. Put tables under each other."
        if self.kind == "date":
            return doubt_dates(column, self.lives)
        if self._is_index():
            return ""
        serial_or_load = column.header.upper() == "S/N" and "stress" not in roles and is_numeric(column)
        if serial_or_load and self._falls_like_a_load():
            raise _could_be(column, "stress")
        if self._is_status():
            raise _could_be(column, "status")
        if self.guess == "unit" and self._recurs():
            if whole_numbers(column):
                raise _could_be(column, "count")
            if len(column.distinct - {""}) > 1 and "mode" not in roles and self._repeats_a_name():
                return _pooled(
                    column, "whose names recur, so that its rows may not be separate specimens", False
                )
        if self.kind != "identifier" and is_numeric(column) and not holds_compact_dates(column):
            return self._numbers()
        if self.kind == "count" and "count" not in roles and self._could_count():
            raise _could_be(column, "count")
        if self.kind == "condition" and not is_steady(column):
            return _pooled(column, "which seems to be a test condition that varies", keep=False)
        if doubt := doubt_text(column, self.kind, self.lives):
            return doubt
        if self.kind in ("", "label") and self.guess not in roles and len(column.distinct) > 1:
            effect = self.lives.effect_of_labels(column)
            if effect.chance < (_STRONG if self.kind else _SLIGHT / 5) and effect.share > 0.05:
                return _pooled(column, "yet the lives differ with it", keep=False)
        return ""

    def _falls_like_a_load(self) -> bool:
        values = self.lives.values(self.column)
        return spread(values) > 0.1 and self.lives.effect_of_numbers(values).share > 0.5

    def _repeats_a_name(self) -> bool:
        names = [cell for cell in self.column.cells if cell]
        return len(set(names)) < len(names)

    def _recurs(self) -> bool:
        column, roles = self.column, self.claims.roles
        shared = roles.keys() & {"group", "stress", "count", "entry"} or self.claims.covariates
        stacked = any(other.origins for other in roles.values()) or len(set(column.rows)) < len(column.rows)
        return len(column.distinct) < len(column.cells) and not shared and not stacked

    def _is_index(self) -> bool:
        """Row numbers, or what is left of them in a frame that was sorted or filtered."""
        column, roles = self.column, self.claims.roles
        first = column.position < min(other.position for other in roles.values())
        if not first:
            before_lives = column.position < (roles.get("time") or roles["lower"]).position
            counts = self.kind == "count" or (self.guess == "tally" and not before_lives)
            return not counts and len(column.cells) > 3 and is_row_number(column)
        rows = dict(zip(column.rows, range(len(column.rows)), strict=True))
        own = column if len(rows) == len(column.rows) else column.take(sorted(rows.values()))
        if is_row_number(own) and (len(own.cells) > 2 or own.cells[0] != "0" or not own.header):
            return not covariate(own.header)
        unnamed = squeezed(own.header) in ("", "unnamed0", "rownames") and any(
            c.header for c in roles.values()
        )
        if not unnamed or len(own.distinct) < len(own.cells) or not (values := whole_numbers(own)):
            return False
        return max(values) <= max(50, 10 * len(values))

    def _is_status(self) -> bool:
        column, stated = self.column, "status" in self.claims.roles
        if len(column.distinct) < 2 or self.guess in (*self.claims.roles, "unit") or self.kind == "condition":
            return False
        if self.kind in ("remark", "finding"):
            return not self.lives.stated and is_coded(column) and not any(map(meaning, column.distinct))
        if self.kind in _ORDINARY and not heads_suspensions(column.header):
            return False
        if is_coded(column):
            return not self._agrees() and not (stated and self.guess == "other")
        if is_numeric(column):
            return False
        two = len(column.distinct) == 2 < len(column.cells) and not all(
            map(describes_failure, column.distinct)
        )
        return (heads_suspensions(column.header) and not self._agrees()) or (two and not self.lives.stated)

    def _agrees(self) -> bool:
        """Whether the column only repeats the status."""
        pairs = set(zip(self.column.cells, self.lives.failed.tolist(), strict=True))
        return 2 == len(pairs) == len(self.column.distinct) == len({failed for _, failed in pairs})

    def _numbers(self) -> str:
        column, lives, roles = self.column, self.lives, self.claims.roles
        values, header = lives.values(column), column.header
        time = lives.time[lives.sample]
        if heads_suspensions(header):
            return self._limit()
        if not lives.stated and (row := reached_limit(values, lives)) is not None:
            return (
                f"{column.at(row)}, which the life on that row reaches, yet it is read as a failure. If the "
                f"test stopped there, write the life as >N. {leave_out(column)}"
            )
        if self._repeats_used(values):
            return ""
        if mentions(header, "layouts.terms.population") and self.kind != "label" and whole_numbers(column):
            return self._population(np.nanmax(values, initial=0))
        if self.guess in ("lower", "upper") and "time" in roles:
            raise self._half_interval()
        begins = squeezed(understand(header).name) in known("layouts.start")
        if (self.kind == "entry" or begins) and np.nan_to_num(values).any():
            if self._is_clock(values):
                return ""
            if self.claims.kind == "life" and "entry" not in roles and (values < time).all():
                raise self._start()
            return f"Did not use {column}, which may be an age at the start of the test. {leave_out(column)}"
        if "count" not in roles and self._could_count():
            raise _could_be(column, "count")
        if len(column.distinct) < 2 or self.guess == "time" or self._is_clock(values):
            return ""
        if self.kind == "condition" and not is_steady(column):
            if "stress" not in roles and mentions_stress(header):
                raise _could_be(column, "stress")
            keep = not np.isnan(values).any() and not covariate(header)
            return _pooled(column, "which seems to be a test condition that varies", keep)
        if mentions_stress(header) and not self.kind and spread(values) > 0.02:
            if "stress" not in roles and not mentions(header, "natures_of_stress.secondary"):
                raise _could_be(column, "stress")
            if "r_ratio" not in self.claims.covariates:
                return _pooled(column, "a stress that does not follow the one in use", keep=True)
            return ""
        return self._predicts(values) or self._looks_like(values)

    def _population(self, size: float) -> str:
        if not size > self.lives.specimens:
            return ""
        return (
            f"Did not use {self.column}, which counts {size:,.0f} specimens where the table has "
            f"{self.lives.specimens:,}. Give each that did not fail a row, with its life as >N. "
            f"{leave_out(self.column)}"
        )

    def _start(self) -> DataError:
        """A column of ages or readings at the start of each life."""
        start, end = self.column, self.claims.roles.get("time")
        if end is None or end.origins:
            return _could_be(start, "entry")
        return DataError(
            f"It is not clear what {start} is. If it is each unit's age when it came under observation, give "
            f"{column_option('entry', start.key)}. If the life is {end} less this column, give "
            f"{column_options(('start', start.key), ('end', end.key))}. {leave_out(start)}"
        )

    def _looks_like(self, values: Array) -> str:
        """A doubt about numbers that are shaped like a test condition, entry ages or counts."""
        column, roles = self.column, self.claims.roles
        unknown = not self.kind and not self.guess
        if (unknown or self.kind == "measure") and are_levels(values, 0.1 if unknown else 0.5):
            keep = not np.isnan(values).any()
            return _pooled(column, "which seems to be a test condition that varies", keep)
        unit = understand(column.header).unit
        timed = understand((roles.get("time") or roles["lower"]).header).unit
        if not unknown or self.claims.kind != "life" or (unit and not same_unit(unit, timed)):
            return ""
        fits = {
            "entry": ("each unit's age when it came under observation", could_be_ages(values, self.lives)),
            "count": ("the number of specimens in each row", not unit and could_be_counts(values)),
        }
        remedies = [
            f"If it is {meaning}, give {column_option(role, column.key)}. "
            for role, (meaning, fitting) in fits.items()
            if fitting and role not in roles and not np.isnan(values).any()
        ]
        if not remedies:
            return ""
        return f"Did not use {column}, whose header is not known. {''.join(remedies)}{leave_out(column)}"

    def _repeats_used(self, values: Array) -> bool:
        """Whether the numbers are the lives or the stresses again, in other units or as logarithms."""
        lives, rows = self.lives, self.lives.sample
        used = [lives.time[rows], *([] if lives.stress is None else [lives.stress[rows]])]
        used += [np.log(each) for each in used] if is_logarithm(self.column.header) else []
        several = (
            np.isfinite(values).sum() > 2
            or understand(self.column.header).role
            or is_logarithm(self.column.header)
        )
        with np.errstate(all="ignore"):
            return bool(several) and any(spread(each) > 0.1 and proportional(values, each) for each in used)

    def _is_clock(self, values: Array) -> bool:
        """Whether this column and another are the readings of a counter, whose difference is the life."""
        time = self.lives.time[self.lives.sample]
        named = known("layouts.start", "layouts.end")
        if squeezed(understand(self.column.header).name) not in named:
            return False
        others = [
            c
            for c in self.claims.free
            if c is not self.column and squeezed(understand(c.header).name) in named
        ]
        return any(np.allclose(np.abs(self.lives.values(c) - values), time, rtol=0.01) for c in others)

    def _limit(self) -> str:
        """A header such as "run-out limit" is harmless only over one number that no failure reaches."""
        column, lives = self.column, self.lives
        values = lives.values(column)
        limit = len(column.distinct) == 1 and (
            values[0] == 0 or lives.time[lives.failed].max(initial=0) < values[0]
        )
        if limit or self._agrees():
            return ""
        return (
            f"Did not use {column}, which seems to be about suspensions. Put each suspension on a row of its "
            f"own, marked by a status of S. {leave_out(column)}"
        )

    def _half_interval(self) -> DataError:
        ends = {"lower": self.claims.roles["time"], "upper": self.claims.roles["time"]}
        ends |= {role: column for column, role in self.claims.free.items() if role in ends}
        return DataError(
            f"It is not clear what {self.column} is. If each unit failed between {ends['lower']} and "
            f"{ends['upper']}, give {column_options(*((role, end.key) for role, end in ends.items()))}. "
            f"{leave_out(self.column)}"
        )

    def _could_count(self) -> bool:
        column = self.column
        hinted = self.kind == "count" or (self.guess == "tally" and "stress" not in self.claims.roles)
        if not hinted and (self.kind or self.guess in ("other", "time", "value", *self.claims.roles)):
            return False
        if not hinted and (understand(column.header).unit or mentions_stress(column.header)):
            return False
        numbers = [row for row, cell in enumerate(column.cells) if is_number(cell)]
        values = whole_numbers(column.take(numbers)) if numbers else []  # One slip must not hide counts.
        if (
            not values
            or column.distinct <= {"1", ""}
            or (set(values) == {1} and len(values) == len(column.cells))
        ):
            return False
        if len(column.distinct) == 1:
            return hinted and not re.search("freq", column.header, re.IGNORECASE)
        return hinted or min(values) < 100

    def _predicts(self, values: Array) -> str:
        column, lives = self.column, self.lives
        if not lives.stated:
            gaps = {cell for cell in column.distinct if not cell.strip("0.,") or not re.search(r"\d", cell)}
            row = lives.singled_out([str(cell in gaps) for cell in column.cells]) if gaps else None
            if row is not None and column.cells[row] in gaps:
                return (
                    f"{column.at(row)}, like only the longest lives. If those did not fail, write >N. "
                    f"{leave_out(column)}"
                )
            if doubt := doubt_text(column, "measure", lives):
                return doubt
        ordinary = self.kind in (*_ORDINARY, "condition") or self.guess == "other"
        if spread(values) <= (0.1 if ordinary else 0.05):
            return ""
        effect = lives.effect_of_numbers(values)
        if self.kind == "label" and len(column.distinct) == len(column.cells):
            return ""
        strong = effect.chance < (_STRONG if ordinary else _SLIGHT) and effect.share > 0.05
        if strong or (not ordinary and effect.share > 0.7):
            as_stress = f"If it is the stress, give {column_option('stress', column.key)}. "
            falls = (
                "stress" not in self.claims.roles and "time" in self.claims.roles and bool((values > 0).all())
            )
            keep = f"To keep it as a covariate, give {column_option('covariate', column.key)}. "
            remedy = as_stress * (falls and not ordinary) + keep * (not np.isnan(values).any())
            return f"Did not use {column}, yet the lives follow its numbers. {remedy}{leave_out(column)}"
        return ""
