"""SciPy's and PreliZ's distributions, and priors on a life, in every engine and tool."""

import numpy as np
import preliz
import pytest
from cases import RUN_OUTS, STAIRCASE
from inference.sampling import assert_agrees_with_exact, assert_survives_saving, sample
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl

BEARINGS = fl.load_dataset("bearing_lives")
ON_LIFE = fl.Weibull(fl.Range(1, 4), fl.LifePrior(0.9, fl.Range(500, 2000)))
# Bounds from plain grids, with their accuracy.
GRIDS = [
    (fl.Weibull(stats.gamma(9, scale=1 / 3)), 829.5, 0.003),
    (fl.Weibull(preliz.Gamma(9, 3)), 829.5, 0.003),
    (fl.Weibull(stats.uniform(2, 4)), 1081, 0.01),
    (ON_LIFE, 765.6, 0.003),
    (fl.Loglogistic(), 477.0, 0.003),
]


@pytest.mark.parametrize(("model", "bound", "accuracy"), GRIDS, ids=repr)
def test_the_bound_is_that_of_a_grid_in_both_quick_engines(model, bound, accuracy, tmp_path):
    assert_allclose(fl.fit(model, BEARINGS, "exact").life(0.9, 0.95), bound, accuracy)
    weighted = fl.fit(model, BEARINGS, "importance", seed=1)
    assert_allclose(weighted.life(0.9, 0.95), bound, accuracy + 0.01)
    assert_survives_saving(weighted, tmp_path)


def test_nuts_takes_a_bounded_scipy_prior_a_prior_on_life_and_a_new_family_at_once():
    model = fl.Loglogistic(stats.uniform(2, 4), fl.LifePrior(0.9, stats.gamma(8, scale=150)))
    assert_agrees_with_exact(sample(model, BEARINGS))


def test_the_loglogistic_maximum_is_that_of_survreg():
    fit = fl.MaximumLikelihood(fl.Loglogistic()).fit(BEARINGS)
    assert_allclose([fit.life(0.9), fit.life(0.9, 0.95)], [1557.39, 978.59], 1e-5)


@pytest.mark.parametrize("engine", ["exact", "importance"])
def test_the_posterior_is_calibrated_under_such_priors(engine):
    model = fl.Weibull(stats.uniform(1, 3), fl.LifePrior(0.9, stats.gamma(8, scale=100)))
    assert fl.calibrate(fl.Bayes(model, engine), 4, 60, seed=1, stop_after=3).calibrated


def test_simulation_draws_the_life_from_its_prior():
    draws = ON_LIFE.definition.draw_parameters(np.random.default_rng(1), 4000)
    lives = np.exp(draws["log_scale"]) * (-np.log(0.9)) ** (1 / draws["shape"])
    assert (
        stats.kstest(np.log(lives), stats.norm(np.log(1000), np.log(2) / stats.norm.ppf(0.995)).cdf).pvalue
        > 1e-3
    )
    assert ON_LIFE.simulate(3, seed=1).n == 3


def test_studies_and_sensitivity_take_them():
    model = fl.Weibull(stats.uniform(1.99, 0.02))
    row = fl.study(fl.Weibull(2, 1), {"narrow": model}, 3, replicates=2000, seed=1).table
    assert abs(row.coverage - 0.95) < 4 * row.coverage_se
    moved = fl.sensitivity(fl.fit(ON_LIFE, BEARINGS, seed=1))["scale"]
    assert (np.diff(moved.life_lower) > 0).all()


@pytest.mark.parametrize(
    ("model", "data", "name", "value"),
    [
        (fl.Basquin(), RUN_OUTS, "intercept", 75.0),
        (fl.RandomFatigueLimit(), STAIRCASE, "limit_sigma", 0.04),
        (fl.FatigueStrength(), STAIRCASE, "sigma", 0.04),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::fewlives.FewlivesWarning")  # of the data, and alike for both fits
def test_a_very_narrow_prior_acts_as_a_fixed_value(model, data, name, value):
    fixed, narrow = (fl.fit(model.fix(**{name: v}), data) for v in (value, stats.uniform(value, 1e-6)))
    assert fixed.parameter(name) == pytest.approx(value)
    assert_allclose(narrow.reliability(2e7, stress=210), fixed.reliability(2e7, stress=210), atol=0.01)
    other = fixed.model.parameters()[1 if name == "intercept" else 0].name
    assert_allclose(narrow.parameter(other), fixed.parameter(other), 0.01)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (stats.norm(3, 1), "reaches outside"),
        (stats.poisson(3), "discrete"),
        (stats.gamma, "no parameters yet"),
        (fl.LifePrior(0.9, fl.Range(1, 2)), "cannot take a LifePrior"),
    ],
)
def test_a_prior_that_cannot_serve_is_refused(prior, message):
    with pytest.raises(fl.ArgumentError, match=message):
        fl.Weibull(shape=prior)


def test_a_proper_prior_that_leaves_the_posterior_improper_is_refused():
    with pytest.raises(fl.UnanswerableError, match="improper"):
        fl.fit(fl.Lognormal(sigma=stats.uniform(0, 1)), fl.LifeData([5, 5, 5]))
