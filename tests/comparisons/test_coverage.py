"""The confidence that each method delivers, and the false alarms of each check, against published figures."""

import numpy as np
import pytest
from comparisons.support import agrees, share_error
from scipy import special, stats

import fewlives as fl
from fewlives.models.design import Design

LOGNORMAL, LUG = fl.Lognormal(mu=3, sigma=0.5), fl.Weibull(shape=4, scale=1000)
VASM = fl.Vasm(fl.Lognormal())


def coverage(truth, estimator, n, reliability, confidence, replicates, **design):
    table = fl.study(truth, {"it": estimator}, n, reliability, confidence, replicates, seed=1, **design).table
    assert not table["refused"].any()
    return table["coverage"].to_numpy()[0]


@pytest.mark.parametrize(("level", "true"), [(0.75, 0.24), (0.95, 0.38)])
def test_vasm_intervals_of_the_mean_at_two_lives(level, true):
    low, high = (coverage(LOGNORMAL, VASM, 2, 0.5, (1 + side * level) / 2, 10_000) for side in (1, -1))
    assert agrees(low - high, true, share_error(true, 10_000), 0.005)


@pytest.mark.parametrize(("confidence", "true"), [(0.75, 0.36), (0.875, 0.40)])
def test_vasm_bound_on_the_90_percent_life_at_two_lives(confidence, true):
    """The paper's "75%" is the end of a two-sided interval, our 0.875.

    The bound is the mean less k deviations whatever the lives, so noncentral t gives its coverage.
    """
    unit = fl.LifeData(np.exp([-(0.5**0.5), 0.5**0.5]))
    k = -np.log(float(fl.Vasm(fl.Lognormal(), resamples=200_000).fit(unit, 1).life(0.9, confidence)))
    exact = stats.nct.cdf(k * 2**0.5, 1, stats.norm.ppf(0.9) * 2**0.5)
    assert exact == pytest.approx(true, abs=0.005)
    assert agrees(coverage(LOGNORMAL, VASM, 2, 0.9, confidence, 10_000), exact, share_error(exact, 10_000))


def test_the_weibull_vasm_bound_covers_82_percent():
    exact = stats.gamma.cdf(6 / 0.9285**4, 6)
    assert stats.gamma.cdf(6 / 0.9277**4, 6) == pytest.approx(0.82, abs=0.005)  # the printed bound
    found = coverage(LUG, fl.Vasm(fl.Weibull(shape=4)), 6, np.exp(-1), 0.95, 20_000)
    assert agrees(found, exact, share_error(exact, 20_000))


def test_empirical_bayes_has_no_prior_in_70_percent_and_no_answer_in_21():
    estimator = fl.EmpiricalBayes(fl.Weibull(shape=4))
    samples = Design().censor(np.log(np.random.default_rng(1).weibull(4, (100_000, 6))))
    assert agrees((estimator.prior_shape(samples) < 0).mean(), 0.70, share_error(0.7, 100_000), 0.005)
    row = fl.study(LUG, {"it": estimator}, 6, replicates=20_000, seed=1).table.squeeze()
    assert agrees(row["refused"], 0.21, row["refused_se"], 0.005)
    assert "a + r ≤ 1" in row["reason"].item()


def test_false_alarms_of_the_checks_at_six_lives():
    row = fl.study(
        LUG, {"it": fl.Weibull(shape=4)}, 6, replicates=40_000, seed=1, checks=True
    ).table.squeeze()
    published = {"percentile": 0.16, "ks_paper": 0.11, "cvm_paper": 0.21, "ad_paper": 0.21}
    for name, rate in published.items():
        assert agrees(row[f"{name}_alarm"], rate, row[f"{name}_alarm_se"], 0.005), name
    for name in ("ks", "cvm", "ad"):
        assert agrees(row[f"{name}_alarm"], 0.05, row[f"{name}_alarm_se"]), name


def test_a_wrong_fixed_shape_covers_64_38_and_7_percent():
    found = coverage(fl.Weibull(shape=1.5, scale=1), fl.Weibull(shape=2.2), [1, 3, 10], 0.9, 0.95, 40_000)
    assert agrees(found, [0.64, 0.38, 0.07], share_error(found, 40_000), 0.005)


@pytest.mark.parametrize(
    ("truth", "model"),
    [(LOGNORMAL, fl.Lognormal()), (LUG, fl.Weibull()), (LUG, fl.Weibull(shape=4))],
    ids=repr,
)
@pytest.mark.parametrize(("n", "stop_after"), [([2, 3, 5, 10], None), ([3, 5, 10], 2), ([5, 10], 4)], ids=str)
def test_reference_prior_bounds_deliver_what_they_claim(truth, model, n, stop_after):
    replicates = 1500 if stop_after and truth is LOGNORMAL else 10_000  # that case needs a 2-D rule
    found = coverage(truth, model, n, 0.9, 0.95, replicates, stop_after=stop_after)
    assert agrees(found, 0.95, share_error(0.95, replicates))


def test_coverage_under_time_censoring_matches_a_direct_simulation():
    life = np.random.default_rng(0).standard_exponential((400_000, 5))
    failures, total = (life <= 0.5).sum(axis=1), np.minimum(life, 0.5).sum(axis=1)
    direct = [
        (total <= special.gammaincinv(failures + 1, 0.8)).mean(),
        (total <= special.gammaincinv(np.maximum(failures, 1), 0.8))[failures > 0].mean(),
    ]
    model = fl.Weibull(shape=1)
    estimators = {"Weibayes": fl.Weibayes(model), "Jeffreys": model}
    table = fl.study(fl.Weibull(1, 1), estimators, 5, 0.9, 0.8, 20_000, seed=1, stop_time=0.5).table.squeeze()
    assert agrees(table["coverage"], direct, 1.03 * table["coverage_se"])
    assert agrees(table["refused"], [0, np.exp(-2.5)], table["refused_se"])
    assert table["coverage"][0] >= 0.8


@pytest.mark.parametrize(
    ("truth", "model"), [(fl.Lognormal(0, 1), fl.Lognormal()), (fl.Weibull(2, 1), fl.Weibull())], ids=repr
)
def test_free_scatter_bounds_stay_cautious_when_a_test_stops_at_about_the_median(truth, model):
    row = fl.study(truth, {"it": model}, 10, replicates=2000, seed=1, stop_time=1).table.squeeze()
    assert 0.95 - 4 * row["coverage_se"] < row["coverage"] < 0.99
    failing = 0.5 if isinstance(model, fl.Lognormal) else 1 - np.exp(-1)
    too_few = stats.binom.cdf(1, 10, failing)
    assert agrees(row["refused"], too_few, share_error(too_few, 2000))
