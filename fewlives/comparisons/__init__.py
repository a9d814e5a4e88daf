"""Classical estimators, checks, comparisons and simulation studies."""

from fewlives.comparisons.checks.calibration import calibrate
from fewlives.comparisons.checks.forms import Forms, choose_form, form_checks
from fewlives.comparisons.checks.goodness import edf_tests, family_screen, percentile_check
from fewlives.comparisons.checks.sensitivity import sensitivity
from fewlives.comparisons.comparison import Comparison, compare
from fewlives.comparisons.estimators import (
    Calibrated,
    Ddbmc,
    DixonMood,
    EmpiricalBayes,
    LeastSquares,
    MaximumLikelihood,
    PolynomialChaos,
    RankRegression,
    SemiEmpirical,
    Vasm,
    Weibayes,
)
from fewlives.comparisons.planning import next_specimen, plan
from fewlives.comparisons.studies.study import Study, study

__all__ = [
    "Calibrated",
    "Comparison",
    "Ddbmc",
    "DixonMood",
    "EmpiricalBayes",
    "Forms",
    "LeastSquares",
    "MaximumLikelihood",
    "PolynomialChaos",
    "RankRegression",
    "SemiEmpirical",
    "Study",
    "Vasm",
    "Weibayes",
    "calibrate",
    "choose_form",
    "compare",
    "edf_tests",
    "family_screen",
    "form_checks",
    "next_specimen",
    "percentile_check",
    "plan",
    "sensitivity",
    "study",
]
