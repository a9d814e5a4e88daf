"""Life against a condition of an accelerated test."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fewlives import validate
from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.curves import sketched
from fewlives.inference.results.display import percent
from fewlives.report.plots import style


def life_against(
    fit: Fit,
    covariate: str,
    share: float = 0.9,
    confidence: float = 0.95,
    *,
    ax: Axes | None = None,
    **use: Any,
) -> Axes:
    """Plot the lives at each level of a covariate, and the fitted lives from there to the use condition.

    Parameters
    ----------
    fit : Fit
        Of an `Accelerated` model.
    covariate : str
        The test condition for the horizontal axis.
    share : float
        The reliability of the curve that is drawn with its bound, beside the median life.
    confidence : float
        The one-sided confidence of each bound that is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    **use
        The use condition, such as ``temperature=55``. A covariate that is left out is at its lowest tested
        level.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> heat = {"temperature": [85, 85, 105, 105, 125, 125]}
    >>> data = fl.LifeData([2100, 3400, 620, 1350, 150, 330], covariates=heat)
    >>> fit = fl.fit(fl.Accelerated(fl.Lognormal(), temperature="arrhenius"), data)
    >>> life_against(fit, "temperature", temperature=55, ax=Figure().add_subplot()).get_ylabel()
    'life'
    """
    style.require_kind(fit, "life")
    validate.choice(
        "covariate", covariate, [name for name in fit.model.conditions if name in fit.data.covariates]
    )
    ax, fit, data, definition = style.axes(ax), sketched(fit), fit.data, fit.model.definition
    use, x = definition.default_conditions(data) | use, data.covariates[covariate]
    low, high = min(x.min(), use[covariate]), max(x.max(), use[covariate])
    along = {**use, covariate: np.linspace(low, high, 15)}
    for reliability, colour in ((0.5, style.ORANGE), (share, style.BLUE)):
        lives = style.drawable(fit.life(reliability, **along))
        ax.plot(along[covariate], lives, color=colour, label=f"{percent(reliability)} outlast")

    estimate = fit.inference.uncertainty.estimate
    moved, tested = (
        definition.distribution(estimate, where).guess()[0][0]
        for where in ({**use, covariate: x}, data.covariates)
    )
    rows, time = style.thinned(x.size), data.time * np.exp(moved - tested)
    failed, running = rows[data.failed[rows]], rows[~data.failed[rows]]
    ax.plot(x[failed], time[failed], "o", color=style.INK, markersize=3.5, label="failures")
    if running.size:
        ax.plot(x[running], time[running], "^", color=style.INK, fillstyle="none", label="suspensions")
    ax.set_yscale("log")
    ax.set_ylim(ax.get_ylim()[0] / 2, None)  # so that the bound, however low, leaves the data readable
    with suppress(UnanswerableError):
        label = f"{percent(share)} outlast, {percent(confidence)} bound"
        ax.plot(
            along[covariate],
            style.drawable(fit.life(share, confidence, **along)),
            "--",
            color=style.BLUE,
            label=label,
        )
    seen = x[data.failed] if data.failures else x
    for start, end in ((low, seen.min()), (seen.max(), high)):
        if start < end:
            ax.axvspan(start, end, color=style.GREY, alpha=0.13, linewidth=0)
    ax.axvline(use[covariate], color=style.INK, linestyle=":", linewidth=1, label="asked about")
    ax.set(
        xlabel=style.titled(style.plain(covariate), data.covariate_units[covariate]),
        ylabel=style.titled("life", data.time_unit),
    )
    style.tidy(ax.yaxis)
    style.legend(ax)
    return ax
