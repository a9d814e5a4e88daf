"""Several estimators on one data set, each with the confidence that it claims and delivers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from fewlives import edf, validate
from fewlives.comparisons import tables, trials
from fewlives.comparisons.checks import goodness
from fewlives.comparisons.delivered import deliver, is_inspected
from fewlives.comparisons.estimators import Calibrated
from fewlives.comparisons.lineup import lineup, usual_question
from fewlives.comparisons.question import Question, is_refusal
from fewlives.data import Data, LifeData, SNData
from fewlives.errors import ArgumentError, DataError, UnanswerableError, announce, argument
from fewlives.inference import Bayes, Estimator, Fit
from fewlives.inference.loading import read_fit
from fewlives.inference.results import display, storage
from fewlives.models import Model
from fewlives.models.design import Design
from fewlives.models.life.lives import as_lives
from fewlives.models.repeat import check_plan
from fewlives.models.spec import Undefined

QUICK_ROWS = 500  # past this many rows, specimens or failures, nothing is simulated unless asked for
QUICK_SPECIMENS, QUICK_FAILURES = 50_000, 2000
_NUMBERS = (
    "life",
    "life_lower",
    "claimed",
    "delivered",
    "delivered_se",
    "delivered_worst",
    "delivered_worst_se",
    "refused",
    "false_alarm",
    "percentile_p",
    *(f"{test}_p" for test in edf.TESTS),
)
_TEXTS = ("method", "verdict", "note", "warnings", "worst_at")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The result of `compare`.

    Attributes
    ----------
    table : xarray.Dataset
        One row an estimator. ``life`` and ``life_lower`` answer the question, also where that is a strength.
        ``claimed`` is the confidence asked for. ``delivered`` is how often the bound held in repeats of the
        test at one truth, and ``delivered_worst`` the least of that over the plausible truths, found at
        ``worst_at``; each has its Monte Carlo error as ``*_se``. ``exact`` marks where theory makes both
        equal the claim. ``refused`` is the share of repeats with no answer. ``verdict``, ``false_alarm`` and
        the p-values come from the checks, and ``note`` explains a gap.
    fits : dict
        The fit of each estimator that could answer.
    truth : str
        What the delivered confidence was simulated from, in words.
    data, question, seed
        What was asked.

    Examples
    --------
    >>> import fewlives as fl
    >>> result = fl.compare(fl.load_dataset("excavator"), {"posterior": fl.Lognormal()}, seed=1)
    >>> result.to_dataframe().loc["posterior", "exact"].item()
    True
    """

    data: Any
    question: Question
    table: xr.Dataset
    fits: Mapping[str, Any]
    truth: str
    seed: int

    def rows(self) -> list[list[str]]:
        """The table as text, headings first."""
        measure = self.question.target or "life"
        heads = ["claimed", "delivered at worst", "at the best fit", "percentile check"]
        rows = [["estimator", measure, "lower bound", *heads]]
        for row in tables.records(self.table):
            powerless = row["verdict"] == "accept" and row["false_alarm"] == 0
            rate = "no power at this size" if powerless else f"false alarms {row['false_alarm']:.0%}"
            check = row["verdict"] and f"{row['verdict']} ({rate})"
            fit = self.fits.get(row["estimator"])
            digits = fit.inference.uncertainty.digits if isinstance(fit, Fit) else None
            answers = [
                *display.apart([row["life"], row["life_lower"]], digits),
                display.percent(row["claimed"]),
            ]
            rows.append([row["estimator"], *answers, *tables.delivered(row), check])
        return rows if any(row[-1] for row in rows[1:]) else [row[:-1] for row in rows]

    def remarks(self) -> list[str]:
        """What the table leaves out. Estimators with the same remark share a line."""
        names: dict[str, list[str]] = {}
        for row in tables.records(self.table):
            refused = f"It refused {row['refused']:.1%} of the simulated tests." if row["refused"] > 0 else ""
            worst = f"It delivers least at {row['worst_at']}." if tables.is_worse_elsewhere(row) else ""
            if text := " ".join(part for part in (row["note"], row["warnings"], refused, worst) if part):
                names.setdefault(text, []).append(row["estimator"])
        return [self.truth] * bool(self.truth) + [
            f"{'; '.join(each)}: {text}" for text, each in names.items()
        ]

    def _parts(self) -> tuple[list[str], list[list[str]], list[str]]:
        return [f"The {self.question}", f"Data: {self.data.describe()}"], self.rows(), self.remarks()

    def __repr__(self) -> str:
        return display.text_block(*self._parts())

    def _repr_html_(self) -> str:
        return display.html_block(*self._parts())

    def to_dataframe(self) -> Any:
        """Give the table as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            It has one row for each estimator.

        Examples
        --------
        >>> import fewlives as fl
        >>> result = fl.compare(fl.load_dataset("excavator"), {"posterior": fl.Lognormal()}, seed=1)
        >>> result.to_dataframe()["claimed"].to_dict()
        {'posterior': 0.95}
        """
        return self.table.to_dataframe()

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the table as CSV, with one row for each estimator.

        Parameters
        ----------
        path : str or path
            The file to write. An earlier file there is replaced only once the new one is whole.

        Examples
        --------
        >>> import fewlives as fl
        >>> result = fl.compare(fl.load_dataset("excavator"), {"posterior": fl.Lognormal()}, seed=1)
        >>> result.to_csv("comparison.csv")
        """
        tables.write_csv(self.table, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the comparison as NetCDF, which `fewlives.load` opens.

        An estimator that is not a subclass of `Estimator` keeps its row of the table, but not its fit.

        Parameters
        ----------
        path : str or path
            The file to write. An earlier file there is replaced only once the new one is whole.

        Examples
        --------
        >>> import fewlives as fl
        >>> result = fl.compare(fl.load_dataset("excavator"), {"posterior": fl.Lognormal()}, seed=1)
        >>> result.save("comparison.nc")
        >>> list(fl.load("comparison.nc").fits)
        ['posterior']
        """
        kept = {name: fit for name, fit in self.fits.items() if isinstance(fit, Fit)}
        groups: dict[str, Any] = {
            f"fit_{index}": storage.fit_tree(fit) for index, fit in enumerate(kept.values())
        }
        tree = xr.DataTree.from_dict({"table": self.table, "data": storage.data_group(self.data), **groups})
        tree.attrs = storage.pack(**vars(self.question), fits=list(kept), truth=self.truth, seed=self.seed)
        storage.write(tree, "comparison", path)


