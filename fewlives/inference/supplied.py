"""A fit from the draws of the user's own sampler."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from fewlives import validate
from fewlives.errors import ArgumentError, UnanswerableError, announce
from fewlives.inference.bayes import Bayes
from fewlives.inference.engines.nuts import from_chains
from fewlives.inference.estimator import Estimator
from fewlives.inference.results.fit import Fit
from fewlives.inference.results.inference import Inference
from fewlives.models import Model
from fewlives.models.base import STAMP, stamp
from fewlives.models.density import sampler_log_density
from fewlives.models.quantities import Params


@dataclass(frozen=True, repr=False)
class SuppliedDraws(Estimator):
    """Draws that may come from more than the model, so that nothing here can repeat them."""

    takes_priors = True
    takes_entry = True

    def why_not_repeatable(self) -> str:
        return (
            "These draws come from a graph that was extended, or that cannot be shown to be the model's own "
            "(as after any divergence), so their delivered confidence is unknown. To measure it, write that "
            "graph as a fl.CustomModel."
        )

    def infer(self, model: Any, data: Any, seed: int) -> Inference:
        raise UnanswerableError(self.why_not_repeatable())

    def reload(self, model: Any, data: Any, seed: int, saved: Inference) -> Inference:
        return saved


def from_draws(model: Model, data: Any, trace: xr.DataTree, seed: int | None = None) -> Fit:
    """A fit from your own sampler's run on ``model.to_pymc(data)``. Convergence is checked as for NUTS.

    The graph may have been extended, with a potential or more data. Such a fit answers every question,
    but has no delivered confidence, since only the model itself could be fitted to simulated tests.

    Parameters
    ----------
    model : Model
        The model whose graph was sampled.
    data : LifeData, SNData or DegradationData
        The data that ``to_pymc`` was given.
    trace : xarray.DataTree
        What ``pm.sample`` returned.
    seed : int, optional
        For the predictive draws in ``fit.idata``.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import fewlives as fl
    >>> model, data = fl.Weibull(), fl.load_dataset("bearing_lives")
    >>> from_draws(model, data, fl.fit(model, data, seed=1).idata).method
    'posterior from supplied draws'
    """
    bound = Bayes(model).bound_model(data)
    definition = bound.definition
    definition.require_proper(data)
    if not isinstance(trace, xr.DataTree) or "posterior" not in trace.children:
        raise ArgumentError("from_draws needs the DataTree that pm.sample returns, with its posterior group.")
    posterior, names = trace["posterior"], definition.variables()
    if missing := [name for name in names if name not in posterior] or not names:
        raise ArgumentError(
            f"The draws lack {missing}. Sample this model's to_pymc(data), and keep its variables."
        )
    draws = {name: posterior[name].transpose("chain", "draw", ...).to_numpy() for name in names}
    shapes = ((), *((len(labels),) for labels in definition.coords(data).values()))
    if any(not np.isfinite(value).all() or value.shape[2:] not in shapes for value in draws.values()):
        raise ArgumentError("The draws are not all finite, or belong to other groups or units. Sample again.")
    _require_same_origin(bound, data, trace)
    stats = trace["sample_stats"].to_dataset() if "sample_stats" in trace.children else None
    inference = from_chains(definition, draws, stats, "posterior from supplied draws")
    estimator: Estimator = Bayes(model, "nuts")
    if not _of_the_model_alone(bound, data, draws, stats):
        estimator = SuppliedDraws(model)
        inference = replace(inference, notes=(estimator.why_not_repeatable(),))
    result = estimator.assemble(data, validate.seed(seed), inference, check=True)
    announce(result.warnings)
    return result


def _require_same_origin(model: Model, data: Any, trace: xr.DataTree) -> None:
    """Hold the model and data against what the sampler recorded of them, if it did."""
    constant, observed = (
        {str(name): value.to_numpy() for name, value in trace[group].data_vars.items()}
        if group in trace.children
        else {}
        for group in ("constant_data", "observed_data")
    )
    if STAMP in constant and constant[STAMP] != stamp(model):
        raise ArgumentError("These draws belong to another model. Pass the model whose to_pymc was sampled.")
    for name, given in model.definition.graph_data(data).items():
        seen: Any = constant.get(
            name, observed.get(name.replace("observed", model.definition.observed_name), given)
        )
        if np.size(seen) != np.size(given) or not np.allclose(
            np.sort(seen, None), np.sort(given, None), 1e-6, 1e-9
        ):
            if name in model.definition.unknowns:
                raise ArgumentError(
                    f"These draws were sampled with {name} set to {np.ravel(seen)[0]:g}, and the model "
                    f"fixes it at {given:g}. Give the model the value that you want, and sample its to_pymc."
                )
            raise ArgumentError(
                "These draws were sampled on other data. Pass the data that to_pymc was given, in that order."
            )


def _of_the_model_alone(model: Model, data: Any, draws: Params, stats: xr.Dataset | None) -> bool:
    """Whether the log density that the sampler recorded is the model's own, but for a constant.

    A hard limit that was added to the graph leaves that density as it is, and shows only as divergences.
    """
    if stats is not None and "diverging" in stats and stats["diverging"].any():
        return False
    name = next((name for name in ("lp", "logp") if stats is not None and name in stats), None)
    if stats is None or name is None or not model.definition.runs_on_numpy:
        return False
    recorded = stats[name].transpose("chain", "draw").to_numpy().ravel()
    flat = {key: value.reshape(-1, *value.shape[2:]) for key, value in draws.items()}
    some = np.unique(np.linspace(0, recorded.size - 1, 1000).astype(int))
    params = model.definition.complete({key: value[some] for key, value in flat.items()})
    gap = sampler_log_density(model.definition, params, data) - recorded[some]
    return bool(np.mean(np.abs(gap - np.nanmedian(gap)) < 1e-3) > 0.995)
