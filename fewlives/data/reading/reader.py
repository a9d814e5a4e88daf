"""The steps from a source to test data."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from fewlives.data.reading.building import NO_STATUS, build
from fewlives.data.reading.options import Options, check_options
from fewlives.data.reading.roles import assign_roles
from fewlives.data.reading.sources.opening import load, name_of
from fewlives.data.reading.table.finding import Table, find_table
from fewlives.data.reading.writing import SN_AS_WRITTEN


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
    """Life, S-N or degradation data from a table. What was skipped or assumed is in the data's ``notes``.

    Parameters
    ----------
    source : a path to a text file or workbook, "-" for standard input, an open file, or a pandas frame.
    kind : "life", "sn" or "degradation", where the headers do not tell.
    columns : the header, or number from 1, of the column for each role: time, status, count, mode, lower,
        upper, stress, unit or value. The role ignore takes a list.
    by : the column that holds the groups.
    sheet : the name, or number from 1, of a workbook's sheet.
    encoding : the encoding of a text file that has no byte-order mark.
    decimal : the decimal mark, "." or ",".
    failure_code : the value in the status column that means a failure.

    Examples
    --------
    >>> from io import StringIO
    >>> read(StringIO("Life (h)\\n9870\\n4179\\n>11000"))
    <LifeData: 2 failures, 1 suspension, h>
    """
    options = check_options(kind, columns, by, sheet, encoding, decimal, failure_code)
    notes: list[str] = []
    with _collector_paused():
        table = find_table(load(source, options, notes), options, notes)
        if SN_AS_WRITTEN in table.remarks:
            options = _as_written(table, options)
        data = build(table, assign_roles(table.columns, options, notes), options, notes)
    return data._with(
        name=name_of(source),
        notes=(*data.notes, *notes),
        doubts=_hidden_run_outs(data) if NO_STATUS in notes else (),
    )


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


def _hidden_run_outs(data: Any) -> tuple[str, ...]:
    """A longest life that repeats more than any other looks like the end of the test."""
    lives, slot = np.unique(data.cycles if data.kind == "S-N" else data.time, return_inverse=True)
    count = np.bincount(slot, getattr(data, "count", None))
    if lives.size < 2 or count[-1] <= count[:-1].max():
        return ()
    return (
        f"{count[-1]:,.0f} specimens share the longest life, {lives[-1]:,.10g}, and are read as "
        f"failures. If the test stopped there, mark them as >{lives[-1]:.10g} or with a status column.",
    )


def _as_written(table: Table, options: Options) -> Options:
    if options.kind or options.named:
        return options
    grouped = any(column.header == "group" for column in table.columns)
    return replace(options, kind="sn", named=(("group", "group"),) if grouped else ())
