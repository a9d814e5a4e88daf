"""Rebuilding a fit from its saved form."""

from dataclasses import replace

import numpy as np
import xarray as xr

from fewlives.errors import DataError
from fewlives.inference.results import storage
from fewlives.inference.results.fit import Fit
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.storage import unpack
from fewlives.inference.results.uncertainty import Chains, Uncertainty
from fewlives.models.spec import Undefined


def read_fit(node: xr.DataTree) -> Fit:
    estimator, model, seed = (unpack(node, name) for name in ("estimator", "model", "seed"))
    if isinstance(estimator, Undefined):
        raise estimator.error
    data, groups = storage.read_data(node.children["data"]), node.children
    details = groups["details"].to_dataset(inherit=False)
    saved = Inference(Uncertainty(model.definition), unpack(node, "method"), details=details)
    if "posterior" in groups:
        sizes = groups["posterior"].sizes
        stats = groups["sample_stats"].to_dataset(inherit=False) if "sample_stats" in groups else None
        saved = replace(saved, chains=sizes["chain"], draws=sizes["draw"], sample_stats=stats)
        saved = replace(saved, engine=_engine(node, saved))
    if saved.is_sampled:
        held = {
            **groups["posterior"].data_vars,
            **(groups["stand_in"].data_vars if "stand_in" in groups else {}),
        }
        draws = {name: held[name].to_numpy() for name in model.definition.variables()}
        saved = replace(saved, uncertainty=Chains(model.definition, draws))
    inference = estimator.reload(model, data, seed, saved)
    fit = Fit(estimator, model, data, seed, unpack(node, "warnings"), unpack(node, "notes"), inference)
    if "lives" in node.attrs:
        then, now = unpack(node, "lives"), storage.typical_lives(fit)
        if len(then) != len(now) or not np.allclose(now, then, inference.uncertainty.resolution, 0):
            raise DataError(
                f"The code of {estimator!r} has changed since this fit was saved: "
                "it now gives other answers. "
                "Restore that code, or fit again."
            )
    return fit


def _engine(node: xr.DataTree, saved: Inference) -> str:
    if "engine" in node.attrs:
        return str(unpack(node, "engine"))
    return "nuts" if saved.is_sampled else "exact"  # format 1 had these two, and did not name them


storage.LOADERS["fit"] = read_fit
