"""Simulation-based calibration (Talts and others 2018; Modrák and others 2023)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fewlives import validate
from fewlives.errors import ArgumentError
from fewlives.inference import Bayes
from fewlives.models import Model
from fewlives.models.definition import Definition
from fewlives.models.design import Design
from fewlives.models.quantities import Params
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
    stresses: Sequence[float] | None = None,
    times: Sequence[float] | None = None,
    inspections: Sequence[float] | None = None,
    entry: Sequence[float] | None = None,
    covariates: Mapping[str, Sequence[float]] | None = None,
    staircase: Sequence[float] | None = None,
) -> xr.Dataset:
    """Check that a posterior is right: the rank of the truth among its draws must be uniform.

    Parameters are drawn from the prior, which must be proper, and data from the parameters. The test
    quantities are each free parameter and the log-likelihood, which also catches a posterior that
    ignores the data.

    Parameters
    ----------
    estimator : Model or Bayes
        A model with a number or a proper prior for every parameter; or `Bayes` of one, to choose the engine.
    n : int
        The number of specimens in each simulated test.
    replicates : int
        How many tests to simulate.
    seed : int, optional
        Makes the simulation repeatable.
    generator : Model, optional
        Another model to draw from, to see what a wrong assumption does.
    stop_time, stop_after, stresses, times, inspections, entry, covariates, staircase : optional
        The test's design, as in ``model.simulate``.

    Returns
    -------
    xarray.Dataset
        ``rank`` (0 to 99) by quantity and replicate; each quantity's ``p_value`` for uniformity; and
        ``calibrated``, which says whether all pass at 1%, with Bonferroni's correction.

    References
    ----------
    Talts, Betancourt, Simpson, Vehtari and Gelman (2018), Validating Bayesian inference algorithms with
    simulation-based calibration, arXiv:1804.06788.

    Examples
    --------
    >>> import fewlives as fl
    >>> model = fl.Weibull(shape=2, scale=fl.Conjugate(failures=3, scale=100))
    >>> bool(calibrate(model, n=5, replicates=100, seed=1).calibrated)
    True
    """
    from scipy.stats import kstest

    estimator = Bayes(estimator) if isinstance(estimator, Model) else estimator
    if not isinstance(estimator, Bayes):
        raise ArgumentError(
            "Calibration takes a model with proper priors on every parameter, or fl.Bayes of one."
        )
    estimator, model = estimator.silent(), estimator.model.definition
    source = (generator or estimator.model).definition
    design = Design(
        stop_time,
        stop_after,
        stresses,
        times,
        inspections=inspections,
        entry=entry,
        covariates=covariates,
        staircase=staircase,
    )
    n, replicates = (
        validate.whole("n", n, most=validate.MAX_ROWS),
        validate.whole("replicates", replicates, 20, validate.MAX_RESAMPLES),
    )
    design.check(type(source.model).__name__, n, source.design_fields)
    rng = np.random.default_rng(validate.seed(seed))
    truths, free = source.draw_parameters(rng, replicates), [p for p in model.parameters() if not p.fixed]
    if set(truths) != set(model.draw_parameters(rng, 1)):
        raise ArgumentError(
            "The generator must have the model's own parameters. For another family, use fl.study."
        )

    def quantities(definition: Definition, params: Params, data: Any) -> Array:
        values = [definition.working_value(params, parameter) for parameter in free]
        if model.follows_units:  # the likelihood would need the units' own effects
            return np.array(values)
        columns = {name: value[:, None] for name, value in params.items()}
        return np.array([*values, definition.log_likelihood(columns, data).sum(axis=1)])

    labels = [*(parameter.label for parameter in free), *["log_likelihood"] * (not model.follows_units)]
    ranks, unconverged = np.empty((len(labels), replicates), dtype=int), 0
    for index in range(replicates):
        data = source.generate({name: value[index] for name, value in truths.items()}, n, design, rng)
        result = estimator.quiet_fit(data, int(rng.integers(2**31)), check=False)
        unconverged += bool(result.warnings)
        true = quantities(model, {name: value[index : index + 1] for name, value in truths.items()}, data)
        drawn = quantities(result.model.definition, result.inference.uncertainty.draw(rng, _DRAWS), data)
        ranks[:, index] = (drawn < true).sum(axis=1) + rng.integers((drawn == true).sum(axis=1) + 1)
    p_values = kstest((ranks + rng.random(ranks.shape)) / (_DRAWS + 1), "uniform", axis=1).pvalue
    return xr.Dataset(
        {
            "rank": (("quantity", "replicate"), ranks),
            "p_value": ("quantity", p_values),
            "calibrated": bool(p_values.min() > 0.01 / len(ranks)),
            "unconverged": unconverged / replicates,
        },
        {"quantity": labels},
    )
