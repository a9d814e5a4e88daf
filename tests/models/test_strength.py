"""Staircases: fatigue strength, Dixon and Mood's shortcut, and what the S-N curves make of them."""

import numpy as np
import pytest
from cases import NO_PEAK, RUN_OUTS, STAIRCASE
from hypothesis import given
from hypothesis import strategies as st
from inference.sampling import assert_share, sample
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.models.life.staircase import find_staircase

MODEL = fl.FatigueStrength()
TRUTH = MODEL.fix(mu=np.log(200), sigma=0.05)


def test_the_maximum_is_that_of_a_probit_regression():
    fit = fl.MaximumLikelihood(MODEL).fit(STAIRCASE)
    assert_allclose([fit.strength(2e7), fit.parameter("sigma")], [206.58, 0.039335], 1e-4)
    assert_allclose(fit.reliability(2e7, stress=206.58), 0.5, 1e-3)


def test_nuts_agrees():
    draws = sample(MODEL, STAIRCASE).inference.uncertainty.params
    strengths = np.exp(draws["mu"] - stats.norm.ppf(0.9) * draws["sigma"]).reshape(4, -1)
    assert_share(strengths > fl.fit(MODEL, STAIRCASE).strength(2e7, 0.9, 0.95).item(), 0.95)


@given(st.integers(0, 10_000))
def test_a_simulated_staircase_follows_the_rule_and_is_recognised(seed):
    data = TRUTH.simulate(30, seed, staircase=(215, 8), stop_time=1e7)
    assert_allclose(np.diff(data.stress), np.where(data.failed[:-1], -8, 8))
    stairs, rows = find_staircase(data)
    assert (stairs.start, stairs.step, rows) == (215, 8, slice(0, 30))


def test_a_study_runs_the_rule_and_recovers_the_truth():
    methods = {"posterior": MODEL, "shortcut": fl.DixonMood(MODEL)}
    table = fl.study(TRUTH, methods, 25, replicates=300, seed=1, staircase=(210, 10), stop_time=1e7).table
    posterior = table.sel(estimator="posterior")
    assert posterior.coverage > 0.95 - 4 * posterior.coverage_se
    assert table.attrs["true_value"] == pytest.approx(200 * np.exp(-0.05 * stats.norm.ppf(0.9)))
    assert (abs(table.bias) < 0.02).all()


def test_a_fatigue_limit_can_be_the_truth_behind_a_staircase():
    truth = fl.RandomFatigueLimit().fix(
        intercept=12, slope=-0.5, sigma=0.2, limit_mu=np.log(200), limit_sigma=0.05
    )
    result = fl.study(truth, {"": MODEL}, 20, 0.5, replicates=20, seed=1, staircase=(210, 10), stop_time=1e9)
    assert result.table.attrs["true_value"] == pytest.approx(200, rel=1e-3)
    assert abs(result.table.bias) < 4 * result.table.bias_se


def test_dixon_and_mood_by_hand():
    # From the first turn: failures at 210, 220, 210, 220, 210, 200; run-outs at 200, 210, 200, 210, 190, 200.
    fit = fl.DixonMood(MODEL).fit(STAIRCASE)
    i = np.array([1, 2, 1, 2, 1, 0])
    mean, sd = 200 + 10 * (i.mean() - 0.5), 16.2 * ((6 * i @ i - i.sum() ** 2) / 36 + 0.029)
    factor = stats.nct.ppf(0.95, 5, stats.norm.ppf(0.9) * np.sqrt(6)) / np.sqrt(6)
    assert_allclose([fit.strength(2e7), fit.strength(2e7, 0.9, 0.95)], [mean, mean - factor * sd])
    with pytest.raises(fl.UnanswerableError, match="order of testing"):
        fl.DixonMood(MODEL).fit(STAIRCASE._take(np.argsort(STAIRCASE.stress)))


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: fl.fit(MODEL, fl.SNData([200, 210], [1e7, 1e7], [0, 0])), "No specimen broke"),
        (lambda: fl.fit(MODEL, fl.SNData([200, 210], [1e5, 2e5])), "No specimen ran out"),
        (lambda: fl.fit(MODEL, STAIRCASE).strength(1e6), "strength at 20,000,000 cycles alone"),
        (lambda: fl.fit(MODEL, STAIRCASE).life(0.9, stress=200), "strength at 20,000,000 cycles alone"),
        (lambda: fl.MaximumLikelihood(MODEL).fit(fl.SNData([200, 210], [1e7, 1e5], [0, 1])), "no scatter"),
        (lambda: fl.study(TRUTH, {"line": fl.Basquin()}, 9, staircase=(210, 10), stop_time=1e7), "no lives"),
    ],
)
def test_what_the_data_cannot_show_is_refused(work, message):
    with pytest.raises(fl.FewlivesError, match=message):
        work()


