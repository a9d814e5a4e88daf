"""Simulation studies: what each estimator delivers when the truth is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from fewlives import validate
from fewlives.comparisons import tables, trials
from fewlives.comparisons.question import Question
from fewlives.comparisons.studies import grid, running, workers
from fewlives.comparisons.studies.simulation import CHECKS, Chunk, summarise
from fewlives.errors import announce
from fewlives.inference import Estimator, Fit
from fewlives.inference.results import display, storage
from fewlives.models import Model
from fewlives.models.design import Design


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """The result of `study`.

    Attributes
    ----------
    table : xarray.Dataset
        By ``estimator`` and ``n``, and by ``truth`` and ``design`` where there are several. Each of these has
        its Monte Carlo error as ``*_se``: ``coverage``, the share of answered samples whose bound or interval
        held; ``bias`` and ``rmse`` of the log estimate; ``tightness``, the median lower bound over the true
        value; for intervals ``width``, the median upper end over the lower; ``refused``, with its commonest
        ``reason``; and with ``checks=True`` each check's ``*_alarm`` rate. For a parameter that can take
        either sign, all are differences and not logs or ratios. ``unconverged`` is the share of NUTS fits
        that failed their diagnostics.
    estimators : dict
        Each estimator's specification; for an object that is no `Estimator`, a description.
    truth, question, design, replicates, seed
        What was simulated and asked. Several truths or designs are held by name.

    Examples
    --------
    >>> import fewlives as fl
    >>> result = fl.study(fl.Weibull(2, 1000), {"posterior": fl.Weibull()}, n=[3, 5], replicates=200, seed=1)
    >>> result.to_dataframe().index.tolist()
    [('posterior', 3), ('posterior', 5)]
    """

    table: xr.Dataset
    truth: Any
    estimators: Mapping[str, Any]
    question: Question
    design: Any
    replicates: int
    seed: int

    def summary(self) -> list[str]:
        """Say what was asked and simulated.

        Returns
        -------
        list of str
            One line for the question, and one for the truths and the designs.

        Examples
        --------
        >>> import fewlives as fl
        >>> result = fl.study(fl.Weibull(2, 1000), {"posterior": fl.Weibull()}, n=3, replicates=50, seed=1)
        >>> result.summary()[1]
        'Truth: Weibull(shape=2, scale=1000); 50 replicates, seed 1'
        """

        def settings(design: Design) -> str:
            return repr(design).removeprefix("Design(")[:-1]

        truth, design = repr(self.truth), ""
        if isinstance(self.truth, Mapping):
            truth = "; ".join(
                name if name == repr(each) else f"{name}, {each!r}" for name, each in self.truth.items()
            )
        if isinstance(self.design, Mapping):
            design = ". Designs: " + "; ".join(
                f"{name} ({settings(each) or 'no stop'})" for name, each in self.design.items()
            )
        elif self.design.given:
            design = f", with {settings(self.design)}"
        return [
            f"The {self.question}",
            f"Truth: {truth}{design}; {self.replicates:,} replicates, seed {self.seed}",
        ]

    @property
    def _dims(self) -> list[str]:
        return [dim for dim in ("truth", "design", "estimator", "n") if dim in self.table.dims]

    def rows(self) -> list[list[str]]:
        """The table as text, headings first."""
        sizes = [name for name in ("tightness", "width", "bias", "rmse") if name in self.table]
        return [[*self._dims, "coverage", *sizes, "refused"]] + [
            [
                *(str(row[dim]) for dim in self._dims),
                tables.share(row["coverage"], row["coverage_se"]),
                *(_with_error(row[name], row[f"{name}_se"]) for name in sizes),
                tables.share(row["refused"], row["refused_se"]) if row["refused"] else "0",
            ]
            for row in tables.records(self.table)
        ]

    def check_rows(self) -> list[list[str]]:
        """How often each check rejects, or nothing if the study has no checks."""
        if "percentile_alarm" not in self.table:
            return []
        return [[*self._dims, *(name.replace("_", ", ") for name in CHECKS)]] + [
            [
                *(str(row[dim]) for dim in self._dims),
                *(tables.share(row[f"{name}_alarm"], row[f"{name}_alarm_se"]) for name in CHECKS),
            ]
            for row in tables.records(self.table)
        ]

    def remarks(self) -> list[str]:
        """Why samples were refused, and the warnings."""
        rows = tables.records(self.table)
        refusals = (f"{row['estimator']} refused samples: {row['reason']}" for row in rows if row["reason"])
        return [*dict.fromkeys(refusals), *self.warnings]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Where NUTS failed its diagnostics."""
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

    def to_dataframe(self) -> Any:
        """Give the table as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            It has one row for each estimator and sample size, and for each truth and design if there are
            several.

        Examples
        --------
        >>> import fewlives as fl
        >>> result = fl.study(fl.Weibull(2, 1000), {"posterior": fl.Weibull()}, n=3, replicates=50, seed=1)
        >>> result.to_dataframe().index.tolist()
        [('posterior', 3)]
        """
        return self.table.to_dataframe(self._dims)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the table as CSV, with the rows that `to_dataframe` has.

        Parameters
        ----------
        path : str or path
            The file to write. An earlier file there is replaced only once the new one is whole.

        Examples
        --------
        >>> import fewlives as fl
        >>> result = fl.study(fl.Weibull(2, 1000), {"posterior": fl.Weibull()}, n=3, replicates=50, seed=1)
        >>> result.to_csv("study.csv")
        """
        tables.write_csv(self.table, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the study as NetCDF, which `fewlives.load` opens. The table is the file's root group.

        Parameters
        ----------
        path : str or path
            The file to write. An earlier file there is replaced only once the new one is whole.

        Examples
        --------
        >>> import fewlives as fl
        >>> result = fl.study(fl.Weibull(2, 1000), {"posterior": fl.Weibull()}, n=3, replicates=50, seed=1)
        >>> result.save("study.nc")
        >>> fl.load("study.nc").replicates
        50
        """
        tree = xr.DataTree(self.table)
        settings = {name: getattr(self, name) for name in _SETTINGS}
        tree.attrs = storage.pack(**settings, **vars(self.question), table=self.table.attrs)
        storage.write(tree, "study", path)


