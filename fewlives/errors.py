"""The package's errors and its warning. Every message names the cause and the remedy."""

import shlex
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).with_name("_"))[:-1]  # skipped, so that a warning points at the caller's line
_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


class FewlivesError(ValueError):
    """The base of every error that fewlives raises on purpose. It is a ``ValueError``.

    Examples
    --------
    >>> import fewlives as fl
    >>> try:
    ...     fl.LifeData([-5])
    ... except FewlivesError as error:
    ...     print(type(error).__name__)
    DataError
    """


class DataError(FewlivesError):
    """The data, or the file that holds them, cannot be used as given.

    Examples
    --------
    >>> import fewlives as fl
    >>> try:
    ...     fl.read("no_such_file.csv")
    ... except DataError as error:
    ...     print("no_such_file.csv" in str(error))
    True
    """


class ArgumentError(FewlivesError):
    """A model, option or question is specified wrongly.

    Examples
    --------
    >>> import fewlives as fl
    >>> try:
    ...     fl.Weibull(shape=-1)
    ... except ArgumentError as error:
    ...     print("shape" in str(error))
    True
    """


class UnanswerableError(FewlivesError):
    """These data and this method cannot answer the question.

    Examples
    --------
    >>> import fewlives as fl
    >>> try:
    ...     fl.fit(fl.Weibull(), fl.LifeData([1000]))  # one life says nothing of the scatter
    ... except UnanswerableError:
    ...     print("refused")
    refused
    """


class FewlivesWarning(UserWarning):
    """A doubt about a result. It is also kept on the result, for the report.

    Examples
    --------
    >>> import fewlives as fl
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = fl.fit(fl.Weibull(shape=20), fl.LifeData([100, 900, 5000]))  # far too wide for that shape
    >>> caught[0].category.__name__, str(caught[0].message) in fit.warnings
    ('FewlivesWarning', True)
    """


def announce(doubts: Iterable[str]) -> None:
    for text in doubts:
        warnings.warn(text, FewlivesWarning, skip_file_prefixes=(_PACKAGE,))


@contextmanager
def on_command_line() -> Iterator[None]:
    """Word the messages that are made within this block for the command line."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def worded(python: str, command: str) -> str:
    """Whichever wording suits the place where the message will appear. Call it as the message is made."""
    return command if _ON_COMMAND_LINE.get() else python


def argument(name: str, value: object = ...) -> str:
    """``failure_code='F'`` in Python and ``--failure-code F`` on the command line; the value is optional."""
    flag = f"--{name.replace('_', '-')}"
    if value is ...:
        return worded(f"{name}=", flag)
    return worded(f"{name}={value!r}", f"{flag} {shlex.quote(str(value))}")


def the_posterior() -> str:
    """How a remedy names the default method."""
    return worded("fl.fit", "the posterior")
