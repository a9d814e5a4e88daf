"""Warnings that a model does not suit its data: raised where it plainly does not, and rarely otherwise."""

import numpy as np
import pytest

import fewlives as fl
from fewlives.models.degradation import screens
from fewlives.models.degradation.readings import Readings

REPEATS = 400


def rare(alarms, rate=0.01):
    return np.mean(alarms) < rate + 4 * np.sqrt(rate * (1 - rate) / len(alarms))


def test_constant_scatter_on_the_plates_is_warned_of():
    with pytest.warns(fl.FewlivesWarning, match="scatter more at low stress"):
        fl.fit(fl.Basquin(), fl.load_dataset("plates"))
    assert (
        fl.Basquin(scatter="loglinear", reference_stress=60).definition.doubts(fl.load_dataset("plates"))
        == []
    )


@pytest.mark.parametrize(
    ("family", "stop_time"), [("lognormal", None), ("weibull", None), ("lognormal", 1e6)]
)
def test_constant_scatter_is_rarely_doubted_when_true(family, stop_time):
    model = fl.Basquin(family)
    truth = model.fix(intercept=32.2, slope=-4, sigma=0.4)
    tests = (
        truth.simulate(8, seed, stresses=[100, 150, 200, 300], stop_time=stop_time) for seed in range(REPEATS)
    )
    assert rare([bool(model.definition.doubts(data)) for data in tests])


def test_normal_readings_are_rarely_doubted_however_they_go_together():
    lines = {"mean_intercept": 0, "mean_slope": 0.1, "sd_intercept": -1, "sd_slope": 0.1}
    truth = fl.Degradation(10, correlated=True).fix(**lines, correlation=0.95)
    tests = (Readings.of(truth.simulate(6, seed, times=range(8))) for seed in range(REPEATS))
    assert rare([bool(screens.not_normal(readings)) for readings in tests], 0.02)


def test_any_fit_to_the_decibel_readings_doubts_their_normality():
    for model in (fl.Degradation(6), fl.WienerProcess(6)):
        assert "at 7 of 11 times" in model.definition.doubts(fl.load_dataset("bearing_vibration_db"))[-1]


@pytest.mark.parametrize(("last", "approximate"), [(30, False), (40, True)])
def test_a_test_stopped_at_a_set_time_is_noted(last, approximate):
    fit = fl.fit(fl.Weibull(), fl.LifeData([10, 30, last], [True, True, False]))
    assert any("approximate" in note for note in fit.notes) == approximate


def test_reliability_that_rises_again_is_warned_of():
    time = np.tile([0, 200, 400, 600], 4)
    fading = 100 - np.repeat([0.010, 0.014, 0.018, 0.022], 4) * time + np.repeat([-0.1, 0.1, 0.05, 0], 4)
    data = fl.DegradationData(np.repeat(list("abcd"), 4), time, fading)
    with pytest.warns(fl.FewlivesWarning, match="rises again"):
        fit = fl.LeastSquares(fl.Degradation(90)).fit(data)
    assert fit.reliability(3000) > fit.reliability(900)
    assert fl.LeastSquares(fl.Degradation(90, "linear")).fit(data).warnings == ()


def test_per_time_methods_warn_when_most_readings_share_no_time():
    time = [0, 10, 21, 31, 0, 10, 22, 32, 0, 11, 23, 33]
    data = fl.DegradationData(np.repeat(list("abc"), 4), time, [1, 2, 3, 4, 1.1, 2.3, 3.4, 4.6, 0.9, 2, 3, 4])
    with pytest.warns(fl.FewlivesWarning, match="only the 5 of 12 readings"):
        fl.LeastSquares(fl.Degradation(10, "linear")).fit(data)
