"""Reliability and fatigue life from very few tests."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from fewlives.comparisons import (
    Calibrated,
    Comparison,
    Ddbmc,
    DixonMood,
    EmpiricalBayes,
    LeastSquares,
    MaximumLikelihood,
    PolynomialChaos,
    RankRegression,
    SemiEmpirical,
    Study,
    Vasm,
    Weibayes,
    calibrate,
    choose_form,
    compare,
    edf_tests,
    family_screen,
    form_checks,
    next_specimen,
    percentile_check,
    plan,
    sensitivity,
    study,
)
from fewlives.data import DegradationData, LifeData, SNData, load_dataset
from fewlives.data.reading import read
from fewlives.errors import ArgumentError, DataError, FewlivesError, FewlivesWarning, UnanswerableError
from fewlives.inference import Bayes, Fit, fit, from_draws, load, scatter_prior
from fewlives.models import (
    Accelerated,
    Basquin,
    CompetingRisks,
    Conjugate,
    CustomModel,
    Degradation,
    Family,
    FatigueStrength,
    GammaProcess,
    GeneralPath,
    GroupedLife,
    Life,
    LifePrior,
    Loglogistic,
    Lognormal,
    Normal,
    RandomFatigueLimit,
    Range,
    Weibull,
    WienerProcess,
)
from fewlives.report import report

if TYPE_CHECKING:
    from fewlives.report import plots

__version__ = version("fewlives")

__all__ = [
    "Accelerated",
    "ArgumentError",
    "Basquin",
    "Bayes",
    "Calibrated",
    "Comparison",
    "CompetingRisks",
    "Conjugate",
    "CustomModel",
    "DataError",
    "Ddbmc",
    "Degradation",
    "DegradationData",
    "DixonMood",
    "EmpiricalBayes",
    "Family",
    "FatigueStrength",
    "FewlivesError",
    "FewlivesWarning",
    "Fit",
    "GammaProcess",
    "GeneralPath",
    "GroupedLife",
    "LeastSquares",
    "Life",
    "LifeData",
    "LifePrior",
    "Loglogistic",
    "Lognormal",
    "MaximumLikelihood",
    "Normal",
    "PolynomialChaos",
    "RandomFatigueLimit",
    "Range",
    "RankRegression",
    "SNData",
    "SemiEmpirical",
    "Study",
    "UnanswerableError",
    "Vasm",
    "Weibayes",
    "Weibull",
    "WienerProcess",
    "calibrate",
    "choose_form",
    "compare",
    "edf_tests",
    "family_screen",
    "fit",
    "form_checks",
    "from_draws",
    "load",
    "load_dataset",
    "next_specimen",
    "percentile_check",
    "plan",
    "plots",
    "read",
    "report",
    "scatter_prior",
    "sensitivity",
    "study",
]


def __getattr__(name: str) -> Any:
    if name == "plots":  # on first use, since it imports Matplotlib
        return import_module("fewlives.report.plots")
    raise AttributeError(f"module 'fewlives' has no attribute {name!r}")
