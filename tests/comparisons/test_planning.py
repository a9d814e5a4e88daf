"""Demonstration plans and the worth of one more specimen."""

import numpy as np
import pytest
from comparisons.support import agrees, lugs, quantile_error, share_error
from scipy import stats

import fewlives as fl

SHAPE_2 = fl.Weibull(shape=2)


@pytest.mark.parametrize(
    ("reliability", "confidence", "failures", "n"),
    [
        (0.9, 0.9, 0, 22),
        (0.9, 0.95, 0, 29),
        (0.95, 0.95, 0, 59),
        (0.99, 0.95, 0, 299),
        (0.9, 0.95, 1, 46),
        (0.95, 0.95, 2, 124),
        (0.5, 0.75, 0, 2),
    ],
)
def test_the_classical_sample_sizes(reliability, confidence, failures, n):
    result = fl.plan(None, 1000, reliability, confidence, failures=failures)
    assert (result["n"], result["duration"]) == (n, 1000)
    assert float(result["confidence"]) == pytest.approx(stats.binom.sf(failures, n, 1 - reliability))


@pytest.mark.parametrize("failures", [0, 2])
@pytest.mark.parametrize(
    ("model", "standard"), [(SHAPE_2, stats.weibull_min(2)), (fl.Lognormal(sigma=0.4), stats.lognorm(0.4))]
)
def test_a_product_that_just_misses_the_goal_passes_no_more_often_than_the_risk(model, standard, failures):
    def passes(n, duration):
        return stats.binom.cdf(failures, n, standard.cdf(duration / 1000 * standard.isf(0.9)))

    by_size = fl.plan(model, 1000, failures=failures, n=5)
    assert passes(5, float(by_size["duration"])) == pytest.approx(0.05)
    assert fl.plan(model, 1000, failures=failures, duration=float(by_size["duration"]))["n"] == 5
    n = int(fl.plan(model, 1000, failures=failures, duration=1400)["n"])
    assert passes(n, 1400) <= 0.05 < passes(n - 1, 1400)


def test_a_passed_plan_is_what_weibayes_demonstrates():
    duration = float(fl.plan(SHAPE_2, 1000, n=3)["duration"])
    fit = fl.Weibayes(SHAPE_2).fit(fl.LifeData([duration], [False], [3]))
    assert float(fit.life(0.9, 0.95)) == pytest.approx(1000)


def test_the_chance_of_passing_under_a_prior_a_posterior_and_a_truth():
    options = {"model": SHAPE_2, "life": 1000, "n": 3, "seed": 1}
    exposure = 3 * float(fl.plan(**options)["duration"]) ** 2
    earlier = fl.LifeData([5000, 7000])
    for prior, a, rate in (
        (fl.Weibull(2, fl.Conjugate(4, 6000)), 4, 4 * 6000**2),
        (fl.fit(SHAPE_2, earlier), 2, (earlier.time**2).sum()),
    ):
        result = fl.plan(**options, prior=prior)
        assert agrees(result["pass_chance"], (1 + exposure / rate) ** -a, result["pass_chance_se"])
        assert result["pass_chance_se"] < 0.002
    known = fl.plan(**options, prior=fl.Weibull(2, 6000))
    assert float(known["pass_chance"]) == pytest.approx(np.exp(-exposure / 6000**2))


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (SHAPE_2, {"n": 3, "duration": 5}, "not both"),
        (fl.Weibull(), {"n": 3}, "known shape"),
        (None, {"duration": 2000}, "known shape"),
        (fl.Basquin(), {}, "A plan takes"),
        (SHAPE_2, {"n": 2, "failures": 2}, "at least 3"),
        (SHAPE_2, {"duration": 1e-3}, "Test for longer"),
        (SHAPE_2, {"prior": SHAPE_2}, "flat prior"),
        (SHAPE_2, {"prior": fl.Weibayes(SHAPE_2).fit(fl.LifeData([9]))}, "no posterior"),
        (SHAPE_2, {"confidence": 95}, "give 0.95"),
    ],
)
def test_plans_that_cannot_be_made_are_refused(model, options, cause):
    with pytest.raises(fl.FewlivesError, match=cause):
        fl.plan(model, 1000, **options)


def test_one_more_specimen_with_a_known_sigma():
    data, z = fl.load_dataset("excavator"), stats.norm.ppf(0.95)
    result = fl.next_specimen(fl.fit(fl.Lognormal(sigma=0.4), data), 0.5, replicates=20_000, seed=1)
    mean, shares = np.log(data.time).mean(), np.array([0.1, 0.5, 0.9])
    bound = stats.norm(mean - z * 0.4 / 3**0.5, 0.4 * 1.5**0.5 / 3)
    higher = bound.sf(mean - z * 0.4 / 2**0.5)
    assert agrees(
        np.log(result["next_lower"]), bound.ppf(shares), quantile_error(shares, bound.std(), 20_000)
    )
    assert agrees(result["chance_higher"], higher, share_error(higher, 20_000))
    assert [result["margin"], result["next_margin"]] == pytest.approx(np.exp(z * 0.4 / np.sqrt([2, 3])))


def test_one_more_specimen_in_a_short_test_most_likely_survives_it():
    data, model = lugs(1), fl.Weibull(shape=4)
    result = fl.next_specimen(fl.fit(model, data), stop_time=150_000, seed=1)
    survived = fl.LifeData([*data.time, 150_000], [True] * 6 + [False])
    surviving = (1 + 150_000.0**4 / (data.time**4).sum()) ** -6
    assert result["next_lower"][1].item() == pytest.approx(float(fl.fit(model, survived).life(0.9, 0.95)))
    assert agrees(result["chance_higher"], surviving, share_error(surviving, 4000))


@pytest.mark.parametrize("model", [fl.Weibull(), fl.Lognormal()], ids=repr)
def test_a_third_specimen_helps_greatly_when_the_scatter_is_free(model):
    result = fl.next_specimen(fl.fit(model, fl.load_dataset("excavator")), replicates=500, seed=1)
    assert result["refused"] == 0
    assert 1 < result["next_margin"] < result["margin"] / 100


def test_it_takes_only_a_posterior_of_a_life_model():
    with pytest.raises(fl.ArgumentError, match="posterior"):
        fl.next_specimen(fl.Weibayes(SHAPE_2).fit(lugs(1)))
