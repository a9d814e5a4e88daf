"""Generative models, and the families, predictors and priors that they are made of."""

from fewlives.models.base import Model
from fewlives.models.custom import CustomModel
from fewlives.models.degradation.gamma import GammaProcess
from fewlives.models.degradation.general_path import GeneralPath
from fewlives.models.degradation.marginal import Degradation
from fewlives.models.degradation.wiener import WienerProcess
from fewlives.models.families import Family
from fewlives.models.life.accelerated import Accelerated
from fewlives.models.life.basquin import Basquin
from fewlives.models.life.competing import CompetingRisks
from fewlives.models.life.fatigue_limit import RandomFatigueLimit
from fewlives.models.life.grouped import GroupedLife
from fewlives.models.life.loglogistic import Loglogistic
from fewlives.models.life.lognormal import Lognormal
from fewlives.models.life.one_sample import Life, LifeModel
from fewlives.models.life.strength import FatigueStrength
from fewlives.models.life.stress import SNModel
from fewlives.models.life.weibull import Weibull
from fewlives.models.priors import Conjugate, LifePrior, Normal, Prior, Range

__all__ = [
    "Accelerated",
    "Basquin",
    "CompetingRisks",
    "Conjugate",
    "CustomModel",
    "Degradation",
    "Family",
    "FatigueStrength",
    "GammaProcess",
    "GeneralPath",
    "GroupedLife",
    "Life",
    "LifeModel",
    "LifePrior",
    "Loglogistic",
    "Lognormal",
    "Model",
    "Normal",
    "Prior",
    "RandomFatigueLimit",
    "Range",
    "SNModel",
    "Weibull",
    "WienerProcess",
]
