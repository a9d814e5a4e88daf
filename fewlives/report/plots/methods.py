"""Methods and assumptions side by side."""

from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fewlives import validate
from fewlives.comparisons import Comparison, Study, tables
from fewlives.errors import UnanswerableError
from fewlives.inference.results.display import percent
from fewlives.report.plots import style
from fewlives.report.words import unit_of

_MEASURES = {
    "coverage": "confidence delivered",
    "tightness": "median bound / true value",
    "width": "median upper end / lower end",
    "bias": "bias of ln(estimate)",
    "rmse": "RMSE of ln(estimate)",
    "refused": "samples refused",
}


def _rows(ax: Axes, table: xr.Dataset) -> range:
    rows = range(table.sizes["estimator"])
    ax.set_yticks(rows, [style.plain(name) for name in table["estimator"].to_numpy()])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    return rows


def forest(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot each method's estimate of the life as a dot, with a line to its lower bound.

    Parameters
    ----------
    comparison : Comparison
        The result of `fewlives.compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> methods = {"lognormal": fl.Lognormal(), "Weibull": fl.Weibull()}
    >>> comparison = fl.compare(fl.load_dataset("excavator"), methods, replicates=50, seed=1)
    >>> [label.get_text() for label in forest(comparison, ax=Figure().add_subplot()).get_yticklabels()]
    ['lognormal', 'Weibull']
    """
    ax, table = style.axes(ax), comparison.table
    life, lower = style.drawable(table["life"]), style.drawable(table["life_lower"])
    if np.isnan([life, lower]).all():
        raise UnanswerableError("No method gives a finite life above zero.")
    rows, floor = _rows(ax, table), max(np.nanmin([life, lower]), np.nanmax([life, lower]) / 1e3)
    ends = np.log([floor, np.nanmax([life, lower])])
    left, right = np.exp(ends + (0.06 * np.ptp(ends) + 0.005) * np.array([-1, 1]))
    off = table["life_lower"].to_numpy() < left
    ax.hlines(
        rows, np.where(off, left, lower), np.where(np.isposinf(table["life"]), right, life), color=style.BLUE
    )
    ax.plot(lower, rows, "|", color=style.BLUE, markersize=11, markeredgewidth=2)
    ax.plot(np.where(off, left, np.nan), rows, "<", color=style.BLUE, clip_on=False)
    ax.plot(life, rows, "o", color=style.INK, markersize=5)
    label = comparison.question.target or comparison.question.subject
    ax.set(
        xscale="log",
        xlim=(left, right),
        xlabel=style.titled(label, unit_of(comparison.question, comparison.data)),
    )
    style.tidy(ax.xaxis, 4)
    return ax


def delivered(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot the confidence that each method delivers, against the one that it claims.

    A bar shows the least that the method delivers over the plausible truths, and is orange where that falls
    short. A dot shows what it delivers at the best fit.

    Parameters
    ----------
    comparison : Comparison
        The result of `fewlives.compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> methods = {"lognormal": fl.Lognormal(), "Weibull": fl.Weibull()}
    >>> comparison = fl.compare(fl.load_dataset("excavator"), methods, replicates=50, seed=1)
    >>> delivered(comparison, ax=Figure().add_subplot()).get_xlabel()
    'confidence delivered (95% claimed)'
    """
    ax, table, claimed = style.axes(ax), comparison.table, comparison.question.confidence
    records = tables.records(table)
    share, error = np.array([tables.least_delivered(row) for row in records]).T
    if np.isnan(share).all():
        raise UnanswerableError("Delivered confidence was not simulated for any of these methods.")
    colours = np.where(share + 3 * error < claimed, style.ORANGE, style.BLUE)
    ax.barh(
        _rows(ax, table), share, 0.55, xerr=2 * error, color=colours, alpha=0.8, error_kw={"linewidth": 1}
    )
    fitted = [np.nan if row.get("exact") else row["delivered"] for row in records]
    ax.plot(fitted, range(len(records)), "o", color=style.INK, markersize=3.5)
    for row in np.flatnonzero(np.isnan(share)).tolist():
        why = "no bound" if np.isnan(table["claimed"][row]) else "not simulated"
        ax.text(0.02, row, why, va="center", fontsize="small", color=style.GREY)
    ax.axvline(claimed, color=style.INK, linestyle="--", linewidth=1)
    ax.set(xlim=(0, 1.02), xlabel=f"confidence delivered ({percent(claimed)} claimed)")
    style.as_percent(ax.xaxis)
    return ax


def sensitivity(result: xr.Dataset, unit: str = "", *, ax: Axes | None = None) -> Axes:
    """Plot the life and its bound as an assumed value varies.

    Parameters
    ----------
    result : xarray.Dataset
        One entry of what `fewlives.sensitivity` returns.
    unit : str
        The unit of life, for the axis label.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(shape=3), fl.load_dataset("bearing_lives"))
    >>> result = fl.sensitivity(fit, values=[2, 3, 4])["shape"]
    >>> sensitivity(result, "hours", ax=Figure().add_subplot()).get_xlabel()
    'assumed shape'
    """
    ax, values = style.axes(ax), result["value"].to_numpy()
    ax.plot(values, style.drawable(result["life"]), ":", color=style.INK, label="estimate")
    if result["life_lower"].notnull().any():
        ax.plot(values, style.drawable(result["life_lower"]), color=style.BLUE, label="lower bound")
    ax.axvline(float(result["assumed"]), color=style.ORANGE, label="assumed")
    low, high = np.clip([result["data_lower"], result["data_upper"]], values.min(), values.max())
    if low < high:
        ax.axvspan(
            low, high, color=style.BLUE, alpha=0.1, linewidth=0, label="95% interval from the data alone"
        )
    ax.set(
        xlabel=f"assumed {style.plain(result.attrs['parameter'])}",
        ylabel=style.titled(result.attrs.get("measure", "life"), unit),
    )
    ax.margins(x=0)
    if np.nanmax(shown := style.drawable([result["life"], result["life_lower"]]), initial=0) > 20 * np.nanmin(
        shown, initial=np.inf
    ):
        ax.set_yscale("log")
    style.tidy(ax.xaxis)
    style.tidy(ax.yaxis)
    style.legend(ax)
    return ax


def study(result: Study, measure: str = "coverage", *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Plot one column of a study's table, with bars of two Monte Carlo errors.

    It is drawn against sample size; with several truths or designs, in one row for each case.

    Parameters
    ----------
    result : Study
        The result of `fewlives.study`.
    measure : str
        The column, such as "coverage", "tightness", "bias" or "rmse".
    legend : bool
        Whether to name the estimators beside the plot.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> result = fl.study(fl.Weibull(2, 1000), {"known": fl.Weibull(2)}, n=[3, 5], replicates=200, seed=1)
    >>> study(result, ax=Figure().add_subplot()).get_ylabel()
    'confidence delivered'
    """
    table = result.table.sortby("n")
    validate.choice("measure", measure, [str(name) for name in table if f"{name}_se" in table])
    ax, dims = style.axes(ax), [dim for dim in ("truth", "design", "n") if dim in table.dims]
    in_rows, count = len(dims) > 1, table.sizes["estimator"]
    cases = list(product(*(table[dim].to_numpy().tolist() for dim in dims)))
    for index, look in zip(range(count), style.looks(), strict=False):
        own = table.isel(estimator=index).transpose(*dims)
        value, error = (
            np.where(np.isfinite(own[k]), own[k], np.nan).ravel() for k in (measure, f"{measure}_se")
        )
        look |= {"markersize": 4, "linewidth": 1.2, "label": style.plain(own["estimator"].item())}
        apart = (index + 0.5) / count - 0.5  # so that equal results stay visible
        if in_rows and not np.isnan(value).all():
            ax.errorbar(value, np.arange(value.size) + 0.6 * apart, xerr=2 * error, linestyle="", **look)
        elif not np.isnan(value).all():
            ax.errorbar(table["n"] * np.exp(0.06 * apart), value, 2 * error, **look)
    if (target := {"coverage": result.question.claimed, "tightness": 1, "bias": 0}.get(measure)) is not None:
        (ax.axvline if in_rows else ax.axhline)(target, color=style.INK, linestyle="--", linewidth=1)
    axis = ax.xaxis if in_rows else ax.yaxis
    axis.set_label_text(
        _MEASURES.get(measure, f"rejected by {measure.removesuffix('_alarm').replace('_', ', ')}")
    )
    if measure not in ("tightness", "width", "bias", "rmse"):
        style.as_percent(axis)
    if in_rows:
        ax.set_yticks(
            range(len(cases)),
            [style.plain(f"{', '.join(case[:-1])}, n = {case[-1]:,}", 70) for case in cases],
        )
        ax.set_ylim(len(cases) - 0.5, -0.5)
    else:
        ax.set(xscale="log", xlabel="specimens, n")
        ax.set_xticks(table["n"].to_numpy(), [f"{size:,}" for (size,) in cases])
        ax.minorticks_off()
    if legend and ax.containers:
        style.legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
