"""Priors: our own, those of SciPy and PreliZ, and how each bears on a parameter."""

from fewlives.models.priors.base import FLAT, AppliedPrior, Location, Prior, describe
from fewlives.models.priors.common import HalfNormal, Normal, Range, ScatterPrior
from fewlives.models.priors.external import as_prior
from fewlives.models.priors.on_life import Conjugate, LifePrior

__all__ = [
    "FLAT",
    "AppliedPrior",
    "Conjugate",
    "HalfNormal",
    "LifePrior",
    "Location",
    "Normal",
    "Prior",
    "Range",
    "ScatterPrior",
    "as_prior",
    "describe",
]
