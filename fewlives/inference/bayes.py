"""The posterior of a model, by the exact engine or by NUTS."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from fewlives import validate
from fewlives.errors import ArgumentError
from fewlives.inference import nuts
from fewlives.inference.diagnostics import convergence
from fewlives.inference.estimator import Estimator, announce, assemble
from fewlives.inference.exact import LifePosterior, exact_posterior, has_exact
from fewlives.inference.result import Fit, Inference
from fewlives.inference.uncertainty import Draws, Uncertainty
from fewlives.models import CompetingRisks, LifeModel, Model, identify
from fewlives.models.base import STAMP, Params
from fewlives.models.samples import Samples
from fewlives.validate import Array

_FIRST_TRY, _SECOND_TRY = (1000, 0.95), (2500, 0.995)  # draws a chain, and target_accept


@dataclass(frozen=True, repr=False)
class Bayes(Estimator):
    """The full posterior.

    Parameters
    ----------
    engine : "exact" (closed form or quadrature), "nuts", or "auto" for exact wherever it exists.
    draws, tune, chains, target_accept : settings of NUTS. With ``draws`` and ``target_accept`` left out, it
        runs 1,000 draws at 0.95, and if those are doubtful runs again with 2,500 at 0.995 and says so.
        For an exact fit, ``draws`` and ``chains`` only size ``fit.idata``.
    progress : show a progress bar for NUTS.
    """

    takes_priors = True

    engine: str = "auto"
    _: KW_ONLY
    draws: int | None = None
    tune: int = 1000
    chains: int = 4
    target_accept: float | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.choice("engine", self.engine, ("auto", "exact", "nuts"))
        self._set(
            tune=validate.whole("tune", self.tune, 10, validate.MAX_DRAWS),
            chains=validate.whole("chains", self.chains, most=64),
        )
        if self.draws is not None:
            self._set(draws=validate.whole("draws", self.draws, least=10))
            validate.whole("draws × chains", self.draws * self.chains, most=validate.MAX_DRAWS)
        if self.target_accept is not None:
            self._set(target_accept=validate.probability("target_accept", self.target_accept))

    def is_quick(self, data: Any) -> bool:
        return (
            self.engine != "nuts"
            and has_exact(self.model, data)
            and not isinstance(self.model, CompetingRisks)
        )

    def infer(self, model: Model, data: Any, seed: int) -> Inference:
        model.require_proper(data)
        draws = self.draws or _FIRST_TRY[0]
        if self.engine == "exact" or (self.engine == "auto" and has_exact(model, data)):
            return Inference(exact_posterior(model, data), "exact posterior", chains=self.chains, draws=draws)
        result = self._sample(model, data, seed, draws, self.target_accept or _FIRST_TRY[1])
        if not result.doubts or self.draws is not None or self.target_accept is not None:
            return result
        first = result.details
        note = (
            f"A first run of NUTS was doubtful ({int(first['divergences'])} divergences, "
            f"R-hat {float(first['r_hat']):.3f}, "
            f"ESS {float(first['ess']):.0f}), so it ran again with {_SECOND_TRY[0]:,} draws a chain at "
            f"target_accept {_SECOND_TRY[1]}."
        )
        return replace(self._sample(model, data, seed, *_SECOND_TRY), notes=(note,))

    def _sample(self, model: Model, data: Any, seed: int, draws: int, target_accept: float) -> Inference:
        settings: dict[str, Any] = {"tune": self.tune, "chains": self.chains, "progress": self.progress}
        trace = nuts.sample(self.model, data, seed, draws=draws, target_accept=target_accept, **settings)
        return _sampled(model, *trace, "posterior by NUTS")

    def restore(self, model: Model, data: Any, seed: int, saved: Inference) -> Uncertainty:
        return saved.uncertainty if "r_hat" in saved.details else exact_posterior(model, data)

    def refusals(self, samples: Samples) -> Array | None:
        model = self.model
        if (
            self.engine == "nuts"
            or not isinstance(model, LifeModel)
            or isinstance(model.location_prior, float)
        ):
            return None
        return identify.improper(model, samples)

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        assert isinstance(self.model, LifeModel)
        return LifePosterior(self.model, samples)


def flatten(model: Model, draws: Params) -> Draws:
    return Draws(model, model.complete({name: v.reshape(-1, *v.shape[2:]) for name, v in draws.items()}))


def _sampled(model: Model, draws: Params, stats: xr.Dataset | None, method: str) -> Inference:
    figures, doubts = convergence(draws, stats)
    chains, length = next(iter(draws.values())).shape[:2]
    return Inference(
        flatten(model, draws), method, tuple(doubts), (), xr.Dataset(figures), chains, length, stats
    )


def fit(model: Model, data: Any, engine: str = "auto", seed: int | None = None, **sampler: Any) -> Fit:
    """The posterior of a model: short for ``Bayes(model, engine, **sampler).fit(data, seed)``.

    Examples
    --------
    >>> import fewlives as fl
    >>> result = fl.fit(fl.Lognormal(sigma=0.4), fl.load_dataset("excavator"))
    >>> round(float(result.life(0.9, confidence=0.75)), 1)
    3178.4
    """
    if not isinstance(model, Model):
        hint = (
            "Call its own .fit(data)."
            if isinstance(model, Estimator)
            else "Write fl.fit(fl.Weibull(), data)."
        )
        raise ArgumentError(f"fl.fit takes a model first, not {model!r}. {hint}")
    if unknown := set(sampler) - {"draws", "tune", "chains", "target_accept", "progress"}:
        raise ArgumentError(
            f"Unknown setting {unknown.pop()!r}. NUTS takes draws, tune, chains, target_accept, progress."
        )
    return Bayes(model, engine, **sampler).fit(data, seed)


def _require_same_origin(model: Model, data: Any, trace: xr.DataTree) -> None:
    """Hold the model and data against what the sampler recorded of them, if it did."""
    recorded = {
        str(name): variable.to_numpy()
        for group in ("constant_data", "observed_data")
        if group in trace.children
        for name, variable in trace[group].data_vars.items()
    }
    for name, given in model.pymc_inputs(data).items():
        observed = name.removesuffix("log_time") + "log_life" if name.endswith("log_time") else None
        seen = recorded.get(name, recorded.get(observed or {"readings": "value"}.get(name, name), given))
        if np.size(seen) != np.size(given) or not np.allclose(np.ravel(seen), np.ravel(given), 1e-6, 1e-9):
            raise ArgumentError(
                "These draws were sampled on other data. Pass the data that to_pymc was given, in that order."
            )
    if STAMP in recorded and recorded[STAMP] != model.stamp():
        raise ArgumentError("These draws belong to another model. Pass the model whose to_pymc was sampled.")


def from_draws(model: Model, data: Any, trace: xr.DataTree, seed: int | None = None) -> Fit:
    """A fit from your own sampler's run on ``model.to_pymc(data)``. Convergence is checked as for NUTS."""
    estimator = Bayes(model, "nuts")
    bound = model.bind(data)
    bound.require_proper(data)
    if not isinstance(trace, xr.DataTree) or "posterior" not in trace.children:
        raise ArgumentError("from_draws needs the DataTree that pm.sample returns, with its posterior group.")
    posterior, coords = trace["posterior"], bound.coords(data)
    if missing := [name for name in bound.variables() if name not in posterior] or not bound.variables():
        raise ArgumentError(
            f"The draws lack {missing}. Sample this model's to_pymc(data), and keep its variables."
        )
    draws = {name: posterior[name].transpose("chain", "draw", ...).to_numpy() for name in bound.variables()}
    if any(
        not np.isfinite(v).all() or v.shape[2:] not in ((), *((len(c),) for c in coords.values()))
        for v in draws.values()
    ):
        raise ArgumentError("The draws are not all finite, or belong to other groups or units. Sample again.")
    _require_same_origin(bound, data, trace)
    stats = trace["sample_stats"].to_dataset() if "sample_stats" in trace.children else None
    if stats is not None:
        stats = stats[[name for name in nuts.STATS if name in stats]].drop_attrs()
    inference = _sampled(bound, draws, stats, "posterior from supplied draws")
    result = assemble(estimator, data, validate.seed(seed), inference, check=True)
    announce(result.warnings)
    return result
