"""A fit's main figures as one table."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fewlives.errors import UnanswerableError
from fewlives.inference.results import display


class Summary(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame that is shown with what was fitted above it, and the fit's warnings below."""

    def _parts(self) -> tuple[list[str], display.Rows, list[str]]:
        rows = [[str(name), *map(display.number, row)] for name, row in self.iterrows()]
        return self.attrs["heading"], [["", *self.columns], *rows], self.attrs["remarks"]

    def __repr__(self) -> str:
        return display.text_block(*self._parts())

    def _repr_html_(self) -> str:
        return display.html_block(*self._parts())


def summary(fit: Any, level: float, where: dict[str, Any]) -> Summary:
    rows = {
        row["name"]: [row["estimate"], row["lower"], row["upper"]]
        for row in display.parameter_values(fit, level)
    }
    definition = fit.model.definition
    where = definition.default_conditions(fit.data) | where
    place = "".join(
        f", {key} {value if isinstance(value, str) else f'{value:g}'}" for key, value in where.items()
    )

    def ask(reliability: float, **bound: float) -> Any:
        if definition.gives_strength:
            return fit.strength(fit.model.cycles, reliability, **bound)
        return fit.life(reliability, **bound, **where)

    name = "strength that {} withstand" if definition.gives_strength else "life that {} outlast"
    for reliability in (0.5, 0.9, 0.99):
        row = rows[name.format(display.percent(reliability)) + place] = [np.nan] * 3
        with suppress(UnanswerableError):  # the cells stay empty; the question itself gives the reason
            row[0] = float(ask(reliability))
            row[1:] = ask(reliability, level=level).to_numpy().tolist()
    table = Summary(list(rows.values()), list(rows), ["estimate", "lower", "upper"])
    heading, _, remarks = display.parts(fit)
    table.attrs = {
        "heading": [*heading, f"Intervals are two-sided, at {display.percent(level)}."],
        "remarks": remarks,
    }
    return table
