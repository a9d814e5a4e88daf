"""Classical estimators, checks, comparisons and simulation studies."""

from fewlives.comparisons.assumptions import sensitivity
from fewlives.comparisons.calibration import calibrate
from fewlives.comparisons.checks import edf_tests, family_screen, percentile_check
from fewlives.comparisons.classical import EmpiricalBayes, SemiEmpirical, Weibayes
from fewlives.comparisons.comparison import Comparison, compare
from fewlives.comparisons.ddbmc import Ddbmc, LeastSquares
from fewlives.comparisons.levels import PolynomialChaos
from fewlives.comparisons.likelihood import MaximumLikelihood
from fewlives.comparisons.planning import next_specimen, plan
from fewlives.comparisons.studies import Study, study
from fewlives.comparisons.vasm import Vasm

__all__ = [
    "Comparison",
    "Ddbmc",
    "EmpiricalBayes",
    "LeastSquares",
    "MaximumLikelihood",
    "PolynomialChaos",
    "SemiEmpirical",
    "Study",
    "Vasm",
    "Weibayes",
    "calibrate",
    "compare",
    "edf_tests",
    "family_screen",
    "next_specimen",
    "percentile_check",
    "plan",
    "sensitivity",
    "study",
]
