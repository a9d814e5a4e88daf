"""The questions that a fit answers."""

import subprocess
import sys

import numpy as np
import pytest
from inference.brute_force import BruteForce
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.inference.results.display import apart, chance, number

DATA = fl.load_dataset("bearing_lives")


@pytest.fixture(scope="module", params=[fl.Weibull(), fl.Lognormal()], ids=repr)
def fit(request):
    return fl.fit(request.param, DATA)


def scipy_life(model, location, spread):
    if isinstance(model, fl.Weibull):
        return stats.weibull_min(1 / spread, scale=np.exp(location))
    return stats.lognorm(spread, scale=np.exp(location))


@pytest.mark.parametrize("time", [500, 3000, 6000])
def test_density_hazard_and_mean_bounds_leave_the_right_mass_below(fit, time):
    truth = BruteForce(fit.model, DATA)
    mass = truth.weights[:, None] * truth.density
    with np.errstate(all="ignore"):
        life = scipy_life(fit.model, truth.location, truth.spread[:, None])
        hazard = np.exp(life.logpdf(time) - life.logsf(time))
        cases = [(fit.density(time, 0.9), life.pdf(time)), (fit.hazard(time, 0.9), hazard)]
        cases.append((fit.mean_life(0.9), life.mean()))
    for bound, values in cases:
        # Cells are counted whole, so the sum is good to about a tenth of one cell's share.
        assert mass[values < float(bound)].sum() == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize("truth", [fl.Weibull(2.5, 3500), fl.Lognormal(8, 0.5)], ids=repr)
def test_a_model_with_nothing_free_answers_as_scipy_does(truth):
    fit, time = fl.fit(truth, DATA), np.array([100.0, 2000, 9000])
    peer = (
        stats.weibull_min(2.5, scale=3500)
        if isinstance(truth, fl.Weibull)
        else stats.lognorm(0.5, 0, np.e**8)
    )
    assert_allclose(fit.reliability(time, 0.95), peer.sf(time))
    assert_allclose(fit.predictive_reliability(time), peer.sf(time))
    assert_allclose(fit.density(time), peer.pdf(time))
    assert_allclose(fit.hazard(time), peer.pdf(time) / peer.sf(time))
    assert_allclose(fit.mean_life(), peer.mean())
    assert_allclose(fit.predictive_life(0.9), peer.isf(0.9))


@pytest.mark.parametrize("confidence", [None, 0.1, 0.95, 0.9999])
def test_life_and_reliability_are_inverses(fit, confidence):
    shares = [0.01, 0.5, 0.9, 0.999999]
    assert_allclose(1 - fit.reliability(fit.life(shares, confidence), confidence), 1 - np.array(shares), 1e-4)


def test_level_is_two_sided_and_confidence_one_sided(fit):
    for parameter in fit.model.parameters():
        assert_allclose(fit.interval(parameter.name, 0.9), fit.parameter(parameter.name, [0.95, 0.05]))
        assert_allclose(fit.parameter(parameter.name), fit.parameter(parameter.name, 0.5))


def test_lists_become_labelled_dimensions(fit):
    table = fit.life([0.5, 0.9, 0.99], [0.75, 0.95])
    assert table.dims == ("reliability", "confidence")
    assert_allclose(table.sel(reliability=0.99, confidence=0.75), fit.life(0.99, 0.75))
    assert fit.life(0.9).shape == ()
    assert fit.life([0.9]).shape == (1,)


def test_time_zero_and_far_times(fit):
    time = [0, 1e-200, 1e200]
    assert_allclose(fit.reliability(time, [0.5, 0.95]), [[1, 1], [1, 1], [0, 0]], atol=1e-12)
    assert_allclose(fit.predictive_reliability(time), [1, 1, 0], atol=1e-6)
    assert_allclose(fit.density([0, 1e200]), 0, atol=1e-100)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.life(0.9, 95), "For 95%, give 0.95"),
        (lambda fit: fit.life(90), "For 90%, give 0.9"),
        (lambda fit: fit.reliability(-1), "zero or above"),
        (lambda fit: fit.parameter("beta"), "Choose from"),
        (lambda fit: fit.life(0.9, point="mean"), "median, mode"),
        (lambda fit: fit.life(0.9, stress=200), "stress= does not apply"),
        (lambda fit: fit.strength(1e6), "Only an S-N fit"),
        (lambda fit: fit.remaining_life(1), "GeneralPath"),
        (lambda fit: fl.fit(fit.model, DATA, samples=5), "Unknown setting"),
    ],
)
def test_a_bad_question_names_the_remedy(fit, ask, message):
    with pytest.raises(fl.FewlivesError, match=message):
        ask(fit)


def test_a_fit_prints_its_data_parameters_and_notes():
    fit = fl.fit(fl.Weibull(2.2), fl.LifeData([1000], time_unit="<hours>"))
    scale = [number(1000 / stats.expon.ppf(p) ** (1 / 2.2)) for p in (0.5, 0.975, 0.025)]
    lines = [" ".join(line.split()) for line in repr(fit).splitlines()]
    assert lines[:5] == [
        "Weibull(shape=2.2): exact posterior",
        "Data: 1 failure, 0 suspensions, <hours>",
        "parameter median 95% interval",
        "scale {} {} to {}".format(*scale),
        "shape 2.200 fixed",
    ]
    assert lines[5].startswith("Note: This shape is the usual value for high-strength")
    assert "&lt;hours&gt;" in fit._repr_html_()
    assert f"<td>{scale[0]}</td>" in fit._repr_html_()


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234567.8, "1,235,000"),
        (123456.7, "123,457"),
        (0.012345, "0.01235"),
        (2e-9, "2.0×10⁻⁹"),
        (np.inf, "∞"),
    ],
)
def test_numbers_print_briefly(value, text):
    assert number(value) == text


def test_an_exact_fit_imports_nothing_heavy():
    code = (
        "import sys, fewlives as fl; repr(fl.fit(fl.Weibull(), fl.load_dataset('axle')));"
        "print([name for name in ('pymc', 'pytensor', 'arviz', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_close_values_get_the_digits_to_differ():
    assert apart([10_000_120.0, 10_000_480.0]) == ["10,000,100", "10,000,500"]
    assert apart([5.0, 5.0, 700.0]) == ["5.000", "5.000", "700.0"]
    assert [chance(value) for value in (0.5, 0.99999871)] == ["0.5000", "0.9999987"]
