"""From a command's SOURCE to data, or to a saved result."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import fewlives as fl
from fewlives.cli.options import Modelling, Reading, flags, given
from fewlives.data.datasets import DATASETS
from fewlives.errors import ArgumentError, DataError
from fewlives.inference.results.storage import atomic

_HDF5 = b"\x89HDF\r\n\x1a\n"


class _Writable(Exception):
    """Ends a trial write before it replaces anything."""


def bundled(source: str) -> str:
    """The name of a bundled data set. A file of that name comes first."""
    return source if source in DATASETS and not Path(source).is_file() else ""


def _is_saved(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.suffix.lower() == ".nc" or file.read(len(_HDF5)) == _HDF5
    except OSError:
        return False  # the reader explains


def open_source(source: str, reading: Reading, modelling: Modelling | None = None) -> Any:
    options, path = given(reading), Path(source)
    if bundled(source) or (path.is_file() and _is_saved(path)):
        if options:
            raise ArgumentError(
                f"{flags(options)} applies to a data file, and {source} is not one. Leave it out."
            )
        return fl.load_dataset(source) if bundled(source) else fl.load(source)
    if source != "-" and not path.exists():
        raise DataError(
            f"There is no file or bundled data set {source!r}. "
            f"Check the path, or choose from: {', '.join(DATASETS)}."
        )
    if modelling and modelling.threshold is not None:
        options.setdefault("kind", "degradation")
    columns: dict[str, Any] = {}
    for pair in options.pop("column", ()):
        role, _, header = pair.partition("=")
        if not header or (role in columns and role != "ignore"):
            raise ArgumentError(
                f"Cannot use --column {pair}. Give each role once, as in --column time=Hours."
            )
        columns[role] = [*columns.get(role, ()), header] if role == "ignore" else header
    try:
        return fl.read(source, columns=columns or None, **options)
    except DataError as error:
        raise DataError(str(error) if source in str(error) else f"{source}: {error}") from None


def check_targets(inputs: list[Any], *targets: Path | None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace another file in use."""
    used = [Path(each).resolve() for each in inputs if each is not None and Path(each).is_file()]
    for target in filter(None, targets):
        if target.resolve() in used:
            raise ArgumentError(
                f"Writing {target} would replace a file that this command uses. Choose another name."
            )
        used.append(target.resolve())
        with suppress(_Writable), atomic(target) as scratch:
            scratch.touch()
            raise _Writable