_SETTINGS = ("truth", "estimators", "design", "replicates", "seed")


def _read(tree: xr.DataTree) -> Study:
    question = Question.saved_in(tree)
    table = tree.to_dataset().drop_attrs().assign_attrs(storage.unpack(tree, "table"))
    return Study(table, question=question, **{name: storage.unpack(tree, name) for name in _SETTINGS})


storage.LOADERS["study"] = _read


def _with_error(value: float, error: float) -> str:
    return f"{value:.3f} ± {error:.3f}" if np.isfinite(error) else display.number(value)


def study(
    truth: Model | Sequence[Model] | Mapping[str, Model],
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
    inspections: Sequence[float] | None = None,
    entry: Sequence[float] | None = None,
    covariates: Mapping[str, Sequence[float]] | None = None,
    staircase: Sequence[float] | None = None,
    designs: Mapping[str, Mapping[str, Any]] | Sequence[Mapping[str, Any]] | None = None,
    target: str | None = None,
    time: float | None = None,
    level: float | None = None,
    checks: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
    **where: Any,
) -> Study:
    """Simulate many tests from a known truth, and give every estimator the same samples.

    Parameters
    ----------
    truth : Model, or a list or dict of them
        With every parameter fixed. The estimators need not share its family or shape.
    estimators : dict
        Estimators or models by name. Your own needs ``fit(data, seed=None)``, whose result has
        ``life(reliability, confidence=None)``; its own ``raise ValueError`` is a refusal.
    n : int or list of int
        The sample sizes: at each stress or test condition, or in each group.
    reliability, confidence : float
        Of the life, and of its one-sided bound.
    replicates : int
        How many tests to simulate for each size, truth and design.
    seed : int, optional
        Makes the study repeatable.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Shares out the work. It does not change the table.
    stop_time, stop_after, stresses, times, inspections, entry, covariates, staircase : optional
        The test's design, as in ``model.simulate``.
    designs : dict or list, optional
        Several designs, each a dict of those settings: ``{"complete": {}, "short": {"stop_time": 500}}``.
    target : str, optional
        What is bounded in place of a life: "reliability" at ``time``; "strength" at ``time`` cycles, which is
        the default for a staircase; "prediction", the life of one more specimen; or a parameter's name. A
        method with no posterior predicts with its fitted distribution.
    time : float, optional
        Of a reliability or a strength; for a strength, by default the stop time.
    level : float, optional
        Judges a two-sided interval in place of the lower bound.
    checks : bool
        Also count how often the percentile check and the EDF tests reject, for life data.
    checkpoint : str or path, optional
        A folder that keeps finished chunks, so that an interrupted study resumes.
    progress : bool
        Show a progress bar in a terminal or notebook.
    **where
        ``stress=``, ``group=``, ``mode=`` or a covariate, for the life that is asked for.

    Returns
    -------
    Study

    Examples
    --------
    >>> import fewlives as fl
    >>> result = fl.study(fl.Lognormal(mu=0, sigma=0.5), {"exact": fl.Lognormal()}, n=2, seed=1)
    >>> row = result.table.sel(estimator="exact", n=2)
    >>> bool(abs(row.coverage - 0.95) < 4 * row.coverage_se)
    True
    """
    truths, named = grid.truths(truth), trials.named_estimators(estimators)
    named = {name: each.estimator if isinstance(each, Fit) else each for name, each in named.items()}
    listed = validate.numbers("n", n).ravel().tolist()
    sizes = tuple(dict.fromkeys(validate.whole("n", size, most=validate.MAX_ROWS) for size in listed))
    shared = {"stop_time": stop_time, "stop_after": stop_after, "stresses": stresses, "times": times}
    shared |= {"inspections": inspections, "entry": entry, "covariates": covariates, "staircase": staircase}  # type: ignore[dict-item]
    design = grid.designs(shared, designs)
    first, usual = grid.each_of(truths)[0], grid.each_of(design)[0]
    if target is None and (trials.gives_strength(first) or (usual.staircase and "stress" not in where)):
        target = "strength"
    if target == "strength":
        time = time or usual.stop_time or getattr(first, "cycles", None)
    elif usual.stresses is not None and where.get("stress") is None:
        where["stress"] = min(usual.stresses)
    question = Question.checked(reliability, confidence, where, first.conditions, target, time, level)
    folder = None if checkpoint is None else running.Checkpoint(checkpoint)
    seed = validate.seed(folder.seed() if folder and seed is None else seed)
    replicates = validate.whole("replicates", replicates, 2, validate.MAX_REPLICATES)
    plan = grid.Grid(truths, named, sizes, question, design, replicates, seed, bool(checks))
    for cell in plan.cells:
        cell.check()
    workers.check_executor(executor)
    if folder:
        folder.claim(plan)

    rows = _run(plan, executor, folder, progress)
    coords: dict[str, list[Any]] = {**plan.coords, "estimator": list(named), "n": list(sizes)}
    ordered = [
        rows[cell, size][k] for cell in range(len(plan.cells)) for k in range(len(named)) for size in sizes
    ]
    shape = [len(labels) for labels in coords.values()]
    columns = {key: (list(coords), np.reshape([row[key] for row in ordered], shape)) for key in ordered[0]}
    table = xr.Dataset(columns, coords, {"reliability": question.reliability, "confidence": question.claimed})
    values = [cell.true_value for cell in plan.cells[:: len(grid.each_of(design))]]
    if "truth" in coords:
        table = table.assign(true_value=("truth", values))
    else:
        table.attrs["true_life" if question.target is None else "true_value"] = values[0]
    described = {
        name: each if isinstance(each, Estimator) else running.describe(each) for name, each in named.items()
    }
    result = Study(table, truths, described, question, design, replicates, seed)
    announce(result.warnings)
    return result


