"""A random path for each unit."""

import os
from dataclasses import replace

import numpy as np
import pytest
from degradation.wear import FULL_GAMMA, FULL_WIENER, TIMES, assert_agrees_with_nuts, quiet, ragged
from inference.sampling import assert_life_near_truth, assert_survives_saving, recover, sample
from models.truths import PATH_TRUTHS
from scipy import stats

import fewlives as fl

UNITS = 15  # as many as the lasers, so that all share one compiled graph
slow = pytest.mark.skipif(
    not os.environ.get("FEWLIVES_SLOW_TESTS"), reason="compiles for a minute; set FEWLIVES_SLOW_TESTS=1"
)


@pytest.mark.parametrize(
    "path", ["linear", "paris", pytest.param("exponential", marks=slow), pytest.param("power", marks=slow)]
)
@pytest.mark.filterwarnings("ignore:Sampling noise")  # of the 99.8% bounds
def test_a_truth_is_recovered(path):
    truth = PATH_TRUTHS[path]
    fit = recover(truth, truth.simulate(UNITS, 0, times=np.linspace(0, 10, 9)), direction=None)
    assert_life_near_truth(fit, truth, 2)
    assert_agrees_with_nuts(fit)


@slow
@pytest.mark.parametrize("truth", [FULL_WIENER, FULL_GAMMA], ids=["Wiener", "gamma"])
def test_a_process_has_the_same_posterior_by_nuts(truth):
    data = ragged(truth.simulate(6, 0, times=TIMES))
    assert_agrees_with_nuts(quiet(fl.Bayes(replace(truth, values=None), "nuts", progress=False), data))


def test_remaining_life_follows_each_units_own_path(tmp_path):
    labels, time = ["甲", "a/b", "c d", "late", *range(UNITS - 4)], np.arange(10.0)
    rates = np.array([0.5, 0.8, 0.65, 1.2, *np.linspace(0.55, 0.9, UNITS - 4)])
    value = 20 - rates[:, None] * time + np.random.default_rng(0).normal(0, 0.1, (UNITS, 10))
    data = fl.DegradationData(np.repeat(labels, 10), np.tile(time, UNITS), value.ravel())
    fit = sample(fl.GeneralPath(10), data)
    low, high = fit.remaining_life(labels[:3], [0.998, 0.002]).T
    left = 10 / rates[:3] - 9
    assert ((low < left) & (left < high) & (high < 1.4 * low)).all()
    assert fit.remaining_life("late") == 0
    assert assert_survives_saving(fit, tmp_path).remaining_life("甲") == fit.remaining_life("甲")
    with pytest.raises(fl.ArgumentError, match="Unknown unit"):
        fit.remaining_life("nobody")


def test_the_lasers_share_failing_by_4000_hours_agrees_with_3_of_15(reference):
    fit = sample(fl.GeneralPath(10), fl.read(reference / "degradation_gaas_laser.csv"))
    low, high = 1 - fit.reliability(4000, [0.25, 0.75])
    assert low < 3 / 15 < high
    assert stats.binomtest(3, 15, 1 - fit.predictive_reliability(4000).item()).pvalue > 0.5
    assert (fit.remaining_life(fit.data.units) == 0).sum() == 3
