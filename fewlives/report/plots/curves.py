"""Reliability, density and hazard against time."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fewlives import validate
from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.curves import sketched
from fewlives.inference.results.display import percent
from fewlives.report.plots import style
from fewlives.report.words import data_scale
from fewlives.validate import Array


def time_grid(fit: Fit, where: Mapping[str, Any], times: ArrayLike | None = None) -> Array:
    """From before the first failures to after most, but not far past the test if few failed in it."""
    if times is not None:
        return validate.positives("times", times).ravel()
    early, tenth, late = style.drawable(fit.life([0.999, 0.9, 0.02], **where))
    tested = data_scale(fit.data)
    end = np.fmax(
        np.fmin(late + (late - np.nan_to_num(early)) / 5, 3 * tested), 1.5 * tenth * (tenth > tested)
    )
    if fit.data.kind == "degradation":
        end = max(end, 1.1 * tested)
    start = max(0.0, early - (end - early) / 3) if early > end / 2 else 0.0
    return np.asarray(start + (end - start) * np.append([0.001, 0.003, 0.008], np.arange(1, 61) / 60))


def _finish(ax: Axes, fit: Fit, time: Array, label: str) -> Axes:
    start = time[0] if time[0] > time[-1] / 20 else 0.0
    if fit.data.kind == "degradation" and time[-1] > (last := fit.data.time.max()):
        ax.axvspan(last, time[-1], color=style.GREY, alpha=0.13, linewidth=0, label="beyond the last reading")
    ax.set(xlim=(start, time[-1]), xlabel=style.titled("time", fit.data.time_unit), ylabel=label)
    style.tidy(ax.xaxis)
    style.legend(ax)
    return ax


def _band(ax: Axes, ask: Any, time: Array, confidence: float, top: float, where: Mapping[str, Any]) -> None:
    """The bounds as lines, and a tint between them unless that would flood a plot of height ``top``."""
    low, high = np.minimum(ask(time, [confidence, 1 - confidence], **where).to_numpy().T, 1e100)
    look: dict[str, Any] = {"color": style.BLUE, "linestyle": "--", "linewidth": 0.9}
    ax.plot(time, low, label=f"{percent(confidence)} bounds", **look)
    ax.plot(time, high, **look)
    if np.mean(np.minimum(high, top) - np.minimum(low, top)) < 0.35 * top:
        ax.fill_between(time, low, high, color=style.BLUE, alpha=0.12, linewidth=0)


def _lives(ax: Axes, fit: Fit, where: Mapping[str, Any]) -> None:
    """A mark on the time axis for each failure of the sample that is asked about."""
    if fit.data.kind == "life" and not where and fit.data.failures:
        times = np.unique(fit.data.upper[fit.data.failed])
        times = times[style.thinned(times.size, 100)]
        look: dict[str, Any] = {"color": style.INK, "markersize": 14, "transform": ax.get_xaxis_transform()}
        ax.plot(times, 0 * times, "|", markeredgewidth=1.5, label="failures", **look)


def reliability(
    fit: Fit,
    confidence: float = 0.95,
    *,
    times: ArrayLike | None = None,
    ax: Axes | None = None,
    **where: Any,
) -> Axes:
    """Plot the share that survives against time, with its bounds.

    A posterior also gets the predictive reliability, which is the chance that one new specimen survives.

    Parameters
    ----------
    fit : Fit
        Of any model that gives lives.
    confidence : float
        The one-sided confidence of each bound that is drawn.
    times : list of float, optional
        The times at which the curve is drawn. By default they span most of the failures.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    **where
        The conditions of the life: ``stress=``, ``group=``, ``mode=`` or a covariate.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
    >>> reliability(fit, ax=Figure().add_subplot()).get_xlabel()
    'time (hours)'
    """
    ax, time = style.axes(ax), time_grid(fit := sketched(fit), where, times)
    _lives(ax, fit, where)
    if fit.is_posterior:
        ax.plot(time, fit.predictive_reliability(time, **where), color=style.BLUE, label="predictive")
        ax.plot(time, fit.reliability(time, **where), ":", color=style.INK, label="median")
        _band(ax, fit.reliability, time, confidence, 1.0, where)
    else:
        ax.plot(time, fit.reliability(time, **where), color=style.BLUE, label="estimate")
        if fit.has_bounds:
            bound = fit.reliability(time, confidence, **where)
            ax.plot(time, bound, "--", color=style.BLUE, label=f"{percent(confidence)} lower bound")
    ax.set_ylim(0, 1.02)
    style.as_percent(ax.yaxis)
    return _finish(ax, fit, time, "reliability")


def _rate(
    name: str, fit: Fit, confidence: float, times: ArrayLike | None, ax: Axes | None, where: Mapping[str, Any]
) -> Axes:
    ax, time, ask = style.axes(ax), time_grid(fit := sketched(fit), where, times), getattr(fit, name)
    values = ask(time, **where).to_numpy()
    ax.plot(time, values, color=style.BLUE, label="median" if fit.is_posterior else "estimate")
    top = np.max(values, where=np.isfinite(values), initial=0.0)
    if fit.is_posterior:
        _band(ax, ask, time, confidence, 2.4 * top, where)
    _lives(ax, fit, where)
    if top > 0:
        ax.set_ylim(0, min(2.4 * top, ax.get_ylim()[1]))
    style.tidy(ax.yaxis)
    return _finish(ax, fit, time, style.titled(name, fit.data.time_unit and f"1 / {fit.data.time_unit}"))


def density(
    fit: Fit,
    confidence: float = 0.95,
    *,
    times: ArrayLike | None = None,
    ax: Axes | None = None,
    **where: Any,
) -> Axes:
    """Plot the probability density of life, with bounds if the fit is a posterior.

    Parameters
    ----------
    fit : Fit
        Of any model that gives lives.
    confidence : float
        The one-sided confidence of each bound that is drawn.
    times : list of float, optional
        The times at which the curve is drawn. By default they span most of the failures.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    **where
        The conditions of the life: ``stress=``, ``group=``, ``mode=`` or a covariate.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
    >>> density(fit, times=[500, 2000, 4000], ax=Figure().add_subplot()).get_ylabel()
    'density (1 / hours)'
    """
    return _rate("density", fit, confidence, times, ax, where)


def hazard(
    fit: Fit,
    confidence: float = 0.95,
    *,
    times: ArrayLike | None = None,
    ax: Axes | None = None,
    **where: Any,
) -> Axes:
    """Plot the hazard, which is the failure rate among survivors, with bounds if the fit is a posterior.

    Parameters
    ----------
    fit : Fit
        Of any model that gives lives.
    confidence : float
        The one-sided confidence of each bound that is drawn.
    times : list of float, optional
        The times at which the curve is drawn. By default they span most of the failures.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    **where
        The conditions of the life: ``stress=``, ``group=``, ``mode=`` or a covariate.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
    >>> hazard(fit, times=[500, 2000, 4000], ax=Figure().add_subplot()).get_ylabel()
    'hazard (1 / hours)'
    """
    return _rate("hazard", fit, confidence, times, ax, where)


def reliabilities(
    fits: Mapping[str, Fit] | Fit, *, times: ArrayLike | None = None, ax: Axes | None = None, **where: Any
) -> Axes:
    """Plot the estimated reliability of several fits, or of one fit's system and each of its failure modes.

    Parameters
    ----------
    fits : dict or Fit
        Fits by name, or one fit of `CompetingRisks`.
    times : list of float, optional
        The times at which the curve is drawn. By default they span most of the failures.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.
    **where
        The conditions of the life: ``stress=``, ``group=``, ``mode=`` or a covariate.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> data = fl.load_dataset("bearing_lives")
    >>> fits = {"shape 2": fl.fit(fl.Weibull(2), data), "shape 3": fl.fit(fl.Weibull(3), data)}
    >>> [line.get_label() for line in reliabilities(fits, ax=Figure().add_subplot()).lines]
    ['shape 2', 'shape 3']
    """
    if isinstance(fits, Fit):
        key, labels = fits.model.definition.part_name, fits.model.definition.split(fits.data)
        modes = {f"mode {mode}": (fits, {key: mode}) for mode in labels if key == "mode"}
        lines = {"system": (fits, where), **modes}
    else:
        lines = {name: (fit, where) for name, fit in fits.items()}
    lines = {name: (sketched(fit), at) for name, (fit, at) in lines.items()}
    ax, first = style.axes(ax), next(iter(lines.values()))[0]
    time = time_grid(first, where, times)
    looks = chain([{"color": style.INK}] * isinstance(fits, Fit), style.looks())  # modes keep their colours
    for index, ((name, (fit, at)), look) in enumerate(zip(lines.items(), looks, strict=False)):
        with suppress(UnanswerableError):  # the comparison table says why a method has no answer
            marks = {"markevery": (2 * index, 12), "markersize": 4, **look}
            ax.plot(time, fit.reliability(time, **at), label=style.plain(name), **marks)
    ax.set_ylim(0, 1.02)
    style.as_percent(ax.yaxis)
    return _finish(ax, first, time, "reliability")
