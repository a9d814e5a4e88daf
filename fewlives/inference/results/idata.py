"""A posterior as the DataTree that ArviZ reads. It is built from NumPy, so ArviZ need not be imported."""

from typing import Any

import numpy as np
import xarray as xr

from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Chains
from fewlives.models.base import STAMP, stamp
from fewlives.models.definition import Definition
from fewlives.models.density import log_prior
from fewlives.models.quantities import Params
from fewlives.validate import Array

MAX_CELLS = 10_000_000  # draws times observations, for the pointwise groups
POINTWISE = ("log_likelihood", "posterior_predictive", "predictions", "prior_predictive")
_LARGEST_LOG = 150.0
_PRIOR_DRAWS = 1000
_NEGLIGIBLE = 1e-13


def build(inference: Inference, data: Any, seed: int) -> xr.DataTree:
    uncertainty, chains = inference.uncertainty, inference.chains
    if isinstance(uncertainty, Chains):
        params = uncertainty.params
    else:
        params = uncertainty.draw(np.random.default_rng(seed), chains * inference.draws)
    definition, size = uncertainty.definition, len(next(iter(params.values())))
    coords, columns = definition.coords(data), {name: value[:, None] for name, value in params.items()}

    def parameters(values: Params, chains: int) -> xr.Dataset:
        values = dict(values)
        for each in definition.unknowns.values():
            if each.logged and each.key in values:
                # From two lives a scale's tails pass what a float can square; its log keeps every draw.
                values[each.label] = np.exp(np.clip(values[each.key], -_LARGEST_LOG, _LARGEST_LOG))
        labelled = {dim: list(labels) for dim, labels in coords.items()}
        return _group(values, chains, next(iter(coords), None)).assign_coords(labelled)

    free = {name: params[name] for name in definition.variables()} | definition.auxiliary(params, data)
    groups = {"posterior": parameters(free or params, chains)}
    if inference.sample_stats is not None:
        groups["sample_stats"] = inference.sample_stats
    with np.errstate(all="ignore"):
        prior = definition.prior_draws(np.random.default_rng([seed, 2]), _PRIOR_DRAWS, data)
        if proper := {name: prior[name] for name in definition.variables() if np.isfinite(prior[name]).all()}:
            groups["prior"] = parameters(proper, 1)
        if priors := log_prior(definition, columns, data):
            groups["log_prior"] = _group({name: value[:, 0] for name, value in priors.items()}, chains)
        if size * max(data.n, len(getattr(data, "value", ()))) <= MAX_CELLS:
            rng = np.random.default_rng([seed, 1])
            groups |= _pointwise(definition, columns, data, chains, rng)
            if definition.runs_on_numpy:
                groups["constant_data"] = _graph_data(definition, data).assign(
                    groups.get("constant_data", {})
                )
            if proper and len(proper) == len(definition.variables()):
                new = definition.predict({name: value[:, None] for name, value in prior.items()}, data, rng)
                recorded = {definition.observed_name: definition.as_recorded(new, data)}
                groups["prior_predictive"] = _group(recorded, 1, definition.observed_dim)
    for name, dataset in groups.items():
        groups[name] = dataset.assign_coords(
            {dim: np.arange(n) for dim, n in dataset.sizes.items() if dim not in dataset.coords}
        )
    return xr.DataTree.from_dict(groups)


def _graph_data(definition: Definition, data: Any) -> xr.Dataset:
    """The data of ``to_pymc``, by which PyMC knows that the draws still belong to that graph."""
    values: dict[str, Any] = definition.graph_data(data) | {STAMP: stamp(definition.model)}
    return xr.Dataset(
        {k: ([f"axis_{n}_of_{size}" for n, size in enumerate(np.shape(v))], v) for k, v in values.items()}
    )


def _group(variables: Params, chains: int, dim: str | None = None) -> xr.Dataset:
    """Each variable has all draws on its first axis, chain after chain."""
    return xr.Dataset(
        {
            name: (("chain", "draw", dim)[: value.ndim + 1], value.reshape(chains, -1, *value.shape[1:]))
            for name, value in variables.items()
        }
    )


def _pointwise(
    definition: Definition, columns: Params, data: Any, chains: int, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """ArviZ holds predictive draws against the observed values, so they are censored as those were."""
    name, dim, (observed, failed) = (
        definition.observed_name,
        definition.observed_dim,
        definition.observed(data),
    )
    new, terms = definition.predict(columns, data, rng), _by_block(definition, columns, data)
    # A very early suspension has a likelihood of 1 in every draw, and ArviZ cannot fit a tail to
    # equal weights.
    terms = np.where(np.abs(terms) < _NEGLIGIBLE, -_NEGLIGIBLE * rng.random(terms.shape), terms)
    groups = {
        "observed_data": xr.Dataset({name: (dim, observed)}),
        "log_likelihood": _group({name: terms}, chains, definition.likelihood_dim),
        "posterior_predictive": _group({name: definition.as_recorded(new, data)}, chains, dim),
    }
    groups["log_likelihood"].attrs["explains"] = definition.explains(data)
    if failed is None:
        return groups
    inspected = bool(np.any(getattr(data, "inspected", False)))
    if inspected or not failed.all():
        groups["predictions"] = _group({name: new}, chains, dim)
    # plot_ppc_censored reads a status of the observed variable's name, and takes the draws as uncensored
    # up to the last time. Where that would mislead, the status has another name, and the plot refuses.
    at_the_end = not inspected and (observed[~failed] == observed.max()).all()
    return groups | {
        "constant_data": xr.Dataset({name if at_the_end else "failed": (dim, failed.astype(int))})
    }


def _by_block(definition: Definition, columns: Params, data: Any) -> Array:
    starts = range(0, len(next(iter(columns.values()))), 250)
    blocks = ({name: value[i : i + 250] for name, value in columns.items()} for i in starts)
    return np.concatenate([definition.log_likelihood(block, data) for block in blocks])
