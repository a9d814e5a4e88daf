"""The life of a population of units that each follow their own path."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from fewlives.models.degradation.paths import Path
from fewlives.models.degradation.search import Searched
from fewlives.numerics import log_sum_exp
from fewlives.validate import Array

_GAP = 0.125
_SCORES = np.arange(-48, 49) * _GAP  # the nodes for a unit's form


def _weights(scores: Array) -> Array:
    return np.asarray(np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum())


@dataclass(frozen=True)
class Population(Searched):
    """Given a unit's form, its life is lognormal. Its mean log rate changes by ``lean`` an sd of the form."""

    path: Path
    form_mean: Array
    form_sd: Array
    log_rate_mean: Array
    lean: Array
    own_sd: Array

    def _location(self, scores: Array) -> Array:
        """The mean log life at these normal scores of the form, on the last axis."""
        form = self.form_mean[..., None] + self.form_sd[..., None] * scores
        log_rate = self.log_rate_mean[..., None] + self.lean[..., None] * scores
        return np.asarray(self.path.log_distance(form) - log_rate)

    @cached_property
    def _outline(self) -> tuple[Array, Array]:
        """The spread about the location, and the most that the location changes in an sd of the form."""
        at = self._location(np.array([0.0, _GAP, -6.0, -5.0, 5.0, 6.0]))
        gap = np.nan_to_num(np.abs(at[..., 1] - at[..., 0]), posinf=0.0)
        steepest = np.maximum(np.abs(at[..., 3] - at[..., 2]), np.abs(at[..., 5] - at[..., 4]))
        # Scatter narrower than the gap between nodes would make the distribution a staircase.
        return np.maximum(self.own_sd, 0.75 * gap), np.maximum(steepest, gap / _GAP)

    def _failing(self, y: Array, spread: Array, scores: Array) -> Array:
        return np.asarray(ndtr((y[:, None] - self._location(scores)) / spread[:, None]) @ _weights(scores))

    def log_sf(self, y: Array) -> Array:
        """The more gently life changes with the form, the fewer nodes it takes."""
        y, spread, steepest = np.broadcast_arrays(y, *self._outline)
        widest = np.nan_to_num(1.05 / np.hypot(1, steepest / spread)) / _GAP
        failing, left = np.empty(y.shape), np.ones(y.shape, dtype=bool)
        for stride in (6, 3, 1):
            own = np.asarray(left & ((widest >= stride) | (stride == 1)))
            failing[own] = self.take(y.shape, own)._failing(y[own], spread[own], _SCORES[::stride])
            left &= ~own
        return np.asarray(np.log1p(-np.minimum(failing, 1.0)))

    def limits(self) -> tuple[Any, Any]:
        return 1.0, 0.0

    def guess(self) -> tuple[Array, Array]:
        low, middle, high = np.moveaxis(np.maximum(self._location(np.array([-1.0, 0, 1])), -100.0), -1, 0)
        return middle, np.hypot(self._outline[0], np.minimum(np.abs(high - low) / 2, 1.0))

    def log_mean(self) -> Array:
        weighted = self._location(_SCORES) + np.log(_weights(_SCORES))
        return np.asarray(log_sum_exp(weighted) + self._outline[0] ** 2 / 2)
