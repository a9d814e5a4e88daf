"""The one way that a file is written: whole, or not at all."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fewlives.errors import ArgumentError, DataError

type Target = str | os.PathLike[str]


def write_file(path: Target, content: bytes | str) -> None:
    """Put ``content`` at ``path``, text as UTF-8. If that fails, any earlier file stays as it was.

    The content is made in memory first, because some libraries crash when their own write fails.
    """
    with _scratch(path) as (scratch, target):
        with scratch.open("xb") as stream:
            if target.exists():
                with suppress(OSError):  # Some file systems have no permissions to copy.
                    shutil.copymode(target, scratch)
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)


def write_csv(path: Target, rows: Iterable[Iterable[object]]) -> None:
    """Write rows as CSV. Excel needs a byte-order mark to recognise UTF-8."""
    stream = io.StringIO(newline="")
    csv.writer(stream).writerows(rows)
    text = stream.getvalue()
    write_file(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def check_targets(inputs: Iterable[Target | None], *targets: Target | None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace a file in use."""
    used = [Path(each) for each in inputs if each is not None and os.path.isfile(each)]  # noqa: PTH113
    for path in (each for each in targets if each is not None):
        with _scratch(path) as (scratch, target):
            if _redirected(target) or any(_same(target, other) for other in used):
                raise ArgumentError(
                    f"Writing {path} would replace a file that this command uses. Choose another name."
                )
            scratch.write_bytes(b"\0")  # An empty file would fit on a full disk.
        used.append(target)


def _redirected(target: Path) -> bool:
    """Whether the shell has made this file the standard input or output."""
    for descriptor in (0, 1):
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), target.stat()):
                return True
    return False


def _same(first: Path, second: Path) -> bool:
    """Names that differ only in case are one file on Windows and macOS, so new ones count as one."""
    if first.exists() or second.exists():
        return first.exists() and second.exists() and first.samefile(second)
    return str(first).casefold() == str(second).casefold()


@contextmanager
def _scratch(path: Target) -> Iterator[tuple[Path, Path]]:
    """An unused name beside the file that ``path`` leads to, and that file."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise ArgumentError(f"Cannot write to {path!r}. Give the path of a file.")
    try:
        target = Path(path).resolve()
        if problem := _obstacle(target):
            raise DataError(f"Cannot write {path}: {problem}")
        scratch = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            yield scratch, target
        finally:
            with suppress(OSError):
                scratch.unlink()
    except (OSError, RuntimeError) as error:
        raise DataError(
            f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. Any earlier file is "
            "unchanged. Choose a place with free space where you may write, and close the file if it is open."
        ) from None


def _obstacle(target: Path) -> str:
    if target.is_dir():
        return "it is a folder. Name a file in it."
    if not target.parent.is_dir():
        return "its folder does not exist. Create the folder, or choose another path."
    if target.exists() and not target.is_file():
        return "it is not an ordinary file. Choose another path."
    if target.exists() and not os.access(target, os.W_OK):
        return "the file is read-only. Allow writing to it, or choose another name."
    return ""
