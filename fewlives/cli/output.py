"""Results on standard output, progress on standard error. No text is ever read as markup."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite, isnan
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fewlives.report.words import printable


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else 1000, highlight=False)


def say(*lines: str, style: str = "") -> None:
    for line in lines:
        _console().print(Text(printable(line), style), soft_wrap=True)


def tell(line: str) -> None:
    print(printable(line), file=sys.stderr)


def remarks(warnings: Iterable[str], notes: Iterable[str] = ()) -> None:
    say(*(f"Warning: {text}" for text in warnings), style="yellow")
    say(*(f"Note: {text}" for text in notes))


def table(rows: Sequence[Sequence[str]]) -> None:
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column, head in enumerate(rows[0]):
        numeric = column > 0 and any(row[column].lstrip("-−<>≈ ")[:1].isdigit() for row in rows[1:])
        shown.add_column(Text(printable(head)), justify="right" if numeric else "left", overflow="fold")
    for row in rows[1:]:
        shown.add_row(*(Text(printable(cell)) for cell in row))
    _console().print("", shown, "")


def data_record(data: Any) -> dict[str, Any]:
    return {"data": data.describe(), "time_unit": data.time_unit, "data_notes": list(data.notes)}


def as_json(value: Any) -> None:
    print(json.dumps(_strict(value), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: a missing number is null, and an infinite one the text "inf"."""
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return None if isnan(value) else str(float(value))
    return value
