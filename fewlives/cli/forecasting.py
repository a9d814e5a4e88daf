"""The forecast command."""

from typing import Annotated, Any

from fewlives.cli import jobs, output, sources
from fewlives.cli.options import Asking, Json, Modelling, Reading, Sampling, Seed, Source, listed, option
from fewlives.comparisons import trials
from fewlives.errors import ArgumentError
from fewlives.inference.results.display import number, percent
from fewlives.report.headline import calibrated_beside, uncalibrated


def _fleet(ages: list[str] | None, count: list[str] | None, fleet: str | None) -> dict[str, Any]:
    if fleet is None:
        if count and not ages:
            raise ArgumentError("--count goes with --ages: one count for each age, or one for all.")
        return {"ages": listed("ages", ages), "count": listed("count", count)}
    units = sources.open_source(fleet, Reading())
    if ages or count or getattr(units, "kind", "") != "life":
        raise ArgumentError("--fleet takes a file with a column of ages, in place of --ages and --count.")
    if named := [*units.covariates, *["group"] * (units.group is not None)]:
        raise ArgumentError(
            f"{fleet} gives each unit's {named[0]}, and a forecast is for one. Make a file of ages for each, "
            "and name it with --at or --group."
        )
    running = ~units.failed if not units.failed.all() else units.failed  # with no status, all are running
    return {"ages": units.lower[running], "count": units.count[running]}


def forecast(
    source: Source,
    *,
    horizon: Annotated[float, option("How much longer each unit will run.", "Fleet")],
    ages: Annotated[
        list[str] | None,
        option("The units' ages now, such as 0,200,450. By default, the suspensions.", "Fleet"),
    ] = None,
    count: Annotated[list[str] | None, option("How many units have each age.", "Fleet")] = None,
    fleet: Annotated[
        str | None,
        option("A file of ages. If it has a status column, its suspensions.", "Fleet", metavar="FILE"),
    ] = None,
    asking: Asking,
    modelling: Modelling,
    seed: Seed = None,
    json: Json = False,
    sampling: Sampling,
    reading: Reading,
) -> None:
    """Forecast how many units of a fleet will fail."""
    if asking.reliability is not None:
        raise ArgumentError("A forecast is of failures, so --reliability does not apply. Leave it out.")
    units = _fleet(ages, count, fleet)
    job, fitted = jobs.fitting(source, reading, modelling, sampling, asking, None, seed)

    def one(data: Any) -> dict[str, Any]:
        question, fit = job.question(data), fitted(data)
        asked = {"horizon": horizon, "confidence": question.confidence, **units, **question.where}
        with trials.quiet():
            result, calibrated = fit.forecast(**asked), calibrated_beside(fit)
            wider = result if calibrated is None else calibrated.forecast(**asked)
        return {
            **output.data_record(data),
            "model": repr(fit.estimator.model),
            **question.where,
            **result.attrs,
            **{str(name): values.to_numpy().tolist() for name, values in result.variables.items()},
            "leading_lower": min(int(result["lower"]), int(wider["lower"])),
            "leading_upper": max(int(result["upper"]), int(wider["upper"])),
            "place": question.conditions_in_words,
            "warnings": [*fit.warnings, *result.attrs["warnings"], *uncalibrated(fit, calibrated)],
        }

    records, refusals = job.each(one)
    if json:
        jobs.as_json(records, refusals)
    else:
        jobs.announce(job.data)
        for label, record in records.items():
            jobs.heading(label, job.samples[label])
            _show(record)
    jobs.finish(refusals)


def _show(record: dict[str, Any]) -> None:
    span, sure = f"{record['horizon']:,.10g} {record['time_unit']}".strip(), percent(record["confidence"])
    output.say(
        f"Of {record['units']:,} units{record['place']}, {number(record['expected'], 3)} are expected "
        "to fail "
        f"in the next {span}.",
        style="bold",
    )
    none = record["probability"][0] if record["failures"][0] == 0 else 0.0
    output.say(
        f"With {sure} confidence at most {record['leading_upper']:,} fail, and with {sure} at least "
        f"{record['leading_lower']:,}.",
        *[
            f"Those bounds are calibrated; the posterior's own, {record['upper']:,} and "
            f"{record['lower']:,}, can "
            "hold less often than they claim."
        ]
        * ((record["lower"], record["upper"]) != (record["leading_lower"], record["leading_upper"])),
        *[f"The chance that none fails is {none:.1%}."] * (none > 0.0005),
        f"These bounds carry the uncertainty of the fit, by {record['model']}. Failed units are not "
        "replaced.",
    )
    output.remarks(record["warnings"])