def _run(
    plan: grid.Grid, executor: Any, folder: running.Checkpoint | None, progress: bool
) -> dict[tuple[int, int], list[dict[str, Any]]]:
    """Each cell and size is summarised, and its replicates let go, as soon as its last chunk is in."""
    from rich.console import Console
    from rich.progress import Progress

    sizes = {(cell, n): each.sizes(n) for cell, each in enumerate(plan.cells) for n in plan.n}
    jobs = [
        (n, cell * grid.CHUNKS_A_CELL + index, size)
        for (cell, n), own in sizes.items()
        for index, size in enumerate(own)
    ]
    chunks: dict[tuple[int, int], dict[int, Chunk]] = {key: {} for key in sizes}
    rows, console = {}, Console(stderr=True)
    shown = progress and (console.is_terminal or console.is_jupyter)
    with trials.quiet(), Progress(console=console, transient=True, disable=not shown) as bar:
        task = bar.add_task("Simulating", total=plan.replicates * len(sizes))
        for (n, index, size), chunk in running.completed(plan, jobs, executor, folder):
            key = index // grid.CHUNKS_A_CELL, n
            chunks[key][index] = chunk
            bar.advance(task, size)
            if len(chunks[key]) == len(sizes[key]):
                ordered = [chunk for _, chunk in sorted(chunks.pop(key).items())]
                rows[key] = [
                    summarise(plan.cells[key[0]], n, k, ordered) for k in range(len(plan.estimators))
                ]
    return rows
