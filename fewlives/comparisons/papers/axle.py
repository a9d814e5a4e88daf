"""Three loader drive axles, by VASM and a bootstrap with an exponential tail."""

from collections.abc import Iterator
from math import nan

import numpy as np

from fewlives.comparisons.checks.goodness import family_screen
from fewlives.comparisons.estimators.vasm import Vasm
from fewlives.comparisons.papers.base import Paper, Table, rows
from fewlives.data import load_dataset
from fewlives.inference import fit
from fewlives.models import Lognormal


def _tables(seed: int) -> Iterator[Table]:
    data = load_dataset("axle")
    screen = family_screen(data, seed=seed)
    names = {"D": "D", "p_table": "p, parameters taken as known", "p_value": "p, allowing for the fit"}
    families = screen["family"].to_numpy().tolist()
    yield Table(
        "Kolmogorov-Smirnov screen of four families",
        rows(["families passed at 5%, parameters taken as known"], 4, (screen["p_table"] > 0.05).sum())
        + rows(["families passed at 5%, allowing for the fit"], nan, (screen["p_value"] > 0.05).sum())
        + rows(
            (f"{family}: {name}" for name in names.values() for family in families),
            nan,
            screen[list(names)].to_dataarray(),
        ),
        "Our copy of the paper has lost its tables; its text says that all four families pass. They do "
        "under the table for known parameters. Once the test allows for the fitting, the exponential "
        "fails, and three lives cannot tell the others apart.",
    )
    vasm = Vasm(Lognormal(), 14, resampling="tail").fit(data, seed)
    exact = fit(Lognormal(), data, seed=seed)
    yield Table(
        "Two-sided 90% interval of the median life (hours)",
        rows(
            ["VASM 3 → 14, lower", "VASM 3 → 14, upper"], [37445.5, 48595.9], np.exp(vasm.interval("mu", 0.9))
        )
        + rows(["Student t, lower", "Student t, upper"], nan, np.exp(exact.interval("mu", 0.9))),
        "The printed interval could not be reproduced. Our copy has lost the formulas, so this is a "
        "reconstruction from the text. The printed centre lies 3.3% above the data's, although the method "
        "keeps the mean, and the interval is seven times as wide as ours; the cause is unknown. Student t "
        "is the exact interval.",
    )


PAPER = Paper(
    "Fatigue reliability of a loader drive axle from three tests, doi 10.1177/1687814019836849", _tables
)
