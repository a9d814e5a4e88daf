"""Readings against the fitted paths."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from fewlives.inference import Fit
from fewlives.models.degradation.base import ThresholdReadings
from fewlives.models.degradation.readings import Readings
from fewlives.report.plots import style
from fewlives.validate import Array

_MOST_UNITS = 60


def _definition(fit: Fit) -> ThresholdReadings:
    return cast(ThresholdReadings, fit.model.definition)


def _new_readings(fit: Fit, time: Array) -> Array:
    """(draws, times) for a new unit: from the posterior predictive, or from a method's one estimate."""
    rng, uncertainty = np.random.default_rng(fit.seed), fit.inference.uncertainty
    if fit.is_posterior:
        params = {name: value[:, None] for name, value in uncertainty.draw(rng, 20_000).items()}
    else:
        params = {name: np.repeat(value, 20_000, axis=0) for name, value in uncertainty.estimate.items()}
    with np.errstate(all="ignore"):
        return _definition(fit).new_readings(params, np.zeros(time.size, dtype=int), time, rng)


def paths(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Each unit's readings, the threshold, and the bands that hold 50% and 90% of a new unit's readings."""
    style.require_kind(fit, "degradation")
    ax, data, threshold = style.axes(ax), fit.data, _definition(fit).model.threshold
    last = data.time.max()
    end = np.clip(np.nan_to_num(1.1 * float(fit.life(0.5))), 1.1 * last, 2 * last)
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
    readings = _new_readings(fit, time)
    return np.array([readings.mean(axis=0), readings.std(axis=0)])


def moments(fits: Mapping[str, Fit], *, figure: FigureBase | None = None) -> FigureBase:
    """The sample mean and deviation at each time, against each method's paths."""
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
