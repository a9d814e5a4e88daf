"""A posterior as weighted points, which adds points until each answer is accurate."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fewlives.inference.engines.importance import proposal as proposals
from fewlives.inference.engines.importance.peaks import missed_share
from fewlives.inference.engines.importance.proposal import BASE_POINTS, REPLICATES, Proposal
from fewlives.inference.results.uncertainty import Draws, Uncertainty, probit
from fewlives.models.definition import Definition
from fewlives.models.density import Density
from fewlives.models.generative import Inputs
from fewlives.models.quantities import Params, Quantity, Where
from fewlives.numerics import solve
from fewlives.validate import Array

MAX_PARETO_K = 0.7
MIN_EFFICIENCY = 0.03  # below this, the most points that it takes are worth no more than a run of NUTS
ACCURACY = 0.01  # of a life, relative
_ERRORS = 2.5  # how many standard errors must fit within it
_LAST_LEVEL = 7
_MOST_WORK = 2e7  # points times the cost of the data
_MOST_WORK_TO_AIM = 40  # beyond this cost, new points for each answer take longer than more shared ones
# A study's bounds are only counted against a truth, and curves are only drawn. They need just the
# chance beyond each quantile to be right: to this share of itself, as one standard error.
_TAIL_ERROR = 0.04


class Weighted(Uncertainty):
    """Of one data set, or of a batch. Each level doubles the points, and includes those before it."""

    has_bounds = True
    is_posterior = True
    has_mode = False
    digits = 3
    resolution = 2 * ACCURACY
    root_tolerance = ACCURACY / 20
    tolerated_noise = float(np.exp(2 * ACCURACY)) + 1e-9

    def __init__(self, definition: Definition, density: Density, proposal: Proposal, single: bool) -> None:
        super().__init__(definition)
        self.density, self.proposal, self.single = density, proposal, single
        self.first_level, self.for_curves = int(single), False
        affordable = int(np.log2(max(_MOST_WORK / (density.cost * self.points(0)), 2)))
        self.last_level = min(affordable, _LAST_LEVEL if single else 3)
        self._levels: list[tuple[Params, Array]] = []
        self._values: dict[str, list[Array]] = {}
        self._settled: dict[tuple[str, float, bool], Array] = {}

    @classmethod
    def of(cls, definition: Definition, inputs: Inputs, data: Any, single: bool) -> Self:
        density = Density(definition, inputs, definition.coords(data))
        effects = definition.standard_effects(data)
        proposal = Proposal.fitted(
            lambda offsets, samples: density.take(samples).weigh(offsets)[1],
            len(density),
            definition.dimension(data) - effects,
            effects,
        )
        return cls(definition, density, proposal, single)

    def take(self, samples: Array) -> Self:
        """Part of a batch."""
        part = type(self)(
            self.definition, self.density.take(samples), self.proposal.take(samples), self.single
        )
        part.for_curves, part.last_level = self.for_curves, self.last_level
        part._levels = [
            ({k: v[samples] for k, v in params.items()}, log[samples]) for params, log in self._levels
        ]
        return part

    @cached_property
    def sketch(self) -> Self:
        rough = object.__new__(type(self))
        rough.__dict__.update(self.__dict__, for_curves=True, last_level=min(self.last_level, 2))
        rough.__dict__.pop("nodes", None)
        rough.tolerated_noise = np.inf
        return rough

    @staticmethod
    def points(level: int) -> int:
        return int(REPLICATES * BASE_POINTS * 2**level)

    def _added(self, level: int) -> tuple[Params, Array]:
        """The parameter values and log weights of the points that a level adds."""
        while len(self._levels) <= level:
            points, log_proposal = self.proposal.points(len(self._levels))
            params, log_density = self.density.weigh(self.proposal.offsets(points))
            self._levels.append((params, log_density - log_proposal))
        return self._levels[level]

    def _log_weights(self, level: int) -> Array:
        return np.concatenate([self._added(each)[1] for each in range(level + 1)], axis=1)

    def _evaluated(self, quantity: Quantity, level: int) -> Array:
        """The last quantity's values are kept, since its estimate and bounds are asked for in turn."""
        key = quantity.key
        kept = self._values.get(key, [])
        for each in range(len(kept), level + 1):
            kept = [*kept, self.definition.evaluate(quantity, self._added(each)[0])]
        self._values.clear()
        self._values[key] = kept
        return np.concatenate(kept[: level + 1], axis=1)

    @cached_property
    def health(self) -> tuple[Array, Array]:
        """For each sample, the effective share of the points, and Pareto k."""
        if not self.proposal.centre.shape[1]:
            return np.ones(len(self.proposal.centre)), np.zeros(len(self.proposal.centre))
        return proposals.health(self._log_weights(self.first_level))

    def missed_share(self) -> float:
        """Of a single posterior, the share in a peak that the points have not found."""
        return missed_share(self.density, self.proposal, self._log_weights(self.first_level)[0])

    def _settle(self, quantity: Quantity, p: float, level: int) -> Array:
        """(3, samples): a quantile and the ends of its error, from the first level at which that is small."""
        values, weights = self._evaluated(quantity, level), proposals.normalised(self._log_weights(level))
        result, tail_error = _quantile(values, weights, p, self.proposal.aimed)
        with np.errstate(invalid="ignore"):
            rough = np.fmax(result[0] - result[1], result[2] - result[0]) > ACCURACY
        if quantity.kind == "parameter":  # it may have units, so no error is small in itself
            rough = result[2] > result[1]
        if not self.single or self.for_curves or quantity.kind not in ("life", "mean_life", "strength"):
            rough &= tail_error > _TAIL_ERROR * (1 if self.for_curves or not self.single else 0.25)
        if rough.any() and self._may_aim(level):
            beyond = values <= result[0] if p <= 0.5 else values >= result[0]
            if (aimed := self._aimed_at(weights[0] * beyond[0])) is not None:
                return aimed._settle(quantity, p, aimed.first_level)
        if rough.any() and level < self.last_level:
            part = self if rough.all() else self.take(np.flatnonzero(rough))
            result[:, rough] = part._settle(quantity, p, level + 1)
        elif not self.single:  # a study has no place for a warning beside one bound, so it counts a refusal
            result[:, rough & (tail_error > 0.5)] = np.nan
        return result

    def _may_aim(self, level: int) -> bool:
        is_shared = self.single and not self.for_curves and not self.proposal.aimed
        is_cheap = self.density.cost <= _MOST_WORK_TO_AIM
        return is_shared and is_cheap and level == self.first_level and self.proposal.centre.size > 0

    def _aimed_at(self, tail: Array) -> Self | None:
        """The same posterior on new points, aimed at those with these weights; None if they are unsound."""
        points = self.proposal.points_up_to(self.first_level)
        target = points[: self.proposal.centre.shape[1]] @ tail / tail.sum()
        aimed = type(self)(self.definition, self.density, self.proposal.aimed_at(target), True)
        return aimed if aimed.is_healthy[0] else None

    def _answer(self, quantity: Quantity, p: float) -> Array:
        if len(self._settled) > 1000:
            self._settled.clear()
        if (key := (quantity.key, float(p), self.for_curves)) not in self._settled:
            self._settled[key] = self._settle(quantity, p, self.first_level)
        return self._settled[key]

    def point(self, quantity: Quantity) -> Array:
        return self.quantile(quantity, np.full(1, 0.5))

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        asked = zip(*np.broadcast_arrays(quantity.x[:, 0], p), strict=True)
        values = [self._answer(replace(quantity, x=np.full((1, 1), x)), q)[0] for x, q in asked]
        return self.definition.to_natural(quantity, np.concatenate(values))

    def monte_carlo_range(self, quantity: Quantity, p: float) -> tuple[float, float]:
        ends = self._answer(quantity, p)[1:, 0]
        low, high = self.definition.to_natural(quantity, ends).tolist()
        return low, high

    @cached_property
    def estimate(self) -> Params:
        """The medians of the coordinates, which keeps parameters that go together consistent."""
        points = self.proposal.points_up_to(1)
        weights, offsets = proposals.normalised(self._log_weights(1)), self.proposal.offsets(points)
        middle = np.reshape(
            [_quantile(each, weights, 0.5)[0][0] for each in offsets], (*offsets.shape[:2], 1)
        )
        return self.density.at(middle).params

    @cached_property
    def nodes(self) -> Draws:
        """A single posterior at a fixed level, without the points that have no weight."""
        level = min(self.last_level, 0 if self.for_curves else 3)
        weights = proposals.normalised(self._log_weights(level))[0]
        kept, added = weights > 1e-14, [self._added(each)[0] for each in range(level + 1)]
        params = {name: np.concatenate([each[name][0] for each in added])[kept] for name in added[0]}
        return Draws(self.definition, params, weights[kept] / weights[kept].sum())

    def cdf(self, quantity: Quantity, value: Array) -> Array:
        return self.nodes.cdf(quantity, value)

    def predictive_reliability(self, y: Array, where: Where) -> Array:
        return self.nodes.predictive_reliability(y, where)

    def predictive_log_life(self, reliability: Array, where: Where) -> Array:
        if self.single:
            return self.nodes.predictive_log_life(reliability, where)
        params, log_weights = self._added(0)
        life, weights = self.definition.distribution(params, where), proposals.normalised(log_weights)

        def excess(y: Array) -> Array:
            return np.asarray(
                probit(reliability) - probit(np.vecdot(np.exp(life.log_sf(y[:, None])), weights))
            )

        return solve(excess, _quantile(life.log_life(reliability), weights, 0.5)[0][0], 0.5, 1e-5)

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        """Systematic resampling, which repeats points less than independent resampling would."""
        nodes = self.nodes
        assert nodes.weights is not None
        order = rng.permutation(nodes.size)
        chosen = np.searchsorted(np.cumsum(nodes.weights[order]), (np.arange(size) + rng.random()) / size)
        chosen = rng.permutation(order[np.minimum(chosen, nodes.size - 1)])
        return {name: value[chosen] for name, value in nodes.params.items()}

    def typical_draws(self) -> Params:
        params, log_weights = self._added(0)
        chosen = np.searchsorted(
            np.cumsum(proposals.normalised(log_weights)[0]), (np.arange(100) + 0.5) / 100
        )
        return {name: value[0, chosen, None] for name, value in params.items()}

    @property
    def is_healthy(self) -> Array:
        """For each sample, whether its weights can be trusted."""
        efficiency, k = self.health
        # Where weights are nearly even, the shape of their tail is noise, and harmless.
        return np.asarray((efficiency >= MIN_EFFICIENCY) & ((k <= MAX_PARETO_K) | (efficiency > 0.7)))


