"""The NUTS engine: nutpie on the PyMC model, compiled once for each model and reused on new data."""

import warnings
from collections import OrderedDict
from threading import Lock
from typing import Any

import numpy as np
import xarray as xr

from fewlives.errors import UnanswerableError
from fewlives.models.base import Model, Params

_KEPT = 32
_compiled: OrderedDict[Any, Any] = OrderedDict()
_compiling = Lock()
STATS = (
    "diverging",
    "energy",
    "depth",
    "n_steps",
    "step_size",
    "logp",
    "mean_tree_accept",
    "maxdepth_reached",
)


def _compile(given: Model, model: Model, data: Any) -> Any:
    """``given`` is the model before it met the data, so that data sets of one layout share a graph."""
    import nutpie

    inputs = model.pymc_inputs(data)
    key = (given.pymc_key(), tuple(inputs), tuple(map(len, model.coords(data).values())))
    with _compiling, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytensor|numba")  # notices about the compiler's own speed
        if key not in _compiled:
            _compiled[key] = nutpie.compile_pymc_model(model.to_pymc(data), var_names=model.variables())
            while len(_compiled) > _KEPT:
                _compiled.popitem(last=False)
        compiled = _compiled[key]
    used = {variable.name for variable in compiled.shared_var_keys}
    return compiled.with_data(**{name: value for name, value in inputs.items() if name in used})


def sample(
    given: Model,
    data: Any,
    seed: int,
    *,
    draws: int,
    tune: int,
    chains: int,
    target_accept: float,
    progress: bool,
) -> tuple[Params, xr.Dataset]:
    """The draws of the model's variables as (chain, draw, ...), and the sampler's statistics."""
    import nutpie

    model = given.bind(data)
    if not model.variables():
        raise UnanswerableError(
            "Every parameter is fixed, so there is nothing to sample. Use the exact engine."
        )
    compiled = _compile(given, model, data)
    try:
        running = nutpie.sample(
            compiled,
            draws=draws,
            tune=tune,
            chains=chains,
            seed=seed,
            target_accept=target_accept,
            adaptation=model.adaptation,
            progress_bar=progress,
            save_warmup=False,
            blocking=False,  # a blocking call would turn Ctrl-C into a short trace
        )
        try:
            trace = running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
    except RuntimeError as error:
        raise UnanswerableError(
            f"NUTS could not run ({str(error).splitlines()[0]}). "
            "A fixed value or a prior may be far from the "
            "data: check their units."
        ) from None
    stats = trace["sample_stats"].to_dataset()
    kept = stats[[name for name in STATS if name in stats]].drop_attrs()
    return {name: np.asarray(trace["posterior"][name]) for name in model.variables()}, kept