def _read(tree: xr.DataTree) -> Comparison:
    nodes = {name: tree.children[f"fit_{index}"] for index, name in enumerate(storage.unpack(tree, "fits"))}
    estimators = {name: storage.unpack(node, "estimator") for name, node in nodes.items()}
    undefined = {name: each for name, each in estimators.items() if isinstance(each, Undefined)}
    announce(f"“{name}” has its row, but not its fit. {each.error}" for name, each in undefined.items())
    fits = {name: read_fit(node) for name, node in nodes.items() if name not in undefined}
    question = Question.saved_in(tree)
    data, table = storage.read_data(tree.children["data"]), tree.children["table"].to_dataset(inherit=False)
    return Comparison(
        data, question, table, fits, storage.unpack(tree, "truth"), storage.unpack(tree, "seed")
    )


storage.LOADERS["comparison"] = _read


def compare(
    data: Data,
    estimators: Mapping[str, Any] | Model,
    reliability: float = 0.9,
    confidence: float = 0.95,
    seed: int | None = None,
    *,
    delivered: str = "quick",
    truth: Model | None = None,
    replicates: int | None = None,
    stop_time: float | None = None,
    stop_after: int | None = None,
    inspections: Sequence[float] | None = None,
    cycles: float | None = None,
    **where: Any,
) -> Comparison:
    """Ask several estimators for a life and its lower bound.

    Parameters
    ----------
    data : LifeData, SNData or DegradationData
        The test results.
    estimators : dict or Model
        Estimators, models or fits by name; or one model, for the usual line-up around it.
    reliability : float
        The share that outlasts the life.
    confidence : float
        The one-sided confidence of the bound.
    seed : int, optional
        Makes the simulations repeatable.
    delivered : {"quick", "all", "none"}
        For which methods the delivered confidence is simulated.
    truth : Model, optional
        A fully fixed model at which ``delivered`` is simulated; by default the first fit's best estimate.
    replicates : int, optional
        How many tests to simulate at a truth: by default 2,000, 400 where fits are slower, and 200
        for degradation. The search for
        the worst truth takes as many again, half to find it and half to measure it, unless this is given.
    stop_time, stop_after, inspections : optional
        How the test was run: until a time, until a number of failures, or inspected at these times. Without
        them the plan is guessed from the data, and the result says what was guessed.
    cycles : float, optional
        S-N data: asks for the strength at this life, in place of a life. `FatigueStrength` always does.
    **where
        The conditions of the life: ``stress=``, ``group=``, ``mode=`` or a covariate. A number that is left
        out is the lowest tested; a stress, the lowest with a failure.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import fewlives as fl
    >>> methods = {"exact": fl.Lognormal(), "VASM": fl.Vasm(fl.Lognormal())}
    >>> table = fl.compare(fl.load_dataset("excavator"), methods, confidence=0.75, seed=1).table
    >>> round(float(table.life_lower.sel(estimator="exact")), 1)
    567.5
    """
    if not isinstance(data, Data):
        raise DataError(
            f"compare takes test data first, not {type(data).__name__}. Build fl.LifeData, or use fl.read."
        )
    plan = _plan(data, stop_time, stop_after, inspections)
    if isinstance(estimators, Model):
        estimators = lineup(estimators, data, plan.stop_time)
    named = trials.named_estimators(estimators)
    models = [model for each in named.values() if isinstance(model := getattr(each, "model", None), Model)]
    question = usual_question(data, models, reliability, confidence, where, cycles)
    validate.choice("delivered", delivered, ("quick", "all", "none"))
    if replicates is not None:
        replicates = validate.whole("replicates", replicates, 20, validate.MAX_RESAMPLES)
    if truth is not None:
        if not isinstance(truth, Model) or not isinstance(data, truth.data_type):
            raise ArgumentError(f"truth must be a fully fixed model of {data.kind} data.")
        question.true_value(truth, truth.truth())  # refuses a free parameter before any fit is made
    seed = validate.seed(seed)
    small = data.n <= QUICK_SPECIMENS and len(getattr(data, data.columns[0])) <= QUICK_ROWS
    small &= getattr(data, "failures", 0) <= QUICK_FAILURES

    rows: dict[str, dict[str, Any]] = {name: {} for name in named}
    answers = {name: _answer(each, data, question, seed, rows[name]) for name, each in named.items()}
    fits = {name: fit for name, fit in answers.items() if fit is not None}
    for name, fit in fits.items():
        if small and isinstance(fit, Fit) and trials.one_sample(fit.model):
            _check(fit, seed, rows[name])
    chosen: dict[str, Any] = {}
    for name in fits:
        estimator = named[name].estimator if isinstance(named[name], Fit) else named[name]
        full = trials.full_estimator(estimator)
        quick = small and full is not None and _is_quick(full, data, question, is_first=not chosen)
        quick = quick and not fits[name].inference.is_sampled  # where NUTS had to step in
        if full is not None and (reason := full.why_not_repeatable()):
            rows[name]["note"] = reason
        elif "claimed" in rows[name] and (delivered == "all" or (delivered == "quick" and quick)):
            chosen[name] = _without_nuts(estimator, fits[name]) if delivered == "quick" else estimator
        elif "claimed" in rows[name] and delivered == "quick":
            ask = argument("delivered", "all")
            rows[name]["note"] = f"Its delivered confidence is slow to simulate; ask with {ask}."
    said = deliver(data, plan, chosen, fits, truth, question, replicates, seed, rows) if chosen else ""

    columns = {key: ("estimator", [row.get(key, np.nan) for row in rows.values()]) for key in _NUMBERS}
    texts = {key: ("estimator", [row.get(key, "") for row in rows.values()]) for key in _TEXTS}
    table = xr.Dataset(
        {**columns, "exact": ("estimator", [row.get("exact", False) for row in rows.values()]), **texts},
        {"estimator": list(rows)},
        {"reliability": question.reliability, **question.where},
    )
    announce(tuple(f"{name}: {row['warnings']}" for name, row in rows.items() if row.get("warnings")))
    return Comparison(data, question, table, fits, said, seed)


