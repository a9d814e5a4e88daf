"""The estimators that rival the posterior, one method a file."""

from fewlives.comparisons.estimators.calibrated import Calibrated
from fewlives.comparisons.estimators.ddbmc import Ddbmc
from fewlives.comparisons.estimators.dixon_mood import DixonMood
from fewlives.comparisons.estimators.empirical_bayes import EmpiricalBayes
from fewlives.comparisons.estimators.least_squares import LeastSquares
from fewlives.comparisons.estimators.maximum_likelihood import MaximumLikelihood
from fewlives.comparisons.estimators.polynomial_chaos import PolynomialChaos
from fewlives.comparisons.estimators.rank_regression import RankRegression
from fewlives.comparisons.estimators.semi_empirical import SemiEmpirical
from fewlives.comparisons.estimators.vasm import Vasm
from fewlives.comparisons.estimators.weibayes import Weibayes
from fewlives.inference import Estimator

# In the order of the usual line-up. Each says in `beside` which models it stands beside.
RIVALS: tuple[type[Estimator], ...] = (
    MaximumLikelihood,
    RankRegression,
    DixonMood,
    Vasm,
    SemiEmpirical,
    EmpiricalBayes,
    Weibayes,
    Ddbmc,
    PolynomialChaos,
    LeastSquares,
)

__all__ = [
    "RIVALS",
    "Calibrated",
    "Ddbmc",
    "DixonMood",
    "EmpiricalBayes",
    "LeastSquares",
    "MaximumLikelihood",
    "PolynomialChaos",
    "RankRegression",
    "SemiEmpirical",
    "Vasm",
    "Weibayes",
]
