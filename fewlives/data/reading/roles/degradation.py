"""Whether a table holds readings: a long one whose units recur, or a wide one with a column a unit."""

import numpy as np

from fewlives.data.reading.cells import Column, Log, listed
from fewlives.data.reading.meaning.headers import mentions_stress, nature, understand
from fewlives.data.reading.meaning.numbers import is_numeric, is_row_number, rough_values
from fewlives.data.reading.meaning.phrases import is_coded
from fewlives.data.reading.meaning.vocabulary import known, squeezed, words
from fewlives.data.reading.options import Options
from fewlives.data.reading.roles.claims import Claims
from fewlives.data.reading.table.footers import is_summary
from fewlives.errors import DataError, argument

_OF_TESTS = {"status", "count", "mode", "entry"}


def assign_degradation(claims: Claims, options: Options, log: Log) -> bool:
    roles, free = claims.roles, claims.free
    asked = options.kind == "degradation" or (options.kind is None and "value" in roles)
    if options.kind in ("life", "sn") or "time" not in roles:
        if asked:
            raise DataError("Degradation data need a time column. Head it 'time'.")
        return False
    of_tests = bool(_OF_TESTS & {*roles, *free.values()}) or bool(claims.covariates or roles["time"].origins)
    if not asked and of_tests and not claims.having("value"):
        return False
    units = [roles["unit"]] if "unit" in roles else claims.having("unit")
    recurring = [column for column in units if len(column.distinct) < len(column.cells)]
    if any(len(column.distinct) > 1 for column in recurring):  # A constant Part names no unit.
        recurring = [column for column in recurring if len(column.distinct) > 1]
    series = [
        column
        for column in claims.having("", "value", *(["stress", "tally"] if asked else []))
        if (is_numeric(column) or not any(column.cells)) and not is_summary(column.header)
        if column.header or not is_row_number(column)
    ]
    values = [roles["value"]] if "value" in roles else claims.having("value")
    stressed = "stress" in roles or bool(claims.having("stress"))
    plain = [squeezed(understand(c.header).name) for c in values] == ["value"]
    long = asked or plain or (recurring and (values or not stressed))
    if units and long and (values or (recurring and series)):
        for column in {*units} - {*(recurring or units)}:
            free[column] = "other"
        claims.claim("unit")
        if not claims.claim("value") and "value" not in roles:
            measured = [c for c in series if nature(c.header) not in ("label", "identifier")]
            free.update(dict.fromkeys(measured or series, "value"))
            claims.claim("value")
            said = f"Took {roles['value']} as the readings."
            log.note(f"{said} For lives, give {argument('kind', 'life')}.")
        return True
    rising = bool((np.diff(rough_values(roles["time"].cells[:1000])) > 0).all())
    if "value" in roles:
        series = [roles.pop("value")]
    elif not asked:
        before_time = roles["time"].position
        series = [c for c in series if not (c.position < before_time and is_row_number(c))]
        series = [c for c in series if any(c.cells) or not nature(c.header)]
        if not (_alike(series) and all(map(_stem, series))):
            series = [column for column in series if not _describes(column, rising)]
        bounded = any(shape.startswith(">") for shape in roles["time"].shapes)
        if stressed or bounded or len(series) < 2 or any(map(is_coded, series)):
            if values and not units and not stressed and not of_tests:
                raise DataError(
                    f"The table has readings, {values[0]}, but no unit column. Head one 'unit', or give "
                    f"{argument('kind', 'degradation')} if they are of one unit, or "
                    f"{argument('kind', 'life')} if the times are lives."
                )
            return False
    if not series:
        raise DataError("Degradation data need readings. Head their column 'value'.")
    claims.wide = series
    for column in series:
        free.pop(column, None)
    said = f"Took each of {listed(series, 4)} as one unit."
    measures = {understand(column.header).unit for column in series}
    from_zero = rising and rough_values(roles["time"].cells[:1])[0] == 0  # No life is 0.
    alike = _alike(series) or (from_zero and len(measures) == 1 and "" not in measures)
    if asked or ((rising or claims.having("group")) and alike):
        log.note(said if asked else f"{said} For lives, give {argument('kind', 'life')}.")
    else:
        log.doubt(
            f"{said} To confirm it, give {argument('kind', 'degradation')}; "
            f"for lives, {argument('kind', 'life')}."
        )
    return True


def _describes(column: Column, rising: bool) -> bool:
    """Whether a column describes a specimen or its test. Beside a rising time, a mass may be a reading."""
    timed = squeezed(understand(column.header).name) in known("layouts.start", "layouts.end", "layouts.entry")
    if timed or not (nature(column.header) or mentions_stress(column.header)):
        return timed
    values = rough_values(column.cells[:1000])
    steady = np.nanmax(values, initial=0) < 1.1 * np.nanmin(values, initial=np.inf)
    return not rising or (bool(steady) and nature(column.header) == "measure")


def _alike(series: list[Column]) -> bool:
    """Whether the headers differ only in a number or a short label."""
    return len(set(map(_stem, series))) == 1


def _stem(column: Column) -> tuple[str, ...]:
    name = "".join(letter for letter in understand(column.header).name if not letter.isdigit())
    return tuple(word for word in words(name) if len(word) > 2)
