"""Every plot of the report. Each draws on your ``ax`` or ``figure``, or a new one, and returns it."""

from fewlives.report.plots.accelerated import life_against
from fewlives.report.plots.curves import density, hazard, reliabilities, reliability
from fewlives.report.plots.degradation import moments, path_residuals, paths
from fewlives.report.plots.diagnostics import (
    energy,
    pareto_k,
    posterior,
    predictive_check,
    prior_and_posterior,
    ranks,
)
from fewlives.report.plots.life import bootstrap, percentile_check, probability
from fewlives.report.plots.methods import delivered, forest, sensitivity, study
from fewlives.report.plots.sn import residuals, sn_curves, sn_methods
from fewlives.report.plots.strength import staircase, strength

__all__ = [
    "bootstrap",
    "delivered",
    "density",
    "energy",
    "forest",
    "hazard",
    "life_against",
    "moments",
    "pareto_k",
    "path_residuals",
    "paths",
    "percentile_check",
    "posterior",
    "predictive_check",
    "prior_and_posterior",
    "probability",
    "ranks",
    "reliabilities",
    "reliability",
    "residuals",
    "sensitivity",
    "sn_curves",
    "sn_methods",
    "staircase",
    "strength",
    "study",
]
