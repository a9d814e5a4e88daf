"""Bounds that keep their claim, and a delivered figure that does not flatter."""

import numpy as np
import pytest
from cases import RUN_OUTS, STAIRCASE
from hypothesis import given
from hypothesis import strategies as st
from inference.sampling import SIGMAS
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl

TIGHT, STOPPED = fl.LifeData([1721, 1276, 1064, 1020]), fl.LifeData([600, 783], [1, 0], [1, 4])
RANGE = fl.Weibull(fl.Range(2, 6))


@pytest.mark.parametrize(
    ("model", "data", "where"),
    [
        (fl.Weibull(), TIGHT, {}),
        (fl.Lognormal(sigma=0.3), fl.LifeData([5, 8, 8], [1, 1, 0], [1, 1, 4]), {}),
        (fl.Basquin(), RUN_OUTS._take(np.arange(7)), {"stress": 300}),
        (fl.Basquin("weibull"), RUN_OUTS._take(np.arange(7)), {"stress": 300}),
        (fl.GroupedLife(), fl.load_dataset("lugs"), {"group": "2"}),
    ],
    ids=repr,
)
def test_it_equals_the_posterior_where_that_is_exact(model, data, where):
    assert fl.Calibrated(model).fit(data).life(0.9, 0.95, **where) == fl.fit(model, data).life(
        0.9, 0.95, **where
    )
    assert fl.Calibrated.where_it_differs(model, data) is None


@given(st.lists(st.floats(10, 99), max_size=4), st.integers(1, 50))
def test_with_a_known_shape_and_a_set_stop_it_is_chi_square_with_two_more_degrees(lives, survivors):
    data = fl.LifeData([*lives, 100], [1] * len(lives) + [0], [1] * len(lives) + [survivors])
    fit = fl.Calibrated(fl.Weibull(1.5)).quiet_fit(data, 0, check=False)
    total, r = 2 * data.time**1.5 @ data.count, len(lives)
    ends = total / stats.chi2.ppf(0.95, 2 * r + 2), total / stats.chi2.ppf(0.05, 2 * r) if r else np.inf
    assert_allclose(fit.interval("scale", 0.9), np.array(ends) ** (1 / 1.5), 1e-6)


def test_a_stated_stop_time_overrules_a_tie_with_the_last_failure():
    tied = fl.LifeData([783, 783], [1, 0], [1, 4])
    guessed, stated = (
        fl.Calibrated(fl.Weibull(2), stop_time=t).fit(tied).life(0.9, 0.95) for t in (None, 783)
    )
    assert stated == fl.Weibayes(fl.Weibull(2)).fit(tied).life(0.9, 0.95) < guessed


@pytest.mark.parametrize(
    ("n", "expected", "reliability", "flat"),
    [
        (30, 3, 0.5, 0.883),
        (300, 4, 0.9, 0.870),
        (300, 10, 0.9, 0.910),
        (3000, 3, 0.9, 0.858),
        (3000, 6, 0.99, 0.886),
    ],
)
def test_beyond_the_stop_it_holds_and_is_not_useless(n, expected, reliability, flat):
    methods = {"flat": fl.Weibull(), "calibrated": fl.Calibrated(fl.Weibull())}
    stop = -np.log1p(-expected / n)
    table = fl.study(fl.Weibull(1, 1), methods, n, reliability, replicates=2000, seed=1, stop_time=stop).table
    (plain, careful), (plain_error, error) = table.coverage.values.ravel(), table.coverage_se.values.ravel()
    assert abs(plain - flat) < SIGMAS * np.hypot(plain_error, 0.005)
    assert 0.95 - SIGMAS * error < careful < 0.985 + 2 * error


def holds(table):
    return (table.coverage > 0.95 - SIGMAS * table.coverage_se).all()


def test_a_range_is_held_at_each_value_in_it_and_many_lives_still_tighten_it():
    truths = [fl.Weibull(shape, 1) for shape in (2, 3, 6)]
    table = fl.study(truths, {"": fl.Calibrated(RANGE)}, [4, 60], replicates=1000, seed=1).table
    assert holds(table)
    assert table.tightness.sel(n=60).min() > 0.7


@pytest.mark.parametrize(
    ("truth", "model", "n", "design"),
    [
        (fl.Weibull(2, 1), fl.Weibull(2), 10, {"inspections": [1.2, 4], "replicates": 4000}),
        (
            fl.Weibull(2, 1),
            fl.Weibull(),
            100,
            {"inspections": [0.1, 0.2, 0.3], "reliability": 0.5, "replicates": 400},
        ),
        (
            fl.Basquin().fix(intercept=60, slope=-8, sigma=0.4),
            fl.Basquin(sigma=fl.Range(0.2, 0.4)),
            2,
            {"stresses": [400, 340, 290], "stop_time": 2e6, "replicates": 100},
        ),
    ],
    ids=["one coarse inspection", "early inspections", "run-outs"],
)
def test_it_holds_where_the_posterior_does_not(truth, model, n, design):
    table = fl.study(truth, {"flat": model, "calibrated": fl.Calibrated(model)}, n, seed=1, **design).table
    assert holds(table.sel(estimator="calibrated"))
    assert table.coverage.sel(estimator="flat") < 0.93


@pytest.mark.parametrize(
    "model", [fl.CompetingRisks(), fl.RandomFatigueLimit(), fl.Weibull(scale=5)], ids=repr
)
def test_it_refuses_a_model_for_which_it_has_no_guarantee(model):
    with pytest.raises(fl.ArgumentError, match="calibrated bound"):
        fl.Calibrated(model)


