"""The percentile check, the EDF tests and the family screen."""

import numpy as np
import pytest
from comparisons.support import agrees, doubts_ignored, from_logs, lugs, share_error
from scipy import stats

import fewlives as fl
from fewlives import edf

SHAPE_4 = fl.Weibull(shape=4)


def anderson_darling(u):
    u, i = np.sort(u), np.arange(1, len(u) + 1)
    return -len(u) - np.mean((2 * i - 1) * (np.log(u) + np.log(1 - u[::-1])))


@pytest.mark.parametrize(
    ("estimator", "seventh"),
    [
        (fl.Bayes(SHAPE_4), "estimate too low"),
        (fl.EmpiricalBayes(SHAPE_4), "estimate too low"),
        (fl.Vasm(SHAPE_4), "accept"),
    ],
    ids=repr,
)
def test_the_percentile_check_gives_dui_and_suns_table_4(estimator, seventh):
    with doubts_ignored():
        checks = [fl.percentile_check(estimator.fit(lugs(g), 1), replicates=20) for g in range(1, 8)]
    assert [check["verdict"].item() for check in checks] == ["estimate too high", *["accept"] * 5, seventh]
    assert [int(check["below"]) for check in checks] == [1, 0, 0, 0, 0, 0, 0]
    assert [int(check["above"]) for check in checks] == [0, 0, 0, 0, 0, 0, seventh != "accept"]


def test_lives_on_both_sides_mean_too_little_scatter():
    with doubts_ignored():
        fit = fl.fit(fl.Lognormal(sigma=0.1), from_logs(-1, 0, 0, 1, 1, -1))
    check = fl.percentile_check(fit, 0.9, seed=1)
    assert (check["verdict"], check["below"], check["above"]) == ("scatter too small", 2, 2)
    assert np.log([check["lower"], check["upper"]]) == pytest.approx(
        stats.norm.interval(0.9, 0, 0.1), abs=1e-7
    )
    assert check["p_value"] < 0.01


def test_a_suspension_counts_above_the_interval_but_never_below():
    data = fl.LifeData([1, 100, 105, 110, 115, 120, 200], [0, 1, 1, 1, 1, 1, 0])
    with doubts_ignored():
        check = fl.percentile_check(fl.MaximumLikelihood(fl.Lognormal(sigma=0.2)).fit(data), seed=1)
    assert (check["below"], check["above"]) == (0, 1)
    assert np.isnan(check["p_value"])  # it has no posterior


def test_the_false_alarm_rate_and_predictive_p_value_at_six_lives():
    check = fl.percentile_check(fl.fit(SHAPE_4, lugs(1)), replicates=20_000, seed=1)
    x = np.random.default_rng(0).standard_exponential((400_000, 6))
    share = np.exp(-x / x.mean(axis=1, keepdims=True))
    rate = (np.abs(share - 0.5) > 0.475).any(axis=1).mean()
    assert agrees(rate, 0.16, share_error(rate, 400_000), 0.005)
    # The count is pivotal, so the chance of one or more outside is that same rate.
    assert agrees([check["false_alarm"], check["p_value"]], rate, share_error(rate, 20_000 / 1.05))
    assert float(check["false_alarm_se"]) == pytest.approx(share_error(float(check["false_alarm"]), 20_000))


def test_checks_say_when_they_cannot_reject():
    fit = fl.fit(fl.Lognormal(), fl.load_dataset("excavator"), seed=1)
    tests = fl.edf_tests(fit, 200)
    assert (tests["p_value"] == 1).all()
    assert "too closely" in tests.attrs["note"]
    assert "too closely" in fl.percentile_check(fit, replicates=200).attrs["note"]
    six = fl.fit(SHAPE_4, lugs(2), seed=1)
    assert "little power" in fl.edf_tests(six, 200).attrs["note"]
    assert not fl.percentile_check(six, replicates=200).attrs["note"]


@pytest.mark.parametrize("n", [1, 2, 6, 50])
def test_the_statistics_match_scipy(n):
    u = np.random.default_rng(n).random(n)
    ks, cvm, ad = edf.statistics(u)
    known = stats.kstest(u, "uniform")
    assert (ks, ad) == pytest.approx((np.sqrt(n) * known.statistic, anderson_darling(u)))
    assert edf.table_p_value(ks, n) == pytest.approx(known.pvalue)
    assert cvm == pytest.approx(
        stats.cramervonmises(u, "uniform").statistic if n > 1 else 1 / 12 + (u[0] - 0.5) ** 2
    )


def test_normality_p_values_match_scipy():
    y = np.log(lugs(7).time)
    observed, p_values = edf.normality(y, 1)
    for k, name in enumerate(edf.TESTS):
        peer = stats.goodness_of_fit(stats.norm, y, statistic=name, n_mc_samples=20_000, rng=2)
        assert observed[k] == pytest.approx(peer.statistic * (6**0.5 if name == "ks" else 1))
        assert agrees(p_values[k], peer.pvalue, share_error(peer.pvalue, 10_000))


@pytest.mark.parametrize(
    ("estimator", "group", "printed"),
    [
        (fl.Bayes(SHAPE_4), 2, [0.9188, 0.1777, 1.2602]),
        (fl.Bayes(SHAPE_4), 6, [0.5542, 0.0454, 0.3203]),
        (fl.EmpiricalBayes(SHAPE_4), 1, [0.6328, 0.1119, 0.8172]),
    ],
)
def test_the_tests_give_dui_and_suns_statistics(estimator, group, printed):
    assert fl.edf_tests(estimator.fit(lugs(group)), 20, 1)["statistic"].to_numpy() == pytest.approx(
        printed, abs=2e-4
    )