def _quantile(values: Array, weights: Array, p: float, aimed: bool = False) -> tuple[Array, Array]:
    """Each row's quantile with the ends of its error, and the relative error of the chance beyond it."""
    unknown = (np.isnan(values) * weights).sum(axis=1) > 1e-6
    order, rows = np.argsort(values, axis=1), np.arange(len(values))[:, None]
    below = np.cumsum(weights[rows, order], axis=1)

    def at(shares: Array) -> Array:
        index = [
            np.searchsorted(row, each)
            for row, each in zip(below, np.clip(shares, 1e-12, 1 - 1e-6), strict=True)
        ]
        return np.asarray(values[rows, order[rows, index]])

    middle = at(np.full((len(values), 1), p))
    excess = (weights * ((values <= middle) - p)).reshape(len(values), -1, REPLICATES).sum(axis=1)
    if aimed:  # the points beside the quantile are lighter than the rest
        span = np.full((len(values), 1), min(p, 1 - p) / 2)
        near = np.where((values < at(p - span)) | (values > at(p + span)), 0.0, weights)
        one_point = np.vecdot(near, weights) / near.sum(axis=1)
    else:
        one_point = np.vecdot(weights, weights)
    # The replicates' spread is itself uncertain, so it is never taken as less than that of a few points.
    error = np.hypot(excess.std(axis=1, ddof=1) * np.sqrt(REPLICATES), 2 * one_point)
    ends = at(p + _ERRORS * error[:, None] * np.array([-1, 1]))
    result = np.where(unknown, np.nan, np.hstack([middle, ends]).T)
    return result, np.where((ends[:, 0] == ends[:, 1]) | unknown, 0.0, error / min(p, 1 - p))