def _answer(estimator: Any, data: Data, question: Question, seed: int, row: dict[str, Any]) -> Any:
    if isinstance(estimator, Fit) and estimator.data != data:
        raise ArgumentError("One of these fits was made on other data. Pass its estimator instead.")
    try:
        with trials.quiet():
            fit = estimator if isinstance(estimator, Fit) else estimator.fit(data, seed=seed)
        row["life"], row["life_lower"], row["note"] = question.put(fit)
    except Exception as error:
        if not is_refusal(error, getattr(estimator, "estimator", estimator)):
            raise
        row["note"] = str(error)
        return None
    row["method"] = (
        f"{fit.estimator.model!r}: {fit.method}" if isinstance(fit, Fit) else type(estimator).__name__
    )
    row["warnings"] = " ".join(getattr(fit, "warnings", ()))
    if not np.isnan(row["life_lower"]):
        row["claimed"] = question.confidence
    return fit


def _plan(data: Data, stop_time: Any, stop_after: Any, inspections: Any) -> Design:
    plan = Design(stop_time, stop_after, inspections=inspections)
    if plan.given:
        if not isinstance(data, LifeData | SNData):
            raise ArgumentError(
                f"The test behind {data.kind} data follows from its rows. Leave out the plan."
            )
        check_plan(plan, *as_lives(data))
    return plan


