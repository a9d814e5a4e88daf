"""The command that shows how a file was understood."""

from pathlib import Path
from typing import Annotated

import typer

from fewlives import validate
from fewlives.cli import output, sources
from fewlives.cli.options import Json, Reading, option
from fewlives.data.reading import write
from fewlives.data.reading.writing import as_table
from fewlives.writing import check_targets


def read(
    source: Annotated[str, typer.Argument(help="A data file, or - for standard input.", show_default=False)],
    reading: Reading,
    rows: Annotated[int, option("How many rows to show; 20 by default. JSON has them all.", "Output")] = 20,
    csv: Annotated[
        Path | None, option("Write the data as a clean CSV.", "Output", metavar="FILE.csv")
    ] = None,
    json: Json = False,
) -> None:
    """Show how a file is understood: each column's role, the rows as data, and any doubts."""
    rows = validate.whole("--rows", rows, least=0)
    check_targets([source], csv)
    data, columns = sources.explain_source(source, reading)
    cells = as_table(data)
    if csv:
        write(data, csv)
    if json:
        return output.as_json(
            {
                **output.data_record(data),
                "kind": data.kind,
                "columns": [column._asdict() for column in columns],
                "rows": {name: values.tolist() for name, values in data._arrays().items()},
                "warnings": list(data.doubts),
            }
        )
    output.say(f"Read {data.name + ': ' if data.name else ''}{data.describe()}.")
    if columns:
        output.table(
            [["column", "header", "read as"], *([str(n), header, role] for n, header, role in columns)]
        )
    body = list(zip(*cells.values(), strict=True))
    output.table([list(cells), *body[:rows]])
    if len(body) > rows:
        output.say(f"Showing {rows:,} of {len(body):,} rows. --rows {len(body)} shows them all.")
    output.remarks(data.doubts, data.notes)
    if csv:
        output.say(f"Wrote {csv}.")
