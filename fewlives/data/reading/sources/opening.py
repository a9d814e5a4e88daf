"""A path, a stream or a frame, as a grid of cells."""

import os
import sys
from pathlib import Path
from typing import Any

from fewlives import validate
from fewlives.data.reading.cells import Grid, Log, Row, cell_text, check_size
from fewlives.data.reading.options import Options
from fewlives.data.reading.sources.decoding import decode
from fewlives.data.reading.sources.delimited import split_text
from fewlives.errors import ArgumentError, DataError, argument

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def load(source: Any, options: Options, log: Log) -> Grid:
    content = None if _is_frame(source) else _content(source)
    if isinstance(content, bytes) and content.startswith(_WORKBOOK_MARKS):
        from fewlives.data.reading.sources.workbooks.sheets import read_workbook

        return read_workbook(content, options.sheet, log)
    if options.sheet is not None:
        raise ArgumentError(
            f"Only a workbook has sheets, and this is not one. Leave out {argument('sheet')}."
        )
    if content is None:
        return _frame_grid(source)
    text = decode(content, options.encoding, log) if isinstance(content, bytes) else content
    return split_text(text, options, log)


def name_of(source: Any) -> str:
    """The stem of the source's file, if it has one."""
    if _is_frame(source):
        return ""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(path).stem if isinstance(path, str | os.PathLike) and path not in ("-", "<stdin>") else ""


def _is_frame(source: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def _content(source: Any) -> bytes | str:
    if isinstance(source, str) and source == "-":
        return _drain(getattr(sys.stdin, "buffer", sys.stdin))
    if hasattr(source, "read"):
        return _drain(source)
    if not isinstance(source, str | os.PathLike):
        raise ArgumentError(
            f"Cannot read a {type(source).__name__}. Give a path, an open file or a pandas frame; "
            "for a list of lives, use LifeData."
        )
    shown = repr(os.fspath(source))
    try:
        path = Path(source).expanduser()
        if path.is_dir():
            raise DataError(f"{shown} is a folder. Name a file in it.")
        _check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            return _drain(stream)
    except DataError:
        raise
    except FileNotFoundError:
        raise DataError(f"There is no file {shown}. Check its name and folder.") from None
    except (OSError, RuntimeError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(f"Cannot open {shown}: {reason}. Check its name and permissions.") from None


def _drain(stream: Any) -> bytes | str:
    """All of a stream, read in pieces so that an endless one is refused at the limit."""
    pieces, size = [], 0
    while size <= validate.MAX_FILE_BYTES:
        try:
            piece = stream.read(1 << 20)
        except UnicodeError:
            raise DataError(
                "The file is not in the encoding it was opened with. Give its path, or open it as binary, "
                "if need be with encoding=."
            ) from None
        except (AttributeError, OSError, ValueError) as error:
            raise DataError(f"Cannot read the input ({error}). Give a file open for reading.") from None
        if not piece:
            break
        pieces.append(piece)
        size += len(piece)
    _check_bytes(size)
    return "".join(pieces) if pieces and isinstance(pieces[0], str) else b"".join(pieces)


def _check_bytes(size: int) -> None:
    if size > validate.MAX_FILE_BYTES:
        raise DataError(
            f"The file is past the limit of {validate.MAX_FILE_BYTES / 1e6:g} MB. "
            "Keep only the test results, and merge equal rows as counts."
        )


def _frame_grid(source: Any) -> Grid:
    """Rows count from 1. A named index is a column; pandas' stand-in labels are no header."""
    frame = source.to_frame() if source.ndim == 1 else source
    check_size(*frame.shape)
    labels = list(frame.columns)
    if labels == list(range(len(labels))) and not any(frame.index.names):
        labels = []
    series = [frame.iloc[:, position] for position in range(frame.shape[1])]
    for level, name in reversed(list(enumerate(frame.index.names))):
        if name:
            labels.insert(0, name)
            series.insert(0, frame.index.get_level_values(level))
    header = [_frame_header(label) for label in labels]
    columns = [
        ["" if gap else cell_text(value) for value, gap in zip(s.tolist(), s.isna().tolist(), strict=True)]
        for s in series
    ]
    body = [Row(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), 1)]
    return Grid([Row(0, header), *body] if any(header) else body, frame=True)


def _frame_header(label: Any) -> str:
    parts = [cell_text(part) for part in (label if isinstance(label, tuple) else [label])]
    return " ".join(part for part in parts if not part.startswith("Unnamed: "))
