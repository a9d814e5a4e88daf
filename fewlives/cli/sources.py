"""From a command's SOURCE to data, or to a saved result."""

from pathlib import Path
from typing import Any

import fewlives as fl
from fewlives.cli.options import Modelling, Reading, flags, given
from fewlives.data import Data
from fewlives.data.datasets import DATASETS
from fewlives.data.reading import explain
from fewlives.data.reading.options import REPEATABLE
from fewlives.data.reading.reader import Account
from fewlives.errors import ArgumentError, DataError

_HDF5 = b"\x89HDF\r\n\x1a\n"


def bundled(source: str) -> str:
    """The name of a bundled data set. A file of that name comes first."""
    return source if source in DATASETS and not Path(source).is_file() else ""


def _is_saved(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix.lower() == ".nc" or file.read(len(_HDF5)) == _HDF5
    except OSError:
        return False  # the reader explains


def open_source(source: str, reading: Reading, modelling: Modelling | None = None) -> Any:
    if bundled(source) or _is_saved(Path(source)):
        if options := given(reading):
            raise ArgumentError(
                f"{flags(options)} applies to a data file, and {source} is not one. Leave it out."
            )
        return fl.load_dataset(source) if bundled(source) else fl.load(source)
    return _read(source, reading, modelling).data


def explain_source(source: str, reading: Reading) -> Account:
    """A bundled data set, or the data of a saved result, has no columns to account for."""
    if not bundled(source) and not _is_saved(Path(source)):
        return _read(source, reading, None)
    opened = open_source(source, reading)
    data = opened if isinstance(opened, Data) else getattr(opened, "data", None)
    if not isinstance(data, Data):
        raise ArgumentError(f"{source} holds no test data. Open it with: fewlives report {source}")
    return Account(data, [])


def _read(source: str, reading: Reading, modelling: Modelling | None) -> Account:
    options = given(reading)
    if source != "-" and not Path(source).exists():
        raise DataError(
            f"There is no file or bundled data set {source!r}. "
            f"Check the path, or choose from: {', '.join(DATASETS)}."
        )
    if modelling and modelling.threshold is not None:
        options.setdefault("kind", "degradation")
    columns: dict[str, Any] = {}
    pairs = [
        *options.pop("column", ()),
        *(f"covariate={header}" for header in options.pop("covariate", ())),
        *([f"entry={options.pop('entry')}"] if "entry" in options else []),
    ]
    for pair in pairs:
        role, _, header = pair.partition("=")
        if not header or (role in columns and role not in REPEATABLE):
            raise ArgumentError(
                f"Cannot use --column {pair}. Give each role once, as in --column time=Hours."
            )
        columns[role] = [*columns.get(role, ()), header] if role in REPEATABLE else header
    try:
        return explain(source, columns=columns or None, **options)
    except DataError as error:
        raise DataError(str(error) if source in str(error) else f"{source}: {error}") from None
