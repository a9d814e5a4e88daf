"""The engines, the fit result, diagnostics and saving."""

from fewlives.inference.bayes import Bayes, fit, from_draws
from fewlives.inference.result import Fit
from fewlives.inference.storage import load

__all__ = ["Bayes", "Fit", "fit", "from_draws", "load"]
