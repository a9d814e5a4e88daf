"""The section for a fatigue strength."""

from contextlib import suppress

from fewlives.errors import UnanswerableError
from fewlives.inference.results.display import number, percent
from fewlives.report import plots
from fewlives.report.blocks import Section, Table, picture
from fewlives.report.sections.subject import Subject


def strength_section(subject: Subject) -> Section | None:
    fit, question = subject.fit, subject.question
    if not fit.model.definition.gives_strength or question.time is None:
        return None
    confidences = sorted({0.75, 0.9, 0.95, question.confidence})
    reliabilities = sorted({0.5, 0.9, 0.95, 0.99, question.reliability})
    rows = [["reliability", "estimate", *(f"{percent(c)} bound" for c in confidences)]]
    for reliability in reliabilities:
        rows.append([percent(reliability)])
        for confidence in (None, *confidences):
            rows[-1].append("–")
            with suppress(UnanswerableError):
                rows[-1][-1] = number(
                    fit.strength(question.time, reliability, confidence), fit.inference.uncertainty.digits
                )
    unit = f", in {fit.data.stress_unit}" * bool(fit.data.stress_unit)
    blocks = [
        picture(
            "The test, in order",
            "A staircase goes down after a break, and up after a run-out.",
            plots.staircase,
            fit,
        ),
        picture(
            "Share broken by stress",
            "Each dot is the share that broke at one stress; a larger one has more specimens.",
            plots.strength,
            fit,
            question.confidence,
        ),
        Table(
            rows,
            f"Strength at {question.time:,.10g} cycles{unit}",
            "Each bound is one-sided. A staircase places the median well and the scatter poorly, so "
            "the lower "
            "rows lean on the lognormal form.",
            reliabilities.index(question.reliability) + 1,
        ),
    ]
    return Section("Fatigue strength", blocks)
