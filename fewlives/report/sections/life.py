"""Sections for life data: curves, the life table and the checks."""

from contextlib import suppress

import numpy as np

from fewlives import edf
from fewlives.comparisons import Calibrated, Vasm, family_screen, next_specimen, tables
from fewlives.comparisons.checks.goodness import LOW_POWER
from fewlives.comparisons.comparison import QUICK_ROWS
from fewlives.errors import UnanswerableError
from fewlives.inference import Bayes
from fewlives.inference.results.display import number, percent
from fewlives.report import plots, words
from fewlives.report.blocks import Block, Section, Table, Text, picture
from fewlives.report.sections.subject import Subject

_TEST_NAMES = ("√n·D", "W²", "A²")


def p_text(p: float) -> str:
    return "–" if np.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def life_table(subject: Subject) -> Table:
    """Life by reliability and confidence."""
    fit, question = subject.fit, subject.question
    confidences = sorted({0.75, 0.9, 0.95, 0.99, question.confidence}) * fit.has_bounds
    reliabilities = sorted({0.5, 0.9, 0.95, 0.99, 0.999, question.reliability})
    rows = [["reliability", "estimate", *(f"{percent(c)} bound" for c in confidences)]]
    for reliability in reliabilities:
        rows.append(
            [
                percent(reliability),
                *(words.life_cell(fit, reliability, c, question.where) for c in (None, *confidences)),
            ]
        )
    own = " They are the posterior's own, and not calibrated." * any(
        isinstance(each.estimator, Calibrated) and each is not fit for each in subject.fits.values()
    )
    reading = [f"Each bound is one-sided.{own}"] * fit.has_bounds
    if fit.is_posterior:
        for row, cell in zip(
            rows,
            [
                "predictive",
                *(words.marked(each, fit) for each in fit.predictive_life(reliabilities, **question.where)),
            ],
            strict=True,
        ):
            row.append(cell)
        reading.append("Predictive is the life that one new specimen outlasts with that chance.")
    if any(words.EXTRAPOLATED in cell for row in rows for cell in row):
        reading.append(f"{words.EXTRAPOLATED} lies {words.beyond(fit.data)}.")
    with suppress(UnanswerableError):
        mean = words.timed(float(fit.mean_life(**question.where)), fit.data, fit.inference.uncertainty.digits)
        reading.append(f"Mean life is estimated at {mean}.")
    title = f"Life table{question.conditions_in_words}" + f", in {fit.data.time_unit}" * bool(
        fit.data.time_unit
    )
    return Table(rows, title, " ".join(reading), reliabilities.index(question.reliability) + 1)


def reliability_picture(subject: Subject) -> Block:
    fit, question = subject.fit, subject.question
    reading = (
        "The solid line is the chance that one new specimen survives, with the parameters integrated out. "
        "The dashed lines bound the population's share."
        if fit.is_posterior
        else "The estimated share that survives to each time."
    )
    return picture(
        f"Reliability{question.conditions_in_words}",
        reading,
        plots.reliability,
        fit,
        question.confidence,
        **question.where,
    )


def curves_section(subject: Subject) -> Section | None:
    if subject.data.kind != "life":
        return None
    fit, question, data = subject.fit, subject.question, subject.data
    reading = "If the family is right, the failures lie near a straight line."
    reading += " Each level should also have the slope of its line." * bool(
        set(question.where) & set(data.covariates)
    )
    reading += " The points allow for late entry." * (data.entry is not None)
    reading += f" With {data.failures} of them, any family would pass." * (data.failures < 5)
    blocks = [
        picture("Probability plot", reading, plots.probability, fit, question.confidence),
        reliability_picture(subject),
        picture(
            f"Density{question.conditions_in_words}",
            "When failures are most frequent.",
            plots.density,
            fit,
            question.confidence,
            **question.where,
        ),
        picture(
            f"Hazard{question.conditions_in_words}",
            "The failure rate among survivors. A rise means wear-out.",
            plots.hazard,
            fit,
            question.confidence,
            **question.where,
        ),
    ]
    if fit.model.definition.part_name == "mode":
        blocks.append(
            picture(
                "Reliability by mode",
                "The system survives only while every mode does.",
                plots.reliabilities,
                fit,
            )
        )
    return Section("Life and reliability", [*blocks, life_table(subject), *_one_more(subject)])


