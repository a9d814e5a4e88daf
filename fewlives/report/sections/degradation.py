"""Sections for degradation data."""

from contextlib import suppress
from typing import Any

import numpy as np

from fewlives import edf
from fewlives.comparisons import MaximumLikelihood
from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.display import number, percent
from fewlives.models import Weibull
from fewlives.models.degradation import screens
from fewlives.models.degradation.readings import Readings
from fewlives.report import plots, words
from fewlives.report.blocks import Block, Section, Table, Text, picture
from fewlives.report.sections.life import life_table, p_text, reliability_picture
from fewlives.report.sections.subject import Subject

_LIVES = "Weibull fit of actual lives"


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


def _contradiction(subject: Subject, weibull: Fit) -> list[str]:
    question, row = subject.question, subject.comparison.table.sel(estimator=subject.name)
    actual, upper = weibull.life(question.reliability, [0.5, 1 - question.confidence]).to_numpy()
    if not (actual < row["life_lower"] or upper < row["life"]):
        return []
    return [
        f"The units' actual lives put that life at about {words.timed(actual, subject.data)}, "
        "well below the estimate above. The readings did not foretell their failures: prefer the lives."
    ]


def _by_method(subject: Subject, fits: dict[str, Fit]) -> Table:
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
            [name, *shares, *(words.life_cell(fit, r, None, {}) for r in (question.reliability, 0.5))]
        )
    return Table(
        rows,
        "Reliability at the last reading, and life",
        f"{words.EXTRAPOLATED} lies beyond the last reading.",
    )
