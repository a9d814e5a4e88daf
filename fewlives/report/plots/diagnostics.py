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
    """Each free parameter's posterior, with its median and its central 90%."""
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
    """For each parameter with a proper prior, how far the data moved and narrowed it."""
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
    """The data's distribution against those of data sets drawn from the posterior predictive."""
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
    """How heavily the posterior leans on each point. LOO is unreliable for those above the line."""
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
    """For each parameter and chain, how far the ranks of its draws are from uniform."""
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
    """The spread of NUTS's energy, against how far it moves in one step."""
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
