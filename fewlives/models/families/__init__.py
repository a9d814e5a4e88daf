"""Families: the laws of standardised log life."""

from fewlives.models.families.base import Family
from fewlives.models.families.extreme_value import EXTREME_VALUE, ExtremeValue
from fewlives.models.families.normal import LOG_ROOT_TWO_PI, NORMAL, StandardNormal

__all__ = ["EXTREME_VALUE", "LOG_ROOT_TWO_PI", "NORMAL", "ExtremeValue", "Family", "StandardNormal"]
