"""The steps from a source to test data."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from fewlives.data.base import Data
from fewlives.data.reading.audit.columns import review_unused
from fewlives.data.reading.audit.labels import review_labels
from fewlives.data.reading.audit.lives import review_used
from fewlives.data.reading.audit.looks import review_looks
from fewlives.data.reading.audit.surroundings import review_surroundings
from fewlives.data.reading.building import build
from fewlives.data.reading.cells import Log, listed
from fewlives.data.reading.layouts import Context, rearranged
from fewlives.data.reading.layouts.survivors import with_survivors
from fewlives.data.reading.options import Options, check_options
from fewlives.data.reading.roles.assigning import assign_roles
from fewlives.data.reading.roles.claims import Claims, as_named
from fewlives.data.reading.sources.opening import load, name_of
from fewlives.data.reading.table.finding import Table, find_table
from fewlives.data.reading.writing import SN_AS_WRITTEN
from fewlives.errors import DataError

_ROLE_NAMES = {"lower": "lower bound", "upper": "upper bound", "mode": "failure mode", "entry": "entry age"}


class ColumnUse(NamedTuple):
    """A column of the file, counted from 1, and what it was taken for."""

    number: int
    header: str
    role: str


class Account(NamedTuple):
    """The data in a file, and the use of each of its columns."""

    data: Data
    columns: list[ColumnUse]


def read(
    source: Any,
    *,
    kind: str | None = None,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    by: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    failure_code: str | float | None = None,
) -> Any:
    """Life, S-N or degradation data from a table.

    Parameters
    ----------
    source : path, "-", open file or pandas frame
        A text file or a workbook; "-" is standard input.
    kind : {"life", "sn", "degradation"}, optional
        The kind of data, where the headers do not tell.
    columns : mapping, optional
        The header, or number from 1, of the column for each role: time, status, count, mode, lower, upper,
        stress, entry, temperature, unit or value; start and end, which are subtracted; or failures, found,
        suspensions and at_risk. The roles ignore, covariate and lives take a list.
    by : str or int, optional
        The column that holds the groups.
    sheet : str or int, optional
        The name, or number from 1, of a workbook's sheet.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark.
    decimal : {".", ","}, optional
        The decimal mark.
    failure_code : str or number, optional
        The value in the status column that means a failure.

    Returns
    -------
    LifeData, SNData or DegradationData
        Their ``notes`` say what was skipped or assumed. Their ``doubts`` hold whatever could change the
        answer, and every fit repeats them as warnings. Entry ages, and test conditions that vary, are kept
        as their ``entry`` and ``covariates``.

    Raises
    ------
    DataError
        If the table could mean two things. The message names the cell or column, and what settles it.

    See Also
    --------
    explain : The same, with the role that each column was given.

    Examples
    --------
    >>> from io import StringIO
    >>> read(StringIO("Life (h)\\n9870\\n4179\\n>11000"))
    <LifeData: 2 failures, 1 suspension, h>
    >>> table = "Oven (°C),Hours,Code\\n125,310,x\\n85,4000,o"
    >>> read(StringIO(table), columns={"status": "Code"}, failure_code="x")
    <LifeData: 1 failure, 1 suspension, temperature 85 to 125 °C, hours>
    """
    return _account(source, check_options(kind, columns, by, sheet, encoding, decimal, failure_code)).data


def explain(source: Any, **options: Any) -> Account:
    """Read a table, and say what each column was taken for.

    Parameters
    ----------
    source, **options
        As in `read`.

    Returns
    -------
    Account
        The ``data``, and the ``number``, ``header`` and ``role`` of each of the ``columns``.

    Examples
    --------
    >>> from io import StringIO
    >>> [column.role for column in explain(StringIO("Rig,Hours\\nA,9870\\nA,4179")).columns]
    ['not used', 'time']
    """
    return _account(source, check_options(**options))


def _account(source: Any, options: Options) -> Account:
    log = Log()
    with _collector_paused():
        table = find_table(load(source, options, log), options, log)
        if SN_AS_WRITTEN in table.remarks:
            options = _as_written(table, options)
        named = as_named(table.columns, options)
        if not (columns := [column for column in named if column.role != "ignore"]):
            raise DataError("Every column is ignored. Leave the lives in.")
        claims = assign_roles(rearranged(columns, Context(options, table.separator), log), options, log)
        data, lives, count = build(table, claims, options, log)
        _record(claims, log)
        review_unused(claims, lives, log)
        review_labels(claims, log)
        footer = table.footer
        if "stress" not in claims.roles:
            data, footer = with_survivors(data, footer, log)
        if lives:
            review_used(claims, lives, count, options, log)
        review_looks(claims, lives, table.looks, log)
        review_surroundings(table, footer, data, log)
    if ignored := [column for column in named if column.role == "ignore"]:
        log.note(f"Ignored as asked: {listed(ignored)}.")
    data = data._with(name=name_of(source), notes=(*data.notes, *log.notes), doubts=tuple(log.doubts))
    uses = log.uses | {column.position: "ignored as asked" for column in ignored}
    return Account(data, [ColumnUse(c.position + 1, c.header, uses[c.position]) for c in table.columns])


def _record(claims: Claims, log: Log) -> None:
    for role, column in claims.roles.items():
        log.use(column, _ROLE_NAMES.get(role, role))
    for name, column in claims.covariates.items():
        log.use(column, f"covariate {name}")
    for column in claims.wide:
        log.use(column, "readings of one unit")


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and rescanning them for some makes the time grow faster than the file."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _as_written(table: Table, options: Options) -> Options:
    if options.kind or options.named:
        return options
    grouped = any(column.header == "group" for column in table.columns)
    return replace(options, kind="sn", named=(("group", "group"),) if grouped else ())
