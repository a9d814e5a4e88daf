"""The posteriors that have a closed form, or need quadrature over the spread alone."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from fewlives.data import LifeData, SNData
from fewlives.errors import UnanswerableError, argument
from fewlives.inference.engines.exact.conditionals import Conditional, NormalLocation, given_spread
from fewlives.inference.engines.exact.mixture import Mixture
from fewlives.inference.engines.exact.quadrature import Axis
from fewlives.inference.engines.sobol import sobol
from fewlives.inference.results.uncertainty import Draws, Uncertainty, probit
from fewlives.models.life.basquin import BasquinLives
from fewlives.models.life.competing import Modes
from fewlives.models.life.grouped import Groups
from fewlives.models.life.one_sample import OneSample
from fewlives.models.likelihood import Likelihood
from fewlives.models.priors import Prior
from fewlives.models.quantities import Params, Quantity, Where, required_label
from fewlives.models.samples import Samples
from fewlives.models.scales import soft_clip
from fewlives.numerics import maximize, solve
from fewlives.validate import Array

_ANY = Quantity("life")
_SYSTEM_POINTS, _SKETCH_POINTS = 2**17, 2**12
_SYSTEM_TAIL = 0.001
_FEW_MODES = 3  # with more, uneven weights would waste most of the points


def mode_of(likelihood: Likelihood) -> Params:
    """The mode in (location, log spread), which under flat priors is the maximum-likelihood fit."""
    if likelihood.start.shape[1] == 0:
        return likelihood.params(likelihood.start[:, None])
    best = maximize(likelihood.value, likelihood.start, likelihood.scale)
    found = best.converged
    if not found.all():  # a peak at a kink of a prior is a peak all the same
        steps = 1e-3 * np.concatenate([np.eye(best.at.shape[1]), -np.eye(best.at.shape[1])])
        with np.errstate(all="ignore"):
            found = found | (likelihood.value(best.at[:, None] + steps) < best.value[:, None] - 1e-6).all(
                axis=1
            )
    return likelihood.params(np.where(found[:, None], best.at, np.nan)[:, None])


def _lattice(parts: int, size: int) -> tuple[Array, Array]:
    """Sobol points, (parts, 2, size), and their weights."""
    points, weights = sobol(2 * parts, 0, size).T + 0.5 / size, np.ones(size)
    if parts <= _FEW_MODES:  # crowd the points into the tails, where the bounds lie
        weights, points = np.sin(np.pi * points).prod(axis=0), np.sin(np.pi * points / 2) ** 2
    return points.reshape(parts, 2, size), weights / weights.sum()


def _shares(rng: np.random.Generator, *shape: int) -> Array:
    return np.clip(rng.random(shape), 1e-9, 1 - 1e-9)


class LifePosterior(Mixture):
    """Of one sample of lives, or of a batch of samples."""

    definition: OneSample

    def __init__(self, definition: OneSample, samples: Samples) -> None:
        super().__init__(definition, definition.log_spread_prior, np.log(samples.rough[1]))
        self.samples = samples

    def given(self, spread: Array, rough: bool = False) -> Conditional:
        return given_spread(self.definition, self.samples, spread, rough)

    def spread_power(self, quantity: Quantity) -> int:
        return self.definition.spread_power * (
            getattr(quantity.parameter, "name", "") == self.definition.spread_name
        )

    def take(self, samples: Array) -> Self:
        return type(self)(self.definition, self.samples.take(samples))

    @cached_property
    def estimate(self) -> Params:
        return mode_of(self.definition.batch_likelihood(self.samples))

    def at_shares(self, shares: Array) -> Params:
        """The parameters at given quantiles of the spread and of the location: (2, points)."""
        spread = self.spread_at(shares[0])
        return self.definition.params(self.location_at(_ANY, spread, shares[1]), spread)

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        return self.at_shares(_shares(rng, 2, size))

    @cached_property
    def nodes(self) -> Draws:
        shares, weights = _lattice(1, 2**14)
        return Draws(self.definition, self.at_shares(shares[0]), weights)


class KnownLocation(Draws):
    """With the location fixed, the posterior has one dimension or none: a fine grid holds it."""

    definition: OneSample

    def __init__(self, definition: OneSample, samples: Samples) -> None:
        prior, location = definition.log_spread_prior, np.full((1, 1), definition.location_prior)
        limits = prior.clip if isinstance(prior, Prior) else (None, None, 1.0)

        def log_density(t: Array) -> Array:
            s, bend = soft_clip(t, *limits)
            total = samples.log_likelihood(definition.family, location, np.exp(s))
            return np.asarray(total + (prior.log_density(s) + bend if isinstance(prior, Prior) else 0.0))

        if isinstance(prior, float):
            s, weights = np.full(1, prior), np.ones(1)
        else:
            with np.errstate(all="ignore"):
                axis = Axis.find(
                    log_density, np.log(np.hypot(samples.rough[1], samples.rough[0] - location[0]))
                )
                u = axis.u(20_001)
                values = log_density(axis.log_spread(u))[0]
            s, weights = (
                soft_clip(axis.log_spread(u)[0], *limits)[0],
                np.exp(values - values.max()) * np.cosh(u[0]),
            )
        mode = mode_of(definition.batch_likelihood(samples))
        super().__init__(definition, definition.params(location[0], np.exp(s)), weights / weights.sum(), mode)

    @property
    def is_computable(self) -> bool:
        return self.weights is not None and bool(np.isfinite(self.weights).all())

    def at_shares(self, shares: Array) -> Params:
        assert self.weights is not None
        below = np.cumsum(self.weights) - self.weights / 2
        return {name: np.interp(shares[0], below, value) for name, value in self.params.items()}

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        return self.at_shares(_shares(rng, 1, size))


def life_posterior(definition: OneSample, samples: Samples) -> LifePosterior | KnownLocation:
    return (KnownLocation if isinstance(definition.location_prior, float) else LifePosterior)(
        definition, samples
    )


class GroupedPosterior(Mixture):
    """Given the shared spread, the groups' locations are independent."""

    definition: Groups

    def __init__(self, definition: Groups, data: LifeData, samples: Samples | None = None) -> None:
        self.samples, self.data = samples or definition.samples(data), data
        # A group with no failure says nothing of the scatter.
        unbounded = definition.unbounded_above(data)
        self.telling = np.array([{"group": label} not in unbounded for label in definition.model.groups])
        super().__init__(
            definition,
            definition.life.log_spread_prior,
            np.log(np.median(self.samples.rough[1], keepdims=True)),
        )

    def given(self, spread: Array, rough: bool = False) -> Conditional:
        each = given_spread(
            self.definition.life, self.samples, np.repeat(spread, len(self.samples), axis=0), rough
        )
        return replace(each, log_mass=each.log_mass[self.telling].sum(axis=0, keepdims=True))

    def focus(self, given: Conditional, quantity: Quantity) -> Conditional:
        index = self.definition.model.groups.index(
            required_label(quantity.where, "group", self.definition.model.groups)
        )
        return given.select((slice(index, index + 1), slice(None)))

    def spread_power(self, quantity: Quantity) -> int:
        life = self.definition.life
        return life.spread_power * (getattr(quantity.parameter, "name", "") == life.spread_name)

    @cached_property
    def estimate(self) -> Params:
        return mode_of(self.definition.likelihood(self.data))

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        life, spread = self.definition.life, self.spread_at(_shares(rng, size))
        locations = [
            self.location_at(Quantity("life", where={"group": group}), spread, _shares(rng, size))
            for group in self.definition.model.groups
        ]
        return {
            life.location_variable: np.column_stack(locations),
            life.spread_name: spread**life.spread_power,
        }


