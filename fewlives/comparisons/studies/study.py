"""Simulation studies: what each estimator delivers when the truth is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from fewlives import validate
from fewlives.comparisons import tables, trials
from fewlives.comparisons.studies import running, workers
from fewlives.comparisons.studies.simulation import CHECKS, Chunk, Plan, summarise
from fewlives.comparisons.trials import Question
from fewlives.errors import ArgumentError, announce
from fewlives.inference import Estimator, Fit
from fewlives.inference.results import display, storage
from fewlives.models import Model
from fewlives.models.design import Design


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """The result of `study`.

    Attributes
    ----------
    table : by ``estimator`` and ``n``, each with its Monte Carlo error as ``*_se``:
        ``coverage``, the share of answered samples whose bound was at or below the true life;
        ``bias`` and ``rmse`` of the log estimate; ``tightness``, the median bound over the true life;
        ``refused``, with its commonest ``reason``; and with ``checks=True`` each check's ``*_alarm`` rate.
        ``unconverged`` is the share of NUTS fits that failed their diagnostics.
    estimators : each estimator's specification; for an object that is no `Estimator`, a description.
    """

    table: xr.Dataset
    truth: Model
    estimators: Mapping[str, Any]
    question: Question
    design: Design
    replicates: int
    seed: int

    def summary(self) -> list[str]:
        design = "" if self.design == Design() else f", with {repr(self.design).removeprefix('Design(')[:-1]}"
        return [
            f"The {self.question}",
            f"Truth: {self.truth!r}{design}; {self.replicates:,} replicates, seed {self.seed}",
        ]

    def rows(self) -> list[list[str]]:
        """The table as text, headings first."""
        rows = [["estimator", "n", "coverage", "tightness", "bias", "rmse", "refused"]]
        for row in tables.records(self.table):
            sizes = [_with_error(row[name], row[f"{name}_se"]) for name in ("tightness", "bias", "rmse")]
            refused = tables.share(row["refused"], row["refused_se"]) if row["refused"] else "0"
            rows.append(
                [
                    row["estimator"],
                    str(row["n"]),
                    tables.share(row["coverage"], row["coverage_se"]),
                    *sizes,
                    refused,
                ]
            )
        return rows

    def check_rows(self) -> list[list[str]]:
        """How often each check rejects, or nothing if the study has no checks."""
        if "percentile_alarm" not in self.table:
            return []
        return [["estimator", "n", *(name.replace("_", ", ") for name in CHECKS)]] + [
            [
                row["estimator"],
                str(row["n"]),
                *(tables.share(row[f"{name}_alarm"], row[f"{name}_alarm_se"]) for name in CHECKS),
            ]
            for row in tables.records(self.table)
        ]

    def remarks(self) -> list[str]:
        rows = tables.records(self.table)
        refusals = (f"{row['estimator']} refused samples: {row['reason']}" for row in rows if row["reason"])
        return [*dict.fromkeys(refusals), *self.warnings]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{row['estimator']} failed its NUTS diagnostics in {row['unconverged']:.1%} of samples at n = "
            f"{row['n']}; they are counted."
            for row in tables.records(self.table[["unconverged"]])
            if row["unconverged"]
        )

    def __repr__(self) -> str:
        return display.text_block(self.summary(), self.rows(), self.remarks())

    def _repr_html_(self) -> str:
        return display.html_block(self.summary(), self.rows(), self.remarks())

    def to_csv(self, path: str | PathLike[str]) -> None:
        tables.write_csv(self.table, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the study as NetCDF; the table is the file's root group."""
        tree = xr.DataTree(self.table)
        settings = {name: getattr(self, name) for name in _SETTINGS}
        tree.attrs = storage.pack(**settings, **vars(self.question), table=self.table.attrs)
        storage.write(tree, "study", path)


_SETTINGS = ("truth", "estimators", "design", "replicates", "seed")


def _read(tree: xr.DataTree) -> Study:
    question = Question(*(storage.unpack(tree, name) for name in ("reliability", "confidence", "where")))
    table = tree.to_dataset().drop_attrs().assign_attrs(storage.unpack(tree, "table"))
    return Study(table, question=question, **{name: storage.unpack(tree, name) for name in _SETTINGS})


storage.LOADERS["study"] = _read


def _with_error(value: float, error: float) -> str:
    return f"{value:.3f} ± {error:.3f}" if np.isfinite(error) else display.number(value)


