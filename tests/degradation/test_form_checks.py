"""Checks of form: each fails where it should and seldom otherwise, in any units."""

from dataclasses import replace

import numpy as np
import pytest
from degradation.wear import ACCELERATING_WEAR, FULL_GAMMA, LINEAR_WEAR, LINES, TIMES, columns, quiet
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.models.degradation import checks, trend
from fewlives.models.degradation.checks import REPEATS
from fewlives.models.density import Density
from fewlives.models.generative import stacked
from fewlives.models.quantities import Quantity

VIBRATION = fl.load_dataset("bearing_vibration")
DEFAULT = fl.Degradation(10, correlated=True)
WANDERING = fl.WienerProcess(10).fix(drift=0.01, diffusion=0.04)
STRAIGHT = fl.Degradation(10, "linear").fix(
    mean_intercept=1, mean_slope=0.016, sd_intercept=0.5, sd_slope=0.002
)


def failed(fit):
    result = fl.form_checks(fit)
    return result.check[result.failed].values.tolist()


def failed_at(truth, data):
    """With the parameters taken as those of a truth."""
    return [each.name for each in truth.definition.form_checks(columns(truth), data) if each.warning]


def test_a_straight_path_through_accelerating_wear_is_warned_of():
    with pytest.warns(fl.FewlivesWarning, match="bend towards the threshold.*far too long.*choose_form"):
        fit = fl.fit(fl.GeneralPath(10), fl.read(ACCELERATING_WEAR))
    assert "curvature" in failed(fit)


@pytest.mark.parametrize(
    "estimator",
    [DEFAULT, fl.Degradation(10), fl.LeastSquares(fl.Degradation(10)), fl.GeneralPath(10, "exponential")],
    ids=repr,
)
def test_an_exponential_path_through_linear_wear_is_warned_of(estimator):
    fit = quiet(estimator, fl.read(LINEAR_WEAR))
    assert any("curvature check" in text for text in fit.warnings)
    assert any("natural zero" in text for text in fit.notes)


def test_falling_readings_that_accelerate_bend_towards_their_threshold():
    data = fl.read(ACCELERATING_WEAR)
    fit = quiet(fl.GeneralPath(-10), fl.DegradationData(data.unit, data.time, -data.value))
    assert "bend towards" in fit.warnings[0]


def test_wandering_readings_fail_the_steps_of_a_smooth_path():
    assert "steps" in failed(
        quiet(fl.GeneralPath(10), WANDERING.simulate(10, 0, times=np.linspace(0, 500, 21)))
    )


def test_the_scatter_and_the_crossings_are_each_checked():
    data = STRAIGHT.simulate(30, 0, times=TIMES)
    assert failed_at(STRAIGHT, data) == []
    assert "scatter" in failed_at(STRAIGHT.fix(sd_intercept=1.5, sd_slope=-0.001), data)
    assert "crossings" in failed_at(STRAIGHT.fix(mean_slope=0.02), data)


@pytest.mark.parametrize(
    ("truth", "destructive"),
    [(LINES.fix(log_rate_mean=-4.0), False), (FULL_GAMMA, False), (STRAIGHT, True)],
    ids=["units withdrawn on failing", "gamma", "each unit read once"],
)
def test_a_true_model_fails_no_check_more_often_than_its_level(truth, destructive):
    count, failures = 100, []
    for seed in range(count):
        data = truth.simulate(5, seed, times=TIMES[::2])
        if destructive:
            data = fl.DegradationData(np.arange(data.time.size), data.time, data.value)
        failures += failed_at(truth, data)
    for name, level in {"trend": 0.005, **checks.LEVELS}.items():
        assert stats.binom.sf(failures.count(name) - 1, count, 1.25 * level) > 1e-4, (
            name
        )  # with its test of level


@pytest.mark.parametrize("wanders", [False, True])
def test_run_in_is_seldom_taken_for_a_trend(wanders):
    rng, count, shown = np.random.default_rng(0), 400, 0
    for _ in range(count):
        noise = rng.standard_normal((5, 11))
        value = rng.uniform(5, 15, (5, 1)) * (TIMES > 0) + (noise.cumsum(axis=1) if wanders else noise)
        data = fl.DegradationData(np.repeat(range(5), 11), np.tile(TIMES, 5), value.ravel())
        shown += not trend.check(data, 1.0).warning
    assert stats.binom.sf(shown - 1, count, trend.LEVEL) > 1e-4


def test_the_bearings_cannot_give_a_life_but_a_count():
    fit = quiet(fl.Degradation(1.5, correlated=True), VIBRATION)
    assert fit.warnings[0].startswith("These readings cannot give a life")
    count = trend.Survivors.of(VIBRATION, 1.5, 1.0)
    assert count == trend.Survivors(1300, 6, 7)
    assert_allclose(count.lower(0.95), stats.binomtest(6, 7, alternative="greater").proportion_ci().low)


def test_a_unit_that_left_early_does_not_count_as_a_survivor():
    data = fl.DegradationData(list("aabbccdd"), [0, 9, 0, 9, 0, 2, 0, 3], [1, 2, 1, 3, 1, 2, 1, 6])
    assert trend.Survivors.of(data, 5, 1.0) == trend.Survivors(9, 2, 3)


FORMS = [
    (fl.Degradation(10, correlated=True), False),
    (fl.Degradation(10, "linear", True), True),
    (fl.GeneralPath(10), True),
    (fl.GeneralPath(10, "exponential"), False),
    (fl.GeneralPath(10, "power"), False),
    (fl.GeneralPath(10, "paris", 1.0), False),
    (fl.WienerProcess(10), True),
    (fl.WienerProcess(10, "power", True, noisy=True), True),
    (fl.GammaProcess(10, "power", True), True),
]


