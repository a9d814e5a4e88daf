"""The command line: arguments in, tables out."""

import errno
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from fewlives import __version__
from fewlives.cli import analyse, forecasting, listing, planning, reading, studies
from fewlives.cli.options import spread_out
from fewlives.cli.output import tell
from fewlives.errors import FewlivesError, FewlivesWarning, on_command_line

_COMMANDS = (
    analyse.report,
    analyse.fit,
    analyse.compare,
    reading.read,
    forecasting.forecast,
    studies.study,
    planning.plan,
    listing.reproduce,
    listing.datasets,
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"fewlives {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_version)] = False,
) -> None:
    """Reliability and fatigue life from very few tests. Try: fewlives report excavator"""


def _app(arguments: list[str]) -> typer.Typer:
    """Options take a while to set up, so a command that is named is set up alone."""
    app = typer.Typer(
        callback=_program,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in [each for each in _COMMANDS if each.__name__ in arguments[:1]] or _COMMANDS:
        app.command()(spread_out(command))
    return app


def _run(arguments: list[str]) -> None:
    try:
        try:
            _app(arguments)(arguments, prog_name="fewlives")
        finally:
            sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again as it exits.
        if error.errno == errno.EPIPE:  # A reader such as head has all that it wants.
            sys.exit(1)
        raise FewlivesError(
            f"Cannot write {error.filename or 'the output'}: {error.strerror}. Free some space first."
        ) from None


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with status 2 and one message for a mistake in the input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), on_command_line():
        warnings.simplefilter("ignore", FewlivesWarning)  # each is printed with its result
        try:
            _run(arguments)
        except FewlivesError as error:
            tell(f"Error: {error}")
            sys.exit(2)
