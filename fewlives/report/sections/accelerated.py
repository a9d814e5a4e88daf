"""The section for an accelerated test."""

from contextlib import suppress

import numpy as np

from fewlives.errors import UnanswerableError
from fewlives.inference.results.display import apart, number
from fewlives.report import plots
from fewlives.report.blocks import Block, Section, Table, picture
from fewlives.report.sections.subject import Subject

_MOST_LEVELS = 12


def conditions_section(subject: Subject) -> Section | None:
    fit, question, data = subject.fit, subject.question, subject.data
    if not (names := [name for name in fit.model.conditions if name in data.covariates]):
        return None
    reading = (
        "The failures at each level should straddle the median line, and scatter alike. The grey strip lies "
        "beyond the levels with failures, where only the relation supports the lines."
    )
    blocks: list[Block] = [
        picture(
            f"Life against {name}",
            reading + " Lives are moved to the use level of the other conditions." * (len(names) > 1),
            plots.life_against,
            fit,
            name,
            question.reliability,
            question.confidence,
            wide=len(names) == 1,
            height=4,
            **question.where,
        )
        for name in names
    ]
    rows = [[*names, "specimens", "failures", "acceleration factor", "95% interval"]]
    for own, where in list(fit.model.definition.levels(data).values())[:_MOST_LEVELS]:
        ends = np.full(2, np.nan)
        with suppress(UnanswerableError):  # a method with no bounds
            ends = fit.acceleration_factor(question.where, level=0.95, **where).to_numpy()
        factor = number(fit.acceleration_factor(question.where, **where), 3)
        rows.append(
            [
                *(f"{where[name]:g}" for name in names),
                str(own.n),
                str(own.failures),
                factor,
                " to ".join(apart(ends.tolist(), 3)),
            ]
        )
    title = f"How many times longer life is{question.conditions_in_words}"
    return Section("Acceleration", [*blocks, Table(rows, title)])
