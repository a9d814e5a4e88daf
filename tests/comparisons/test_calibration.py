"""Simulation-based calibration passes right posteriors and catches wrong ones."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import fewlives as fl
from fewlives.inference.results.uncertainty import Draws

CONJUGATE = fl.Weibull(shape=2, scale=fl.Conjugate(3, 100))


@pytest.mark.parametrize(
    ("model", "design", "quantities"),
    [
        (CONJUGATE, {"stop_time": 80}, ["scale"]),
        (fl.Lognormal(fl.Normal(3, 1), fl.Range(0.2, 0.9)), {}, ["mu", "sigma"]),
        (fl.CompetingRisks({"a": CONJUGATE, "b": CONJUGATE}), {"stop_after": 3}, ["scale[a]", "scale[b]"]),
    ],
    ids=["censored Weibull", "lognormal", "competing risks"],
)
def test_a_right_posterior_passes(model, design, quantities):
    result = fl.calibrate(model, 4, 120, seed=1, **design)
    assert result["quantity"].to_numpy().tolist() == [*quantities, "log_likelihood"]
    assert result["calibrated"]
    assert 0 <= result["rank"].min() < 10 < 90 < result["rank"].max() <= 99


def test_a_wrong_shape_is_caught():
    assert not fl.calibrate(CONJUGATE, 8, 120, seed=1, generator=replace(CONJUGATE, shape=1))["calibrated"]


def test_only_the_log_likelihood_catches_a_posterior_that_ignores_the_data():
    @dataclass(frozen=True, repr=False)
    class Deaf(fl.Bayes):
        def infer(self, model, data, seed):
            prior = Draws(model.definition, model.definition.draw_parameters(np.random.default_rng(seed), 99))
            return replace(super().infer(model, data, seed), uncertainty=prior)

    result = fl.calibrate(Deaf(CONJUGATE), 8, 200, seed=1)
    assert not result["calibrated"]
    assert (
        result["p_value"].sel(quantity="log_likelihood")
        < 1e-6
        < 1e-3
        < result["p_value"].sel(quantity="scale")
    )


@pytest.mark.parametrize(
    ("estimator", "options", "cause"),
    [
        (fl.Weibull(shape=2), {}, "flat prior on scale"),
        (fl.Basquin(), {"stresses": [1, 2]}, "flat prior on intercept"),
        (fl.Weibayes(fl.Weibull(shape=2)), {}, "proper priors"),
        (CONJUGATE, {"generator": fl.Lognormal(0, 1)}, "own parameters"),
    ],
)
def test_refusals(estimator, options, cause):
    with pytest.raises(fl.ArgumentError, match=cause):
        fl.calibrate(estimator, 4, **options)