def study(
    truth: Model,
    estimators: Mapping[str, Any],
    n: int | Sequence[int],
    reliability: float = 0.9,
    confidence: float = 0.95,
    replicates: int = 10_000,
    seed: int | None = None,
    executor: Any = None,
    *,
    stop_time: float | None = None,
    stop_after: int | None = None,
    stresses: Sequence[float] | None = None,
    times: Sequence[float] | None = None,
    checks: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
    **where: Any,
) -> Study:
    """Simulate many tests from a known truth, and give every estimator the same samples.

    Parameters
    ----------
    truth : a model with every parameter fixed. The estimators need not share its family or shape.
    estimators : estimators or models by name. Your own needs ``fit(data, seed=None)``, whose result
        has ``life(reliability, confidence=None)``; its own ``raise ValueError`` is a refusal.
    n : the sample sizes; for S-N and grouped tests, the size at each stress or in each group.
    executor : a ``concurrent.futures`` executor or a Dask ``Client``. It does not change the table.
    stop_time, stop_after, stresses, times : the test's design, as in ``model.simulate``.
    checks : also count how often the percentile check and the EDF tests reject, for life data.
    checkpoint : a folder that keeps finished chunks, so that an interrupted study resumes.
    where : ``stress=``, ``group=`` or ``mode=``, for the life that is asked for.

    Examples
    --------
    >>> import fewlives as fl
    >>> result = fl.study(fl.Lognormal(mu=0, sigma=0.5), {"exact": fl.Lognormal()}, n=2, seed=1)
    >>> row = result.table.sel(estimator="exact", n=2)
    >>> bool(abs(row.coverage - 0.95) < 4 * row.coverage_se)
    True
    """
    if not isinstance(truth, Model):
        raise ArgumentError(
            "truth must be a model with every parameter fixed, such as fl.Weibull(shape=2, scale=1)."
        )
    named = trials.named_estimators(estimators)
    named = {name: each.estimator if isinstance(each, Fit) else each for name, each in named.items()}
    sizes = tuple(
        dict.fromkeys(
            validate.whole("n", size, most=validate.MAX_ROWS)
            for size in validate.numbers("n", n).ravel().tolist()
        )
    )
    design = Design(stop_time, stop_after, stresses, times)
    design.check(type(truth).__name__, min(sizes), truth.definition.design_fields)
    if design.stresses is not None and where.get("stress") is None:
        where["stress"] = min(design.stresses)
    question = Question.checked(reliability, confidence, where, truth.conditions)
    if stray := set(question.where) - set(truth.conditions):
        raise ArgumentError(f"{stray.pop()}= does not apply to a {type(truth).__name__} truth. Leave it out.")
    if checks and trials.one_sample(truth) is None:
        raise ArgumentError("The percentile and EDF checks are for plain life data. Leave out checks.")
    folder = None if checkpoint is None else running.Checkpoint(checkpoint)
    seed = validate.seed(folder.seed() if folder and seed is None else seed)
    replicates = validate.whole("replicates", replicates, 2, validate.MAX_REPLICATES)
    plan = Plan(truth, named, sizes, question, design, replicates, seed, bool(checks))
    if not 0 < plan.true_life < np.inf:
        raise ArgumentError(
            f"The true life here is {plan.true_life:g}, so no bound can be judged. Change the question."
        )
    workers.check_executor(executor)
    if folder:
        folder.claim(plan)

    rows = _run(plan, executor, folder, progress)
    columns = {
        key: (("estimator", "n"), [[rows[size][k][key] for size in sizes] for k in range(len(named))])
        for key in rows[sizes[0]][0]
    }
    attrs = {
        "reliability": question.reliability,
        "confidence": question.confidence,
        "true_life": plan.true_life,
    }
    table = xr.Dataset(columns, {"estimator": list(named), "n": list(sizes)}, attrs)
    described = {
        name: each if isinstance(each, Estimator) else running.describe(each) for name, each in named.items()
    }
    result = Study(table, truth, described, question, design, replicates, seed)
    announce(result.warnings)
    return result


def _run(
    plan: Plan, executor: Any, folder: running.Checkpoint | None, progress: bool
) -> dict[int, list[dict[str, Any]]]:
    """Each sample size is summarised, and its replicates let go, as soon as its last chunk is in."""
    from rich.console import Console
    from rich.progress import Progress

    sizes = {n: plan.sizes(n) for n in plan.n}
    jobs = [(n, index, size) for n in plan.n for index, size in enumerate(sizes[n])]
    chunks: dict[int, dict[int, Chunk]] = {n: {} for n in plan.n}
    rows, console = {}, Console(stderr=True)
    shown = progress and (console.is_terminal or console.is_jupyter)
    with trials.quiet(), Progress(console=console, transient=True, disable=not shown) as bar:
        task = bar.add_task("Simulating", total=plan.replicates * len(plan.n))
        for (n, index, size), chunk in running.completed(plan, jobs, executor, folder):
            chunks[n][index] = chunk
            bar.advance(task, size)
            if len(chunks[n]) == len(sizes[n]):
                ordered = [chunk for _, chunk in sorted(chunks.pop(n).items())]
                rows[n] = [summarise(plan, n, position, ordered) for position in range(len(plan.estimators))]
    return rows
