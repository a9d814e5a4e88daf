"""Degradation that is normal at each time."""

import numpy as np
import pytest
from degradation.wear import assert_agrees_with_nuts
from inference.sampling import assert_life_near_truth, assert_survives_saving, recover, sample
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl

VIBRATION, DECIBELS = fl.load_dataset("bearing_vibration"), fl.load_dataset("bearing_vibration_db")


def lines(mean, sd):
    return dict(zip(("mean_intercept", "mean_slope", "sd_intercept", "sd_slope"), (*mean, *sd), strict=True))


def ragged(truth):
    """Uneven times, a fifth of the readings missing, and a third of the units stopped early."""
    data = truth.simulate(40, 0, times=[0, 5, 15, 20, 45, 70, 100])
    lost = np.random.default_rng(0).random(data.value.size) < 0.2
    kept = (data.unit.astype(int) % 3 > 0) | (data.time < 40)
    return fl.DegradationData(data.unit[kept], data.time[kept], np.where(lost, np.nan, data.value)[kept])


@pytest.mark.parametrize(
    "truth",
    [
        fl.Degradation(5).fix(**lines((0, 0.01), (-2, 0.008))),
        fl.Degradation(400).fix(**lines((7, -0.006), (4, -0.002))),
        fl.Degradation(5, correlated=True).fix(**lines((0, 0.01), (-2, 0.008)), correlation=0.7),
        fl.Degradation(400, correlated=True).fix(**lines((7, -0.006), (4, -0.002)), correlation=0.4),
        fl.Degradation(-3, "linear", True).fix(**lines((2, -0.03), (0.2, 0.004)), correlation=0.5),
    ],
    ids=["rising", "falling", "correlated", "correlated falling", "linear falling"],
)
def test_a_truth_is_recovered_from_ragged_readings(truth):
    fit = recover(truth, ragged(truth), direction=None)
    assert fit.model.direction == truth.direction
    assert fit.warnings == ()
    assert_life_near_truth(fit, truth, 1.6)
    assert_agrees_with_nuts(fit)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize(("data", "threshold"), [(VIBRATION, 1.5), (DECIBELS, 6)], ids=["g", "dB"])
def test_the_bearings_converge_and_warn_of_what_the_model_misses(data, threshold, correlated):
    fit = sample(fl.Degradation(threshold, correlated=correlated), data)
    assert fit.warnings[0].startswith("These readings cannot give a life")
    text = " ".join(fit.warnings)
    assert ("Readings of the same unit are correlated" in text) == (data is VIBRATION and not correlated)
    assert ("scatter check" in text) == (data is VIBRATION)
    assert ("fail a test of normality" in text) == (data is DECIBELS)


@pytest.mark.filterwarnings("ignore:Sampling noise")  # the bearings' bound lies in a very flat tail
def test_answers_follow_from_the_draws_and_mark_extrapolation(tmp_path):
    fit = sample(fl.Degradation(1.5, correlated=True), VIBRATION)
    draws = fit.idata["posterior"]
    mean, sd = (np.exp(draws[f"{name}_intercept"] + 1300 * draws[f"{name}_slope"]) for name in ("mean", "sd"))
    shares = stats.norm(mean, sd).cdf(1.5)
    assert_allclose(fit.reliability(1300, 0.95), np.quantile(shares, 0.05), 1e-5)
    assert_allclose(fit.predictive_reliability(1300), shares.mean())
    assert_allclose(fit.predictive_reliability(fit.predictive_life(0.9)), 0.9)
    assert fit.reliability([0, 1300, 1301]).extrapolated.to_numpy().tolist() == [False, False, True]
    assert fit.life(0.5).extrapolated
    with pytest.raises(fl.UnanswerableError, match="not defined"):
        fit.mean_life()
    assert_survives_saving(fit, tmp_path)


def test_the_lasers_fit_a_linear_path_and_their_zeros_are_left_out(reference):
    fit = sample(fl.Degradation(10, "linear", True), fl.read(reference / "degradation_gaas_laser.csv"))
    assert "curvature" not in " ".join(fit.warnings)
    assert "time 0" in fit.notes[0]
    assert stats.binomtest(3, 15, 1 - fit.predictive_reliability(4000).item()).pvalue > 0.2


def test_the_lasers_on_an_exponential_path_warn(reference):
    data = fl.read(reference / "degradation_gaas_laser.csv")
    assert "are correlated" in sample(fl.Degradation(10), data).warnings[0]
    wrong = fl.Bayes(fl.Degradation(10, correlated=True), progress=False).quiet_fit(data, 0, check=True)
    assert "curvature check" in wrong.warnings[-1]