def test_separated_outcomes_and_early_run_outs_are_warned_of():
    with pytest.warns(fl.FewlivesWarning, match="comes from the prior"):
        fl.fit(MODEL, fl.SNData([200, 210, 200, 210], [1e7, 1e5, 1e7, 2e5], [0, 1, 0, 1]))
    with pytest.warns(fl.FewlivesWarning, match="1 of the run-outs were stopped before"):
        early = fl.fit(MODEL, STAIRCASE).update(fl.SNData([260], [1e4], [0]))
    assert early.strength(2e7) == fl.fit(MODEL, STAIRCASE).strength(2e7)


def test_basquin_warns_of_a_staircase_and_of_a_knee_in_any_order():
    with pytest.warns(fl.FewlivesWarning, match="hold a staircase.*FatigueStrength"):
        fl.fit(fl.Basquin(), STAIRCASE)
    bent = fl.Basquin(knee=250).fix(intercept=40, slope=-5, slope_below=-20, sigma=0.3)
    data = bent.simulate(4, 1, stresses=[210, 230, 280, 350])
    with pytest.warns(fl.FewlivesWarning, match="show a knee"):
        fl.fit(fl.Basquin(), data)
    assert not fl.fit(fl.Basquin(knee=250), data).warnings
    assert not fl.fit(fl.Basquin(), RUN_OUTS).warnings


def test_a_fatigue_limit_peak_on_the_boundary_is_found_and_bounded():
    with pytest.warns(fl.FewlivesWarning, match="greatest at a limit of sigma"):
        fit = fl.MaximumLikelihood(fl.RandomFatigueLimit()).fit(NO_PEAK)
    assert "likelihood-ratio" in fit.method
    assert round(np.exp(fit.parameter("limit_mu").item())) in (212, 213, 214)
    bound = fit.parameter("limit_mu", 0.95).item()
    with pytest.warns(fl.FewlivesWarning):
        profile = fl.MaximumLikelihood(fl.RandomFatigueLimit(limit_mu=bound)).fit(NO_PEAK)
    fall = fit.details.log_likelihood - profile.details.log_likelihood
    assert fall == pytest.approx(stats.norm.ppf(0.95) ** 2 / 2, abs=0.01)
    life = fit.life(0.9, 0.95, stress=230)
    assert_allclose(fit.reliability(life, 0.95, stress=230), 0.9, 1e-3)


@pytest.mark.parametrize("sigma", [0.04, 0.4])
@pytest.mark.filterwarnings("ignore:The data conflict")
def test_with_sigma_fixed_the_limit_is_where_a_direct_search_puts_it(sigma):
    fit = fl.MaximumLikelihood(fl.RandomFatigueLimit(sigma=sigma)).fit(NO_PEAK)
    assert round(np.exp(fit.parameter("limit_mu").item())) in (212, 213, 214)


def test_where_wald_bounds_break_down_the_likelihood_ratio_takes_over():
    wald, ratio = (
        fl.MaximumLikelihood(fl.RandomFatigueLimit(), kind).fit(STAIRCASE)
        for kind in ("wald", "likelihood-ratio")
    )
    with pytest.warns(fl.FewlivesWarning, match="by likelihood ratio"):
        assert_allclose(
            wald.strength(2e7, 0.9, 0.95), ratio.strength(2e7, 0.9, 0.95), 1e-3
        )  # the search stops there