def test_p_values_and_critical_values_allow_for_the_fitted_scale():
    tests = fl.edf_tests(fl.fit(SHAPE_4, lugs(2)), 40_000, 1)
    for name, critical, rounding in (("ks", 1.00, 0.005), ("cvm", 0.212, 0.0005), ("ad", 1.22, 0.005)):
        peer = stats.goodness_of_fit(
            stats.expon,
            lugs(2).time ** 4,
            known_params={"loc": 0},
            statistic=name,
            n_mc_samples=40_000,
            rng=2,
        )
        row, null = tests.sel(test=name), peer.null_distribution * (6**0.5 if name == "ks" else 1)
        assert agrees(row["p_value"], peer.pvalue, share_error(peer.pvalue, 20_000))
        error = np.ptp(np.quantile(null, 0.95 + np.array([-3, 3]) * share_error(0.95, 40_000))) / 6
        assert agrees(row["critical"], critical, error, rounding)


def test_the_tests_reject_a_plainly_wrong_family():
    data = fl.Lognormal(mu=0, sigma=1).simulate(300, seed=1)
    wrong, right = (fl.edf_tests(fl.fit(model, data), 400, 1) for model in (fl.Weibull(), fl.Lognormal()))
    assert (wrong["p_value"] < 0.01).all()
    assert (right["p_value"] > 0.01).all()
    assert not right.attrs["note"]


def test_the_family_screen_of_the_axle():
    data = fl.load_dataset("axle")
    screen, t = fl.family_screen(data, 20_000, 1), data.time
    fitted = {
        "exponential": stats.expon(scale=t.mean()),
        "normal": stats.norm(t.mean(), t.std(ddof=1)),
        "lognormal": stats.lognorm(np.log(t).std(ddof=1), scale=stats.gmean(t)),
        "weibull": stats.weibull_min(
            *stats.weibull_min.fit(t / 4e4, floc=0)[:2], 4e4 * stats.weibull_min.fit(t / 4e4, floc=0)[2]
        ),
    }
    for family, distribution in fitted.items():
        peer, row = stats.kstest(t, distribution.cdf), screen.sel(family=family)
        assert (float(row["D"]), float(row["p_table"])) == pytest.approx(
            (peer.statistic, peer.pvalue), abs=1e-4
        )
    assert (screen["p_table"] > 0.05).all()
    assert screen["p_table"].idxmax() == "lognormal"  # the paper's choice
    assert (screen["p_value"] > 0.05).to_numpy().tolist() == [False, True, True, True]
    peer = stats.goodness_of_fit(stats.norm, np.log(t), statistic="ks", n_mc_samples=20_000, rng=2).pvalue
    assert agrees(screen["p_value"].sel(family="lognormal"), peer, share_error(peer, 10_000))


def test_the_screens_weibull_p_value_is_uniform_under_a_weibull():
    truth = fl.Weibull(shape=7, scale=100)
    p_values = [fl.family_screen(truth.simulate(5, seed), 99, seed)["p_value"][3] for seed in range(60)]
    assert agrees(np.mean(p_values), 0.505, np.sqrt(1 / 12 / 60))


HUGE = fl.LifeData([1, 2, 3], count=[10**8] * 3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fl.edf_tests(fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))), "every life observed"),
        (lambda: fl.family_screen(fl.load_dataset("bearing_lives")), "every life observed"),
        (lambda: fl.family_screen(fl.load_dataset("excavator")), "three that differ"),
        (lambda: fl.family_screen(fl.LifeData([5, 5, 5])), "three that differ"),
        (lambda: fl.family_screen(fl.load_dataset("plates")), "fits LifeData"),
        (lambda: fl.percentile_check(fl.fit(fl.Basquin(), fl.load_dataset("plates"))), "life data"),
        (lambda: fl.percentile_check(fl.fit(SHAPE_4, lugs(1)), 95), "give 0.95"),
        (lambda: fl.family_screen(HUGE), "past the limit"),
        (lambda: fl.percentile_check(fl.fit(fl.Lognormal(), HUGE)), "past the limit"),
        (lambda: fl.edf_tests(fl.fit(fl.Lognormal(), HUGE)), "past the limit"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
def test_refusals(call, cause):
    with pytest.raises(fl.FewlivesError, match=cause):
        call()


def test_an_interval_past_the_largest_float_ends_at_infinity():
    with doubts_ignored():
        fit = fl.MaximumLikelihood(fl.Lognormal(sigma=500)).fit(lugs(1))
    check = fl.percentile_check(fit, seed=1)
    assert (check["lower"], check["upper"], check["verdict"]) == (0, np.inf, "accept")


def test_resampling_noise_does_not_make_two_lives_fail_an_edf_test():
    method = fl.Vasm(fl.Lognormal(), 14, resampling="tail", resamples=500)
    for seed in range(3):
        result = fl.edf_tests(method.fit(fl.load_dataset("excavator"), seed), 200)
        assert result.p_value.values.tolist() == [1, 1, 1]
    table = fl.study(fl.Lognormal(0, 1), {"VASM": method}, 2, replicates=200, seed=1, checks=True).table
    assert table.ks_alarm.item() == table.ad_alarm.item() == 0
