"""The NUTS engine: nutpie on the PyMC model, compiled once for each model and reused on new data."""

import json
import warnings
from collections import OrderedDict
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any

import numpy as np
import xarray as xr

from fewlives.errors import UnanswerableError
from fewlives.inference.engines.base import Engine, Settings
from fewlives.inference.engines.nuts.convergence import convergence
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Chains, Uncertainty
from fewlives.models.definition import Definition
from fewlives.models.quantities import Kind, Params, Quantity
from fewlives.models.spec import to_plain

_FIRST_TRY, _SECOND_TRY = (1000, 0.95), (2500, 0.995)  # draws a chain, and target_accept
_MOST_DRAWS, _MOST_WORK = 25_000, 5e7  # of a chain; and gradients times the cost of the data
_KEPT = 32
_compiled: OrderedDict[Any, Any] = OrderedDict()
_compiling = Lock()
_STATS = (
    *("diverging", "energy", "depth", "n_steps", "step_size", "logp", "mean_tree_accept"),
    *("maxdepth_reached", "reached_max_treedepth"),
)


@dataclass(frozen=True, repr=False)
class Nuts(Engine):
    name = "nuts"

    def supports(self, definition: Definition, data: Any) -> bool:
        return True

    def infer(self, definition: Definition, data: Any, seed: int, settings: Settings) -> Inference:
        def run(draws: int, target_accept: float) -> Inference:
            chosen = replace(settings, draws=draws, target_accept=target_accept)
            return from_chains(definition, *_sample(definition, data, seed, chosen), "posterior by NUTS")

        accept = settings.target_accept or _FIRST_TRY[1]
        result = run(settings.draws or _FIRST_TRY[0], accept)
        if settings.draws is not None:
            return result
        if result.doubts and settings.target_accept is None:
            first, accept = result.details, _SECOND_TRY[1]
            note = (
                f"A first run of NUTS was doubtful ({int(first['divergences'])} divergences, "
                f"R-hat {float(first['r_hat']):.3f}, ESS {float(first['ess']):.0f}), so it ran again with "
                f"{_SECOND_TRY[0]:,} draws a chain at target_accept {_SECOND_TRY[1]}."
            )
            result = replace(run(*_SECOND_TRY), notes=(note,))
        if settings.lengthen and not result.doubts and (draws := _steady_draws(result, data)):
            longer = run(draws, accept)
            note = f"To steady the bounds, NUTS drew {draws:,} times a chain."
            return replace(longer, notes=(*result.notes, note))
        return result

    def reload(self, definition: Definition, data: Any, seed: int, saved: Inference) -> Uncertainty:
        return saved.uncertainty


def _steady_draws(result: Inference, data: Any) -> int:
    """How many draws a chain would steady the usual bound, as far as is affordable; 0 if it is steady."""
    posterior, definition = result.uncertainty, result.uncertainty.definition
    kind: Kind = "strength" if definition.gives_strength else "life"
    usual = Quantity(kind, np.array([[0.9]]), definition.default_conditions(data))
    low, high = posterior.monte_carlo_range(usual, 0.05) or (1.0, 1.0)
    if not 0 < posterior.tolerated_noise * low < high < np.inf:
        return 0
    assert result.sample_stats is not None
    work = float(result.sample_stats["n_steps"].sum()) * data.n * definition.cost_of_a_row
    wanted = 2 * (np.log(high / low) / np.log(posterior.tolerated_noise)) ** 2
    factor = int(min(wanted, _MOST_DRAWS / result.draws, _MOST_WORK / work))
    return factor * result.draws * (factor > 1)


def from_chains(definition: Definition, draws: Params, stats: xr.Dataset | None, method: str) -> Inference:
    """Any sampler's draws, (chain, draw, ...), with its convergence checked."""
    if stats is not None:
        stats = stats[[name for name in _STATS if name in stats]].drop_attrs()
        if "maxdepth_reached" in stats:  # nutpie's name for what ArviZ reads under another
            stats["reached_max_treedepth"] = stats["maxdepth_reached"]
    figures, doubts = convergence(draws, stats)
    chains, length = next(iter(draws.values())).shape[:2]
    posterior = Chains(definition, draws)
    return Inference(
        posterior, method, tuple(doubts), (), xr.Dataset(figures), chains, length, stats, Nuts.name
    )


def _compile(definition: Definition, data: Any) -> Any:
    from fewlives.inference.engines.nuts.compiled import Compiled

    inputs = definition.graph_data(data)
    priors = {label: each.fixed or each.given for label, each in definition.unknowns.items()}
    # Equal for all models whose graphs differ only in their data and fixed values.
    key: tuple[Any, ...] = (
        json.dumps(to_plain([type(definition).__qualname__, definition.graph_form(), priors])),
        tuple(inputs),
        tuple(map(len, definition.coords(data).values())),
    )
    if not definition.runs_on_numpy:  # the user may have redefined a class of that name
        key += (type(definition.model),)
    with _compiling, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytensor|numba")  # notices about the compiler's own speed
        if key not in _compiled:
            _compiled[key] = Compiled(definition.model.to_pymc(data), definition.variables())
            while len(_compiled) > _KEPT:
                _compiled.popitem(last=False)
        return _compiled[key].with_data(inputs)


def _sample(definition: Definition, data: Any, seed: int, settings: Settings) -> tuple[Params, xr.Dataset]:
    """The draws of the model's variables as (chain, draw, ...), and the sampler's statistics."""
    import nutpie

    if not definition.variables():
        raise UnanswerableError(
            "Every parameter is fixed, so there is nothing to sample. Use the exact engine."
        )
    compiled = _compile(definition, data)
    try:
        running = nutpie.sample(
            compiled,
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            seed=seed,
            target_accept=settings.target_accept,
            adaptation=definition.adaptation,
            progress_bar=settings.progress,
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
            "A fixed value or a prior may be far from the data: check their units."
        ) from None
    draws = {name: np.asarray(trace["posterior"][name]) for name in definition.variables()}
    return draws, trace["sample_stats"].to_dataset()
