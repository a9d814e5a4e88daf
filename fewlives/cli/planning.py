"""The plan command."""

from typing import Annotated, Any

import typer

import fewlives as fl
from fewlives.cli import calls, choosing, jobs, output, sources
from fewlives.cli.jobs import Job
from fewlives.cli.options import Asking, Json, Modelling, Reading, Sampling, Seed, option, seed_of
from fewlives.comparisons.trials import one_sample
from fewlives.data.base import plural
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference.results.display import number, percent
from fewlives.models import Model
from fewlives.report import words


def plan(
    source: Annotated[
        str | None,
        typer.Argument(
            help=(
                "Lives so far, or their saved fit: gives the chance of passing and the worth of one more "
                "specimen."
            ),
            show_default=False,
        ),
    ] = None,
    *,
    life: Annotated[float | None, option("The life to demonstrate.", "Question")] = None,
    reliability: Annotated[
        float, option("The share that must outlast it; 0.9 by default.", "Question")
    ] = 0.9,
    confidence: Annotated[float, option("One-sided; 0.95 by default.", "Question")] = 0.95,
    group: Annotated[str | None, option("The group of the source to use.", "Question")] = None,
    failures: Annotated[int, option("How many failures the test allows; 0 by default.", "Test")] = 0,
    n: Annotated[int | None, option("The specimens at hand: gives the duration.", "Test", "--n")] = None,
    duration: Annotated[
        float | None, option("How long each runs, by default the life: gives n.", "Test")
    ] = None,
    model: Annotated[str | None, option("weibull, lognormal, or a call.", "Model")] = None,
    shape: Annotated[str | None, option("The known Weibull shape.", "Model")] = None,
    material: Annotated[str | None, option("Take the shape from a material.", "Model")] = None,
    sigma: Annotated[str | None, option("The known sd of ln life.", "Model")] = None,
    prior: Annotated[
        str | None, option("For the chance of passing, such as 'Weibull(2, Range(3000, 9000))'.", "Model")
    ] = None,
    seed: Seed = None,
    json: Json = False,
    reading: Reading,
) -> None:
    """Plan a test: how many specimens, for how long, and the chance that it passes."""
    if life is None and (source is None or (n, duration, prior, failures) != (None, None, None, 0)):
        raise ArgumentError("Give the life to demonstrate, as in: fewlives plan --life 1000 --shape 2 --n 5")
    modelling, seed = Modelling(model, shape, material, sigma), seed_of(seed)
    try:
        fit = None if source is None else _fit(source, modelling, Asking(group=group), reading, seed)
    except UnanswerableError as error:
        raise UnanswerableError(
            f"{source} has no posterior to plan with, so leave it out. The cause: {error}"
        ) from None
    chosen = fit.model if fit else choosing.choose_model(modelling, "life")
    record: dict[str, Any] = {
        "model": repr(chosen),
        "reliability": reliability,
        "confidence": confidence,
        "seed": seed,
    }
    lines = []
    if life is not None:
        if one_sample(chosen) is None:
            raise ArgumentError(
                "A plan takes a model of one sample of lives. Give --model weibull or lognormal."
            )
        belief = calls.parse(prior) if prior else fit
        result = fl.plan(
            chosen,
            life,
            reliability,
            confidence,
            failures=failures,
            n=n,
            duration=duration,
            prior=belief,
            seed=seed,
        )
        record |= {
            "life": life,
            **{
                str(key): value.item()
                for key, value in result.rename(confidence="confidence_reached").items()
            },
        }
        lines += _sentences(record, chosen, "the prior" if prior else "the posterior of these lives")
    if fit:
        more = fl.next_specimen(fit, reliability, confidence, seed=seed)
        record |= output.data_record(fit.data) | {
            "next_specimen": {key: v.to_numpy().tolist() for key, v in more.items()},
            "warnings": fit.warnings,
        }
        lines += [
            words.one_more(more, fit.data),
            f"The estimate is now {number(more['margin'], 3)} times the bound, "
            f"and would typically be {number(more['next_margin'], 3)} times.",
        ]
    if json:
        return output.as_json(record)
    if fit:
        jobs.announce(fit.data)
    output.say(*lines)
    output.remarks(record.get("warnings", ()))


def _fit(source: str, modelling: Modelling, asking: Asking, reading: Reading, seed: int) -> fl.Fit:
    opened = sources.open_source(source, reading)
    if isinstance(opened, fl.Fit):
        jobs.refuse_changes(source, modelling, asking)
        return opened
    if getattr(opened, "kind", "life") != "life":
        raise ArgumentError(
            f"A plan builds on life data, and {source} holds {opened.kind} data. Leave it out."
        )
    job = Job.of(source, opened, modelling, Sampling(), asking, None)
    if "" not in job.samples:
        raise ArgumentError(f"{source} holds several groups. Pick one with --group.")
    job.question(job.data)
    return fl.fit(job.model, job.data, seed=seed)


def _sentences(record: dict[str, Any], model: Model, belief: str) -> list[str]:
    failing = (
        f"at most {record['failures']} fail{'s' * (record['failures'] == 1)}"
        if record["failures"]
        else "none fails"
    )
    lines = [
        f"Test {plural(record['n'], 'specimen')} for {number(record['duration'], 5).removesuffix('.0')} "
        "each.",
        f"If {failing}, that shows with {100 * record['confidence_reached']:.4g}% confidence that "
        f"{percent(record['reliability'])} outlast {record['life']:,.10g}.",
    ]
    if record["duration"] != record["life"]:
        lines.append(f"This rests on the assumed {model!r}.")
    if "pass_chance" in record:
        lines.append(f"Under {belief}, the chance that the test passes is {record['pass_chance']:.1%}.")
    return lines
