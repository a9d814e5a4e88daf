"""Loglogistic life."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives.models.arrays import NUMPY
from fewlives.models.families import Family
from fewlives.models.life.one_sample import LifeModel
from fewlives.models.variables import Given
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class Logistic(Family):
    name = "loglogistic"

    def log_pdf(self, z: Any, xp: Any = NUMPY) -> Any:
        return -xp.softplus(z) - xp.softplus(-z)

    def log_sf(self, z: Any, xp: Any = NUMPY) -> Any:
        return -xp.softplus(z)

    def log_cdf(self, z: Any, xp: Any = NUMPY) -> Any:
        return -xp.softplus(-z)

    def z_at(self, log_sf: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(-np.expm1(log_sf)) - log_sf)

    def log_hazard(self, z: Array) -> Array:
        return np.asarray(self.log_cdf(z))

    def z_at_hazard(self, log_hazard: Array) -> Array:
        return -self.z_at(np.minimum(log_hazard, 0.0))

    def log_mean(self, spread: Array) -> Array:
        return np.where(spread < 1, -np.log(np.sinc(np.minimum(spread, 1 - 1e-15))), np.inf)


@dataclass(frozen=True, repr=False)
class Loglogistic(LifeModel):
    """Loglogistic life: R(t) = 1 / (1 + (t / scale) ** shape).

    Its tails are heavier than the lognormal's, and its mean is infinite for a shape of 1 or less.

    Parameters
    ----------
    shape : None, float or prior
        By default the prior is flat in its log.
    scale : None, float or prior
        The median life. By default the prior is flat in its log. It also takes a `LifePrior`.

    Examples
    --------
    >>> import fewlives as fl
    >>> round(float(fl.fit(Loglogistic(), fl.load_dataset("bearing_lives")).life(0.9, confidence=0.95)))
    477
    """

    family = Logistic()

    shape: Given = None
    scale: Given = None

    def _formula(self) -> str:
        return "Loglogistic life: R(t) = 1 / (1 + (t / scale)^shape)"