def _is_quick(estimator: Estimator, data: Data, question: Question, is_first: bool) -> bool:
    """Fits to inspections cost far more, so only the first method and the calibrated one count as quick."""
    leads = is_first or isinstance(estimator, Calibrated)
    if not estimator.is_quick(data) or (is_inspected(data) and not leads):
        return False
    return question.is_put_in_batches(estimator.model.bind(data).definition)


def _without_nuts(estimator: Any, fit: Any) -> Any:
    """A repeat of a degradation test that needs NUTS counts as refused, since compiling is not quick."""
    weighted = isinstance(estimator, Bayes) and fit.inference.engine == "importance"
    return (
        replace(estimator, engine="importance") if weighted and fit.data.kind == "degradation" else estimator
    )


def _check(fit: Fit, seed: int, row: dict[str, Any]) -> None:
    quick = fit.data.n <= 30 and not fit.model.parameters()[0].fixed and not is_inspected(fit.data)
    replicates = 2000 if quick else 400
    with suppress(UnanswerableError):  # the columns stay empty; asking for the check itself gives the reason
        result = goodness.percentile_check(fit, replicates=replicates, seed=seed)
        row.update(
            verdict=result["verdict"].item(),
            false_alarm=float(result["false_alarm"]),
            percentile_p=float(result["p_value"]),
        )
        p_values = goodness.edf_tests(fit, replicates, seed)["p_value"].to_numpy()
        row.update({f"{test}_p": p for test, p in zip(edf.TESTS, p_values, strict=True)})
