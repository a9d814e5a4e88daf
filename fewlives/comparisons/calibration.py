"""Simulation-based calibration (Talts and others 2018; Modrák and others 2023)."""

from typing import Any

import numpy as np
import xarray as xr

from fewlives import validate
from fewlives.comparisons import trials
from fewlives.errors import ArgumentError
from fewlives.inference import Bayes
from fewlives.models import CompetingRisks, LifeModel, Model
from fewlives.models.base import Params
from fewlives.models.design import Design
from fewlives.validate import Array

_DRAWS = 99


def calibrate(
    estimator: Model | Bayes,
    n: int,
    replicates: int = 500,
    seed: int | None = None,
    *,
    generator: Model | None = None,
    stop_time: float | None = None,
    stop_after: int | None = None,
) -> xr.Dataset:
    """Check that a posterior is right: the rank of the truth among its draws must be uniform.

    Parameters are drawn from the prior, which must be proper, and data from the parameters. The test
    quantities are each free parameter and the log-likelihood, which also catches a posterior that
    ignores the data.

    Parameters
    ----------
    estimator : a model, or `Bayes` to choose the engine.
    generator : another model to draw from, to see what a wrong assumption does.

    Returns
    -------
    ``rank`` (0 to 99) by quantity and replicate, each quantity's ``p_value`` for uniformity, and
    ``calibrated``: whether all pass at 1%, with Bonferroni's correction.
    """
    from scipy.stats import kstest

    estimator = trials.silent(Bayes(estimator) if isinstance(estimator, Model) else estimator)
    if not isinstance(estimator, Bayes) or not isinstance(estimator.model, LifeModel | CompetingRisks):
        raise ArgumentError(
            "Calibration needs proper priors on every parameter: a Weibull, "
            "Lognormal or CompetingRisks model."
        )
    model = estimator.model
    source, design = generator or model, Design(stop_time, stop_after)
    n, replicates = (
        validate.whole("n", n, most=validate.MAX_ROWS),
        validate.whole("replicates", replicates, 20, validate.MAX_RESAMPLES),
    )
    design.check(type(source).__name__, n, source.design_fields)
    rng = np.random.default_rng(validate.seed(seed))
    truths, free = source.draw_parameters(rng, replicates), [p for p in model.parameters() if not p.fixed]
    if set(truths) != set(model.draw_parameters(rng, 1)):
        raise ArgumentError(
            "The generator must have the model's own parameters. For another family, use fl.study."
        )

    def quantities(params: Params, data: Any) -> Array:
        fit = model.log_likelihood({name: value[:, None] for name, value in params.items()}, data).sum(axis=1)
        return np.array([*(model.working_value(params, parameter) for parameter in free), fit])

    ranks, unconverged = np.empty((len(free) + 1, replicates), dtype=int), 0
    for index in range(replicates):
        data = source.generate({name: value[index] for name, value in truths.items()}, n, design, rng)
        result = estimator.quiet_fit(data, int(rng.integers(2**31)), check=False)
        unconverged += bool(result.warnings)
        true = quantities({name: value[index : index + 1] for name, value in truths.items()}, data)
        drawn = quantities(result.inference.uncertainty.draw(rng, _DRAWS), data)
        ranks[:, index] = (drawn < true).sum(axis=1) + rng.integers((drawn == true).sum(axis=1) + 1)
    p_values = kstest((ranks + rng.random(ranks.shape)) / (_DRAWS + 1), "uniform", axis=1).pvalue
    return xr.Dataset(
        {
            "rank": (("quantity", "replicate"), ranks),
            "p_value": ("quantity", p_values),
            "calibrated": bool(p_values.min() > 0.01 / len(ranks)),
            "unconverged": unconverged / replicates,
        },
        {"quantity": [*(parameter.label for parameter in free), "log_likelihood"]},
    )
