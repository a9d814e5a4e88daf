"""A fatigue strength, and the staircase behind it."""

from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.curves import sketched
from fewlives.inference.results.display import percent
from fewlives.report.plots import style
from fewlives.validate import Array


def _outcomes(fit: Fit) -> tuple[Array, Array, float]:
    """The stresses that have an outcome, which of them broke, and the run-out limit."""
    if not isinstance(fit, Fit) or not fit.model.definition.gives_strength:
        raise ArgumentError("This plot takes a fit of fl.FatigueStrength.")
    broke, known = fit.model.definition.outcomes(fit.data)  # type: ignore[attr-defined]
    return fit.data.stress[known], broke[known], fit.model.cycles  # type: ignore[attr-defined]


def staircase(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot each specimen's stress and outcome in the order of the data, with the median strength.

    Parameters
    ----------
    fit : Fit
        Of `FatigueStrength`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> stress = [210, 200, 190, 200, 210, 220, 210, 200]
    >>> cycles = np.array([2e6, 6e6, 1e7, 1e7, 1e7, 1e6, 3e6, 1e7])
    >>> data = fl.SNData(stress, cycles, failed=cycles < 1e7)
    >>> fit = fl.fit(fl.FatigueStrength(), data)
    >>> staircase(fit, ax=Figure().add_subplot()).get_xlabel()
    'specimen'
    """
    (stress, broke, cycles), ax = _outcomes(fit), style.axes(ax)
    order = np.arange(1, stress.size + 1)
    ax.plot(order, stress, color=style.GREY, linewidth=0.8)
    ax.plot(order[broke], stress[broke], "x", color=style.ORANGE, markeredgewidth=1.6, label="broke")
    ax.plot(order[~broke], stress[~broke], "o", color=style.INK, markerfacecolor="white", label="ran out")
    ax.axhline(float(fit.strength(cycles)), color=style.BLUE, label="median strength")
    ax.set(xlabel="specimen", ylabel=style.titled("stress", fit.data.stress_unit))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend(ax)
    return ax


def strength(fit: Fit, confidence: float = 0.95, *, ax: Axes | None = None) -> Axes:
    """Plot the share that breaks before the run-out limit against stress, with the strength's lower bound.

    Parameters
    ----------
    fit : Fit
        Of `FatigueStrength`.
    confidence : float
        The one-sided confidence of each bound that is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> stress = [210, 200, 190, 200, 210, 220, 210, 200]
    >>> cycles = np.array([2e6, 6e6, 1e7, 1e7, 1e7, 1e6, 3e6, 1e7])
    >>> data = fl.SNData(stress, cycles, failed=cycles < 1e7)
    >>> fit = fl.fit(fl.FatigueStrength(), data)
    >>> strength(fit, ax=Figure().add_subplot()).get_ylabel()
    'share broken'
    """
    (stress, broke, cycles), ax, fit = _outcomes(fit), style.axes(ax), sketched(fit)
    shares = np.array([0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99])
    curve = np.array([float(fit.strength(cycles, 1 - share)) for share in shares])
    ax.plot(curve, shares, color=style.BLUE, label="estimate")
    with suppress(UnanswerableError):  # the table shows which bounds are missing
        bound = [float(fit.strength(cycles, 1 - share, confidence)) for share in shares]
        ax.plot(bound, shares, "--", color=style.BLUE, label=f"{percent(confidence)} lower bound")
    levels, index, count = np.unique(stress, return_inverse=True, return_counts=True)
    ax.scatter(
        levels,
        np.bincount(index, broke) / count,
        12 + 60 * count / count.max(),
        style.INK,
        zorder=3,
        label="tested",
    )
    span = max(np.ptp(curve), 0.05 * curve[0])
    ax.set(xlim=(min(curve[0] - span, levels[0] - span / 5), curve[-1] + span / 2), ylim=(-0.04, 1.04))
    ax.set(xlabel=style.titled("stress", fit.data.stress_unit), ylabel="share broken")
    style.as_percent(ax.yaxis)
    style.legend(ax, loc="upper left")
    return ax
