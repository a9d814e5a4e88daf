"""The parts for building your own family, prior, model, estimator or engine, and the checks for them."""

from fewlives.comparisons.checks.conformance import check_estimator, check_family, check_model
from fewlives.comparisons.estimators.batched import LifeEstimator
from fewlives.inference import Estimator
from fewlives.inference.engines import Engine
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Draws, Uncertainty
from fewlives.models import CustomModel, Family, LifeModel, Prior
from fewlives.models.predictors import Predictor
from fewlives.models.samples import Samples

__all__ = [
    "CustomModel",
    "Draws",
    "Engine",
    "Estimator",
    "Family",
    "Inference",
    "LifeEstimator",
    "LifeModel",
    "Predictor",
    "Prior",
    "Samples",
    "Uncertainty",
    "check_estimator",
    "check_family",
    "check_model",
]
