"""ArviZ's view of a posterior, refused where it would mean nothing."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import arviz as az
import numpy as np
import xarray as xr

from fewlives.errors import FewlivesWarning, UnanswerableError
from fewlives.inference import Fit
from fewlives.models.quantities import Parameter
from fewlives.validate import Array

LEAST_FOR_LOO = 5
MOST_PARAMETERS = 12


@contextmanager
def hushed() -> Iterator[None]:
    """ArviZ warns of high Pareto k, which the report states itself, and of its own use of xarray."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", FewlivesWarning)
        warnings.filterwarnings("ignore", module="arviz")
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        yield


def pointwise(fit: Fit) -> xr.DataTree:
    """The fit's ``idata``, with its groups for each specimen."""
    tree = fit._tree
    if "log_likelihood" not in tree.children:
        raise UnanswerableError("With this many specimens, draws for each are not kept.")
    return tree


def sampled(fit: Fit) -> Fit:
    """The fit; or where it needed no sampler, the same posterior by NUTS, if the engine was left open."""
    return fit if fit.inference.by_nuts is None else replace(fit, inference=fit._by_nuts)


def sampler_statistics(fit: Fit) -> xr.Dataset:
    stats = sampled(fit).inference.sample_stats
    if stats is None or "energy" not in stats:
        raise UnanswerableError("This fit has no sampler statistics: only NUTS gives them.")
    return stats


def working_draws(fit: Fit) -> list[tuple[Parameter, Array]]:
    """Each free parameter's draws, (chain, draw), on the scale on which it is unbounded."""
    posterior = fit._tree["posterior"]
    if not fit.model.definition.variables():
        raise UnanswerableError("Every parameter is fixed.")
    draws = fit.model.definition.complete(
        {name: posterior[name].to_numpy() for name in fit.model.definition.variables()}
    )
    return [(p, fit.model.definition.working_value(draws, p)) for p in fit.model.parameters() if not p.fixed]


def prior_and_posterior(fit: Fit) -> list[tuple[Parameter, Array, Array]]:
    """Draws from the prior and from the posterior of each free parameter that has a proper prior."""
    posterior, definition = working_draws(fit), fit.model.definition
    prior = definition.prior_draws(np.random.default_rng([fit.seed, 2]), 20_000, fit.data)
    with np.errstate(all="ignore"):
        pairs = [(p, definition.working_value(prior, p), draws.ravel()) for p, draws in posterior]
    if not (pairs := [pair for pair in pairs if np.isfinite(pair[1]).all()]):
        raise UnanswerableError("No parameter has a proper prior to draw. Give one, such as fl.Range.")
    return pairs


def loo(fit: Fit) -> Any:
    """ArviZ's leave-one-out cross-validation, with each point's Pareto k."""
    tree = pointwise(fit)
    count = tree["log_likelihood"].sizes[fit.model.definition.likelihood_dim]
    if count < LEAST_FOR_LOO:
        raise UnanswerableError(
            f"LOO means nothing at n = {count}: leave one out, and too few remain to predict it."
        )
    if not fit.model.definition.variables():
        raise UnanswerableError("Every parameter is fixed, so leaving a specimen out changes nothing.")
    draws = xr.Dataset(
        {f"p{index}": (("chain", "draw"), v) for index, (_, v) in enumerate(working_draws(fit))}
    )
    with hushed():
        efficiency = float(az.ess(draws, method="bulk", relative=True).to_dataarray().mean())
        try:
            return az.loo(tree, pointwise=True, reff=efficiency)
        except ValueError as error:  # such as a suspension so early that its likelihood is 1 in every draw
            raise UnanswerableError(f"ArviZ cannot compute LOO for these data ({error}).") from None
