"""The exact engine: closed forms and quadrature, registered for the models that have them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fewlives.errors import argument
from fewlives.inference.engines.base import DeclinedError, Engine, Settings
from fewlives.inference.engines.exact import posteriors
from fewlives.inference.engines.exact.mixture import Mixture
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models.definition import Definition
from fewlives.models.families import NORMAL
from fewlives.models.life.basquin import BasquinLives
from fewlives.models.life.competing import Modes
from fewlives.models.life.grouped import Groups
from fewlives.models.life.one_sample import OneSample
from fewlives.models.priors import Prior
from fewlives.models.samples import Samples


@dataclass(frozen=True)
class FastPath:
    """An exact posterior of one kind of model, and when it applies."""

    applies: Callable[[Any, Any], bool]
    posterior: Callable[[Any, Any], Mixture | posteriors.KnownLocation | posteriors.SeriesPosterior]
    is_quick: bool = True


def _normal_line(line: BasquinLives, data: Any) -> bool:
    flat = line.predictor.free and not any(isinstance(each.given, Prior) for each in line.predictor.free)
    return bool(flat and line.family == NORMAL and not line.predictor.varies and data.failed.all())


FAST_PATHS: dict[type[Definition], FastPath] = {
    OneSample: FastPath(
        lambda life, data: life.has_one_peak(data.entry is not None),
        lambda life, data: posteriors.life_posterior(life, Samples.of(data)),
    ),
    Groups: FastPath(
        lambda groups, data: (
            groups.has_one_peak(data.entry is not None)
            and not groups.varies
            and not groups.life.predictor.location.fixed
        ),
        posteriors.GroupedPosterior,
    ),
    Modes: FastPath(
        lambda modes, data: (
            not modes.shared
            and all(part.has_one_peak(data.entry is not None) for part in modes.parts.values())
        ),
        posteriors.SeriesPosterior,
        is_quick=False,
    ),
    BasquinLives: FastPath(_normal_line, posteriors.LinePosterior),
}


@dataclass(frozen=True, repr=False)
class Exact(Engine):
    name = "exact"

    def supports(self, definition: Definition, data: Any) -> bool:
        path = FAST_PATHS.get(type(definition))
        return path is not None and path.applies(definition, data)

    def is_quick(self, definition: Definition, data: Any) -> bool:
        return FAST_PATHS[type(definition)].is_quick

    def infer(self, definition: Definition, data: Any, seed: int, settings: Settings) -> Inference:
        posterior = FAST_PATHS[type(definition)].posterior(definition, data)
        if definition.has_given_prior and not posterior.is_computable:
            raise DeclinedError(
                "Under these priors the posterior spreads too far for the exact engine. "
                f"Use {argument('engine', 'auto')}, or a narrower prior such as fl.Range."
            )
        draws = settings.draws or Inference.draws
        return Inference(posterior, "exact posterior", chains=settings.chains, draws=draws, engine=self.name)

    def reload(self, definition: Definition, data: Any, seed: int, saved: Inference) -> Uncertainty:
        """A saved fit always opens. If its posterior spreads too far, each question says so."""
        return FAST_PATHS[type(definition)].posterior(definition, data)
