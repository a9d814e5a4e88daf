"""From headers and cells to roles."""

import numpy as np

from fewlives.data.reading.cells import Column, Log, listed, quoted
from fewlives.data.reading.meaning.dates import holds_dates
from fewlives.data.reading.meaning.headers import (
    is_logarithm,
    is_time_unit,
    mentions_stress,
    nature,
    understand,
    written_covariate,
)
from fewlives.data.reading.meaning.lives import is_life
from fewlives.data.reading.meaning.numbers import is_numeric, is_row_number, rough_values, whole_numbers
from fewlives.data.reading.meaning.phrases import code, hints_suspension, is_coded, is_worded
from fewlives.data.reading.meaning.status import state
from fewlives.data.reading.meaning.vocabulary import mentions, squeezed
from fewlives.data.reading.options import Options, any_column, column_option
from fewlives.data.reading.roles.claims import Claims
from fewlives.data.reading.roles.conditions import assign_conditions, keep_covariate
from fewlives.data.reading.roles.degradation import assign_degradation
from fewlives.data.reading.roles.unnamed import take_unnamed_lives
from fewlives.errors import ArgumentError, DataError, argument

_USED = {
    "life": ("time", "lower", "upper", "status", "count", "mode", "stress", "group", "entry", "covariate"),
    "sn": ("time", "stress", "status", "count", "mode", "group", "covariate"),
    "degradation": ("time", "unit", "value", "group"),
}


def assign_roles(columns: list[Column], options: Options, log: Log) -> Claims:
    claims = Claims(_guesses(columns))
    for column in columns:
        if column.role in ("covariate", "temperature") or (
            not column.role and written_covariate(column.header)
        ):
            claims.free.pop(column, None)
            keep_covariate(claims, column)
        elif column.role and (other := claims.roles.setdefault(column.role, column)) is not column:
            raise ArgumentError(
                f"The layout of this table gives the {column.role}, so {other} cannot. Leave out that role."
            )
    given = {*claims.roles, *(["covariate"] if claims.covariates else [])}
    _assign_lives(claims, columns, log)
    if assign_degradation(claims, options, log):
        claims.kind = "degradation"
    else:
        _assign_tests(claims, options, log)
        assign_conditions(claims)
    for role in sorted(given - {*_USED[claims.kind], "unit"}):
        raise ArgumentError(
            f"The table reads as {claims.kind} data, which have no {role} column. "
            f"Leave out that role, or name the kind of data with {argument('kind')}."
        )
    claims.claim("group")
    _take_time_unit(claims, log)
    return claims


def _guesses(columns: list[Column]) -> dict[Column, str]:
    """The role that each header suggests. A second choice yields to a first one and to unsuitable cells."""
    headers = {column: understand(column.header) for column in columns if not column.role}
    first = {column.role for column in columns}
    first |= {header.role for column, header in headers.items() if _is_first_choice(column)}
    first |= {"time"} if first >= {"lower", "upper"} else set()
    guesses = {}
    for column, header in headers.items():
        role = header.role
        if header.second_choice and (role in first or not _suits(column, role)):
            role = ""
        elif role == "stress" and is_worded(column):
            role = "status"
        elif (role in ("group", "unit") and not any(column.cells)) or (
            role in ("time", "lower", "upper", "") and holds_dates(column)
        ):
            role = "other"
        guesses[column] = role
    return guesses


def _is_first_choice(column: Column) -> bool:
    """T may be a temperature, and n a count."""
    unsure = column.header == "T" or (squeezed(column.header) == "n" and 1 in whole_numbers(column))
    return not (understand(column.header).second_choice or unsure or holds_dates(column))


def _suits(column: Column, role: str) -> bool:
    if role == "status":
        return is_coded(column) or (
            len(column.distinct) < 30 and any(state(v) is not None for v in column.distinct)
        )
    if role == "time":
        return any(map(is_life, column.cells[:20]))
    # A stress of second choice may be a reading, so it is taken only once the table is known to hold lives.
    return role in ("mode", "unit") or (role != "stress" and is_numeric(column))


def _assign_lives(claims: Claims, columns: list[Column], log: Log) -> None:
    roles, free = claims.roles, claims.free
    worded = [c for c in claims.having("time") if any(c.cells) and not _suits(c, "time")]
    if len(worded) < len(claims.having("time")):  # Beside hours, a Rev of B is a revision.
        free.update(dict.fromkeys(worded, ""))
    timed = claims.having("time", "lower", "upper") + [roles[r] for r in ("time", "lower") if r in roles]
    for column in claims.having("time") if len(timed) > 1 else []:
        symbol = squeezed(column.header)
        lives = (
            column.header == "N"
            and all(c.header in ("N", "n") for c in timed)
            and 1 not in whole_numbers(column)
        )
        if symbol == "n" and not lives and min(whole_numbers(column), default=0) < 1000:
            free[column] = "tally"
        elif symbol == "t" and not any(squeezed(c.header) == "n" for c in timed):
            free[column] = ""
    if not roles.keys() & {"lower", "upper"}:
        claims.claim("time")
    if "time" not in roles:
        claims.claim("lower")
        claims.claim("upper")
    if roles.keys() & {"lower", "upper"}:
        if "time" in roles or not roles.keys() >= {"lower", "upper"}:
            raise DataError(
                "Intervals need both a lower and an upper column, and no time column. Head them 'lower' and "
                f"'upper', or name both with {any_column('lower', 'upper')}."
            )
        return
    if "time" not in roles:
        take_unnamed_lives(claims, columns, log)
    if not roles["time"].role and is_logarithm(roles["time"].header):
        raise DataError(f"The lives, {roles['time']}, seem to be logarithms. Give the lives themselves.")


