"""The study command, and study files."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import fewlives as fl
from fewlives import validate
from fewlives.cli import calls, output
from fewlives.cli.options import Asking, Csv, Json, Save, Seed, listed, option, pairs, seed_of
from fewlives.comparisons import tables
from fewlives.comparisons.studies.running import Checkpoint
from fewlives.comparisons.studies.workers import process_pool
from fewlives.errors import ArgumentError, DataError, FewlivesError
from fewlives.report.words import require_html
from fewlives.writing import check_targets

_KEYS = (
    "truth",
    "estimators",
    "n",
    "reliability",
    "confidence",
    "replicates",
    "seed",
    "stop_time",
    "stop_after",
    "stresses",
    "times",
    "inspections",
    "entry",
    "covariates",
    "staircase",
    "designs",
    "target",
    "time",
    "level",
    "at",
    "checks",
    "stress",
    "group",
    "mode",
)
_EXAMPLE = (
    "fewlives study --truth 'Lognormal(mu=0, sigma=0.5)' --estimator 'Lognormal()' --estimator "
    "'Vasm(Lognormal())' --n 2,5"
)


def read_study(path: Path) -> dict[str, Any]:
    """The arguments of `fewlives.study` that a TOML file gives."""
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise DataError(f"{path} is not a TOML study file ({error}). See docs/studies.md.") from None
    for key in settings:
        validate.choice(f"setting in {path}:", key, _KEYS)
    if not isinstance(settings.get("estimators", {}), dict) or not isinstance(
        settings.get("checks", False), bool
    ):
        raise DataError(
            f'In {path}, checks is true or false, and [estimators] a table of name = "Weibull()".'
        )
    if "truth" in settings:
        settings["truth"] = _truths(settings["truth"])
    if not isinstance(place := settings.pop("at", {}), dict):
        raise DataError(f"In {path}, at is a table of use conditions, such as at = {{temperature = 55}}.")
    settings = place | settings
    return settings | {
        "estimators": {name: calls.parse(text) for name, text in settings.get("estimators", {}).items()}
    }


def _truths(texts: Any) -> Any:
    """One call, a list of them, or a table of them by name."""
    if isinstance(texts, dict):
        return {name: calls.parse(text) for name, text in texts.items()}
    return [calls.parse(text) for text in texts] if isinstance(texts, list) else calls.parse(texts)


def _named(texts: list[str]) -> dict[str, Any]:
    named = {}
    for text in texts:
        name, _, call = text.partition("=") if "=" in text.partition("(")[0] else (text, "", text)
        if name in named:
            raise ArgumentError(f"Two estimators are named {name!r}. Give each its own name.")
        named[name] = calls.parse(call)
    return named


@contextmanager
def _executor(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    if workers is not None and scheduler is not None:
        raise ArgumentError("Give --workers for this machine or --scheduler for a Dask cluster, not both.")
    if scheduler is not None:
        try:
            from distributed import Client
        except ImportError:
            raise ArgumentError(
                "--scheduler needs Dask. Install fewlives with its extra: pip install '.[distributed]'."
            ) from None
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise FewlivesError(
                f"Cannot reach a Dask scheduler at {scheduler} ({error}). "
                "Check the address, and that the scheduler is running."
            ) from None
        with client:
            yield client
    elif workers is not None and validate.whole("--workers", workers, most=1024) > 1:
        with process_pool(workers) as pool:
            yield pool
    else:
        yield None


def study(
    file: Annotated[
        Path | None, typer.Argument(help="A TOML study file. Options override it.", show_default=False)
    ] = None,
    *,
    truth: Annotated[
        list[str] | None,
        option("A fully fixed model, such as 'Weibull(shape=2, scale=1)'; repeatable.", "Design"),
    ] = None,
    estimator: Annotated[
        list[str] | None,
        option("Repeatable: 'Weibull()', or with a name, 'MLE=MaximumLikelihood(Weibull())'.", "Design"),
    ] = None,
    n: Annotated[list[str] | None, option("Sample sizes, such as 2,5,10.", "Design", "--n")] = None,
    replicates: Annotated[int | None, option("Samples at each size; 10,000 by default.", "Design")] = None,
    stop_time: Annotated[float | None, option("Suspend the survivors at this time.", "Design")] = None,
    stop_after: Annotated[int | None, option("Suspend them at this many failures.", "Design")] = None,
    stresses: Annotated[list[str] | None, option("S-N: the stress levels.", "Design")] = None,
    times: Annotated[list[str] | None, option("Degradation: the reading times.", "Design")] = None,
    inspections: Annotated[list[str] | None, option("Find failures only at these times.", "Design")] = None,
    entry: Annotated[list[str] | None, option("The ages at which units enter the test.", "Design")] = None,
    covariate: Annotated[
        list[str] | None,
        option(
            "Accelerated: the levels, as in temperature=85,105,125; repeatable.",
            "Design",
            metavar="NAME=LEVELS",
        ),
    ] = None,
    staircase: Annotated[
        list[str] | None,
        option("An up-and-down test: its first stress and step.", "Design", metavar="START,STEP"),
    ] = None,
    target: Annotated[
        str | None,
        option("In place of a life: reliability, strength, prediction or a parameter.", "Question"),
    ] = None,
    time: Annotated[float | None, option("The time of a reliability or a strength.", "Question")] = None,
    level: Annotated[float | None, option("Judge a two-sided interval at this level.", "Question")] = None,
    checks: Annotated[
        bool, option("Also count the alarms of the percentile and EDF checks.", "Design", "--checks")
    ] = False,
    asking: Asking,
    seed: Seed = None,
    workers: Annotated[
        int | None, option("Processes on this machine; Windows runs at most 61.", "Running")
    ] = None,
    scheduler: Annotated[str | None, option("A Dask scheduler.", "Running", metavar="ADDRESS")] = None,
    checkpoint: Annotated[
        Path | None, option("Keep finished chunks here, and resume from them.", "Running", metavar="FOLDER")
    ] = None,
    out: Annotated[
        Path | None, option("Write an HTML report.", "Output", "--output", "-o", metavar="FILE.html")
    ] = None,
    json: Json = False,
    csv: Csv = None,
    save: Save = None,
) -> None:
    """Simulate tests from a known truth, and measure what each estimator delivers."""
    check_targets([file], out, csv, save)
    for path in (out, csv, save):
        if path and checkpoint and Checkpoint(checkpoint).uses(path):
            raise ArgumentError(
                f"Writing {path} would replace a part of the checkpoint. Choose another name."
            )
    if out:
        require_html(out)
    chosen = {
        "truth": _truths(truth if len(truth) > 1 else truth[0]) if truth else None,
        "inspections": listed("inspections", inspections),
        "entry": listed("entry", entry),
        "covariates": {
            name: listed("covariate", [levels])
            for name, levels in pairs("covariate", covariate or (), "temperature=85,105").items()
        }
        or None,
        "staircase": listed("staircase", staircase),
        "target": target,
        "time": time,
        "level": level,
        "estimators": _named(estimator) if estimator else None,
        "n": listed("n", n),
        "stresses": listed("stresses", stresses),
        "times": listed("times", times),
        "replicates": replicates,
        "stop_time": stop_time,
        "stop_after": stop_after,
        "checks": checks or None,
        "seed": seed,
    }
    settings: dict[str, Any] = (
        (read_study(file) if file else {})
        | asking.settings()
        | {key: v for key, v in chosen.items() if v is not None}
    )
    if missing := [key for key in _KEYS[:3] if not settings.get(key)]:
        raise ArgumentError(
            f"The study needs its {' and '.join(missing)}. Give a TOML file, or options as in: {_EXAMPLE}"
        )
    if "seed" not in settings:  # an interrupted study resumes with its own
        settings["seed"] = seed_of(Checkpoint(checkpoint).seed() if checkpoint else None)
    with _executor(workers, scheduler) as executor:
        result = fl.study(**settings, executor=executor, checkpoint=checkpoint)
    if json:
        record = {
            "truth": repr(result.truth),
            **result.table.attrs,
            **result.question.where,
            "replicates": result.replicates,
            "seed": result.seed,
        }
        output.as_json(record | {"rows": tables.records(result.table), "warnings": result.warnings})
    else:
        output.say(*result.summary())
        for rows in filter(None, (result.rows(), result.check_rows())):
            output.table(rows)
        output.say(*result.remarks())
    for path, write in (
        (save, result.save),
        (csv, result.to_csv),
        (out, lambda path: fl.report(result, path)),
    ):
        if path:
            write(path)
            output.tell(f"Wrote {path}.")
