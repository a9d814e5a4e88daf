"""Late entry, aged units, forecasts, and two-sided intervals."""

import numpy as np
import pytest
from cases import LATE, OVEN, RUN_OUTS, SYSTEM, WATCHED
from hypothesis import given
from hypothesis import strategies as st
from inference.sampling import SIGMAS, assert_agrees_with_exact, assert_survives_saving, sample
from inference.test_importance import grid_quantile
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.report.plots.positions import kaplan_meier

BEARINGS = fl.load_dataset("bearing_lives")
KNOWN = fl.fit(fl.Weibull(2), BEARINGS)  # scale**-2 is Gamma(5, rate EXPOSURE)
EXPOSURE = (BEARINGS.time**2 @ BEARINGS.count).item()
RATE = stats.gamma(5, scale=1 / EXPOSURE)


def test_the_truncated_maximum():
    fit = fl.MaximumLikelihood(fl.Weibull()).fit(LATE)
    assert_allclose(
        [fit.parameter("scale"), fit.parameter("shape"), fit.life(0.9)], [44.162, 2.7574, 19.526], 1e-4
    )


@pytest.mark.parametrize(
    ("model", "noise"),
    [(fl.Weibull(), stats.gumbel_l), (fl.Lognormal(), stats.norm), (fl.Loglogistic(), stats.logistic)],
    ids=["weibull", "lognormal", "loglogistic"],
)
def test_the_posterior_with_late_entry_is_that_of_a_grid(model, noise, tmp_path):
    a, s = np.meshgrid(np.linspace(-6, 4, 700), np.linspace(-3, 2.5, 600), sparse=True)
    location, sigma, total = 3.6 + a * np.exp(s), np.exp(s), s
    for time, failed, entry in zip(WATCHED.time, WATCHED.failed, WATCHED.entry, strict=True):
        z = (np.log(time) - location) / sigma
        total = total + (noise.logpdf(z) - s if failed else noise.logsf(z))
        total = total - (noise.logsf((np.log(entry) - location) / sigma) if entry else 0)
    wanted = np.exp(grid_quantile(location + sigma * noise.isf(0.9), total, 0.05))
    for engine in ("auto", "importance"):
        assert_allclose((fit := fl.fit(model, WATCHED, engine, seed=1)).life(0.9, 0.95), wanted, 0.012)
    assert_survives_saving(fit, tmp_path)


def test_nuts_allows_for_entry():
    assert_agrees_with_exact(sample(fl.Weibull(), WATCHED))


def test_with_every_unit_late_the_flat_prior_is_refused_and_the_remedy_works():
    with pytest.raises(fl.UnanswerableError, match=r"No unit was watched from new.*shape=fl.Range"):
        fl.fit(fl.Weibull(), LATE)
    assert fl.fit(fl.Weibull(fl.Range(2, 6)), LATE).life(0.9, 0.95) < 19.526
    with pytest.raises(fl.UnanswerableError, match="this family"):
        fl.fit(fl.Loglogistic(3), LATE)


@pytest.mark.parametrize("estimator", [fl.Vasm(fl.Lognormal()), fl.RankRegression(fl.Weibull())], ids=repr)
def test_an_estimator_that_cannot_allow_for_entry_refuses(estimator):
    with pytest.raises(fl.UnanswerableError, match="entered late"):
        estimator.fit(fl.LifeData([3, 5, 9], entry=[0, 1, 2]))
    assert fl.study(fl.Weibull(2, 1), {"": estimator}, 4, replicates=5, entry=[0, 0.5]).table.refused == 1


def test_with_a_known_shape_the_bound_stays_exact_under_late_entry():
    row = fl.study(fl.Weibull(2, 1), {"": fl.Weibull(2)}, 4, replicates=4000, seed=1, entry=[0.5, 1.5]).table
    assert abs(row.coverage - 0.95) < SIGMAS * row.coverage_se


def test_the_checks_and_the_risk_sets_allow_for_entry():
    old = fl.Weibull(2, 1).simulate(60, 1, entry=[0, 1.5, 1.5])
    fit = fl.fit(fl.Weibull(), old, seed=1)
    assert fl.edf_tests(fit, 200).p_value.min() > 0.01
    assert fl.percentile_check(fit, replicates=200).above < stats.binom.ppf(0.9999, 60, 0.025)
    surviving = kaplan_meier(np.array([2, 4, 5]), np.array([1, 1, 0]), np.ones(3), np.array([0, 1, 3]))[1]
    assert_allclose(surviving, [1 / 2, 1 / 4, 1 / 4])


@given(st.floats(1, 5000), st.floats(1, 3000), st.floats(0.6, 0.99))
def test_questions_at_an_age_have_their_closed_forms(age, more, confidence):
    gained, rate = (age + more) ** 2 - age**2, RATE.ppf(confidence)
    assert_allclose(KNOWN.reliability(age + more, confidence, age=age), np.exp(-rate * gained), 1e-6)
    assert_allclose(KNOWN.life(0.9, confidence, age=age), np.sqrt(age**2 - np.log(0.9) / rate), 1e-6)
    assert_allclose(KNOWN.predictive_reliability(age + more, age=age), (1 + gained / EXPOSURE) ** -5, 1e-3)


@pytest.mark.parametrize("model", [fl.Weibull(), fl.Lognormal(), fl.Loglogistic()], ids=repr)
def test_the_engines_agree_at_an_age(model):
    exact, weighted = (fl.fit(model, BEARINGS, engine) for engine in ("exact", "importance"))
    assert_allclose(exact.life(0.9, [0.5, 0.95], age=2000), weighted.life(0.9, [0.5, 0.95], age=2000), 0.01)
    life = exact.life(0.9, 0.95, age=2000)
    assert_allclose(exact.reliability(life, 0.95, age=2000), 0.9, 1e-4)
    assert_allclose(exact.predictive_reliability(exact.predictive_life(0.9, age=2000), age=2000), 0.9, 1e-6)
    assert exact.reliability(2000, age=2000) == 1


