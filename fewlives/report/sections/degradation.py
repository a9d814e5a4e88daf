"""Sections for degradation data."""

from contextlib import suppress
from typing import Any

import numpy as np

from fewlives import edf
from fewlives.comparisons import MaximumLikelihood, form_checks, tables
from fewlives.comparisons.checks.forms import AGREEING, Forms, weigh_forms
from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.display import number, percent
from fewlives.models import Weibull
from fewlives.models.degradation import checks, screens, trend
from fewlives.models.degradation.readings import Readings
from fewlives.report import no_life, plots, words
from fewlives.report.blocks import Block, Section, Table, Text, picture
from fewlives.report.sections.life import life_table, p_text, reliability_picture
from fewlives.report.sections.subject import Subject

_LIVES = "Weibull fit of actual lives"
_ASKS = {
    "trend": "Do the readings still head for the threshold after the first fifth of the test?",
    "curvature": "Does their mean bend as the fitted path does?",
    "scatter": "Does the scatter between units grow as the model's does?",
    "steps": "Do the units wander, and differ in rate, as much as the model says?",
    "crossings": "Did as many units pass the threshold as the model expects?",
}


def paths_section(subject: Subject) -> Section:
    blocks = [
        picture(
            "Unit paths",
            "The readings should fill the bands. Where a band crosses the threshold, units are failing.",
            plots.paths,
            subject.fit,
            wide=True,
            height=3.8,
        ),
        picture(
            "Mean and scatter",
            "The dots are the readings' own mean and deviation at each time.",
            plots.moments,
            subject.fits,
            wide=True,
            panels=True,
        ),
    ]
    return Section("Paths", [*blocks, _per_time(subject)])


def forms_section(subject: Subject) -> Section:
    forms = weigh_forms(subject.fit, subject.data, None, subject.question)
    subject.warnings.extend(_rival(subject, forms))
    residuals = picture(
        "Residuals",
        "The black lines should stay within the bands. A bow in the first means that the path has the wrong "
        "curve; its grey dots are single readings, about the path as shifted and stretched for their unit.",
        plots.path_residuals,
        subject.fit,
        wide=True,
        panels=True,
        height=2.9,
    )
    reading = (
        "The marked form gives the answer above. A form fits if it passes every check and is within 10 in "
        "AIC of the best that does. Where those that fit disagree, the readings cannot tell which is right. "
        "These lives are rough, and none allows for wear that changes its nature after the last reading."
    )
    others = (Text(text, "hint") for text in forms.remarks())
    table = Table(forms.rows(), f"The {subject.question}, by form", reading, marked=1, lists=1)
    return Section("Form of the path", [_checks(subject.fit), residuals, table, *others])


def _checks(fit: Fit) -> Table:
    rows = [["check", "p", "fails if p is", "result", "what it asks"]]
    for row in tables.records(form_checks(fit)):
        name, p = row["check"], row["p_value"]
        limit = f"{trend.LEVEL:g} or above" if name == "trend" else f"below {checks.LEVELS[name]:g}"
        result = "not made" if np.isnan(p) else "fails" if row["failed"] else "passes"
        rows.append([name, p_text(p), limit, result, _ASKS[name]])
    return Table(rows, "Checks", "With few readings, a wrong form can pass them all.", lists=3)


def _rival(subject: Subject, forms: Forms) -> list[str]:
    """A warning if another form that fits contradicts the answer."""
    own, *others = tables.records(forms.table)
    if not (fitting := [row for row in others if row["fits"]]):
        return []
    lowest = min(fitting, key=lambda row: row["life_lower"])
    if own["passes"] and not lowest["life_lower"] < AGREEING * own["life_lower"]:
        return []
    return [
        f"Another form ({lowest['form']}) fits these readings{' too' * own['passes']}, and puts the bound at "
        f"about {words.timed(lowest['life_lower'], subject.data, 2)}. Prefer it, unless you know the form."
    ]


