"""Predictors: how the location and spread of log life depend on a test's conditions."""

from fewlives.models.predictors.base import Predictor
from fewlives.models.predictors.by_group import ByGroup
from fewlives.models.predictors.constant import Constant
from fewlives.models.predictors.regression import Line, Regression

__all__ = ["ByGroup", "Constant", "Line", "Predictor", "Regression"]