def _assign_tests(claims: Claims, options: Options, log: Log) -> None:
    roles = claims.roles
    _assign_stress(claims, log)
    for role in ("status", "count", "mode"):
        claims.claim(role)
    if "status" not in roles:
        _take_unnamed_status(claims, options, log)
    tallies = [c for c in claims.having("tally") if 1 in whole_numbers(c) and not is_row_number(c)]
    tallies = tallies or [c for c in claims.having("tally") if _counts_beside(c, claims)]
    if "count" not in roles and len(tallies) == 1:
        claims.take("count", tallies[0])
        log.note(f"Took {tallies[0]} as the number of specimens in each row.")
    if options.kind == "sn" and not roles.keys() >= {"stress", "time"}:
        raise DataError(
            "S-N data need a stress column and a life column. Head them 'stress' and 'cycles', or name them "
            f"with {any_column('stress', 'time')}."
        )
    claims.kind = "sn" if "stress" in roles and "time" in roles and options.kind != "life" else "life"


def _counts_beside(column: Column, claims: Claims) -> bool:
    """Minitab's and JMP's Freq, which cannot be in hertz where there are no cycles to count."""
    roles = claims.roles
    cyclic = "stress" in roles or any("cyc" in understand(c.header).unit for c in roles.values())
    censored = "lower" in roles or ("status" in roles and "cens" in roles["status"].header.casefold())
    named = squeezed(column.header) in ("freq", "frequency")
    telling = len(column.distinct) > 1 or "lower" in roles or column.header == "Freq"
    return named and censored and not cyclic and telling and bool(whole_numbers(column))


def _assign_stress(claims: Claims, log: Log) -> None:
    if "stress" in claims.roles:
        return
    for column in [] if claims.having("stress") else claims.having(""):
        if understand(column.header).role == "stress" and is_numeric(column):
            values = rough_values(column.cells[:1000])
            if np.nanmax(values, initial=0) > 1.05 * np.nanmin(values, initial=np.inf):
                claims.free[column] = "stress"
    found = claims.having("stress")
    amplitudes = [column for column in found if mentions(column.header, "natures_of_stress.amplitude")]
    if len(found) > 1 and len(amplitudes) == 1 and len(amplitudes[0].distinct) > 1:
        claims.take("stress", amplitudes[0])
        log.doubt(
            f"Of {listed(found)}, took the amplitude as the stress, so ask questions in its terms. To "
            f"confirm it, give {column_option('stress', amplitudes[0].key)}."
        )
    claims.claim("stress")
    stress = claims.roles.get("stress")
    logs = [
        c for c in claims.having("") if mentions_stress(c.header) or squeezed(c.header)[-1:] in ("s", "σ")
    ]
    for column in [stress] if stress else logs:
        if is_logarithm(column.header) and is_numeric(column) and "cycles" not in column.header.casefold():
            raise DataError(f"The stress, {column}, seems to be a logarithm. Give the stress itself.")


def _take_unnamed_status(claims: Claims, options: Options, log: Log) -> None:
    coded = options.failure_code is not None
    found = [
        column
        for column in claims.having("", "other")
        if (coded and is_coded(column)) or (is_worded(column) and _is_whole_status(column))
    ]
    if len(found) == 1:
        column = found[0]
        claims.take("status", column)
        said = f"Took {column} as the status."
        if not coded and column.header and "c" in map(code, column.distinct):
            log.doubt(f"{said} To confirm it, give {column_option('status', column.key)}.")
        else:
            log.note(said)
    elif coded:
        raise ArgumentError(f"A failure code needs a status column. Name one with {any_column('status')}.")


def _is_whole_status(column: Column) -> bool:
    """Initials and plant codes are no status, and remarks on a few rows are read as remarks."""
    if nature(column.header) in ("label", "condition") and all(len(cell) < 4 for cell in column.distinct):
        return False
    return "" not in column.distinct or any(
        state(cell) or not hints_suspension(cell) for cell in column.distinct if cell
    )


def _take_time_unit(claims: Claims, log: Log) -> None:
    """A column may spell out the unit on every row."""
    for column in list(claims.free):
        if column.distinct != {"H"} and all(map(is_time_unit, column.distinct)):
            if len({value.casefold() for value in column.distinct}) > 1:
                found = listed(map(quoted, sorted(column.distinct)))
                raise DataError(f"The units of time in {column} differ: {found}. Convert them to one.")
            claims.time_unit = column.cells[0]
            log.use(column, "unit of time")
            del claims.free[column]
