"""The package's errors and its warning. Every message names the cause and the remedy."""

import warnings
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = str(Path(__file__).with_name("_"))[:-1]  # skipped, so that a warning points at the caller's line


class FewlivesError(ValueError):
    """Base of every error that fewlives raises on purpose."""


class DataError(FewlivesError):
    """The data, or the file that holds them, cannot be used as given."""


class ArgumentError(FewlivesError):
    """A model, option or question is specified wrongly."""


class UnanswerableError(FewlivesError):
    """These data and this method cannot answer the question."""


class FewlivesWarning(UserWarning):
    """A doubt about a result. It is also kept on the result, for the report."""


def announce(doubts: Iterable[str]) -> None:
    for text in doubts:
        warnings.warn(text, FewlivesWarning, skip_file_prefixes=(_PACKAGE,))