def _one_more(subject: Subject) -> list[Block]:
    fit, question = subject.fit, subject.question
    if (
        not (isinstance(fit.estimator, Bayes) and fit.model.definition.one_sample and fit.data.n <= 20)
        or fit.model.parameters()[0].fixed
        or fit.data.entry is not None
    ):
        return []
    result = next_specimen(fit, question.reliability, question.confidence, replicates=1000)
    return [Text(words.one_more(result, fit.data))]


def checks_section(subject: Subject) -> Section | None:
    data, fits = subject.data, subject.fits
    if subject.fit.model.definition.one_sample is None:
        return None
    if not (checked := [row for row in tables.records(subject.comparison.table) if row["verdict"]]):
        return Section(
            "Checks",
            [
                Text(
                    "The percentile and EDF checks are simulated only for small samples. "
                    "Read the probability plot.",
                    "hint",
                )
            ],
        )
    rows = [
        [
            "estimator",
            "percentile check",
            "false alarms",
            "predictive p",
            *(f"p of {name}" for name in _TEST_NAMES),
        ]
    ]
    for row in checked:
        p_values = [row["percentile_p"], *(row[f"{test}_p"] for test in edf.TESTS)]
        rows.append([row["estimator"], row["verdict"], f"{row['false_alarm']:.0%}", *map(p_text, p_values)])
        if row["estimator"] == subject.name and data.n > 2 and row["ad_p"] < 0.01:
            subject.warnings.append(
                f"The model fits these lives poorly (Anderson–Darling p {p_text(row['ad_p'])}). "
                "See the probability plot."
            )
    reading = (
        "False alarms is how often the check rejects that same model when it is true. "
        "The p-values come from refitting simulated samples"
    )
    reading += "; the EDF tests need every life observed." if not data.exact.all() else "."
    if data.n < 3:
        reading += f" At n = {data.n} these checks mean nothing."
    elif checked[0]["false_alarm"] > 0.5:
        reading += (
            f" At n = {data.n:,} some life nearly always lies outside, so the verdict means nothing: "
            "read the p-values."
        )
    elif data.n < 30:
        reading += f" {LOW_POWER}"
    shown = {row["estimator"]: fits[row["estimator"]] for row in checked if row["estimator"] in fits}
    blocks = [
        Table(rows if data.n > 2 and data.exact.all() else [row[:4] for row in rows], reading=reading),
        picture(
            "Percentile check",
            "Each bar is the interval that should hold 95% of lives. Orange lives lie outside it.",
            plots.percentile_check,
            shown,
        ),
        *_bootstrap(subject),
    ]
    if data.time.size <= QUICK_ROWS:
        with suppress(UnanswerableError):  # censored, or under three lives: the line above has said so
            screen = tables.records(family_screen(data, 2000, subject.comparison.seed))
            rows = [
                ["family", "D", "p, by table", "p, by simulation"],
                *(
                    [r["family"], number(r["D"], 3), p_text(r["p_table"]), p_text(r["p_value"])]
                    for r in screen
                ),
            ]
            blocks.append(
                Table(
                    rows,
                    "Family screen",
                    "The table's p takes the fitted parameters as known, and passes almost anything. "
                    "Trust the simulated one.",
                )
            )
    return Section("Checks", blocks)


def _bootstrap(subject: Subject) -> list[Block]:
    for name, fit in subject.fits.items():
        if isinstance(fit.estimator, Vasm):
            posterior = (
                subject.fit
                if subject.fit.is_posterior and subject.fit.model.definition.link == fit.model.definition.link
                else None
            )
            reading = (
                "Replicates narrower than the posterior are overconfident: "
                "virtual points are no new evidence."
            )
            return [picture(f"{name} bootstrap", reading, plots.bootstrap, fit, posterior)]
    return []
