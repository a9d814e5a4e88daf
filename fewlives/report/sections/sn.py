"""Sections for S-N data."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fewlives.comparisons import tables
from fewlives.comparisons.lineup import usual_question
from fewlives.errors import UnanswerableError
from fewlives.inference.results.curves import sketched
from fewlives.inference.results.display import number, percent
from fewlives.report import plots, words
from fewlives.report.blocks import Block, Section, Table, picture
from fewlives.report.sections.life import life_table, p_text, reliability_picture
from fewlives.report.sections.subject import Subject


def curves_section(subject: Subject) -> Section | None:
    if subject.data.kind != "S-N" or subject.fit.model.definition.gives_strength:
        return None
    if subject.question.target is not None:  # the curves are still about life, at the usual stress
        question = usual_question(
            subject.data, [subject.fit.model], subject.question.reliability, subject.question.confidence, {}
        )
        subject = replace(subject, comparison=replace(subject.comparison, question=question))
    fit, question = subject.fit, subject.question
    reliabilities = list(dict.fromkeys([question.reliability, 0.5, 0.1]))
    blocks = [
        picture(
            "p-S-N curves",
            "Each solid curve is an estimate."
            + " The dashed one is the lower bound." * fit.has_bounds
            + " An arrow marks a run-out, whose life is longer than shown." * (not fit.data.failed.all()),
            plots.sn_curves,
            fit,
            reliabilities,
            question.confidence,
            wide=True,
            height=4.2,
        ),
        picture(
            "Residuals",
            "About 95% should lie in the band. A trend means the wrong curve; a funnel, "
            "scatter that varies with stress.",
            plots.residuals,
            fit,
        ),
        picture(
            "All methods",
            f"Each method's estimate of the curve that {percent(question.reliability)} outlast.",
            plots.sn_methods,
            subject.fits,
            question.reliability,
        ),
        reliability_picture(subject),
    ]
    return Section(
        "Life and stress",
        [*blocks, _by_stress(subject), life_table(subject), *_lines(subject), *_levels(subject)],
    )


def _by_stress(subject: Subject) -> Table:
    fit, question, data = subject.fit, subject.question, subject.data
    stresses = np.unique(data.stress)[::-1]
    stresses = stresses[np.unique(np.linspace(0, stresses.size - 1, 8).round().astype(int))]
    asked = [(0.5, None), (question.reliability, None), (question.reliability, question.confidence)]
    rows = [
        [f"{stress:g}", *(words.life_cell(fit, *each, {"stress": stress}) for each in asked)]
        for stress in stresses
    ]
    heads = [
        f"stress ({data.stress_unit})" if data.stress_unit else "stress",
        "median life",
        f"{percent(question.reliability)} outlast",
        f"{percent(question.confidence)} bound",
    ]
    marked = any(words.EXTRAPOLATED in row[1] for row in rows)
    return Table(
        [heads, *rows], "Life by stress", f"{words.EXTRAPOLATED} lies {words.beyond(data)}." * marked
    )


def _lines(subject: Subject) -> list[Block]:
    """Each method's curves as stress^m · life = C."""
    question, reliabilities = (
        subject.question,
        sorted({0.95, subject.question.reliability, 0.5}, reverse=True),
    )
    heads = [
        *(f"{percent(r)} outlast" for r in reliabilities),
        f"{percent(question.reliability)}, {percent(question.confidence)} bound",
    ]
    rows = []
    for name, fit in subject.fits.items():
        if not fit.model.definition.is_power_law:
            continue
        cells = []
        for asked in [*((r, None) for r in reliabilities), (question.reliability, question.confidence)]:
            cells.append("–")
            with suppress(UnanswerableError):
                line = sketched(fit).sn_line(*asked)
                pairs = zip(line["m"].to_numpy().ravel(), line["lg_C"].to_numpy().ravel(), strict=True)
                cells[-1] = " | ".join(f"{m:.3f}; {lg_c:.3f}" for m, lg_c in pairs)
        rows.append([name, *cells])
    reading = (
        "Each cell is m; lg C, fitted over the tested stresses. "
        "A bound is curved, so its line is lowered until it never exceeds it."
    )
    reading += " The segment below the knee comes first." * any(
        "|" in cell for row in rows for cell in row[1:]
    )
    return [Table([["estimator", *heads], *rows], "Lines of stress^m · life = C", reading)] if rows else []


def _levels(subject: Subject) -> list[Block]:
    for name, fit in subject.fits.items():
        if "lg_C_mean" in fit.inference.details:
            moments = ("lg_C_mean", "lg_C_sd", "skewness", "kurtosis")
            rows = [
                [
                    "stress",
                    "lives",
                    "mean of lg C",
                    "sd",
                    "skewness",
                    "kurtosis",
                    "p of √n·D",
                    "p of W²",
                    "p of A²",
                ]
            ]
            for row, tests in zip(
                tables.records(fit.inference.details[["lives", *moments]]),
                fit.inference.details["edf_p_value"].to_numpy(),
                strict=True,
            ):
                rows.append(
                    [
                        f"{row['stress']:g}",
                        str(row["lives"]),
                        *(number(round(row[key], 6)) for key in moments),
                        *map(p_text, tests),
                    ]
                )
            return [
                Table(
                    rows,
                    f"{name}, level by level",
                    " ".join([*fit.notes, "The p-values test each level for lognormal life."]),
                )
            ]
    return []