def _per_time(subject: Subject) -> Block:
    if not (shared := screens.shared_times(Readings.of(subject.data))):
        return Text("No three units were read at one time, so normality cannot be tested.", "hint")
    corrected = next((fit.inference.details for fit in subject.fits.values() if fit.method == "DDBMC"), None)
    rows = [
        [
            "time",
            "readings",
            "mean",
            "sd",
            *["DDBMC mean", "DDBMC sd"] * (corrected is not None),
            "normality p, by table",
            "by simulation",
        ]
    ]
    for time, values in shared.items():
        statistics, p_values = edf.normality(values, screens.NORMALITY_SEED)
        moments: list[Any] = [values.mean(), values.std(ddof=1)]
        moments += [] if corrected is None else [corrected[name].sel(time=time) for name in ("mean", "sd")]
        p_table = float(edf.table_p_value(statistics[0], values.size))
        rows.append(
            [f"{time:,.10g}", str(values.size), *map(number, moments), p_text(p_table), p_text(p_values[0])]
        )
    reading = (
        "A simulated p under 0.05 speaks against normal readings. "
        "The Kolmogorov–Smirnov table takes the parameters as known, and passes almost anything."
    )
    return Table(rows, f"Readings at {len(shared)} of {np.unique(subject.data.time).size} times", reading)


def reliability_section(subject: Subject) -> Section:
    fits, blocks = subject.fits, list[Block]()
    if subject.lives is not None:
        try:
            fits[_LIVES] = weibull = MaximumLikelihood(Weibull()).fit(subject.lives)
            shape, scale = (number(weibull.parameter(name)) for name in ("shape", "scale"))
            blocks.append(
                Text(
                    f"The actual lives ({subject.lives.describe()}) have the maximum-likelihood Weibull "
                    f"shape {shape} and scale {scale}."
                )
            )
            subject.warnings.extend(_contradiction(subject, weibull))
        except UnanswerableError as error:
            blocks.append(Text(f"The actual lives have no Weibull fit. {error}", "hint"))
    if no_life.applies(subject.fit):
        return Section("Reliability within the time tested", [*blocks, *_within_the_test(subject, fits)])
    blocks += [
        reliability_picture(subject),
        picture(
            "All methods",
            "Where the curves part, the data do not say which is right.",
            plots.reliabilities,
            fits,
        ),
    ]
    return Section("Life and reliability", [*blocks, _by_method(subject, fits), life_table(subject)])


def _within_the_test(subject: Subject, fits: dict[str, Fit]) -> list[Block]:
    times = subject.data.time.max() * np.linspace(0.001, 1, 40)
    reading = "The curves stop at the last reading. Each rests on its method's paths, so heed the warnings."
    rows = [row[:3] for row in _by_method(subject, fits, lives=False).rows]
    count = no_life.tested(subject.fit, subject.question)
    shares = (f"{count[name]:.4f}" for name in ("reliability", "reliability_lower"))
    rows.insert(1, [f"Count of units at {count['time']:,.10g}, with no model", *shares])
    return [
        picture("All methods", reading, plots.reliabilities, fits, times=times),
        Table(rows, "Reliability at the last reading", marked=1),
    ]


def _contradiction(subject: Subject, weibull: Fit) -> list[str]:
    question, row = subject.question, subject.comparison.table.sel(estimator=subject.name)
    actual, upper = weibull.life(question.reliability, [0.5, 1 - question.confidence]).to_numpy()
    if no_life.applies(subject.fit):
        return [
            f"The units' actual lives put the life that {percent(question.reliability)} outlast at about "
            f"{words.timed(actual, subject.data)}. The readings did not foretell this: use the lives."
        ]
    if not (actual < row["life_lower"] or upper < row["life"]):
        return []
    return [
        f"The units' actual lives put that life at about {words.timed(actual, subject.data)}, "
        "well below the estimate above. The readings did not foretell their failures: prefer the lives."
    ]


def _by_method(subject: Subject, fits: dict[str, Fit], lives: bool = True) -> Table:
    last, question = subject.data.time.max(), subject.question
    rows = [
        [
            "estimator",
            f"reliability at {last:,.10g}",
            f"{percent(question.confidence)} bound",
            f"life that {percent(question.reliability)} outlast",
            "median life",
        ]
    ]
    for name, fit in fits.items():
        bound = np.nan
        with suppress(UnanswerableError):
            bound = float(fit.reliability(last, question.confidence))
        shares = [
            "–" if np.isnan(share) else f"{share:.4f}" for share in (float(fit.reliability(last)), bound)
        ]
        rows.append(
            [
                name,
                *shares,
                *(words.life_cell(fit, r, None, {}) for r in (question.reliability, 0.5) if lives),
            ]
        )
    return Table(
        rows,
        "Reliability at the last reading, and life",
        f"{words.EXTRAPOLATED} lies beyond the last reading.",
    )
