"""Options that several commands share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from fewlives import validate
from fewlives.comparisons.question import Question
from fewlives.errors import ArgumentError


def option(text: str, panel: str | None = None, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


DEFAULT_SEED = 1
SOURCE_HELP = "A data file, - for standard input, a bundled data set, or a saved .nc result."
Source = Annotated[str, typer.Argument(help=SOURCE_HELP, show_default=False)]
Seed = Annotated[int | None, option(f"For the random numbers; {DEFAULT_SEED} by default.")]
Json = Annotated[bool, option("Print the result as JSON.", "Output", "--json")]
Save = Annotated[Path | None, option("Save the result as NetCDF.", "Output", metavar="FILE.nc")]
Csv = Annotated[Path | None, option("Write the table as CSV.", "Output", metavar="FILE.csv")]
Delivered = Annotated[
    str | None, option("Simulate the delivered confidence of the quick methods (default), all or none.")
]
METHODS_HELP = (
    "posterior, calibrated, mle, mle-lr, rank-regression, dixon-mood, vasm, weibayes, semi-empirical, "
    "empirical-bayes, ddbmc, chaos, least-squares, or a call such as 'Vasm(Lognormal(), size=14)'."
)


@dataclass(frozen=True)
class Reading:
    kind: Annotated[str | None, option("life, sn or degradation, where the headers do not tell.", "File")] = (
        None
    )
    column: Annotated[
        list[str] | None, option("A column's role; repeatable.", "File", metavar="ROLE=HEADER")
    ] = None
    by: Annotated[str | None, option("The group column: one result a group.", "File")] = None
    entry: Annotated[
        str | None,
        option("The column of ages at which units came under observation.", "File", metavar="HEADER"),
    ] = None
    covariate: Annotated[
        list[str] | None,
        option("A column to keep as a test condition; repeatable.", "File", metavar="HEADER"),
    ] = None
    sheet: Annotated[str | None, option("A workbook's sheet, by name or number.", "File")] = None
    encoding: Annotated[str | None, option("The text encoding, such as gbk.", "File")] = None
    decimal: Annotated[str | None, option("The decimal mark: . or ,", "File")] = None
    failure_code: Annotated[str | None, option("The status value that means a failure.", "File")] = None


@dataclass(frozen=True)
class Modelling:
    model: Annotated[
        str | None,
        option(
            "weibull, lognormal, loglogistic, competing-risks, grouped, accelerated, basquin, "
            "fatigue-limit, fatigue-strength, degradation, general-path, wiener, gamma, or a call such as "
            "'Weibull(4, Conjugate(3, 3e5))'. "
            "By default it follows the data.",
            "Model",
        ),
    ] = None
    shape: Annotated[
        str | None,
        option(
            "A known shape, such as 4; a prior range, such as 2:6; or a SciPy prior: 'uniform(2, 4)'.",
            "Model",
        ),
    ] = None
    material: Annotated[str | None, option("Take the shape from a material, such as aluminium.", "Model")] = (
        None
    )
    sigma: Annotated[
        str | None, option("A known sd of ln life, such as 0.4, or a range: 0.2:0.8.", "Model")
    ] = None
    family: Annotated[
        str | None, option("weibull, lognormal or loglogistic life, within the other models.", "Model")
    ] = None
    pooling: Annotated[
        str | None, option("Grouped: shared or partial. Competing risks: shared.", "Model")
    ] = None
    relation: Annotated[
        list[str] | None,
        option(
            "Accelerated: arrhenius, power or linear for a covariate; repeatable. By default temperature is "
            "arrhenius and voltage power.",
            "Model",
            metavar="NAME=KIND",
        ),
    ] = None
    scatter: Annotated[str | None, option("Basquin: constant or loglinear.", "Model")] = None
    slope: Annotated[str | None, option("Basquin: a known m, or a range.", "Model")] = None
    knee: Annotated[float | None, option("Basquin: the stress where the slope changes.", "Model")] = None
    threshold: Annotated[float | None, option("Degradation: the reading that means failure.", "Model")] = None
    path: Annotated[
        str | None,
        option(
            "linear, exponential, power or paris, as the model allows. By default, one that fits.", "Model"
        ),
    ] = None
    direction: Annotated[str | None, option("rising or falling, if the readings do not tell.", "Model")] = (
        None
    )
    correlated: Annotated[
        bool | None,
        option(
            "Degradation: whether a unit's readings go together; by default they do.",
            "Model",
            "--correlated/--independent",
        ),
    ] = None
    initial: Annotated[float | None, option("Paris, wiener, gamma: the level at time zero.", "Model")] = None
    units_vary: Annotated[
        bool | None, option("Wiener, gamma: each unit has its own rate.", "Model", "--units-vary")
    ] = None
    noisy: Annotated[bool | None, option("Wiener: readings have measurement error.", "Model", "--noisy")] = (
        None
    )
    assume: Annotated[
        list[str] | None,
        option(
            "A number, range or prior for any parameter; repeatable. For example limit_sigma=0.03, or "
            "'scale=LifePrior(0.9, Range(500, 2000))'.",
            "Model",
            metavar="NAME=VALUE",
        ),
    ] = None


@dataclass(frozen=True)
class Sampling:
    engine: Annotated[str | None, option("auto (default), exact, importance or nuts.", "Sampler")] = None
    draws: Annotated[int | None, option("NUTS draws in each of four chains.", "Sampler")] = None
    target_accept: Annotated[float | None, option("Raise it towards 1 against divergences.", "Sampler")] = (
        None
    )


@dataclass(frozen=True)
class Asking:
    reliability: Annotated[
        float | None, option("The share that outlasts the life; 0.9 by default.", "Question")
    ] = None
    confidence: Annotated[
        float | None, option("One-sided, for the lower bound; 0.95 by default.", "Question")
    ] = None
    stress: Annotated[float | None, option("S-N: by default the lowest with a failure.", "Question")] = None
    group: Annotated[str | None, option("Answer for this group.", "Question")] = None
    mode: Annotated[str | None, option("Competing risks: one mode, and not the system.", "Question")] = None
    at: Annotated[
        list[str] | None,
        option(
            "A use condition, such as temperature=55; repeatable. By default the lowest tested.",
            "Question",
            metavar="NAME=VALUE",
        ),
    ] = None

    def settings(self) -> dict[str, Any]:
        """What was given, as keywords of `fewlives.compare`."""
        asked = given(self)
        return {**pairs("at", asked.pop("at", ()), "temperature=55"), **asked}

    def question(self) -> Question:
        asked = {"reliability": 0.9, "confidence": 0.95, **self.settings()}
        return Question.checked(asked.pop("reliability"), asked.pop("confidence"), asked, asked)


@dataclass(frozen=True)
class Testing:
    stop_time: Annotated[float | None, option("The test stopped at this time.", "How the test was run")] = (
        None
    )
    stop_after: Annotated[int | None, option("It stopped at this many failures.", "How the test was run")] = (
        None
    )
    inspections: Annotated[
        str | None, option("It was inspected at these times: 100,200,300.", "How the test was run")
    ] = None

    def settings(self) -> dict[str, Any]:
        """As keywords of `fewlives.compare`."""
        looks = {"inspections": listed("inspections", [self.inspections])} if self.inspections else {}
        return given(self) | looks


def pairs(name: str, texts: Iterable[str], example: str) -> dict[str, str]:
    """Options of the form NAME=VALUE."""
    split = [tuple(part.strip() for part in text.split("=", 1)) for text in texts]
    if odd := [each for each in split if len(each) < 2 or not each[0].isidentifier()]:
        raise ArgumentError(f"--{name} takes NAME=VALUE, such as {example}; not {'='.join(odd[0])!r}.")
    return {each[0]: each[1] for each in split}


def listed(name: str, texts: list[str] | None) -> list[float] | None:
    try:
        return [float(part) for text in texts for part in text.split(",")] if texts else None
    except ValueError:
        raise ArgumentError(f"--{name} takes numbers parted by commas, such as 2,5,10.") from None


def seed_of(seed: int | None) -> int:
    """The same command on the same file gives the same result."""
    return validate.seed(DEFAULT_SEED if seed is None else seed)


def given(options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in vars(options).items() if value is not None}


def flags(names: Any) -> str:
    return ", ".join(f"--{name.replace('_', '-')}" for name in names)


def spread_out(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a command's dataclass parameters as an option of its own."""
    own = signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    flat = []
    for name, parameter in own.items():
        members = signature(groups[name]).parameters.values() if name in groups else [parameter]
        flat += [member.replace(kind=Parameter.KEYWORD_ONLY) for member in members]

    @wraps(command)
    def run(**values: Any) -> None:
        built = {
            name: kind(**{f.name: values.pop(f.name) for f in fields(kind)}) for name, kind in groups.items()
        }
        command(**built, **values)

    run.__dict__["__signature__"] = Signature(flat)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
