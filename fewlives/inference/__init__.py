"""The engines, the fit result, diagnostics and saving."""

from fewlives.inference import loading  # noqa: F401  # it registers how a fit is read
from fewlives.inference.bayes import Bayes, fit
from fewlives.inference.earlier import scatter_prior
from fewlives.inference.estimator import Estimator
from fewlives.inference.results.fit import Fit
from fewlives.inference.results.storage import load
from fewlives.inference.supplied import from_draws

__all__ = ["Bayes", "Estimator", "Fit", "fit", "from_draws", "load", "scatter_prior"]
