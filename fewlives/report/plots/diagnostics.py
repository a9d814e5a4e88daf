"""ArviZ's plots, drawn on our axes and kept readable under the heavy tails of tiny samples."""

from typing import Any

import arviz as az
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator
from scipy.special import expit

from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.report import diagnosis
from fewlives.report.plots import style
from fewlives.report.plots.positions import kaplan_meier
from fewlives.validate import Array

_REPLICATES = 40


def _on(ax: Axes, layout: dict[str, Any] | None = None, **aes: Any) -> dict[str, Any]:
    """The arguments that make an ArviZ plot use ``ax``. ``aes`` maps the coordinates in ``layout``."""
    objects = {"figure": np.array(ax.figure, dtype=object), "plot": np.array(ax, dtype=object)}
    shape = [len(labels) for labels in (layout or {}).values()]
    data = xr.Dataset({"value": (list(layout or ()), np.zeros(shape))}, layout)
    viz = xr.DataTree(xr.Dataset(objects))
    return {
        "plot_collection": az.PlotCollection(data, viz, backend="matplotlib", **aes),
        "backend": "matplotlib",
    }


def _tree(values: Array) -> xr.DataTree:
    array = xr.DataArray(values, {"chain": range(len(values)), "draw": range(values.shape[1])})
    return xr.DataTree.from_dict({"posterior": array.to_dataset(name="value")})


def _log_labels(ax: Axes, most: int = 5) -> None:
    """Label an axis of logarithms with the values themselves."""
    low, high = np.exp(np.clip(ax.get_xlim(), -200, 200))
    ticks = style.log_ticks(low, high, most)
    ax.set_xticks(np.log(ticks), [style.short(tick) for tick in ticks])


def posterior(fit: Fit, *, figure: FigureBase | None = None) -> FigureBase:
    """Plot each free parameter's posterior, with its median and its central 90%.

    Parameters
    ----------
    fit : Fit
        A posterior.
    figure : matplotlib.figure.Figure, optional
        An empty figure or subfigure for the panels; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
    >>> [ax.get_title() for ax in posterior(fit, figure=Figure()).axes]
    ['scale', 'shape']
    """
    draws = diagnosis.working_draws(fit)[: diagnosis.MOST_PARAMETERS]
    figure, panels = style.panels(figure, len(draws), 3 if len(draws) in (5, 6) else 4)
    for ax, (parameter, values) in zip(panels, draws, strict=True):
        values = expit(values) if parameter.scale == "logit" else values
        low, high = np.quantile(values, [0.04, 0.96])
        ends = max(low - (high - low) / 3, values.min()), min(high + (high - low) / 3, values.max())
        with diagnosis.hushed():
            az.plot_dist(
                _tree(values),
                kind="hist",
                point_estimate="median",
                ci_kind="eti",
                ci_prob=0.9,
                stats={"dist": {"bins": np.linspace(*ends, 41)}},
                visuals={
                    "title": False,
                    "point_estimate_text": False,
                    "dist": {"color": style.BLUE},
                    "face": {"color": style.BLUE, "alpha": 0.25},
                },
                **_on(ax),
            )
        ax.set(xlim=ends, title=style.plain(parameter.label, 30))
        if parameter.scale == "log":
            _log_labels(ax)
        else:
            style.tidy(ax.xaxis, 3)
    return figure


def prior_and_posterior(fit: Fit, *, figure: FigureBase | None = None) -> FigureBase:
    """Plot how far the data moved and narrowed each parameter that has a proper prior.

    Parameters
    ----------
    fit : Fit
        A posterior of a model with at least one proper prior.
    figure : matplotlib.figure.Figure, optional
        An empty figure or subfigure for the panels; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(shape=fl.Range(1, 5)), fl.load_dataset("bearing_lives"))
    >>> [ax.get_title() for ax in prior_and_posterior(fit, figure=Figure()).axes]
    ['shape']
    """
    pairs = diagnosis.prior_and_posterior(fit)[: diagnosis.MOST_PARAMETERS]
    figure, panels = style.panels(figure, len(pairs), 3 if len(pairs) in (5, 6) else 4)
    for ax, (parameter, *both) in zip(panels, pairs, strict=True):
        both = [expit(values) if parameter.scale == "logit" else values for values in both]
        ends = np.array([np.quantile(values, [0.005, 0.995]) for values in both])
        edges = np.linspace(ends.min(), ends.max(), 41)
        for values, name, colour in zip(
            both, ("prior", "posterior"), (style.ORANGE, style.BLUE), strict=True
        ):
            heights = np.histogram(values, edges)[0] / values.size
            ax.stairs(heights, edges, fill=True, color=colour, alpha=0.45, label=name)
        ax.set(xlim=edges[[0, -1]], yticks=[], title=style.plain(parameter.label, 30))
        if parameter.scale == "log":
            _log_labels(ax)
        else:
            style.tidy(ax.xaxis, 3)
    style.legend(panels[0])
    return figure


