"""The estimators that rival the posterior, one method a file."""

from fewlives.comparisons.estimators.ddbmc import Ddbmc
from fewlives.comparisons.estimators.empirical_bayes import EmpiricalBayes
from fewlives.comparisons.estimators.least_squares import LeastSquares
from fewlives.comparisons.estimators.maximum_likelihood import MaximumLikelihood
from fewlives.comparisons.estimators.polynomial_chaos import PolynomialChaos
from fewlives.comparisons.estimators.semi_empirical import SemiEmpirical
from fewlives.comparisons.estimators.vasm import Vasm
from fewlives.comparisons.estimators.weibayes import Weibayes
from fewlives.inference import Estimator

# In the order of the usual line-up. Each says in `beside` which models it stands beside.
RIVALS: tuple[type[Estimator], ...] = (
    MaximumLikelihood,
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
    "Ddbmc",
    "EmpiricalBayes",
    "LeastSquares",
    "MaximumLikelihood",
    "PolynomialChaos",
    "SemiEmpirical",
    "Vasm",
    "Weibayes",
]
