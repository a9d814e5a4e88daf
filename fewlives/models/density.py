"""A model's posterior density in NumPy: at points that an engine tries, or at given values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fewlives.models.generative import Generative, Inputs, spread_out
from fewlives.models.quantities import Params
from fewlives.models.scopes import AtOffsets, AtValues
from fewlives.validate import Array

_CELLS = 100_000  # temporary arrays stay about this small, so that they fit the cache


@dataclass(frozen=True)
class Density:
    """Over offsets of shape (d, batch, points), for a `stacked` batch of inputs."""

    definition: Generative
    inputs: Inputs
    coords: Mapping[str, Sequence[str]]
    by_data: bool = False  # whether the offsets count from where the data alone put each variable

    def __len__(self) -> int:
        return int(next(iter(self.inputs.values())).shape[-2])

    def take(self, samples: Array) -> Self:
        """Part of the batch, in its order."""
        if len(samples) == len(self):
            return self
        return replace(self, inputs={name: value[..., samples, :] for name, value in self.inputs.items()})

    @property
    def cost(self) -> int:
        """The work of weighing one point for one data set, in terms of a likelihood."""
        rows = max(value[..., 0, 0].size for value in self.inputs.values())
        return int(rows * self.definition.cost_of_a_row)

    def at(self, offsets: Array) -> AtOffsets:
        """The variables there."""
        scope = AtOffsets(self.definition.unknowns, self.coords, offsets, self.by_data)
        with np.errstate(all="ignore"):
            self.definition.define(scope, self.inputs)
        return scope

    def offsets_of(self, params: Params) -> Array:
        """The inverse of `at`."""
        scope = AtValues(self.definition.unknowns, self.coords, self.definition.points(params), params, True)
        with np.errstate(all="ignore"):
            self.definition.define(scope, self.inputs)
        return np.concatenate([np.reshape(each, (-1, *scope.points)) for each in scope.offsets])

    def weigh(self, offsets: Array, posterior: bool = True) -> tuple[Params, Array]:
        """The parameter values at offsets, and the offsets' log posterior density.

        Without ``posterior`` it is the log of the likelihood times the user's priors alone.
        """
        cost, params, parts = self.cost, [], []
        block = min(max(64, _CELLS // (cost * offsets.shape[1])), max(1, 100 * _CELLS // cost))
        for start in range(0, offsets.shape[2], block):
            scope = self.at(offsets[..., start : start + block])
            with np.errstate(all="ignore"):
                total = self.definition.total_log_likelihood(scope.params, self.inputs)
                parts.append(total + sum(scope.log_priors.values()) + (scope.log_rest if posterior else 0.0))
            params.append(scope.params)
        values = np.concatenate(parts, axis=1)
        joined = {name: np.concatenate([each[name] for each in params], axis=1) for name in params[0]}
        return joined, np.where(np.isfinite(values), values, -np.inf)


def _at_values(definition: Generative, params: Params, data: Any, with_data: bool) -> AtValues:
    values, points = params | definition.auxiliary(params, data), definition.points(params)
    scope = AtValues(definition.unknowns, definition.coords(data), points, values, with_data)
    definition.define(scope, spread_out(definition.inputs(data), len(points)))
    return scope


def log_prior(definition: Generative, params: Params, data: Any) -> Params:
    """The log density of each prior that the user gave, on the parameter's unbounded scale."""
    if not definition.has_given_prior:
        return {}
    return _at_values(definition, params, data, with_data=False).log_priors


def sampler_log_density(definition: Generative, params: Params, data: Any) -> Array:
    """What a sampler of the PyMC model records at these values, but for a constant."""
    with np.errstate(all="ignore"):
        scope = _at_values(definition, params, data, with_data=True)
        total = definition.total_log_likelihood(params, spread_out(definition.rows(data), len(scope.points)))
        return np.asarray(total + sum(scope.log_priors.values()) + scope.log_rest)
