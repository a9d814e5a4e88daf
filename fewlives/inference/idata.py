"""A posterior as the DataTree that ArviZ reads. It is built from NumPy, so ArviZ need not be imported."""

from typing import Any

import numpy as np
import xarray as xr

from fewlives.models.base import Model, Params
from fewlives.validate import Array

MAX_CELLS = 10_000_000  # draws times observations, for the pointwise groups
_LARGEST_LOG = 150.0


def build(
    model: Model, data: Any, params: Params, chains: int, stats: xr.Dataset | None, seed: int
) -> xr.DataTree:
    """``params`` has all draws on its first axis, chain after chain."""
    size, coords = len(next(iter(params.values()))), model.coords(data)
    index = {"chain": np.arange(chains), "draw": np.arange(size // chains)}

    def group(variables: Params, dim: str | None = None) -> xr.Dataset:
        arrays = {
            name: (("chain", "draw", dim)[: value.ndim + 1], value.reshape(chains, -1, *value.shape[1:]))
            for name, value in variables.items()
        }
        return xr.Dataset(arrays, index)

    posterior = {name: params[name] for name in model.variables()} or dict(params)
    for name in [name for name in posterior if name.endswith("log_scale")]:
        # From two lives the scale's tails pass what a float can square; log_scale keeps every draw.
        posterior[name.removesuffix("log_scale") + "scale"] = np.exp(
            np.clip(posterior[name], -_LARGEST_LOG, _LARGEST_LOG)
        )
    groups = {
        "posterior": group(posterior, next(iter(coords), None)).assign_coords(
            {k: list(v) for k, v in coords.items()}
        )
    }
    if stats is not None:
        groups["sample_stats"] = stats
    columns = {name: value[:, None] for name, value in params.items()}
    with np.errstate(all="ignore"):
        if priors := model.log_prior(columns, data):
            groups["log_prior"] = group({name: value[:, 0] for name, value in priors.items()})
        if size * max(data.n, len(getattr(data, "value", ()))) <= MAX_CELLS:
            name, dim, (observed, failed) = model.observed_name, model.observed_dim, model.observed(data)
            rng = np.random.default_rng([seed, 1])
            groups["observed_data"] = xr.Dataset({name: (dim, observed)})
            if failed is not None:
                groups["constant_data"] = xr.Dataset({name: (dim, failed.astype(int))})
            groups["log_likelihood"] = group(
                {name: _by_block(model.log_likelihood, columns, data)}, model.likelihood_dim
            )
            groups["posterior_predictive"] = group({name: model.predict(columns, data, rng)}, dim)
    for name, dataset in groups.items():
        groups[name] = dataset.assign_coords(
            {dim: np.arange(n) for dim, n in dataset.sizes.items() if dim not in dataset.coords}
        )
    return xr.DataTree.from_dict(groups)


def _by_block(function: Any, columns: Params, data: Any) -> Array:
    starts = range(0, len(next(iter(columns.values()))), 250)
    return np.concatenate(
        [function({name: v[i : i + 250] for name, v in columns.items()}, data) for i in starts]
    )