def predictive_check(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot the data's distribution against those of data sets that the fitted model simulates.

    If the model is right, the data look like one more of the simulated sets.

    Parameters
    ----------
    fit : Fit
        A posterior.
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
    >>> predictive_check(fit, ax=Figure().add_subplot()).get_ylabel()
    'share failed'
    """
    tree, name, data = diagnosis.pointwise(fit), fit.model.definition.observed_name, fit.data
    if data.kind == "life" and data.inspected.any():
        raise UnanswerableError(
            "Inspections give no lives to compare with. Read the probability plot instead."
        )
    if fit.model.definition.gives_strength:
        raise UnanswerableError(
            "Breaks and run-outs give no lives to compare with. Read the share broken instead."
        )
    ax, (observed, failed) = style.axes(ax), fit.model.definition.observed(data)
    drawn = (
        tree["predictions" if "predictions" in tree.children else "posterior_predictive"][name]
        .to_numpy()
        .reshape(-1, observed.size)
    )
    drawn = drawn[np.linspace(0, len(drawn) - 1, min(_REPLICATES, len(drawn))).astype(int)]
    margin = (np.ptp(observed) or np.subtract(*np.quantile(drawn, [0.9, 0.1]))) * (0.1 + 1.5 / observed.size)
    ends = np.array([observed.min() - margin, observed.max() + margin])
    # ArviZ's own curves are sampled at as few points as there are data, which misplaces a handful of steps.
    grid = np.linspace(ends[0], ends[1], 600)
    for index, values in enumerate(np.sort(drawn, axis=1)):
        share = np.searchsorted(values, grid, side="right") / values.size
        ax.step(
            grid,
            share,
            where="post",
            color=style.BLUE,
            alpha=0.25,
            linewidth=0.8,
            label=None if index else "predicted",
        )
    at, surviving = kaplan_meier(
        observed, np.ones(observed.size, dtype=bool) if failed is None else failed, np.ones(observed.size)
    )
    end = at[-1] if surviving[-1] > 0 else ends[1]
    ax.step(
        [ends[0], *at, end],
        1 - np.array([1, *surviving, surviving[-1]]),
        where="post",
        color=style.INK,
        linewidth=1.8,
        label="data",
    )
    top = 1.02 if surviving[-1] < 0.7 else max(0.01, 3 * (1 - surviving[-1]), 3 / observed.size)
    ax.set(
        xlim=ends,
        ylim=(-0.02 * min(top, 1), min(top, 1.02)),
        ylabel="share failed" if name == "log_life" else "share at or below",
    )
    style.legend(ax, loc="upper left")
    style.as_percent(ax.yaxis)
    if name == "log_life":
        ax.set_xlabel(style.titled("life", data.time_unit))
        _log_labels(ax, 6)
    else:
        ax.set_xlabel(style.titled("reading", data.value_unit))
    return ax


def pareto_k(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot how heavily the posterior leans on each point of the data, by its Pareto k.

    Leave-one-out cross-validation (LOO) is unreliable for the points above the line.

    Parameters
    ----------
    fit : Fit
        A posterior.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    References
    ----------
    Vehtari, Gelman and Gabry (2017), Practical Bayesian model evaluation using leave-one-out cross-validation
    and WAIC, Statistics and Computing 27(5).

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(), fl.Weibull(2, 1000).simulate(20, seed=1), seed=1)
    >>> pareto_k(fit, ax=Figure().add_subplot()).get_ylabel()
    'Pareto k'
    """
    result, ax = diagnosis.loo(fit), style.axes(ax)
    with diagnosis.hushed():
        az.plot_khat(result, color=style.BLUE, **_on(ax))
    ax.axhline(result.good_k, color=style.ORANGE, linestyle="--", linewidth=1)
    ax.set(xlabel=fit.model.definition.likelihood_dim, ylabel="Pareto k")
    count = result.n_data_points
    numbers = [int(k) for k in MaxNLocator(8, integer=True).tick_values(1, count) if 1 <= k <= count]
    ax.set_xticks([k - 1 for k in numbers], list(map(str, numbers)))
    return ax


def ranks(fit: Fit, *, figure: FigureBase | None = None) -> FigureBase:
    """Plot, for each parameter and chain, how far the ranks of its draws are from uniform.

    Chains that have mixed well stay inside the envelope.

    Parameters
    ----------
    fit : Fit
        A posterior. If it was found without a sampler and its engine was left open, NUTS is run for this
        plot.
    figure : matplotlib.figure.Figure, optional
        An empty figure or subfigure for the panels; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> fit = fl.fit(fl.Weibull(shape=2), fl.load_dataset("bearing_lives"), "exact", seed=1, draws=100)
    >>> [ax.get_title() for ax in ranks(fit, figure=Figure()).axes]
    ['scale']
    """
    fit = diagnosis.sampled(fit)
    if fit.inference.chains < 2:
        raise UnanswerableError("Ranks compare chains, and this fit has one.")
    draws = diagnosis.working_draws(fit)[: diagnosis.MOST_PARAMETERS]
    figure, panels = style.panels(figure, len(draws), 3 if len(draws) in (5, 6) else 4)
    for ax, (parameter, values) in zip(panels, draws, strict=True):
        chains = np.arange(len(values))
        colours = [style.COLOURS[chain % len(style.COLOURS)] for chain in chains]
        with diagnosis.hushed():
            az.plot_rank(
                _tree(values),
                method="envelope",
                envelope_prob=0.99,
                stats={"ecdf_pit": {"n_simulations": 200}},
                visuals={"title": False, "xlabel": False, "ecdf_lines": {"linewidth": 0.9}},
                **_on(ax, {"chain": chains}, aes={"color": ["chain"]}, color=colours),
            )
        ax.set_title(style.plain(parameter.label, 30))
    return figure


def energy(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot the spread of the NUTS sampler's energy, against how far it moves in one step.

    The sampler explores the posterior well if the two distributions are about as wide.

    Parameters
    ----------
    fit : Fit
        A posterior. If it was found without a sampler and its engine was left open, NUTS is run for this
        plot.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    References
    ----------
    Betancourt (2016), Diagnosing suboptimal cotangent disintegrations in Hamiltonian Monte Carlo,
    arXiv:1604.00695.

    Examples
    --------
    >>> import fewlives as fl
    >>> from matplotlib.figure import Figure
    >>> model, data = fl.Weibull(), fl.load_dataset("bearing_lives")
    >>> # Made-up energies beside exact draws stand in here for a run of NUTS, which takes some seconds.
    >>> trace = fl.fit(model, data, seed=1).idata.copy()
    >>> energies = np.random.default_rng(1).normal(size=(4, 1000))
    >>> trace["sample_stats"] = xr.Dataset({"energy": (("chain", "draw"), energies)})
    >>> energy(fl.from_draws(model, data, trace), ax=Figure().add_subplot()).get_xlabel()
    'energy, about its mean'
    """
    tree, ax = xr.DataTree.from_dict({"sample_stats": diagnosis.sampler_statistics(fit)}), style.axes(ax)
    colours = {"marginal": style.BLUE, "transition": style.ORANGE}
    canvas = _on(ax, {"energy": list(colours)}, aes={"color": ["energy"]}, color=list(colours.values()))
    with diagnosis.hushed():
        az.plot_energy(tree, show_bfmi=False, visuals={"legend": False, "title": False}, **canvas)
    for name, colour in colours.items():
        ax.plot([], [], color=colour, label=name)
    ax.set_xlabel("energy, about its mean")
    style.legend(ax)
    return ax