class LinePosterior(Mixture):
    """Normal regression. With flat priors its bound is the classical regression tolerance bound."""

    definition: BasquinLives

    def __init__(self, definition: BasquinLives, data: SNData) -> None:
        self.line, self.data = definition.line(data), data
        sigma = definition.unknowns["sigma"].given
        prior = sigma.on("log") if isinstance(sigma, Prior) else sigma and float(np.log(sigma))
        super().__init__(definition, prior, np.log([self.line.sigma]))

    def given(self, spread: Array, rough: bool = False) -> Conditional:
        log_mass = -self.line.freedom * np.log(spread) - self.line.squares / (2 * spread**2)
        return NormalLocation(spread, log_mass, np.zeros_like(spread), spread)

    def focus(self, given: Conditional, quantity: Quantity) -> Conditional:
        line, predictor = self.line, self.definition.predictor
        if quantity.parameter is None:
            columns = {"intercept": np.ones(()), **predictor.terms(quantity.where)}
        else:
            columns = {
                each.name: np.asarray(float(each.name == quantity.parameter.name))
                for each in predictor.coefficients
            }
        x = np.array([columns[name] for name in line.names])
        fixed = sum(
            each.given * columns[each.name]
            for each in predictor.coefficients
            if isinstance(each.given, float)
        )
        width = given.spread * np.linalg.norm(x @ line.root)
        return replace(given, centre=given.centre + x @ line.estimate + fixed, width=width)

    def spread_power(self, quantity: Quantity) -> int:
        return int(getattr(quantity.parameter, "name", "") == "sigma")

    @cached_property
    def estimate(self) -> Params:
        return mode_of(self.definition.likelihood(self.data))

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        sigma = self.spread_at(_shares(rng, size))
        scores = rng.standard_normal((size, len(self.line.names)))
        return self.definition.complete({**self.line.coefficients(scores, sigma), "sigma": sigma})


