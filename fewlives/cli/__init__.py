"""The command line: arguments in, tables out."""

import io
import sys
import warnings

import typer

from fewlives.cli import analyse, listing, planning, studies
from fewlives.cli.options import spread_out
from fewlives.cli.output import tell
from fewlives.errors import FewlivesError, FewlivesWarning

app = typer.Typer(
    help="Reliability and fatigue life from very few tests. Try: fewlives report excavator",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    analyse.report,
    analyse.fit,
    analyse.compare,
    studies.study,
    planning.plan,
    listing.reproduce,
    listing.datasets,
):
    app.command()(spread_out(_command))


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fewlives {version('fewlives')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", help="Show the version.", callback=_version),
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with status 2 and one message for a mistake in the input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FewlivesWarning)  # each is printed with its result
        try:
            app(arguments, prog_name="fewlives")
        except FewlivesError as error:
            tell(f"Error: {error}")
            sys.exit(2)