def test_a_time_before_the_age_is_refused():
    with pytest.raises(fl.ArgumentError, match="ask about 600"):
        KNOWN.reliability(200, age=400)


@pytest.mark.parametrize("units", [6, 3000])
def test_a_forecast_is_that_of_a_simulated_fleet(units):
    ages, rng, size = np.array([0, 1000, 2500]), np.random.default_rng(1), 40_000
    failing = -np.expm1(-RATE.rvs((size, 1), random_state=rng) * ((ages + 400) ** 2 - ages**2))
    counts = rng.binomial(units // 3, failing).sum(axis=1)
    result = KNOWN.forecast(ages, horizon=400, count=units // 3)
    assert abs(result.expected - counts.mean()) < SIGMAS * counts.std() / np.sqrt(size)
    seen = (counts[:, None] <= result.failures.values).mean(axis=0)
    assert np.abs(result.at_most - seen).max() < 2.3 / np.sqrt(size)  # Kolmogorov's 1 in 16,000
    below = result.at_most.sel(failures=[result.upper - 1, result.upper]).values
    assert below[0] < 0.95 <= below[1]


def test_the_fleet_is_by_default_the_survivors():
    survivors = BEARINGS.time[~BEARINGS.failed]
    assert KNOWN.forecast(horizon=300).equals(
        KNOWN.forecast(survivors, 300, count=BEARINGS.count[~BEARINGS.failed])
    )
    with pytest.warns(fl.FewlivesWarning, match="rests on the family alone"):
        KNOWN.forecast([9000], 300)
    with pytest.raises(fl.UnanswerableError, match="no posterior"):
        fl.MaximumLikelihood(fl.Weibull()).fit(BEARINGS).forecast([1], 300)


def test_simulated_lives_follow_the_predictive_distribution():
    lives = KNOWN.simulate(4000, seed=1, age=1000).values
    assert stats.kstest((lives**2 - 1000**2) / EXPOSURE, stats.lomax(5).cdf).pvalue > 1e-4
    assert KNOWN.simulate(3, seed=2).equals(KNOWN.simulate(3, seed=2))


def test_a_level_gives_the_two_one_sided_bounds():
    curve = fl.fit(fl.Basquin(), RUN_OUTS)
    for ask in (
        lambda **bound: KNOWN.life([0.5, 0.9], **bound),
        lambda **bound: KNOWN.reliability([0, 900], **bound),
        lambda **bound: KNOWN.hazard(900, **bound),
        lambda **bound: KNOWN.density(900, **bound),
        KNOWN.mean_life,
        lambda **bound: KNOWN.parameter("scale", **bound),
        lambda **bound: curve.life(0.9, stress=[300, 350], **bound),
    ):
        assert_allclose(ask(level=0.9), ask(confidence=[0.95, 0.05]))
    assert_allclose(curve.strength(5e5, level=0.9), [curve.strength(5e5, 0.5, c) for c in (0.95, 0.05)], 1e-3)
    assert_allclose(KNOWN.predictive_life(level=0.9), KNOWN.predictive_life([0.95, 0.05]))
    with pytest.raises(fl.ArgumentError, match="Give one"):
        KNOWN.life(0.9, 0.95, level=0.9)


def test_the_summary_is_a_table_that_shows_the_warnings():
    with pytest.warns(fl.FewlivesWarning):
        fit = fl.fit(fl.Weibull(30), BEARINGS)
    table = fit.summary()
    assert_allclose(table.loc["life that 90% outlast", ["lower", "upper"]], fit.life(0.9, level=0.95))
    assert "conflict with the assumed shape" in repr(table)
    assert "conflict with the assumed shape" in table._repr_html_()


@pytest.mark.parametrize("model", [fl.Weibull(), fl.CompetingRisks(fl.Weibull(3))], ids=repr)
def test_a_forecast_from_a_lattice_has_the_tails_of_the_posterior(model):
    fit = fl.fit(model, fl.LifeData([120, 150, 175, 210, 240, 260], mode=list("ABCABC")))
    result = fit.forecast([0], 100, count=100_000)  # so many that only the fit's uncertainty is left
    assert_allclose([result.lower, result.upper], 1e5 * (1 - fit.reliability(100, [0.05, 0.95])), 0.03)
    assert_allclose(result.failures.values @ result.probability.values, result.expected, 0.02)


def test_a_calibrated_forecast_allows_for_the_set_stop():
    data = fl.LifeData([600, 783], [1, 0], [1, 4])
    fit = fl.Calibrated(fl.Weibull(1.5)).fit(data)
    assert_allclose(fit.forecast([0], 783, count=100_000).upper, 1e5 * (1 - fit.reliability(783, 0.95)), 0.01)
    assert (
        fl.Calibrated(fl.Weibull(1.5)).fit(data._take(np.array([1]))).forecast([0], 783, count=100).lower == 0
    )


def test_a_forecast_says_what_it_leaves_out():
    with pytest.warns(fl.FewlivesWarning, match="as if no other mode"):
        fl.fit(fl.CompetingRisks(fl.Weibull(3)), SYSTEM).forecast([0], 100, mode="A")
    with pytest.warns(fl.FewlivesWarning, match="outside what was tested"):
        fl.fit(fl.Accelerated(temperature="arrhenius"), OVEN).forecast([0], 100, temperature=25)
    with pytest.raises(fl.ArgumentError, match="may be the same ones"):
        KNOWN.update(fl.LifeData([4500], [0], entry=[4000])).forecast(horizon=100)
