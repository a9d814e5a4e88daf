"""Several estimators on one data set, each with the confidence that it claims and delivers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from fewlives import edf, validate
from fewlives.comparisons import tables, trials
from fewlives.comparisons.checks import goodness
from fewlives.comparisons.lineup import default_conditions, lineup
from fewlives.comparisons.trials import Question
from fewlives.data import Data, LifeData
from fewlives.errors import ArgumentError, DataError, FewlivesError, UnanswerableError, announce
from fewlives.inference import Fit
from fewlives.inference.loading import read_fit
from fewlives.inference.results import display, storage
from fewlives.models import Model
from fewlives.models.design import Repeat
from fewlives.models.quantities import Params, Quantity
from fewlives.models.spec import Undefined

QUICK_ROWS = 500  # past this many rows, specimens or failures, nothing is simulated unless asked for
QUICK_SPECIMENS, QUICK_FAILURES = 50_000, 2000
_NUMBERS = (
    "life",
    "life_lower",
    "claimed",
    "delivered",
    "delivered_se",
    "refused",
    "false_alarm",
    "percentile_p",
    *(f"{test}_p" for test in edf.TESTS),
)
_TEXTS = ("method", "verdict", "note", "warnings")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The result of `compare`.

    Attributes
    ----------
    table : one row an estimator. ``life`` and ``life_lower`` answer the question; ``claimed`` and
        ``delivered`` are confidences; ``refused`` is the share of simulated tests with no answer;
        ``verdict``, ``false_alarm`` and the p-values come from the checks; ``note`` explains a gap.
    fits : the fit of each estimator that could answer.
    truth : what the delivered confidence was simulated from, in words.
    """

    data: Any
    question: Question
    table: xr.Dataset
    fits: Mapping[str, Any]
    truth: str
    seed: int

    def rows(self) -> list[list[str]]:
        """The table as text, headings first."""
        rows = [["estimator", "life", "lower bound", "claimed", "delivered", "percentile check"]]
        for row in tables.records(self.table):
            delivered = tables.share(row["delivered"], row["delivered_se"])
            powerless = row["verdict"] == "accept" and row["false_alarm"] == 0
            rate = "no power at this size" if powerless else f"false alarms {row['false_alarm']:.0%}"
            check = row["verdict"] and f"{row['verdict']} ({rate})"
            answers = [
                display.number(row["life"]),
                display.number(row["life_lower"]),
                display.percent(row["claimed"]),
            ]
            rows.append([row["estimator"], *answers, delivered, check])
        return rows if any(row[-1] for row in rows[1:]) else [row[:-1] for row in rows]

    def remarks(self) -> list[str]:
        """What the table leaves out. Estimators with the same remark share a line."""
        names: dict[str, list[str]] = {}
        for row in tables.records(self.table):
            refused = f"It refused {row['refused']:.1%} of the simulated tests." if row["refused"] > 0 else ""
            if text := " ".join(part for part in (row["note"], row["warnings"], refused) if part):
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

    def to_csv(self, path: str | PathLike[str]) -> None:
        tables.write_csv(self.table, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as NetCDF. An estimator that is no `Estimator` keeps its row, but not its fit."""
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
    question = Question(*(storage.unpack(tree, name) for name in ("reliability", "confidence", "where")))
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
    **where: Any,
) -> Comparison:
    """Ask several estimators for a life and its lower bound.

    Parameters
    ----------
    estimators : estimators, models or fits by name; or one model, for the usual line-up around it.
    delivered : simulate the delivered confidence of the "quick" methods, of "all", or of "none".
    truth : the fully fixed model to simulate from; by default the first fit's best estimate.
    replicates : how many tests to simulate; by default 2,000, or 400 where each takes a fit of its own.
    where : ``stress=`` (by default the lowest with a failure), ``group=`` or ``mode=``.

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
    named = trials.named_estimators(lineup(estimators, data) if isinstance(estimators, Model) else estimators)
    models = [model for each in named.values() if isinstance(model := getattr(each, "model", None), Model)]
    conditions = [name for model in models for name in model.conditions]
    question = Question.checked(reliability, confidence, default_conditions(data, where, models), conditions)
    validate.choice("delivered", delivered, ("quick", "all", "none"))
    if replicates is not None:
        replicates = validate.whole("replicates", replicates, 20, validate.MAX_RESAMPLES)
    if truth is not None:
        if not isinstance(truth, Model) or not isinstance(data, truth.data_type):
            raise ArgumentError(f"truth must be a fully fixed model of {data.kind} data.")
        question.true_life(truth, truth.truth())  # refuses a free parameter before any fit is made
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
        quick = small and full is not None and full.is_quick(data) and not (chosen and _inspected(data))
        if full is not None and (reason := full.why_not_repeatable()):
            rows[name]["note"] = reason
        elif "claimed" in rows[name] and (delivered == "all" or (delivered == "quick" and quick)):
            chosen[name] = estimator
        elif "claimed" in rows[name] and delivered == "quick":
            rows[name]["note"] = (
                "Its delivered confidence is slow to simulate; ask with delivered='all' (--delivered all)."
            )
    said = _deliver(data, chosen, fits, truth, question, replicates, seed, rows) if chosen else ""

    columns = {key: ("estimator", [row.get(key, np.nan) for row in rows.values()]) for key in _NUMBERS}
    texts = {key: ("estimator", [row.get(key, "") for row in rows.values()]) for key in _TEXTS}
    table = xr.Dataset(
        {**columns, **texts},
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
        if not trials.is_refusal(error, getattr(estimator, "estimator", estimator)):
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


def _inspected(data: Data) -> bool:
    """Fits to inspections cost a hundred times more, so only the first method counts as quick on them."""
    return isinstance(data, LifeData) and bool(data.inspected.any())


def _check(fit: Fit, seed: int, row: dict[str, Any]) -> None:
    quick = fit.data.n <= 30 and not fit.model.parameters()[0].fixed and not _inspected(fit.data)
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


def _assumed(fits: Mapping[str, Any], truth: Model | None, data: Data) -> tuple[Model, Params, str]:
    if truth is not None:
        return truth, truth.truth(), repr(truth)
    for name, fit in fits.items():
        if not isinstance(fit, Fit) or fit.model != fit.estimator.model.bind(data):
            continue
        estimate = fit.inference.uncertainty.estimate
        if all(np.isfinite(value).all() for value in estimate.values()):
            values = (
                f"{p.label} = {display.number(fit.inference.uncertainty.plug_in(Quantity.of(p))[0])}"
                for p in fit.model.parameters()
            )
            words = f"the best-fitting model of “{name}” ({type(fit.model).__name__}, {', '.join(values)})"
            return fit.model, {key: value[0, 0] for key, value in estimate.items()}, words
    raise UnanswerableError("No fit gives a model to simulate from. Give truth=.")


def _deliver(
    data: Any,
    chosen: Mapping[str, Any],
    fits: Mapping[str, Any],
    truth: Model | None,
    question: Question,
    replicates: int | None,
    seed: int,
    rows: dict[str, dict[str, Any]],
) -> str:
    """Repeat the data's own test on a known truth, and count how often each bound holds."""
    results: dict[str, list[trials.Outcomes]] = {name: [] for name in chosen}
    try:
        model, params, words = _assumed(fits, truth, data)
        definition, batched = model.definition, trials.one_sample(model) is not None
        total = replicates or (2000 if batched and data.n <= 50 and not _inspected(data) else 400)
        true_life, block = question.true_life(model, params), max(1, min(500, 200_000 // data.n))
        goodness.require_affordable(total, data.n)
        if not 0 < true_life < np.inf:
            raise UnanswerableError(
                f"The assumed truth's life here is {true_life:g}, so no bound can be judged. Give truth=."
            )
        for start in range(0, total, block):
            rng, size = np.random.default_rng([seed, start]), min(block, total - start)
            batch: trials.Batch
            if batched:
                batch = Repeat(data).censor(
                    definition.one_sample.distribution(params, {}).draw(rng, (size, data.n))
                )
            else:
                batch = [definition.regenerate(params, data, rng) for _ in range(size)]
            for name, estimator in chosen.items():
                results[name].append(
                    trials.run(estimator, batch, question, np.random.default_rng([seed, start, 1]))
                )
    except FewlivesError as error:
        return f"Delivered confidence was not simulated. {error}"
    for name, outcomes in results.items():
        lower = np.concatenate([each.lower for each in outcomes])
        answered = lower[~np.isnan(lower)]
        rows[name]["delivered"], rows[name]["delivered_se"] = trials.share(
            answered <= true_life * (1 + 1e-12)
        )
        rows[name]["refused"] = 1 - answered.size / total
    plan = "units and reading times" if data.kind == "degradation" else "specimens and stopping times"
    test = Repeat(data) if batched else f"the same {data.n} {plan}"
    return (
        f"Delivered is how often the bound was at or below the true life in {total:,} simulated repeats of "
        "this test "
        f"({test}), of those that the method answered. "
        f"The assumed truth is {words}; if the model is wrong, so is this figure."
    )
