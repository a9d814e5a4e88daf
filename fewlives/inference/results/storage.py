"""Saved results: NetCDF trees that describe themselves, with no pickle. docs/saving.md gives the format."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fewlives.data import Data, DegradationData, LifeData, SNData
from fewlives.data.base import COVARIATE
from fewlives.errors import DataError, FewlivesError, UnanswerableError
from fewlives.inference.results.idata import POINTWISE
from fewlives.inference.results.uncertainty import Chains
from fewlives.models.spec import from_plain, to_plain
from fewlives.writing import write_file

FORMAT_VERSION = 2
LOADERS: dict[str, Callable[[xr.DataTree], Any]] = {}
_DATA_TYPES = {kind.kind: kind for kind in (LifeData, SNData, DegradationData)}
_POINTWISE_CELLS = 1_000_000  # larger pointwise groups are left out, and rebuilt on loading


def pack(**values: Any) -> dict[str, str]:
    """Attributes as JSON text."""
    return {name: json.dumps(to_plain(value)) for name, value in values.items()}


def unpack(node: xr.DataTree | xr.Dataset, name: str) -> Any:
    return from_plain(json.loads(node.attrs[name]))


def _digest(tree: xr.DataTree) -> str:
    digest = hashlib.sha256()
    for node in sorted(tree.subtree, key=lambda node: node.path):
        texts = {
            name: value for name, value in node.attrs.items() if isinstance(value, str) and name != "checksum"
        }
        digest.update(json.dumps([node.path, texts], sort_keys=True).encode())
        for name, variable in sorted(
            node.to_dataset(inherit=False).variables.items(), key=lambda item: str(item[0])
        ):
            values = variable.to_numpy()
            digest.update(json.dumps([name, values.shape]).encode())
            if values.dtype.kind in "biuf":
                digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
            else:
                digest.update(json.dumps(values.tolist()).encode())
    return digest.hexdigest()


def write(tree: xr.DataTree, kind: str, path: str | PathLike[str]) -> None:
    tree.attrs.update(
        format="fewlives", format_version=FORMAT_VERSION, kind=kind, written_by=version("fewlives")
    )
    tree.attrs["checksum"] = _digest(tree)
    # h5py crashes if its own write fails, and Python may if an error keeps a view of xarray's buffer.
    write_file(path, bytes(tree.to_netcdf(engine="h5netcdf")))


def load(path: str | PathLike[str]) -> Any:
    """Open a saved fit, comparison or study. Opening a file runs no code from it.

    Parameters
    ----------
    path : str or path
        A file that ``save`` wrote.

    Returns
    -------
    Fit, Comparison or Study

    Examples
    --------
    >>> import fewlives as fl
    >>> fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives")).save("bearings.nc")
    >>> round(float(load("bearings.nc").life(0.9, confidence=0.95)))
    280
    """
    if not Path(path).is_file():
        raise DataError(f"There is no file {path}. Check the path.")
    damaged = f"{path} is damaged, or is not a saved fewlives result. Restore it from a copy, or fit again."
    try:
        with xr.open_datatree(Path(path).resolve(), engine="h5netcdf", decode_times=False) as opened:
            tree = opened.load()
    except Exception:  # the HDF5 library reports damage in many ways
        raise DataError(damaged) from None
    found = tree.attrs.get("format_version")
    if tree.attrs.get("format") != "fewlives" or not isinstance(found, int | np.integer):
        raise DataError(damaged)
    if found > FORMAT_VERSION:
        raise DataError(
            f"{path} has the newer format {found}; this fewlives reads up to {FORMAT_VERSION}. Upgrade it."
        )
    if tree.attrs.get("checksum") != _digest(tree):
        raise DataError(
            f"{path} was changed or damaged after it was saved. Restore it from a copy, or fit again."
        )
    try:
        return LOADERS[tree.attrs["kind"]](tree)
    except FewlivesError:
        raise
    except (KeyError, TypeError, ValueError):
        raise DataError(damaged) from None


def data_group(data: Data) -> xr.Dataset:
    columns = {name: ("row", values) for name, values in data._arrays().items()}
    labels = {name: getattr(data, name) for name in data.labels}
    if data.covariates:
        labels["covariates"] = list(data.covariate_units.items())
    return xr.Dataset(columns, attrs=pack(kind=data.kind, notes=data.notes, doubts=data.doubts, **labels))


def read_data(node: xr.DataTree) -> Data:
    kind = _DATA_TYPES[unpack(node, "kind")]
    columns: dict[str, Any] = {name: node[name].to_numpy() for name in kind.columns if name in node}
    if "covariates" in node.attrs:
        units = columns["covariate_units"] = dict(unpack(node, "covariates"))
        columns["covariates"] = {name: node[COVARIATE + name].to_numpy() for name in units}
    build: Any = LifeData.from_intervals if kind is LifeData else kind
    data: Data = build(**columns, **{name: unpack(node, name) for name in kind.labels})
    doubts = unpack(node, "doubts") if "doubts" in node.attrs else ()
    return data._with(notes=unpack(node, "notes"), doubts=doubts)


def fit_tree(fit: Any) -> xr.DataTree:
    tree, inference = fit._tree.copy() if fit.is_posterior else xr.DataTree(), fit.inference
    for name in POINTWISE:
        if name in tree.children and tree[name].nbytes > 8 * _POINTWISE_CELLS:
            del tree[name]
    tree["data"], tree["details"] = xr.DataTree(data_group(fit.data)), xr.DataTree(inference.details)
    if isinstance(inference.uncertainty, Chains):
        for name, table in fit.model.definition.kept_for_stand_in(inference.uncertainty.params).items():
            by_chain = table.reshape(inference.chains, inference.draws, -1)
            tree["stand_in"] = xr.DataTree(xr.Dataset({name: (("chain", "draw", "score"), by_chain)}))
    tree.attrs = pack(
        estimator=fit.estimator,
        model=fit.model,
        priors=list(fit.model.priors(fit.data).items()) if inference.engine else [],
        method=fit.method,
        engine=inference.engine,
        seed=fit.seed,
        warnings=fit.warnings,
        notes=fit.notes,
    )
    if '"defined_in"' in tree.attrs["estimator"]:
        tree.attrs |= pack(lives=typical_lives(fit))
    return tree


def typical_lives(fit: Any) -> list[float]:
    """A few answers, by which a file shows that the user's code behind it has changed since."""
    where, lives = fit.model.definition.default_conditions(fit.data), []
    for confidence in (None, 0.9):
        with suppress(UnanswerableError):
            lives += fit.life([0.5, 0.9], confidence, **where).to_numpy().tolist()
    return lives
