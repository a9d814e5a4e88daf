import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from fewlives import ArgumentError, validate
from fewlives.inference.engines.sobol import sobol
from fewlives.numerics import log_sum_exp, maximize, quantile, solve


def test_solve_finds_near_and_far_roots_together():
    roots = np.array([0.0, -0.3, 7.0, -1e4, 3e9])
    assert_allclose(solve(lambda x: np.arcsinh(x - roots), np.zeros(5), 1.0), roots, rtol=1e-11, atol=1e-9)


def test_solve_crosses_a_flat_stretch():
    assert solve(lambda x: special.ndtr(x - 60) - 0.5, np.zeros(1), 1.0) == pytest.approx(60)


def test_solve_marks_no_root_as_far_and_an_undefined_function_as_nan():
    assert solve(lambda x: np.tanh(x) - 2, np.zeros(1), 1.0) > 1e20
    assert np.isnan(solve(lambda x: x * np.nan, np.zeros(1), 1.0))


def test_maximize_gives_the_peak_and_covariance_of_a_badly_scaled_normal():
    peak, covariance = np.array([300.0, -0.02]), np.array([[1e4, 0.099], [0.099, 1e-6]])

    def function(x):
        return -0.5 * np.einsum("...i,ij,...j", x - peak, np.linalg.inv(covariance), x - peak)

    best = maximize(function, np.zeros((1, 2)), np.ones((1, 2)))
    assert best.converged.all()
    assert_allclose(best.at[0], peak, rtol=1e-6)
    assert_allclose(best.basis[0] @ best.basis[0].T, covariance, rtol=1e-4)


def test_maximize_reports_only_the_problem_that_has_no_peak():
    def function(x):
        return np.stack([-np.cosh(x[0, :, 0] - 2), x[1, :, 0]])

    best = maximize(function, np.zeros((2, 1)), np.ones((2, 1)))
    assert best.converged.tolist() == [True, False]
    assert best.at[0, 0] == pytest.approx(2)


def test_log_sum_exp_survives_extremes():
    values = np.array([[1000.0, 1001.0], [-1e4, -np.inf], [-np.inf, -np.inf]])
    assert_allclose(log_sum_exp(values), special.logsumexp(values, axis=-1))


def test_quantile_matches_numpy():
    values, p = np.random.default_rng(0).normal(size=(3, 50)), np.array([0.05, 0.5, 0.99])
    assert_allclose(quantile(values, p), np.diag(np.quantile(values, p, axis=1)))


def test_quantile_with_weights():
    x = np.linspace(8, -8, 4001)
    weights, p = np.exp(-(x**2) / 2), np.array([0.01, 0.8])
    assert_allclose(quantile(x[None], p, weights / weights.sum()), special.ndtri(p), rtol=1e-5)


def test_quantile_keeps_infinities_and_passes_on_nan():
    values = np.array([[-np.inf, 1.0, 2.0, np.inf, np.inf]])
    assert quantile(values, np.array([0.1, 0.375, 0.9])).tolist() == [-np.inf, 1.5, np.inf]
    assert np.isnan(quantile(np.array([[1.0, np.nan, 2.0]]), np.array([0.1])))


@pytest.mark.parametrize(
    ("check", "value", "message"),
    [
        (validate.numbers, "many", "must be a number"),
        (validate.numbers, [], "non-empty"),
        (validate.numbers, [[1, 2]], "flat"),
        (validate.numbers, [1, np.nan], "finite"),
        (validate.number, [1, 2], "single"),
        (validate.number, True, "single"),
        (validate.positive, 0, "above zero"),
        (validate.probability, 95, "For 95%, give 0.95"),
        (validate.probability, 1, "strictly between"),
        (validate.confidences, 1 - 1e-9, "too extreme"),
        (validate.whole, 2.5, "whole number"),
        (validate.whole, True, "whole number"),
        (validate.whole, 0, "at least 1"),
    ],
)
def test_bad_arguments_are_named(check, value, message):
    with pytest.raises(ArgumentError, match=f"^thing .*{message}"):
        check("thing", value)


def test_whole_numbers_and_seeds():
    assert validate.whole("n", 1e3) == 1000
    assert validate.seed(0) == 0
    assert len({validate.seed(None) for _ in range(5)}) > 1
    with pytest.raises(ArgumentError, match="limit of 10"):
        validate.whole("n", 11, most=10)


@pytest.mark.parametrize("target", [0.0, 0.3, -1.5, 1.57, 2.0, np.inf, np.nan])
def test_one_root_alone_equals_the_same_root_in_a_batch(target):
    def root(size):
        return solve(lambda x: np.arctan(x) - target, np.zeros((size, 1)), 0.5)

    assert root(1).shape == (1, 1)
    assert_allclose(root(1), root(3)[:1], 1e-12)


def test_sobol_points_are_scipys_and_stay_evenly_spread_when_scrambled():
    assert_allclose(sobol(10, 256, 256), stats.qmc.Sobol(10, scramble=False).fast_forward(256).random(256))
    points = sobol(10, 0, 1024, scramble=1)
    assert (np.sort((1024 * points).astype(int), axis=0) == np.arange(1024)[:, None]).all()
    assert len(np.unique((32 * points[:, :2]).astype(int), axis=0)) == 1024
    assert not np.allclose(points, sobol(10, 0, 1024, scramble=2))