class SeriesPosterior(Uncertainty):
    """Modes are independent a posteriori, so each is exact. The system's bounds use a fixed lattice."""

    has_bounds = True
    is_posterior = True
    definition: Modes
    points = _SYSTEM_POINTS

    def __init__(self, definition: Modes, data: LifeData) -> None:
        super().__init__(definition)
        self.parts = {
            mode: life_posterior(definition.parts[mode], Samples.of(own))
            for mode, own in definition.split(data).items()
        }

    @property
    def is_computable(self) -> bool:
        return all(part.is_computable for part in self.parts.values())

    @cached_property
    def estimate(self) -> Params:
        return self.definition.merge({mode: part.estimate for mode, part in self.parts.items()})

    @cached_property
    def nodes(self) -> Draws:
        shares, weights = _lattice(len(self.parts), self.points)
        return Draws(self.definition, self._at_shares(shares), weights)

    def _at_shares(self, shares: Array) -> Params:
        pairs = zip(self.parts.items(), shares, strict=True)
        return self.definition.merge({mode: part.at_shares(own) for (mode, part), own in pairs})

    @cached_property
    def sketch(self) -> Self:
        rough = object.__new__(type(self))
        rough.__dict__.update(definition=self.definition, parts=self.parts, points=_SKETCH_POINTS)
        return rough

    def typical_draws(self) -> Params:
        """Each mode at the same evenly spread points, so only one mode at a time may be read from them."""
        index = np.arange(233)
        shares = (np.array([index, index * 144 % 233]) + 0.5) / 233
        return {name: v[:, None] for name, v in self._at_shares(np.array([shares] * len(self.parts))).items()}

    def _about(self, where: Where) -> Uncertainty:
        return self.parts[required_label(where, "mode", list(self.parts))] if where else self.nodes

    def _for(self, quantity: Quantity) -> Uncertainty:
        """A mean takes forty lives at each point, and so gets fewer points."""
        if quantity.use is not None:
            return self.nodes
        return (self.sketch if quantity.kind == "mean_life" else self)._about(quantity.where)

    def point(self, quantity: Quantity) -> Array:
        return self._for(quantity).point(quantity)

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        if not quantity.where and np.minimum(p, 1 - p).min() < _SYSTEM_TAIL - 1e-12:
            raise UnanswerableError(
                f"A system's bounds are computed up to a confidence of {1 - _SYSTEM_TAIL:g}. "
                f"Lower the confidence, or ask about one mode with {argument('mode')}."
            )
        return self._for(quantity).quantile(quantity, p)

    def cdf(self, quantity: Quantity, value: Array) -> Array:
        return self._about(quantity.where).cdf(quantity, value)

    def predictive_reliability(self, y: Array, where: Where) -> Array:
        parts = [self._about(where)] if where else list(self.parts.values())
        return np.asarray(np.prod([part.predictive_reliability(y, {}) for part in parts], axis=0))

    def predictive_log_life(self, reliability: Array, where: Where) -> Array:
        if where:
            return self._about(where).predictive_log_life(reliability, where)
        start = np.min([part.predictive_log_life(reliability, {}) for part in self.parts.values()], axis=0)
        return solve(
            lambda y: probit(reliability) - probit(self.predictive_reliability(y, {})), start, 0.5, 1e-8
        )

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        return self.definition.merge({mode: part.draw(rng, size) for mode, part in self.parts.items()})
