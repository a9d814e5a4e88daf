"""ArviZ's view of a posterior, refused where it would mean nothing."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import arviz as az
import numpy as np
import xarray as xr

from fewlives.errors import FewlivesWarning, UnanswerableError
from fewlives.inference import Fit
from fewlives.models.base import Parameter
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
    with hushed():
        tree = fit.idata
    if "log_likelihood" not in tree.children:
        raise UnanswerableError("With this many specimens, draws for each are not kept.")
    return tree


def sampler_statistics(fit: Fit) -> xr.Dataset:
    stats = fit.inference.sample_stats
    if stats is None or "energy" not in stats:
        raise UnanswerableError("This fit has no sampler statistics: only NUTS gives them.")
    return stats


def working_draws(fit: Fit) -> list[tuple[Parameter, Array]]:
    """Each free parameter's draws, (chain, draw), on the scale on which it is unbounded."""
    with hushed():
        posterior = fit.idata["posterior"]
    if not fit.model.variables():
        raise UnanswerableError("Every parameter is fixed.")
    draws = fit.model.complete({name: posterior[name].to_numpy() for name in fit.model.variables()})
    return [(p, fit.model.working_value(draws, p)) for p in fit.model.parameters() if not p.fixed]


def loo(fit: Fit) -> Any:
    """ArviZ's leave-one-out cross-validation, with each point's Pareto k."""
    tree = pointwise(fit)
    count = tree["log_likelihood"].sizes[fit.model.likelihood_dim]
    if count < LEAST_FOR_LOO:
        raise UnanswerableError(
            f"LOO means nothing at n = {count}: leave one out, and too few remain to predict it."
        )
    if not fit.model.variables():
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
