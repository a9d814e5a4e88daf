"""Polynomial chaos and per-level least squares, on Liu and Sun's plates and against known moments."""

import numpy as np
import pytest
from scipy import stats

import fewlives as fl
from fewlives.comparisons.estimators.expansion import Expansion

PLATES = fl.load_dataset("plates")
STRESSES = [88.59, 52.78, 33.47, 70.97]  # groups A to D
RELIABILITIES = [0.95, 0.75, 0.5, 0.05]
LG_N = np.log10(PLATES.cycles).reshape(4, 8)
CHAOS, TRADITIONAL = fl.PolynomialChaos(fl.Basquin()), fl.LeastSquares(fl.Basquin())


@pytest.mark.parametrize(
    ("basis", "parameter", "germ"),
    [
        ("hermite", 1, stats.norm()),
        ("laguerre", 1, stats.expon()),
        ("laguerre", 2.5, stats.gamma(2.5)),
        ("legendre", 1, stats.uniform(-1, 2)),
        ("charlier", 3.5, stats.poisson(3.5)),
    ],
)
def test_each_basis_gives_known_moments(basis, parameter, germ):
    x = germ.ppf(np.linspace(0.05, 0.95, 9))
    mean, variance, skewness, excess = germ.stats("mvsk")
    identity = Expansion.fit(x, x, 3, basis, parameter)
    assert identity.moments() == pytest.approx([mean, variance, skewness, excess + 3], abs=1e-9)

    response = np.polynomial.Polynomial([2, -1, 0.5, 0.25])
    cubic, mean = Expansion.fit(x, response(x), 3, basis, parameter), germ.expect(response)
    second, third, fourth = (germ.expect((response - mean) ** power) for power in (2, 3, 4))
    assert cubic.moments() == pytest.approx([mean, second, third / second**1.5, fourth / second**2], rel=1e-6)
    assert cubic(x + 1) == pytest.approx(response(x + 1))


def test_a_high_order_approaches_the_lognormal():
    x = np.linspace(-5, 5, 41)
    mean, variance, skewness, excess = stats.lognorm(0.3).stats("mvsk")
    moments = Expansion.fit(x, np.exp(0.3 * x), 10).moments()
    assert moments == pytest.approx([mean, variance, skewness, excess + 3], rel=1e-6)


@pytest.mark.parametrize(
    ("germ", "response", "cause"),
    [
        ([0, 1, 2], [0, 1, 2], "needs 4 clearly different"),
        ([0, 1, 2, 2 + 1e-15], [0, 1, 2, 2], "needs 4 clearly different"),
        ([0, 1, 2, 3], [0, 1, 2], "one each"),
    ],
)
def test_an_expansion_that_the_points_do_not_determine_is_refused(germ, response, cause):
    with pytest.raises(fl.FewlivesError, match=cause):
        Expansion.fit(germ, response)


def test_plan_1_lines():
    line = CHAOS.fit(PLATES, 1).sn_line(RELIABILITIES)
    # The first m is 3.65746, which the reference rounds up.
    assert line["m"].to_numpy() == pytest.approx([3.658, 3.802, 3.902, 4.147], abs=6e-4)
    assert line["lg_C"].to_numpy() == pytest.approx([11.458, 11.753, 11.958, 12.458], abs=5e-4)
    assert line["m"].to_numpy() == pytest.approx([3.657, 3.795, 3.892, 4.127], rel=0.006)
    assert line["lg_C"].to_numpy() == pytest.approx([11.460, 11.744, 11.942, 12.425], rel=0.006)


def test_plan_2_lines():
    fit = fl.PolynomialChaos(fl.Basquin(), first=4).fit(PLATES, 1)
    assert fit.sn_line(RELIABILITIES)["m"].to_numpy() == pytest.approx([3.897, 3.927, 3.947, 3.997], abs=5e-4)
    assert any("16 are left out" in note for note in fit.notes)


def test_table_3():
    table = CHAOS.fit(PLATES, 1).details.sel(stress=STRESSES)
    printed = [[0.3718, 0.0296, 0.2243], [0.4296, 0.0301, 0.2015], [0.4770, 0.0411, 0.2757]]
    assert table["lg_C_sd"].to_numpy() == pytest.approx([0.0163, 0.0506, 0.0765, 0.0241], abs=1e-4)
    assert table["edf_statistic"][:3].to_numpy() == pytest.approx(
        np.array(printed), abs=1e-4
    )  # truncated in print
    assert (table["edf_p_value"] > 0.05).all()


@pytest.mark.parametrize("estimator", [TRADITIONAL, CHAOS, fl.PolynomialChaos(fl.Basquin(), 7)], ids=repr)
def test_the_expansion_equals_each_levels_mean_and_deviation(estimator):
    fit, x = estimator.fit(PLATES, 1), np.log10(STRESSES)
    table, mean, sd = fit.details.sel(stress=STRESSES), LG_N.mean(axis=1), LG_N.std(axis=1, ddof=1)
    assert table["lg_C_mean"].to_numpy() == pytest.approx(mean - np.polyfit(x, mean, 1)[0] * x)
    assert table["lg_C_sd"].to_numpy() == pytest.approx(sd)
    assert table["skewness"].to_numpy() == pytest.approx([0] * 4, abs=1e-6)
    assert table["kurtosis"].to_numpy() == pytest.approx([3] * 4)
    centre, width = (np.polyval(np.polyfit(x, each, 1), np.log10(40)) * np.log(10) for each in (mean, sd))
    life = stats.lognorm(width, scale=np.exp(centre))
    assert fit.life([0.999, 0.5], stress=40).to_numpy() == pytest.approx(life.isf([0.999, 0.5]))
    assert float(fit.reliability(4e5, stress=40)) == pytest.approx(life.sf(4e5))
    assert float(fit.density(4e5, stress=40)) == pytest.approx(life.pdf(4e5), rel=1e-5)
    assert float(fit.mean_life(stress=40)) == pytest.approx(life.mean())
    assert float(fit.strength(life.isf(0.9), 0.9)) == pytest.approx(40)


