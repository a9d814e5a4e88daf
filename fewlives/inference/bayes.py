"""The posterior of a model, by the fastest engine that is accurate for it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fewlives import validate
from fewlives.errors import ArgumentError, UnanswerableError, argument
from fewlives.inference.engines import ENGINES, Engine, Settings
from fewlives.inference.engines.base import DeclinedError, Fitted
from fewlives.inference.engines.batches import life_posteriors
from fewlives.inference.engines.exact.posteriors import LifePosterior
from fewlives.inference.estimator import Estimator
from fewlives.inference.results.fit import Fit
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Model
from fewlives.models.samples import Samples
from fewlives.models.spec import optional
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class Bayes(Estimator):
    """The full posterior.

    Parameters
    ----------
    model : Model
        With any priors.
    engine : {"auto", "exact", "importance", "nuts"} or Engine
        "exact" is a closed form or quadrature, and "importance" weighted quasi-random points for up to
        eight parameters. "auto" takes the first of the three that serves the model. It passes over
        importance sampling if a setting of NUTS is given, and any engine that cannot vouch for its result.
    draws, tune, chains, target_accept : optional
        Settings of NUTS. With ``draws`` and ``target_accept`` left out, it runs 1,000 draws at 0.95, and
        runs again, saying so, if those are doubtful or too few for a steady bound. Under the other
        engines, ``draws`` and ``chains`` only size ``fit.idata``.
    progress : bool
        Show a progress bar for NUTS.
    lengthen : bool, optional
        False keeps NUTS from drawing more to steady the bounds, as in a study.

    Examples
    --------
    >>> import fewlives as fl
    >>> Bayes(fl.Weibull(), "importance").fit(fl.load_dataset("bearing_lives")).method
    'posterior by importance sampling'
    """

    takes_priors = True
    takes_entry = True
    is_equivariant = True

    engine: str | Engine = "auto"
    _: KW_ONLY
    draws: int | None = None
    tune: int = 1000
    chains: int = 4
    target_accept: float | None = None
    progress: bool = True
    lengthen: bool | None = optional()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.engine, Engine):
            validate.choice("engine", self.engine, ("auto", *ENGINES))
        self._set(
            tune=validate.whole("tune", self.tune, 10, validate.MAX_DRAWS),
            chains=validate.whole("chains", self.chains, most=64),
        )
        if self.draws is not None:
            self._set(draws=validate.whole("draws", self.draws, least=10))
            validate.whole("draws × chains", self.draws * self.chains, most=validate.MAX_DRAWS)
        if self.target_accept is not None:
            self._set(target_accept=validate.probability("target_accept", self.target_accept))

    @property
    def settings(self) -> Settings:
        """Those of NUTS."""
        return Settings(
            self.draws, self.tune, self.chains, self.target_accept, self.progress, self.lengthen is not False
        )

    def _in_turn(self, model: Model, data: Any) -> Iterator[Engine]:
        names = ("exact", "importance", "nuts") if self.settings.are_default else ("exact", "nuts")
        return (ENGINES[name] for name in names if ENGINES[name].supports(model.definition, data))

    def engine_for(self, model: Model, data: Any) -> Engine:
        """The engine that is tried first, for a model that is bound to the data."""
        if self.engine == "auto":
            return next(self._in_turn(model, data))
        engine = self.engine if isinstance(self.engine, Engine) else ENGINES[self.engine]
        if not engine.supports(model.definition, data):
            raise UnanswerableError(
                f"{model!r} has no {engine.name} posterior for these data. Use {argument('engine', 'nuts')}, "
                "or leave it out."
            )
        return engine

    def is_quick(self, data: Any) -> bool:
        model = self.model.bind(data)
        return self.engine_for(model, data).is_quick(model.definition, data)

    def silent(self) -> "Bayes":
        return replace(self, progress=False, lengthen=False)

    def infer(self, model: Model, data: Any, seed: int) -> Inference:
        model.definition.require_proper(data)
        engines = self._in_turn(model, data) if self.engine == "auto" else [self.engine_for(model, data)]
        declined: list[DeclinedError] = []
        for engine in engines:
            try:
                result = engine.infer(model.definition, data, seed, self.settings)
            except DeclinedError as error:
                declined.append(error)
                continue
            used = "NUTS" if engine.name == "nuts" else "importance sampling"
            for each in declined:
                note = f"{str(each).partition('. Use ')[0]}, so {used} was used."
                doubts = (*result.doubts, *filter(None, [each.doubt]))
                result = replace(result, notes=(note, *result.notes), doubts=doubts)
            return self._with_nuts_on_demand(result, model, data, seed)
        raise declined[-1]

    def _by_nuts(self, model: Model, data: Any, seed: int) -> Inference:
        return ENGINES["nuts"].infer(model.definition, data, seed, replace(self.settings, lengthen=False))

    def _with_nuts_on_demand(self, result: Inference, model: Model, data: Any, seed: int) -> Inference:
        if self.engine != "auto" or result.engine != "importance":
            return result
        return replace(result, by_nuts=partial(self._by_nuts, model, data, seed))

    def reload(self, model: Model, data: Any, seed: int, saved: Inference) -> Inference:
        engine = self.engine if isinstance(self.engine, Engine) else ENGINES[saved.engine]
        result = replace(saved, uncertainty=engine.reload(model.definition, data, seed, saved))
        return self._with_nuts_on_demand(result, model, data, seed)

    def refusals(self, samples: Samples) -> Array | None:
        if self.engine not in ("auto", "exact") or self.model.conditions:
            return None
        life = self.model.definition.one_sample
        if life is None or life.predictor.location.fixed or not life.has_one_peak(samples.entry is not None):
            return None
        return np.asarray(life.improper(samples))

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        posterior = LifePosterior if self.engine == "exact" else life_posteriors
        return posterior(self.model.definition.one_sample, samples)

    def infer_together(self, model: Model, datasets: Sequence[Any]) -> Iterator[Fitted]:
        by_engine: dict[Engine, list[int]] = {}
        for row, data in enumerate(datasets):
            with suppress(UnanswerableError):  # fitting it alone gives the reason
                by_engine.setdefault(self.engine_for(model, data), []).append(row)
        for engine, rows in by_engine.items():
            for own, posterior in engine.infer_together(model.definition, [datasets[row] for row in rows]):
                yield [rows[k] for k in own], posterior


def fit(model: Model, data: Any, engine: str = "auto", seed: int | None = None, **sampler: Any) -> Fit:
    """The posterior of a model: short for ``Bayes(model, engine, **sampler).fit(data, seed)``.

    Parameters
    ----------
    model : Model
        With any priors.
    data : LifeData, SNData or DegradationData
        Of the kind that the model fits.
    engine : {"auto", "exact", "importance", "nuts"}
        How the posterior is computed. "auto" takes the fastest that is accurate.
    seed : int, optional
        For NUTS, and for the draws in ``fit.idata``. The other engines' answers do not depend on it.
    **sampler
        ``draws``, ``tune``, ``chains``, ``target_accept`` and ``progress``, as in `Bayes`.

    Returns
    -------
    Fit
        Any doubt about it is raised as a `FewlivesWarning`, and kept in ``fit.warnings``.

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