@pytest.mark.parametrize(
    ("data", "model", "flattering", "most"),
    [(TIGHT, RANGE, 0.99, 0.78), (STOPPED, fl.Weibull(1.5), 0.99, 0.90)],
)
def test_the_worst_truth_exposes_a_flattering_figure(data, model, flattering, most):
    result = fl.compare(data, {"posterior": model, "calibrated": fl.Calibrated(model)}, seed=1)
    posterior, calibrated = (row for _, row in result.to_dataframe().iterrows())
    assert posterior.delivered > flattering
    assert posterior.delivered_worst < most + 2 * posterior.delivered_worst_se
    assert calibrated.delivered_worst > 0.95 - SIGMAS * calibrated.delivered_worst_se
    assert f"It delivers least at {posterior.worst_at}" in repr(result)
    # The figure is that of the truth that it names.
    values = {
        name: float(v.replace(",", ""))
        for name, v in (x.split(" = ") for x in posterior.worst_at.split(", "))
    }
    stop = None if data is TIGHT else 783
    again = fl.study(fl.Weibull(**values), {"": model}, data.n, replicates=4000, seed=2, stop_time=stop).table
    assert abs(again.coverage - posterior.delivered_worst) < SIGMAS * np.hypot(
        again.coverage_se, posterior.delivered_worst_se
    )


def test_only_what_theory_makes_exact_is_called_exact():
    methods = {
        "same": fl.Weibull(),
        "other family": fl.Lognormal(),
        "MLE": fl.MaximumLikelihood(fl.Weibull()),
    }
    result = fl.compare(TIGHT, methods | {"known": fl.Weibull(5)}, seed=1, replicates=200)
    assert result.table.exact.values.tolist() == [True, False, False, False]
    assert result.rows()[1][4:6] == ["exact", "exact"]
    assert not fl.compare(TIGHT, methods, seed=1, replicates=50, stop_time=2000).table.exact.any()
    assert not fl.compare(TIGHT, methods, seed=1, replicates=50, truth=fl.Lognormal(7, 0.2)).table.exact.any()


def test_a_guessed_plan_is_called_a_guess_and_a_stated_one_is_used():
    def said(data, **plan):
        return fl.compare(data, {"": fl.Weibull(2)}, seed=1, replicates=20, **plan).truth

    assert "stopped at 783, as guessed from the data" in said(STOPPED)
    assert "(n = 5, stopped at failure 1)" in said(STOPPED, stop_after=1)
    found = fl.LifeData.from_intervals([100, 300], [200, np.inf], [2, 3])
    assert "(n = 5, inspected at 50, 100, 200, 300)" in said(found, inspections=[50, 100, 200, 300])
    for data, plan in (
        (STOPPED, {"stop_time": 700}),
        (STOPPED, {"stop_after": 3}),
        (found, {"inspections": [100]}),
    ):
        with pytest.raises(fl.ArgumentError, match="does not match the data"):
            said(data, **plan)


def test_a_staircase_is_compared_by_its_strength(tmp_path):
    result = fl.compare(STAIRCASE, fl.FatigueStrength(), seed=1, replicates=40)
    assert list(result.fits)[-1] == "Dixon–Mood"
    assert result.table.life_lower[0] == fl.fit(fl.FatigueStrength(), STAIRCASE).strength(2e7, 0.9, 0.95)
    assert "a staircase of 12 from 210" in result.truth
    result.save(tmp_path / "saved.nc")
    assert repr(fl.load(tmp_path / "saved.nc")) == repr(result)


def test_many_censored_groups_do_not_add_up_to_a_shortfall():
    truth = fl.GroupedLife(dict.fromkeys("abcdef", fl.Weibull(2, 1000)))
    methods = {"": fl.Calibrated(fl.GroupedLife())}
    assert holds(fl.study(truth, methods, 300, stop_time=80, group="a", replicates=400, seed=5).table)


def test_an_accelerated_test_without_a_failure_gives_weibayes_at_the_use_condition():
    data = fl.LifeData([1000, 500], [0, 0], [5, 3], covariates={"voltage": [10, 20]})
    model = fl.Accelerated(fl.Weibull(2), voltage="power").fix(voltage_exponent=-3)
    in_use = fl.Weibayes(fl.Weibull(2)).fit(fl.LifeData([8000, 32_000], [0, 0], [5, 3]))
    assert_allclose(fl.Calibrated(model).fit(data).life(0.9, 0.95, voltage=5), in_use.life(0.9, 0.95), 0.01)


def test_a_test_without_a_failure_has_a_worst_truth_too():
    result = fl.compare(
        fl.LifeData([500], [0], [10]), {"": fl.Weibayes(fl.Weibull(2))}, seed=1, replicates=500
    )
    assert result.table.delivered_worst > 0.95 - SIGMAS * result.table.delivered_worst_se


def test_an_acceleration_factor_from_quadrature_is_the_ratio_on_the_line():
    data = RUN_OUTS._take(np.arange(7))
    slope = np.polyfit(np.log(data.stress), np.log(data.cycles), 1)[0]
    assert_allclose(
        fl.Calibrated(fl.Basquin()).fit(data).acceleration_factor({"stress": 300}, stress=400),
        0.75**slope,
        0.01,
    )