def test_normal_scores_can_show_skew():
    scores = stats.norm.ppf((np.arange(1, 9) - 0.375) / 8.25)
    y = 0.2 * scores + 0.02 * (scores**2 - 1)
    data = fl.SNData(np.repeat([10, 20], 8), np.exp([*(12 + y), *(9 + y)]))
    fit = fl.PolynomialChaos(fl.Basquin(), germ="normal-scores").fit(data, 1)
    skewness = (6 * 0.2**2 * 0.02 + 8 * 0.02**3) / (0.2**2 + 2 * 0.02**2) ** 1.5
    assert fit.details["skewness"].to_numpy() == pytest.approx([skewness] * 2)
    z = stats.norm.ppf(0.1)
    assert float(fit.life(0.9, stress=10)) == pytest.approx(
        np.exp(12 + 0.2 * z + 0.02 * (z**2 - 1)), rel=1e-4
    )


def test_a_series_that_turns_back_is_put_in_order():
    scores = stats.norm.ppf((np.arange(1, 9) - 0.375) / 8.25)
    y = 0.3 * scores - 0.04 * scores**3
    data = fl.SNData(np.repeat([10, 20], 8), np.exp([*(12 + y), *(9 + y)]))
    fit = fl.PolynomialChaos(fl.Basquin(), germ="normal-scores").fit(data, 1)
    germ = stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000)
    wanted = 12 + np.quantile(0.3 * germ - 0.04 * germ**3, [0.1, 0.25])
    assert np.log(fit.life([0.9, 0.75], stress=10).to_numpy()) == pytest.approx(
        wanted, abs=2e-3
    )  # the grid's step


def test_a_fixed_slope_needs_one_level_and_a_knee_gives_two_lines():
    one = fl.LeastSquares(fl.Basquin(slope=4)).fit(fl.SNData([10, 10], [100, 400]), 1)
    assert float(one.life(0.5, stress=20)) == pytest.approx(200 / 16)
    medians = np.repeat([1e7, 1e5, 1e4], 2) * np.tile([0.5, 2], 3)
    two = fl.LeastSquares(fl.Basquin(knee=10)).fit(fl.SNData(np.repeat([1, 10, 100], 2), medians), 1)
    assert two.sn_line(0.9)["m"].to_numpy() == pytest.approx([2, 1])


def test_crossed_lines_and_bounds_are_refused():
    fit = CHAOS.fit(PLATES, 1)
    with pytest.raises(fl.UnanswerableError, match="cross before stress 200"):
        fit.life(0.9, stress=200)
    with pytest.raises(fl.UnanswerableError, match="no bound"):
        fit.life(0.9, 0.95, stress=50)


@pytest.mark.parametrize(
    ("estimator", "data", "cause"),
    [
        (CHAOS, fl.SNData([5] * 4, [1, 2, 3, 4]), "two or more stress levels"),
        (CHAOS, fl.SNData([5] * 4 + [9] * 3, [11, 12, 13, 14, 1, 2, 3]), "needs 4 different lives.*9 has 3"),
        (CHAOS, fl.SNData([5, 9], [10, 10], [False, False]), "run-outs"),
        (TRADITIONAL, fl.SNData([5, 5, 9, 9], [9, 10, 1, 2], [1, 0, 1, 1]), "cannot use run-outs"),
        (TRADITIONAL, fl.SNData([5, 5, 9], [9, 10, 1]), "needs 2 different lives"),
        (fl.LeastSquares(fl.Basquin(slope=fl.Range(3, 5))), PLATES, "cannot use the prior"),
    ],
)
def test_refusals(estimator, data, cause):
    with pytest.raises(fl.FewlivesError, match=cause):
        estimator.fit(data, 1)


@pytest.mark.parametrize("method", [fl.PolynomialChaos, fl.LeastSquares])
@pytest.mark.parametrize("model", [fl.Basquin("weibull"), fl.Basquin(sigma=0.2)])
def test_a_model_with_other_scatter_is_refused(method, model):
    with pytest.raises(fl.ArgumentError, match="Leave out family and sigma"):
        method(model)


def test_the_levels_methods_share_the_lines_doubts_and_assumptions():
    with pytest.warns(fl.FewlivesWarning, match="does not fall as stress rises"):
        TRADITIONAL.fit(fl.SNData([5, 5, 9, 9], [1, 2, 10, 11]), 1)
    with pytest.warns(fl.FewlivesWarning, match="conflict with the assumed slope"):
        fit = fl.LeastSquares(fl.Basquin(slope=3)).fit(PLATES, 1)
    result = fl.sensitivity(fit, values=[3, 4], stress=40)["slope"]
    assert result["life"][0] == float(fit.life(0.9, stress=40)) != result["life"][1]
