"""The commands that take test data: report, fit and compare."""

from pathlib import Path
from typing import Annotated, Any

import xarray as xr

import fewlives as fl
from fewlives.cli import answers, jobs, output, sources
from fewlives.cli.jobs import Job
from fewlives.cli.options import (
    METHODS_HELP,
    Asking,
    Csv,
    Delivered,
    Json,
    Modelling,
    Reading,
    Sampling,
    Save,
    Seed,
    Source,
    Testing,
    option,
    seed_of,
)
from fewlives.comparisons import tables
from fewlives.data import Data
from fewlives.errors import UnanswerableError
from fewlives.report.headline import Headline
from fewlives.report.words import require_html
from fewlives.writing import check_targets

Methods = Annotated[list[str] | None, option(f"Repeatable; by default the usual line-up. {METHODS_HELP}")]
Cycles = Annotated[float | None, option("S-N: ask for the strength at this life.", "Question")]
Replicates = Annotated[int | None, option("How many tests to simulate for the delivered confidence.")]


def _comparisons(
    job: Job,
    seed: int | None,
    delivered: str | None,
    replicates: int | None,
    testing: Testing,
    cycles: float | None,
) -> tuple[dict[str, fl.Comparison], dict[str, str]]:
    seed = seed_of(seed)

    def one(data: Any) -> fl.Comparison:
        question = job.question(data, cycles)
        settings: dict[str, Any] = {
            "delivered": delivered or "quick",
            "replicates": replicates,
            "cycles": cycles,
            **testing.settings(),
            **question.where,
        }
        return fl.compare(
            data,
            job.estimators(data, testing.stop_time),
            question.reliability,
            question.confidence,
            seed,
            **settings,
        )

    return job.each(one)


def report(
    source: Source,
    *,
    out: Annotated[
        Path,
        option("The file to write; report.html by default.", "Output", "--output", "-o", metavar="FILE.html"),
    ] = Path("report.html"),
    asking: Asking,
    cycles: Cycles = None,
    testing: Testing,
    modelling: Modelling,
    method: Methods = None,
    delivered: Delivered = None,
    replicates: Replicates = None,
    lives: Annotated[
        str | None, option("Degradation: a file of the lives that the units went on to have.")
    ] = None,
    seed: Seed = None,
    save: Save = None,
    sampling: Sampling,
    reading: Reading,
) -> None:
    """Write an HTML report: the answer, the other methods beside it, and diagnostics."""
    check_targets([source, lives], out, save)
    require_html(out)
    result, asked, refusals = sources.open_source(source, reading, modelling), {}, dict[str, str]()
    lives = lives or {"bearing_vibration": "bearing_lives"}.get(sources.bundled(source))
    actual = None if lives is None else sources.open_source(lives, Reading())
    if isinstance(result, Data):
        job = Job.of(source, result, modelling, sampling, asking, method)
        job.require_single(save)
        jobs.announce(job.data)
        comparisons, refusals = _comparisons(job, seed, delivered, replicates, testing, cycles)
        firsts = [tables.records(each.table)[0] for each in comparisons.values()]
        if not any(row["method"] for row in firsts):  # another method's answer must not stand in
            raise UnanswerableError(firsts[0]["note"] if firsts else next(iter(refusals.values())))
        result = comparisons.get("", comparisons)
        if save:
            comparisons[""].save(save)
    else:
        jobs.refuse_changes(
            source,
            modelling,
            sampling,
            method=method,
            delivered=delivered,
            replicates=replicates,
            seed=seed,
            save=save,
        )
        asked = {**asking.settings(), **testing.settings(), "cycles": cycles}
    output.tell("Drawing the report.")
    from fewlives.report import pages

    head = pages.write(result, out, asked, actual, None, refusals)
    output.say(head.answer[0], style="bold")
    output.say(*head.answer[1:])
    if head.table:
        output.table(head.table)
        output.say(*head.after_table)
    output.remarks(head.warnings)
    output.say(f"Wrote {out}.")


def fit(
    source: Source,
    *,
    asking: Asking,
    time: Annotated[
        list[float] | None, option("Also give reliability at this time; repeatable.", "Question")
    ] = None,
    age: Annotated[
        float | None, option("Also answer for units that have reached this age.", "Question")
    ] = None,
    cycles: Annotated[
        list[float] | None, option("S-N: also give the strength at this life; repeatable.", "Question")
    ] = None,
    modelling: Modelling,
    method: Annotated[str | None, option(f"By default the posterior. {METHODS_HELP}")] = None,
    seed: Seed = None,
    json: Json = False,
    save: Save = None,
    sampling: Sampling,
    reading: Reading,
) -> None:
    """Fit one model, and print a life with its lower bound."""
    check_targets([source], save)
    job, fitted = jobs.fitting(source, reading, modelling, sampling, asking, method, seed)
    job.require_single(save)
    if not json:
        jobs.announce(job.data)

    def one(data: Any) -> tuple[Headline, dict[str, Any]]:
        question, result = job.question(data), fitted(data)
        if save:
            result.save(save)
        return answers.record(result, question, time or [], cycles or [], age)

    results, refusals = job.each(one)
    if json:
        jobs.as_json({label: record for label, (_, record) in results.items()}, refusals)
    else:
        for label, (head, record) in results.items():
            jobs.heading(label, head.data)
            answers.show(head, record)
    jobs.finish(refusals)


def compare(
    source: Source,
    *,
    asking: Asking,
    cycles: Cycles = None,
    testing: Testing,
    modelling: Modelling,
    method: Methods = None,
    delivered: Delivered = None,
    replicates: Replicates = None,
    seed: Seed = None,
    json: Json = False,
    csv: Csv = None,
    save: Save = None,
    sampling: Sampling,
    reading: Reading,
) -> None:
    """Set the estimators side by side, each with the confidence that it claims and delivers."""
    check_targets([source], csv, save)
    opened = sources.open_source(source, reading, modelling)
    if isinstance(opened, fl.Comparison):
        jobs.refuse_changes(
            source,
            asking,
            testing,
            modelling,
            sampling,
            cycles=cycles,
            method=method,
            delivered=delivered,
            replicates=replicates,
            seed=seed,
        )
        results, refusals, data = {"": opened}, dict[str, str](), opened.data
    else:
        job = Job.of(source, opened, modelling, sampling, asking, method)
        job.require_single(save)
        (results, refusals), data = _comparisons(job, seed, delivered, replicates, testing, cycles), job.data
    if save:
        results[""].save(save)
    if csv and results:
        stacked = [
            each.table.expand_dims(group=[label]) if label else each.table for label, each in results.items()
        ]
        tables.write_csv(
            stacked[0] if "" in results else xr.concat(stacked, "group", combine_attrs="drop"), csv
        )
    if json:
        jobs.as_json({label: _comparison_record(each) for label, each in results.items()}, refusals)
    else:
        jobs.announce(data)
        for label, each in results.items():
            jobs.heading(label, each.data)
            output.say(f"The {each.question}:", style="bold")
            output.table(each.rows())
            output.say(*each.remarks())
    if results and all(each.table["life"].isnull().all() for each in results.values()):
        raise UnanswerableError("No method can answer from these data. Each row's note gives the remedy.")
    jobs.finish(refusals)


def _comparison_record(result: fl.Comparison) -> dict[str, Any]:
    question = result.question
    return {
        **output.data_record(result.data),
        "reliability": question.reliability,
        "confidence": question.confidence,
        **question.where,
        **({"cycles": question.time} if question.target else {}),
        "estimators": tables.records(result.table),
        "truth": result.truth,
        "seed": result.seed,
    }
