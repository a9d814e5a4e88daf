"""Life against stress."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from fewlives.data import SNData
from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.curves import sketched
from fewlives.inference.results.display import percent
from fewlives.report.plots import style
from fewlives.validate import Array


def _shown(data: SNData) -> Array:
    """All specimens, or an even spread of them."""
    order = np.lexsort((data.cycles, data.stress))
    return np.take(order, np.unique(np.linspace(0, data.n - 1, style.MOST_POINTS).round().astype(int)))


def _stresses(fit: Fit) -> Array:
    ends = fit.data.stress.min() / 1.03, fit.data.stress.max() * 1.03
    return np.union1d(np.geomspace(*ends, 19), fit.model.definition.breaks)


def _diagram(ax: Axes, data: SNData) -> Axes:
    rows = _shown(data)
    failed, out = rows[data.failed[rows]], rows[~data.failed[rows]]
    ax.plot(data.cycles[failed], data.stress[failed], "o", color=style.INK, markersize=3.5, label="failures")
    if out.size:
        ax.plot(
            data.cycles[out],
            data.stress[out],
            "o",
            color=style.INK,
            fillstyle="none",
            markersize=5,
            label="run-outs",
        )
    for point in {(data.cycles[row], data.stress[row]) for row in out}:
        arrow = {"arrowstyle": "<-", "color": style.INK, "linewidth": 0.8}
        ax.annotate("", point, (19, 0), textcoords="offset points", arrowprops=arrow)
    ends = np.log([data.cycles.min(), data.cycles.max()])
    ax.set(xscale="log", yscale="log", xlim=np.exp(ends + (0.15 * np.ptp(ends) + 0.3) * np.array([-1, 1])))
    ax.set_ylim(data.stress.min() / 1.04, data.stress.max() * 1.04)
    ax.set(xlabel=style.titled("life", data.time_unit), ylabel=style.titled("stress", data.stress_unit))
    style.tidy(ax.xaxis)
    style.tidy(ax.yaxis)
    style.legend(ax, loc="upper right")
    return ax


def sn_curves(
    fit: Fit,
    reliabilities: Sequence[float] = (0.9, 0.5, 0.1),
    confidence: float | None = 0.95,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot stress against life on log-log axes, with the fitted curve at each of several reliabilities.

    Parameters
    ----------
    fit : Fit
        Of S-N data.
    reliabilities : list of float
        The share that outlasts each curve.
    confidence : float or None
        Of the lower bound of the first curve. None leaves the bound out.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Basquin(), fl.SNData([400, 400, 340, 340], [6.1e4, 1.1e5, 2.3e5, 5.6e5]))
    >>> sn_curves(fit, [0.99, 0.5], ax=Figure().add_subplot()).lines[0].get_label()
    '99% outlast'
    """
    style.require_kind(fit, "S-N")
    ax, stress, fit = style.axes(ax), _stresses(fit), sketched(fit)
    lives = style.drawable(fit.life(reliabilities, stress=stress)).T
    for reliability, life, look in zip(reliabilities, lives, style.looks(), strict=False):
        ax.plot(life, stress, color=look["color"], linewidth=1.3, label=f"{percent(reliability)} outlast")
    if confidence is not None and fit.has_bounds:
        bound = style.drawable(fit.life(reliabilities[0], confidence, stress=stress))
        label = f"{percent(reliabilities[0])} outlast, {percent(confidence)} bound"
        ax.plot(bound, stress, "--", color=style.BLUE, label=label)
    return _diagram(ax, fit.data)


def sn_methods(fits: Mapping[str, Fit], reliability: float = 0.9, *, ax: Axes | None = None) -> Axes:
    """Plot each method's estimate of the S-N curve at one reliability.

    Parameters
    ----------
    fits : dict
        Fits of the same S-N data, by name.
    reliability : float
        The share that outlasts the curve.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Basquin(), fl.SNData([400, 400, 340, 340], [6.1e4, 1.1e5, 2.3e5, 5.6e5]))
    >>> sn_methods({"posterior": fit}, ax=Figure().add_subplot()).lines[0].get_label()
    'posterior'
    """
    ax = style.axes(ax)
    for index, ((name, fit), look) in enumerate(zip(fits.items(), style.looks(), strict=False)):
        style.require_kind(fit, "S-N")
        with suppress(UnanswerableError):  # the comparison table says why a method has no answer
            life = style.drawable(sketched(fit).life(reliability, stress=_stresses(fit)))
            ax.plot(
                life,
                _stresses(fit),
                linewidth=1,
                markersize=3,
                markevery=(index, 7),
                label=style.plain(name),
                **look,
            )
    return _diagram(ax, fit.data)


def residuals(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot each life as a normal score of the fitted distribution at its stress.

    If the model is right, about 95% of the failures lie in the shaded band, with no trend.

    Parameters
    ----------
    fit : Fit
        Of S-N data.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Basquin(), fl.SNData([400, 400, 340, 340], [6.1e4, 1.1e5, 2.3e5, 5.6e5]))
    >>> residuals(fit, ax=Figure().add_subplot()).get_ylabel()
    'residual, as a normal score'
    """
    style.require_kind(fit, "S-N")
    ax, rows, fit = style.axes(ax), _shown(fit.data), sketched(fit)
    stress, cycles, failed = fit.data.stress[rows], fit.data.cycles[rows], fit.data.failed[rows]
    surviving = np.empty(rows.size)
    for level in np.unique(stress):
        surviving[stress == level] = fit.reliability(cycles[stress == level], stress=level)
    score = np.clip(-ndtri(surviving), -6, 6)
    ax.axhspan(-1.96, 1.96, color=style.BLUE, alpha=0.1, linewidth=0)
    ax.axhline(0, color=style.BLUE, linewidth=1)
    ax.plot(stress[failed], score[failed], "o", color=style.INK, markersize=3.5, label="failures")
    if not failed.all():
        ax.plot(
            stress[~failed],
            score[~failed],
            "^",
            color=style.INK,
            fillstyle="none",
            label="run-outs: at least",
        )
        style.legend(ax)
    ax.set(
        xscale="log",
        xlabel=style.titled("stress", fit.data.stress_unit),
        ylabel="residual, as a normal score",
    )
    style.tidy(ax.xaxis)
    return ax
