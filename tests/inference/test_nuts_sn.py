"""S-N curves by NUTS."""

from dataclasses import replace

import numpy as np
import pytest
from inference.sampling import (
    SIGMAS,
    assert_agrees_with_exact,
    assert_life_near_truth,
    assert_share,
    assert_survives_saving,
    recover,
    sample,
)
from numpy.testing import assert_allclose

import fewlives as fl

PLATES = fl.load_dataset("plates")
FULL = fl.Basquin("weibull", "loglinear", slope=fl.Range(2, 8), knee=200, reference_stress=220)


@pytest.mark.parametrize("data", [PLATES, fl.SNData([300, 260, 220, 150], [2e4, 5e4, 7e4, 3e6])], ids=repr)
def test_nuts_agrees_with_the_regression_bound(data):
    assert_agrees_with_exact(sample(fl.Basquin(), data), stress=100)


@pytest.mark.parametrize("name", ["sn_laminate_panel.csv", "sn_nelson_superalloy.csv"])
def test_run_outs_give_the_survreg_slope(reference, expected, name):
    fit, wanted = sample(fl.Basquin(), fl.read(reference / name)), expected[name]["lognormal_basquin"]
    assert_allclose(fit.parameter("slope"), wanted["slope"], atol=0.25 * wanted["se_slope"])


@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
def test_a_run_out_far_below_the_other_stresses_does_not_move_the_curve():
    data = fl.SNData([*PLATES.stress, 5], [*PLATES.cycles, 1e6], [*PLATES.failed, False])
    fit, without = sample(fl.Basquin(), data), fl.fit(fl.Basquin(), PLATES)
    for stress in (PLATES.stress.min(), PLATES.stress.max()):
        lives = fit.model.definition.distribution(fit.inference.uncertainty.params, {"stress": stress})
        for confidence in (0.5, 0.95):
            bound = np.log(without.life(0.9, confidence, stress=stress).item())
            assert_share(lives.log_life(np.array(0.9)).reshape(4, -1) > bound, confidence)
    assert fit.life(0.9, stress=20).extrapolated
    assert fit.warnings == without.warnings
    assert "far below the failures" in fl.Basquin(scatter="loglinear").bind(data).definition.doubts(data)[-1]


def test_a_truth_with_run_outs_is_recovered():
    truth = fl.Basquin().fix(intercept=35, slope=-4, sigma=0.4)
    data = truth.simulate(25, 0, stresses=[150, 200, 300], stop_time=2.5e6)
    assert data.failures < 65
    assert_life_near_truth(recover(truth, data), truth, 2, stress=150)


@pytest.mark.filterwarnings("ignore:Sampling noise alone")
def test_a_weibull_truth_with_knee_varying_scatter_and_slope_prior_is_recovered(tmp_path):
    truth = FULL.fix(intercept=35, slope=-4, slope_below=-8, sigma=0.25, sigma_slope=-1)
    fit = recover(truth, truth.simulate(25, 0, stresses=[150, 175, 210, 260, 320], stop_time=1.1e7))
    assert_life_near_truth(fit, truth, 2, stress=170)
    assert fit.parameter("sigma_slope", 0.95) < fit.parameter("sigma_slope", 0.05) < 0
    assert_allclose(fit.strength(fit.life(0.9, 0.95, stress=170), 0.9, 0.95), 170, 1e-6)
    assert_survives_saving(fit, tmp_path, stress=170)


def test_a_slope_that_the_data_cannot_show_keeps_its_prior():
    truth = FULL.fix(intercept=35, slope=-4, slope_below=-8, sigma=0.25, sigma_slope=-1)
    fit = sample(replace(FULL, knee=210), truth.simulate(15, 0, stresses=[150, 175, 200]), draws=2000)
    log_m, prior = np.log(-fit.idata["posterior"]["slope"].to_numpy()), FULL.slope.of_log
    assert_share(log_m < prior.mean, 0.5)
    assert_share(log_m < prior.mean + prior.sd, 0.841345)


@pytest.fixture(scope="module")
def laminate(reference):
    return sample(fl.RandomFatigueLimit(), fl.read(reference / "sn_laminate_panel.csv"))


def test_the_fatigue_limit_posterior_holds_the_fit_of_pascual_and_meeker(laminate):
    published = {"slope": -5.1, "sigma": 0.289, "limit_mu": 5.366, "limit_sigma": 0.031}
    for name, value in published.items():
        low, high = laminate.interval(name, 0.8)
        assert low < value < high
    lives = np.array([6136, 2963, 884, 144, 38]) * 1e3
    low, high = laminate.life(0.95, [0.9, 0.1], stress=[270, 280, 300, 340, 380]).T
    assert ((low < lives) & (lives < high)).all()


def test_life_below_the_fatigue_limit_is_infinite(laminate, tmp_path):
    assert laminate.life(0.5, stress=100) == np.inf
    assert laminate.predictive_life(0.5, stress=100) == np.inf
    with pytest.raises(fl.UnanswerableError, match="never fail"):
        laminate.mean_life(stress=300)
    assert_survives_saving(laminate, tmp_path, stress=300)


def test_a_fatigue_limit_is_recovered():
    truth = fl.RandomFatigueLimit().fix(intercept=22, slope=-2.2, sigma=0.25, limit_mu=5.3, limit_sigma=0.04)
    fit = recover(truth, truth.simulate(12, 0, stresses=[205, 220, 250, 300, 400], stop_time=2e7))
    assert_life_near_truth(fit, truth, 3, stress=250)
    assert SIGMAS * fit.idata["posterior"]["limit_mu"].std() < 0.2


@pytest.mark.filterwarnings("ignore:Sampling noise alone")
def test_strength_inverts_a_bound_that_peaks_at_a_low_stress():
    fit, stresses = sample(fl.Basquin(scatter="loglinear"), PLATES), [34, 40, 80]
    lives = fit.life(0.9999, 0.95, stress=stresses).to_numpy().ravel()
    assert fit.life(0.9999, 0.95, stress=20) < lives[0]
    assert_allclose(fit.strength(lives, 0.9999, 0.95), stresses, 1e-3)
    with pytest.raises(fl.UnanswerableError, match="confidence, or give the slope"):
        fit.strength(1e7, 0.9999, 0.95)
