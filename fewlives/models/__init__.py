"""Generative models and their priors."""

from fewlives.models.base import Model
from fewlives.models.basquin import Basquin
from fewlives.models.competing import CompetingRisks
from fewlives.models.degradation import Degradation
from fewlives.models.fatigue_limit import RandomFatigueLimit
from fewlives.models.general_path import GeneralPath
from fewlives.models.grouped import GroupedLife
from fewlives.models.life import LifeModel, Lognormal, Weibull
from fewlives.models.priors import Conjugate, Normal, Range
from fewlives.models.sn import SNModel

__all__ = [
    "Basquin",
    "CompetingRisks",
    "Conjugate",
    "Degradation",
    "GeneralPath",
    "GroupedLife",
    "LifeModel",
    "Lognormal",
    "Model",
    "Normal",
    "RandomFatigueLimit",
    "Range",
    "SNModel",
    "Weibull",
]
