"""Life data against the fitted distribution."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes

from fewlives import validate
from fewlives.comparisons import Vasm
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.results.curves import sketched
from fewlives.inference.results.display import percent
from fewlives.models.distributions import Aged, log_age
from fewlives.models.quantities import Quantity
from fewlives.report.plots import style
from fewlives.report.plots.positions import plotting_positions

_SHARES = np.array([1e-9, 1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.8, 0.95, 0.99, 0.9999])


def probability(fit: Fit, confidence: float = 0.95, *, ax: Axes | None = None) -> Axes:
    """Plot the share failed against time, on axes that make the model's family a straight line.

    Parameters
    ----------
    fit : Fit
        Of life data.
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
    >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
    >>> probability(fit, ax=Figure().add_subplot()).get_ylabel()
    'share failed'
    """
    style.require_kind(fit, "life")
    ax, fit, family = style.axes(ax), sketched(fit), fit.model.definition.link
    samples = fit.model.definition.levels(fit.data) or {"failures": (fit.data, {})}
    least = min(0.01, 0.3 / fit.data.n)
    most = 1 - least if fit.data.failures > fit.data.n / 10 else 0.5
    bottom, top = family.z_at(np.log1p(-np.array([least, most])))
    scores = np.linspace(bottom, top, 25)
    surviving, seen = np.exp(family.log_sf(scores)), [fit.data.time]
    for (label, (data, where)), look in zip(samples.items(), style.looks(), strict=False):
        times, shares = plotting_positions(data)
        if data.entry is not None and data.entry.min() > 0:  # the model gives what came before anyone watched
            shares = 1 - (1 - shares) * float(fit.reliability(data.entry.min(), **where))
        kept = style.thinned(times.size)
        dots = {"linestyle": "", "markersize": 5 if times.size < 40 else 2.5, "zorder": 3, **look}
        dots["color"] = look["color"] if where else style.INK
        name = style.plain(label) if where or times.size else None
        ax.plot(times[kept], family.z_at(np.log1p(-shares[kept])), label=name, **dots)
        seen.append(style.drawable(fit.life(surviving, **where)))
        ax.plot(seen[-1], scores, color=look["color"], label=None if where else "best estimate")
    if len(samples) == 1 and fit.has_bounds:
        with suppress(UnanswerableError):  # the life table shows which bounds are missing
            bound = style.drawable(fit.life(surviving, confidence, **where))
            ax.plot(bound, scores, "--", color=style.BLUE, label=f"{percent(confidence)} lower bound")
            seen.append(np.maximum(bound, np.nanmin(seen[1]) / 30))
    suspended = np.unique(fit.data.time[~fit.data.failed])
    if suspended.size:
        shown = suspended[style.thinned(suspended.size, 100)]
        ax.plot(
            shown, np.full(shown.size, scores[0]), ">", color=style.GREY, clip_on=False, label="suspensions"
        )
    ticks = family.z_at(np.log1p(-_SHARES))
    kept = np.flatnonzero((ticks >= scores[0] - 1e-9) & (ticks <= scores[-1] + 1e-9))
    kept = kept[np.append(True, np.diff(ticks[kept]) > np.ptp(scores) / 20)]
    ax.set_yticks(ticks[kept], [percent(share) for share in _SHARES[kept]])
    ends = np.log([np.nanmin(np.concatenate(seen)), np.nanmax(np.concatenate(seen))])
    ax.set(xscale="log", xlim=np.exp(ends + 0.04 * np.ptp(ends) * np.array([-1, 1])), ylim=scores[[0, -1]])
    ax.set(xlabel=style.titled("life", fit.data.time_unit), ylabel="share failed")
    style.tidy(ax.xaxis)
    if len(samples) <= len(style.COLOURS):
        style.legend(ax, loc="upper left")
    return ax


def percentile_check(fits: Mapping[str, Fit], level: float = 0.95, *, ax: Axes | None = None) -> Axes:
    """Plot each method's fitted central interval of life against the lives seen, with those outside it in
    orange.

    Parameters
    ----------
    fits : dict
        Fits of one sample of lives, by name.
    level : float
        The share of the fitted distribution that the interval holds.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
    >>> percentile_check({"posterior": fit}, ax=Figure().add_subplot()).get_xlabel()
    'life (hours)'
    """
    ax, level = style.axes(ax), validate.probability("level", level)
    ends = Quantity("life", np.array([[1 + level], [1 - level]]) / 2)
    for row, fit in enumerate(fits.values()):
        if fit.model.definition.one_sample is None:
            raise ArgumentError("The percentile check takes fits of one sample of lives.")
        data, uncertainty = fit.data, fit.inference.uncertainty
        low, high = uncertainty.plug_in(ends)
        ax.plot([low, high], [row, row], color=style.BLUE, alpha=0.3, linewidth=9, solid_capstyle="butt")
        life = fit.model.definition.distribution(uncertainty.estimate, {})
        own = Aged(life, log_age(0.0 if data.entry is None else data.entry))  # each from its own entry
        outside = (
            (np.log(data.upper) < own.log_life(ends.x[0])) | (log_age(data.lower) > own.log_life(ends.x[1]))
        )[0]
        for marker, chosen in (("o", data.exact), (">", ~data.failed), ("<", data.inspected)):
            colours = np.where(outside[chosen], style.ORANGE, style.INK)
            ax.scatter(data.time[chosen], np.full(chosen.sum(), row), 16, colours, marker=marker, zorder=3)
    ax.set_yticks(range(len(fits)), [style.plain(name) for name in fits])
    ax.set(xscale="log", ylim=(len(fits) - 0.4, -0.6), xlabel=style.titled("life", data.time_unit))
    style.tidy(ax.xaxis, 4)
    return ax


def bootstrap(fit: Fit, posterior: Fit | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the bootstrap replicates and the virtual sample of a `Vasm` fit.

    Parameters
    ----------
    fit : Fit
        By `Vasm`.
    posterior : Fit, optional
        A posterior of the same model, to draw beside the replicates.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> data = fl.load_dataset("excavator")
    >>> fit, exact = fl.Vasm(fl.Lognormal()).fit(data, seed=1), fl.fit(fl.Lognormal(), data)
    >>> bootstrap(fit, exact, ax=Figure().add_subplot()).get_xlabel()
    'median life (hours)'
    """
    if not isinstance(fit.estimator, Vasm):
        raise ArgumentError("The bootstrap plot takes a fit by fl.Vasm.")
    ax, model = style.axes(ax), fit.estimator.life
    replicates, virtual = (
        fit.inference.details[name].to_numpy() for name in (model.location_variable, "virtual_sample")
    )
    heights, edges = np.histogram(replicates, 30, density=True)
    ax.stairs(heights, np.exp(edges), fill=True, color=style.ORANGE, alpha=0.55, label="bootstrap replicates")
    ends = np.log(np.quantile(np.append(virtual, fit.data.time), [0, 1]))
    ends = ends + 0.15 * np.ptp(ends) * np.array([-1, 1])
    if posterior is not None:
        edges = np.linspace(ends[0], ends[1], 121)
        below = posterior.inference.uncertainty.cdf(Quantity.of(model.parameters()[0]), edges)
        ax.plot(
            np.exp(edges[:-1] + np.diff(edges) / 2),
            np.diff(below) / np.diff(edges),
            color=style.BLUE,
            label="posterior",
        )
    if virtual.size > fit.data.n:
        ax.plot(
            virtual,
            0 * virtual,
            "|",
            color=style.ORANGE,
            markersize=12,
            clip_on=False,
            label="virtual sample",
        )
    lives = np.sort(fit.data.time)[style.thinned(fit.data.time.size, 100)]
    ax.plot(lives, 0 * lives, "o", color=style.INK, markersize=4, clip_on=False, zorder=3, label="lives")
    name = "scale" if model.location_name == "scale" else "median life"
    ax.set(
        xscale="log",
        xlim=np.exp(ends),
        ylim=(0, None),
        yticks=[],
        xlabel=style.titled(name, fit.data.time_unit),
    )
    style.tidy(ax.xaxis)
    style.legend(ax, loc="upper left")
    return ax
