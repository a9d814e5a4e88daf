"""Which sections a result gets, and writing the file."""

import platform
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.metadata import version
from os import PathLike
from typing import Any

from fewlives.comparisons import Calibrated, Comparison, Study, compare, tables, trials
from fewlives.comparisons.lineup import lineup
from fewlives.data import LifeData
from fewlives.errors import ArgumentError
from fewlives.inference import Bayes, Fit
from fewlives.report import words
from fewlives.report.blocks import Part, Section, render
from fewlives.report.headline import Headline
from fewlives.report.sections import accelerated, common, degradation, life, sn, strength
from fewlives.report.sections.data import data_section
from fewlives.report.sections.diagnostics import diagnostics_section
from fewlives.report.sections.groups import overview
from fewlives.report.sections.studies import study_part
from fewlives.report.sections.subject import Subject, for_kind
from fewlives.writing import check_targets, write_file

MOST_GROUPS_IN_FULL = 12
# In order. Each gives nothing where it does not apply.
_SECTIONS: tuple[Callable[[Subject], Section | None], ...] = (
    common.parts_section,
    accelerated.conditions_section,
    life.curves_section,
    life.checks_section,
    sn.curves_section,
    strength.strength_section,
    for_kind("degradation", degradation.paths_section),
    for_kind("degradation", degradation.forms_section),
    for_kind("degradation", degradation.reliability_section),
    common.sensitivity_section,
    diagnostics_section,
)
_LIBRARIES = ("fewlives", "pymc", "nutpie", "arviz", "numpy", "scipy", "xarray", "matplotlib")


def write(
    result: Any,
    path: str | PathLike[str],
    question: dict[str, Any],
    lives: LifeData | None,
    title: str | None,
    refusals: Mapping[str, str],
) -> Part:
    """Write the report and return its opening part. ``refusals`` says why any group is missing."""
    asked = {key: value for key, value in question.items() if value is not None}
    words.require_html(path)
    check_targets([], path)
    with trials.quiet():  # each warning is in the report
        if isinstance(result, Study):
            _refuse(asked)
            parts, seeds = [study_part(result, title or "Simulation study")], [result.seed]
        elif isinstance(result, Mapping) and result:
            groups = {str(label): _compared(each, asked) for label, each in result.items()}
            parts = _group_parts(groups, lives, title, refusals)
            seeds = [each.seed for each in groups.values()]
        else:
            comparison = _compared(result, asked)
            parts, seeds = (
                [_part(comparison, lives, title or _title(comparison.data.name))],
                [comparison.seed],
            )
        versions = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
        footer = (
            f"Seed {', '.join(map(str, dict.fromkeys(seeds)))}. "
            f"Made with {versions}, on Python {platform.python_version()}."
        )
        write_file(path, render(parts[0].title, parts, footer))
    return parts[0]


def _title(name: str) -> str:
    return f"Reliability report: {name}" if name else "Reliability report"


def _refuse(asked: dict[str, Any]) -> None:
    if asked:
        raise ArgumentError(
            f"This result has its own question, so {', '.join(asked)} cannot be changed here. "
            "Give it to compare or study."
        )


def _compared(result: Any, asked: dict[str, Any]) -> Comparison:
    """A fit leads the usual line-up around its model."""
    if isinstance(result, Comparison):
        _refuse(asked)
        return result
    if not isinstance(result, Fit):
        raise ArgumentError(
            "report takes a fit, a comparison, a dict of them by group, or a study, "
            f"not {type(result).__name__}."
        )
    others = lineup(result.estimator.model, result.data, asked.get("stop_time"))
    same = [name for name, each in others.items() if each == result.estimator]
    name = same[0] if same else next(iter(others)) if isinstance(result.estimator, Bayes) else result.method
    methods = {name: result} | {key: each for key, each in others.items() if key != name}
    return compare(result.data, methods, seed=result.seed, **asked)


def _group_parts(
    groups: dict[str, Comparison], lives: LifeData | None, title: str | None, refusals: Mapping[str, str]
) -> list[Part]:
    label, first = next(iter(groups.items()))
    if len({(each.question.reliability, each.question.confidence) for each in groups.values()}) > 1:
        raise ArgumentError(
            "The groups were asked different questions. Compare each at one reliability and confidence."
        )
    name = first.data.name.removesuffix(f"group {label}").removesuffix(", ")
    head = overview(groups, title or _title(name), refusals)
    rows = {label: tables.records(each.table)[0] for label, each in groups.items()}
    answered = [label for label, row in rows.items() if row["method"]]  # no other method stands in
    if len(groups) > MOST_GROUPS_IN_FULL:
        note = (
            f"Past {MOST_GROUPS_IN_FULL} groups only this overview is given: "
            "report a group alone for its checks."
        )
        own = [
            f"Group {label}: {text}"
            for label in answered
            for text in (rows[label]["warnings"], *words.shortfall(rows[label]))
            if text
        ]
        return [replace(head, answer=[*head.answer, note], warnings=[*head.warnings, *own])]
    parts = [_part(groups[label], lives, f"Group {label}") for label in answered]
    own = [f"{part.title}: {text}" for part in parts for text in part.warnings]
    return [replace(head, warnings=[*head.warnings, *own]), *parts]


def _part(comparison: Comparison, lives: LifeData | None, title: str) -> Part:
    data, rows = comparison.data, tables.records(comparison.table)
    if lives is not None and not (isinstance(lives, LifeData) and data.kind == "degradation"):
        raise ArgumentError("lives= takes the LifeData of the units in a degradation test. Leave it out.")
    lead = next((index for index, row in enumerate(rows) if row["method"]), len(rows))
    doubts = [f"“{row['estimator']}” cannot answer. {row['note']}" for row in rows[:lead]]
    if lead == len(rows):
        return Part(title, ["No method can answer from these data."], doubts, [data_section(data)])
    row, name = rows[lead], rows[lead]["estimator"]
    fit = comparison.fits.get(name)
    calibrated = (each for each in comparison.fits.values() if _calibrates(each, fit))
    head = Headline(fit, data, comparison.question, row["life"], row["life_lower"], next(calibrated, None))
    method = [f"Method: {fit.method if isinstance(fit, Fit) else name}."]
    answer, after = (
        ([*head.lines(), *method], []) if head.is_usable else (head.lines(), head.after_table() + method)
    )
    doubts += [*getattr(fit, "warnings", ()), *head.warnings()]
    doubts += [] if head.leads_with_calibrated else words.shortfall(row)
    marked = "Calibrated" if head.leads_with_calibrated else name
    sections = [
        data_section(data),
        common.comparison_section(comparison, marked, None if head.is_usable else head),
    ]
    if isinstance(fit, Fit):  # of a user's own result only the answer is known
        subject = Subject(comparison, name, fit, lives, doubts)
        sections.insert(1, common.model_section(subject))
        sections += [section for build in _SECTIONS if (section := build(subject))]
    return Part(title, answer, doubts, sections, head.table(), after)


def _calibrates(other: Any, lead: Any) -> bool:
    if not (isinstance(other, Fit) and isinstance(lead, Fit) and isinstance(lead.estimator, Bayes)):
        return False
    return isinstance(other.estimator, Calibrated) and other.model == lead.model