def in_two_units(model, any_origin, seed, hours, size, origin):
    """The model with some readings, and the same in other units and, if it allows, from another origin."""
    truth = FULL_GAMMA.fix(start_mean=0.0 if model.path == "power" else 1.0, start_sd=0.05)
    if model.path in ("exponential", "paris"):
        values = {"log_rate_mean": -5.8, "log_rate_sd": 0.1, "correlation": 0, "error_sd": 0.1}
        truth = fl.GeneralPath(10, "exponential").fix(log_start_mean=0, log_start_sd=0.05, **values)
    data, origin = truth.simulate(6, seed, times=TIMES[::2]), origin * any_origin
    other = replace(
        model, threshold=size * (10 + origin), **({"initial": size} if model.path == "paris" else {})
    )
    return (model, data), (
        other,
        fl.DegradationData(data.unit, hours * data.time, size * (data.value + origin)),
    )


each_form = pytest.mark.parametrize(("model", "any_origin"), FORMS, ids=[m.definition.form for m, _ in FORMS])


@each_form
@settings(max_examples=5)
@given(st.integers(0, 99), st.floats(-6, 6), st.floats(-6, 6), st.floats(-1000, 1000))
def test_the_posterior_is_the_same_in_any_units(model, any_origin, seed, log_hours, log_size, origin):
    """At the same points it has the same density, but for a constant, and gives the same lives."""
    found = []
    for each, data in in_two_units(model, any_origin, seed, 10**log_hours, 10**log_size, origin):
        definition = each.bind(data).definition
        offsets = np.random.default_rng(0).normal(0, 0.5, (definition.dimension(data), 1, 20))
        params, density = Density(
            definition, stacked([definition.inputs(data)]), definition.coords(data)
        ).weigh(offsets)
        lives = definition.evaluate(Quantity("life", np.array([[0.9]])), params) - np.log(data.time.max())
        found.append([density - density.mean(), lives])
    assert np.isfinite(found[0][0]).all()
    assert_allclose(*found, 1e-4, 1e-4)


@each_form
def test_units_change_no_answer_nor_does_the_origin_unless_the_form_says_so(model, any_origin):
    first, second = (quiet(*each) for each in in_two_units(model, any_origin, 0, 3600, 1e-3, 100))
    assert_allclose(second.life(0.9) / 3600, first.life(0.9), 0.02)  # each is computed to 1%
    # Each p-value is a share of simulated repeats, at most times 4, so its variance is below 4 p / REPEATS.
    one, other = (fl.form_checks(each).p_value.fillna(1).to_numpy() for each in (first, second))
    assert (abs(one - other) <= 4 * np.sqrt(2 * 4 * np.maximum(one, other) / REPEATS)).all()
    assert any("natural zero" in note for note in first.notes) != any_origin


def test_the_choice_for_accelerating_wear_is_below_the_true_life():
    forms = fl.choose_form(DEFAULT, fl.read(ACCELERATING_WEAR))
    assert 774 / 2 < forms.fit.life(0.9, 0.95) < 774
    fitting = forms.table.isel(form=forms.table.fits.values)
    assert {name.split()[0] for name in fitting.form.values} == {"power"}
    assert forms.chosen == fitting.life_lower.idxmin()
    assert forms.chosen in repr(forms)


def test_the_first_form_is_kept_if_it_passes_unless_another_that_fits_disagrees():
    data, wiener = fl.read(LINEAR_WEAR), fl.WienerProcess(10, units_vary=True, noisy=True)
    agreeing = fl.choose_form(wiener, data, [replace(wiener, path="power")])
    assert agreeing.table.fits.all()
    assert agreeing.fit.estimator.model == wiener
    disagreeing = fl.choose_form(wiener, data, [fl.GeneralPath(10)])
    assert disagreeing.fit.estimator.model == fl.GeneralPath(10)
    assert "more cautious" in disagreeing.reason


def test_if_no_form_passes_the_closest_is_warned_of():
    with pytest.warns(fl.FewlivesWarning, match="does not fit"):
        forms = fl.choose_form(
            fl.GeneralPath(10), fl.read(ACCELERATING_WEAR), [fl.GeneralPath(10, "exponential")]
        )
    assert forms.reason.startswith("No form passes")
    assert forms.fit.model.path == "exponential"


def test_the_likelihood_by_which_unit_paths_are_compared_integrates_out_the_units():
    data, rng = LINES.simulate(3, 0, times=TIMES[::2]), np.random.default_rng(0)
    start, rate = rng.normal(1, 0.2, (200_000, 1)), np.exp(rng.normal(-4.7, 0.25, (200_000, 1)))
    paths = stats.norm(start + rate * TIMES[::2], 0.15)
    each = np.array([paths.pdf(value).prod(axis=1) for value in data.value.reshape(3, -1)])
    error = np.linalg.norm(each.std(axis=1) / each.mean(axis=1)) / np.sqrt(200_000)
    found = LINES.definition.marginal_log_likelihood(columns(LINES), data)
    # The linearisation's own error is second order in a unit's error of log rate, about 0.08 here.
    assert abs(found[0] - np.log(each.mean(axis=1)).sum()) < 4 * error + 0.1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fl.choose_form(fl.Weibull(), VIBRATION), "no degradation model"),
        (lambda: fl.choose_form(VIBRATION, DEFAULT), "takes models"),
        (lambda: fl.choose_form(DEFAULT, VIBRATION, [fl.GeneralPath(2)]), "different thresholds"),
        (lambda: fl.form_checks(DEFAULT), "takes a fit"),
    ],
)
def test_wrong_arguments_are_refused(call, cause):
    with pytest.raises(fl.ArgumentError, match=cause):
        call()
