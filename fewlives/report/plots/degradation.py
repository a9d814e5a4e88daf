"""Readings against the fitted paths."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from fewlives.comparisons.checks.forms import draws_of
from fewlives.inference import Fit
from fewlives.models.degradation.base import ThresholdReadings
from fewlives.models.degradation.readings import Readings
from fewlives.models.quantities import Quantity
from fewlives.report.plots import style
from fewlives.validate import Array

_MOST_UNITS, _MOST_STAGES = 60, 25


def _definition(fit: Fit) -> ThresholdReadings:
    return cast(ThresholdReadings, fit.model.definition)


def _new_readings(fit: Fit, time: Array, predictive: bool = True) -> Array:
    """(draws, times) for a new unit: from the posterior predictive, or from a method's one estimate."""
    rng, uncertainty = np.random.default_rng(fit.seed), fit.inference.uncertainty
    if fit.is_posterior and predictive:
        params = {name: value[:, None] for name, value in uncertainty.draw(rng, 20_000).items()}
    else:
        params = {name: np.repeat(value, 20_000, axis=0) for name, value in uncertainty.estimate.items()}
    with np.errstate(all="ignore"):
        return _definition(fit).new_readings(params, np.zeros(time.size, dtype=int), time, rng)


def paths(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Each unit's readings, the threshold, and the bands that hold 50% and 90% of a new unit's readings.

    Parameters
    ----------
    fit : Fit
        Of a degradation model.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> data = fl.WienerProcess(10).fix(drift=1, diffusion=0.3).simulate(6, seed=1, times=range(8))
    >>> paths(fl.fit(fl.WienerProcess(10), data), ax=Figure().add_subplot()).get_ylabel()
    'reading'
    """
    style.require_kind(fit, "degradation")
    ax, data, threshold = style.axes(ax), fit.data, _definition(fit).model.threshold
    last = data.time.max()
    end = last
    if not _definition(fit).why_no_life(data):
        median = fit.inference.uncertainty.sketch.point(Quantity("life", np.array([[0.5]])))[0]
        end = np.clip(np.nan_to_num(1.1 * median), 1.1 * last, 2.5 * last)
    time = np.linspace(data.time.min(), end, 40)
    bands = np.quantile(_new_readings(fit, time), [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    ax.fill_between(
        time, bands[0], bands[4], color=style.BLUE, alpha=0.14, linewidth=0, label="90% of new readings"
    )
    ax.fill_between(time, bands[1], bands[3], color=style.BLUE, alpha=0.3, linewidth=0, label="50%")
    for index, unit in enumerate(data.units[:: -(-data.n // _MOST_UNITS)]):
        own = np.flatnonzero(data.unit == unit)
        own = own[np.argsort(data.time[own])][:: -(-own.size // 200)]
        name = None if index else "units" if data.n <= _MOST_UNITS else f"some of {data.n:,} units"
        ax.plot(
            data.time[own],
            data.value[own],
            ".-",
            color=style.INK,
            linewidth=0.6,
            markersize=3,
            alpha=0.7,
            label=name,
        )
    ax.axhline(threshold, color=style.ORANGE, label="threshold")
    ends = np.array([min(data.value.min(), threshold), max(data.value.max(), threshold)])
    ax.set(xlim=time[[0, -1]], ylim=ends + 0.3 * np.ptp(ends) * np.array([-1, 1]))
    ax.set(xlabel=style.titled("time", data.time_unit), ylabel=style.titled("reading", data.value_unit))
    style.tidy(ax.xaxis)
    style.legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    return ax


def _moment_paths(fit: Fit, time: Array) -> Array:
    """The fitted mean and deviation of the readings: (2, times)."""
    uncertainty = fit.inference.uncertainty
    params = uncertainty.estimate
    if fit.is_posterior:
        params = {
            name: v[:, None] for name, v in uncertainty.draw(np.random.default_rng(fit.seed), 2000).items()
        }
    if (both := _definition(fit).moments(params, time)) is not None:
        return np.asarray(np.median(both, axis=1))
    readings = _new_readings(fit, time, predictive=False)
    return np.array([readings.mean(axis=0), readings.std(axis=0)])


def moments(fits: Mapping[str, Fit], *, figure: FigureBase | None = None) -> FigureBase:
    """The sample mean and deviation at each time, against each method's paths.

    Parameters
    ----------
    fits : dict of Fit
        Fits of the same readings, by name.
    figure : matplotlib.figure.Figure, optional
        Where to draw; by default on a new one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> data = fl.WienerProcess(10).fix(drift=1, diffusion=0.3).simulate(6, seed=1, times=range(8))
    >>> len(moments({"Wiener": fl.fit(fl.WienerProcess(10), data)}, figure=Figure()).axes)
    2
    """
    figure, both = style.panels(figure, 2)
    for index, ((name, fit), look) in enumerate(zip(fits.items(), style.looks(), strict=False)):
        style.require_kind(fit, "degradation")
        time = np.linspace(fit.data.time.min(), fit.data.time.max(), 30)
        for ax, path in zip(both, _moment_paths(fit, time), strict=True):
            ax.plot(
                time,
                path,
                markersize=3,
                markevery=(2 * index, 9),
                linewidth=1.2,
                label=style.plain(name),
                **look,
            )
    times, columns = Readings.of(fit.data).by_time()
    shared = [index for index, column in enumerate(columns) if column.size > 1]
    shared = shared[:: 1 + len(shared) // style.MOST_POINTS]
    seen = [[columns[k].mean() for k in shared], [columns[k].std(ddof=1) for k in shared]]
    for ax, values, name in zip(both, seen, ("mean", "standard deviation"), strict=True):
        style.axes(ax).plot(
            times[shared], values, "o", color=style.INK, markersize=4.5, label="readings" if shared else None
        )
        ax.set(
            xlabel=style.titled("time", fit.data.time_unit), ylabel=style.titled(name, fit.data.value_unit)
        )
        style.tidy(ax.xaxis)
    style.legend(both[0])
    return figure


def _stage_means(values: Array, time: Array) -> tuple[Array, Array]:
    """The mean of each row at each time; where times are many or not shared, over runs of them."""
    times, slot, count = np.unique(time, return_inverse=True, return_counts=True)
    if times.size > _MOST_STAGES or np.median(count) < 2:
        slot = slot * min(_MOST_STAGES, max(time.size // 5, 1), times.size) // times.size
    weights = np.eye(slot.max() + 1)[slot] / np.bincount(slot)
    return time @ weights, values @ weights


def _against_repeats(ax: Axes, time: Array, values: Array, name: str) -> None:
    """Row 0 is the readings' own. The band does not set the limits, so that they stay readable."""
    low, middle, high = np.quantile(values[1:], [0.025, 0.5, 0.975], axis=0)
    ax.fill_between(time, low, high, color=style.BLUE, alpha=0.18, linewidth=0, label="95% of repeats")
    ax.plot(time, middle, color=style.BLUE, linewidth=1)
    ax.plot(time, values[0], "o-", color=style.INK, markersize=3.5, linewidth=1, label="readings")
    seen = np.array([min(values[0].min(), middle.min()), max(values[0].max(), middle.max())])
    room = 1.5 * np.ptp(seen) or np.inf
    bottom, top = ax.get_ylim()
    ax.set(ylim=(max(bottom, seen[0] - room), min(top, seen[1] + room)), ylabel=name)


def path_residuals(fit: Fit, *, figure: FigureBase | None = None) -> FigureBase:
    """What the checks of form see: the mean residual, the scatter and the share past the threshold.

    Each is drawn against time, within the band that holds 95% of simulated repeats of the test. The
    residuals are what is left when the fitted path is shifted and stretched to suit each unit.

    Parameters
    ----------
    fit : Fit
        Of a degradation model.
    figure : matplotlib.figure.Figure, optional
        Where to draw; by default on a new one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> data = fl.WienerProcess(10).fix(drift=1, diffusion=0.3).simulate(6, seed=1, times=range(8))
    >>> path_residuals(fl.fit(fl.WienerProcess(10), data), figure=Figure()).axes[0].get_ylabel()
    'residual'
    """
    style.require_kind(fit, "degradation")
    replicas, unit = _definition(fit).replicas(draws_of(fit), fit.data), fit.data.value_unit
    figure, (mean, scatter, past) = style.panels(figure, 3)
    time, residuals = replicas.readings.time, replicas.residuals
    step = 1 + time.size // style.MOST_POINTS
    mean.plot(time[::step], residuals[0, ::step], ".", color=style.GREY, markersize=2.5)
    _against_repeats(mean, *_stage_means(residuals, time), style.titled("residual", unit))
    stages, squares = _stage_means(replicas.deviations**2, time)
    _against_repeats(scatter, stages, np.sqrt(squares), style.titled("scatter between units", unit))
    _against_repeats(past, *_stage_means(replicas.past, replicas.schedule.time), "past the threshold")
    past.set_ylim(-0.02, min(max(past.get_ylim()[1], 0.2), 1.02))
    style.as_percent(past.yaxis)
    for ax in (mean, scatter, past):
        style.axes(ax).set_xlabel(style.titled("time", fit.data.time_unit))
        style.tidy(ax.xaxis, 4)
    style.legend(past, loc="upper left")
    return figure
