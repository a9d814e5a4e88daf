"""The commands about the papers: their data sets, and their tables recomputed."""

from dataclasses import asdict
from math import isfinite
from typing import Annotated

import typer

from fewlives import validate
from fewlives.cli import output
from fewlives.cli.options import Json, option
from fewlives.data.datasets import DATASETS, load_dataset
from fewlives.inference.results.display import number


def datasets(json: Json = False) -> None:
    """List the bundled data sets, which any command takes by name."""
    records = [
        {
            "name": name,
            "kind": entry.kind.kind,
            "data": load_dataset(name).describe(),
            "about": entry.about,
            "source": entry.source,
        }
        for name, entry in DATASETS.items()
    ]
    if json:
        return output.as_json(records)
    for record in records:
        output.say(record["name"], style="bold")
        output.say(f"  {record['about']}: {record['data']}.", f"  Source: {record['source']}.")


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(help="excavator, lugs, bearings, plates or axle; by default all.", show_default=False),
    ] = None,
    seed: Annotated[int, option("For the resampled figures; 1 by default.")] = 1,
    json: Json = False,
) -> None:
    """Recompute each paper's tables beside the printed values, and explain each difference."""
    from fewlives.comparisons.papers import PAPERS

    names = list(PAPERS) if paper is None else [validate.choice("paper", paper, PAPERS)]
    results = {name: PAPERS[name].tables(validate.seed(seed)) for name in names}
    if json:
        return output.as_json(
            {
                name: {"title": PAPERS[name].title, "tables": list(map(asdict, tables))}
                for name, tables in results.items()
            }
        )
    for name, tables in results.items():
        output.say(f"{name}: {PAPERS[name].title}", "", style="bold underline")
        for table in tables:
            output.say(table.title, style="bold")
            rows = [
                [
                    row.label,
                    _printed(row.printed),
                    number(row.computed, 5),
                    _difference(row.printed, row.computed),
                ]
                for row in table.rows
            ]
            output.table([["", "printed", "recomputed", "difference"], *rows])
            output.say(table.explanation, "")


def _printed(value: float) -> str:
    return f"{value:,.8g}" if isfinite(value) else "–"


def _difference(printed: float, computed: float) -> str:
    return f"{(computed - printed) / abs(printed):+z.2%}" if printed and isfinite(printed - computed) else "–"
