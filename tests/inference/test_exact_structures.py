"""Exact posteriors of S-N lines, groups with one shape, and competing risks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import fewlives as fl

PLATES, LUGS, PARTS = map(fl.load_dataset, ("plates", "lugs", "excavator_parts"))
SPARSE = fl.SNData([300, 260, 220, 190, 150], [2.1e4, 5.2e4, 7.7e4, 3.1e5, 2.9e6])
RTOL = 1e-4


def regression_bound(design, y, at, reliability, confidence):
    """The classical one-sided tolerance bound of a linear model."""
    estimate, squares = np.linalg.lstsq(design, y)[:2]
    freedom, leverage = len(y) - len(estimate), np.linalg.norm(at @ np.linalg.pinv(design))
    factor = stats.nct.ppf(confidence, freedom, stats.norm.ppf(reliability) / leverage) * leverage
    return at @ estimate - factor * np.sqrt(squares[0] / freedom)


@pytest.mark.parametrize("data", [PLATES, SPARSE], ids=["plates", "no replicates"])
@pytest.mark.parametrize("stress", [90, 170, 400])
@pytest.mark.parametrize("form", ["free", "fixed slope", "knee"])
def test_basquin_gives_the_regression_tolerance_bound(data, stress, form):
    knee, x = float(np.median(data.stress)), np.log([*data.stress, stress])
    model, columns, offset = {
        "free": (fl.Basquin(), [x**0, x], 0 * x),
        "fixed slope": (fl.Basquin(slope=4), [x**0], -4 * x),
        "knee": (fl.Basquin(knee=knee), [x**0, x, np.abs(x - np.log(knee))], 0 * x),
    }[form]
    design, confidence = np.column_stack(columns), np.array([0.5, 0.95])
    bound = regression_bound(design[:-1], np.log(data.cycles) - offset[:-1], design[-1], 0.99, confidence)
    fit = fl.Bayes(model, "exact").quiet_fit(data, 0, check=False)
    assert_allclose(fit.life(0.99, confidence, stress=stress), np.exp(bound + offset[-1]), RTOL)


def test_basquin_coefficients_have_student_intervals():
    fit, line = fl.fit(fl.Basquin(), SPARSE), stats.linregress(np.log(SPARSE.stress), np.log(SPARSE.cycles))
    assert_allclose(fit.interval("slope"), stats.t.interval(0.95, 3, line.slope, line.stderr), RTOL)
    assert_allclose(
        fit.interval("intercept"), stats.t.interval(0.95, 3, line.intercept, line.intercept_stderr), RTOL
    )
    curve = fit.sn_line()
    assert_allclose([curve.m, curve.lg_C], [-line.slope, line.intercept / np.log(10)], 1e-6)


def test_one_life_is_enough_with_the_slope_and_scatter_known():
    fit = fl.fit(fl.Basquin(slope=4, sigma=0.3), fl.SNData([200], [1e5]))
    assert_allclose(fit.life(0.9, 0.95, stress=100), 16e5 * np.exp(-0.3 * stats.norm.ppf([0.9, 0.95]).sum()))


@pytest.mark.parametrize("confidence", [None, 0.95])
def test_strength_inverts_life_and_marks_extrapolation(confidence):
    fit, stress = fl.fit(fl.Basquin(), SPARSE), [100, 200, 350]
    life = fit.life(0.9, confidence, stress=stress)
    strength = fit.strength(life, 0.9, confidence)
    assert_allclose(strength, stress, 1e-6)
    assert life.extrapolated.to_numpy().tolist() == [True, False, True]
    assert strength.extrapolated.to_numpy().tolist() == [True, False, True]
    assert_allclose(fit.reliability(float(life[1]), confidence, stress=200), 0.9, 1e-6)


def test_a_line_for_a_bound_never_exceeds_the_bound():
    fit, stress = fl.fit(fl.Basquin(), SPARSE), np.geomspace(150, 300, 40)
    line = fit.sn_line(0.9, 0.95)
    gap = np.log10(fit.life(0.9, 0.95, stress=stress) * stress ** float(line.m)) - line.lg_C
    assert gap.min() == pytest.approx(0, abs=1e-9)
    assert gap.max() == pytest.approx(float(line.largest_gap), rel=0.01)


def test_a_knee_gives_a_line_for_each_tested_segment():
    fit = fl.fit(fl.Basquin(knee=220), SPARSE)
    assert_allclose(-fit.sn_line().m, [fit.parameter("slope_below"), fit.parameter("slope")], 1e-6)
    below = fl.fit(fl.Basquin(slope=3, knee=500), SPARSE)
    assert_allclose(-below.sn_line().m, [below.parameter("slope_below")], 1e-6)


def test_a_strength_that_no_stress_gives_is_refused():
    fit = fl.fit(fl.Basquin(), fl.SNData([200, 210, 220], [2e5, 0.9e5, 1.5e5]))
    with pytest.raises(fl.UnanswerableError, match="No stress gives"):
        fit.strength(1e7, 0.9, 0.95)


def test_stress_is_needed_for_a_life_and_refused_for_a_parameter():
    fit = fl.fit(fl.Basquin(), SPARSE)
    with pytest.raises(fl.ArgumentError, match="stress="):
        fit.life(0.9)
    with pytest.raises(fl.ArgumentError, match="Leave out stress"):
        fit.parameter("sigma", stress=200)


def test_a_shared_sigma_gives_the_pooled_tolerance_bound():
    fit, labels = fl.fit(fl.GroupedLife(fl.Lognormal()), LUGS), list(LUGS.groups())
    design = 1.0 * (LUGS.group[:, None] == labels)
    bounds = [regression_bound(design, np.log(LUGS.time), at, 0.9, 0.95) for at in np.eye(7)]
    assert_allclose(fit.life(0.9, 0.95, group=labels), np.exp(bounds), RTOL)


def test_a_shared_shape_matches_quadrature_with_suspensions_and_a_lone_life():
    data = fl.LifeData([1, 1.4, 2, 30, 55, 60, 7], [1, 1, 0, 1, 1, 1, 1], group=list("aaabbbc"))
    fit, groups = fl.fit(fl.GroupedLife(), data), data.groups().values()

    def density(shape):
        terms = [
            shape * np.log(g.time[g.failed]).sum() - g.failures * special.logsumexp(shape * np.log(g.time))
            for g in groups
        ]
        return shape ** (6 - 3 - 1) * np.exp(sum(terms))

    def average(function, upper=80):
        return integrate.quad(lambda k: density(k) * function(k), 0, upper)[0] / whole

    whole, bound = integrate.quad(density, 0, 80)[0], float(fit.life(0.9, 0.95, group="c"))
    assert average(lambda k: 0.9 ** ((7 / bound) ** k)) == pytest.approx(0.05, rel=RTOL)
    assert average(lambda k: 1, float(fit.parameter("shape", 0.9))) == pytest.approx(0.1, rel=RTOL)


def test_a_shared_sigma_with_inspections_matches_known_times():
    data = fl.LifeData([1, 1.4, 2, 30, 55, 60], [1, 1, 0, 1, 1, 1], group=list("aaabbb"))
    narrow = fl.LifeData.from_intervals(data.lower, data.upper * (1 + 1e-7), group=data.group)
    for model in (fl.GroupedLife(), fl.GroupedLife(fl.Lognormal())):
        bounds = [fl.fit(model, each).life(0.9, 0.95, group=["a", "b"]) for each in (data, narrow)]
        assert_allclose(*bounds, RTOL)


def test_the_lugs_support_shape_four_but_not_six():
    low, high = fl.fit(fl.GroupedLife(), LUGS).interval("shape")
    assert 2.2 < low < 4 < high < 5
    fixed = fl.fit(fl.GroupedLife(fl.Weibull(4)), LUGS)
    assert fixed.warnings == ()
    assert_allclose(fixed.parameter("scale", 0.95, group=1), 279087, atol=1)  # Dui and Sun, Table 2
    with pytest.warns(fl.FewlivesWarning, match="conflict with the assumed shape"):
        fl.fit(fl.GroupedLife(fl.Weibull(6)), LUGS)


def test_groups_recover_their_truth():
    scales = {str(number): 10.0**number for number in range(12)}
    truth = fl.GroupedLife({label: fl.Weibull(3, scale) for label, scale in scales.items()})
    fit = fl.fit(fl.GroupedLife(), truth.simulate(8, 0, stop_after=6))
    low, high = fit.interval("shape", 0.9999)
    assert low < 3 < high < 3 * low
    low, high = fit.interval("scale", 0.9999, group=list(scales)).T / list(scales.values())
    assert ((low < 1) & (high > 1) & (high < 5 * low)).all()


def test_an_unknown_group_is_refused_even_for_a_shared_parameter():
    fit = fl.fit(fl.GroupedLife(), LUGS)
    assert fit.parameter("shape", group=3) == fit.parameter("shape")
    for ask in (lambda: fit.parameter("shape", group="9"), lambda: fit.parameter("scale"), fit.mean_life):
        with pytest.raises(fl.ArgumentError, match="1, 2, 3"):
            ask()


@pytest.mark.parametrize("name", ["life_shock_absorber.csv", "life_device_g.csv"])
@pytest.mark.parametrize("part", [fl.Weibull(), fl.Lognormal()], ids=repr)
def test_each_mode_peaks_at_the_survreg_fit(reference, expected, name, part):
    fit = fl.fit(fl.CompetingRisks(part), fl.read(reference / name))
    assert set(fit.model.parts) == set(expected[name]["by_mode"])
    for mode, wanted in expected[name]["by_mode"].items():
        assert_allclose(fit.life(0.9, point="mode", mode=mode), wanted[part.family.name]["b10"], RTOL)


def test_excavator_parts_in_series_use_all_four_observations():
    fit = fl.fit(fl.CompetingRisks(fl.Weibull(3)), PARTS)
    arm = stats.gamma(2, scale=1 / (1.047**3 + 0.4179**3))  # rates per (10,000 h)**3
    rod = stats.gamma(1, scale=1 / (0.987**3 + 1.1**3))
    for confidence in (0.5, 0.95, 0.999):
        rate = -np.log(0.9) / (float(fit.life(0.9, confidence)) / 1e4) ** 3
        below = integrate.quad(lambda x, rate=rate: arm.pdf(x) * rod.cdf(rate - x), 0, rate)[0]
        density = integrate.quad(lambda x, rate=rate: arm.pdf(x) * rod.pdf(rate - x), 0, rate)[0]
        assert abs(below - confidence) / (3 * rate * density) < 1e-3  # the relative error of the life
    chance = arm.expect(lambda x: np.exp(-x / 8)) * rod.expect(lambda x: np.exp(-x / 8))
    assert_allclose(fit.predictive_reliability(5000), chance, 1e-6)
    assert_allclose(fit.predictive_life(chance), 5000, 1e-5)
    assert_allclose(fit.parameter("scale", 0.95, mode="rod"), 1e4 * rod.ppf(0.95) ** (-1 / 3))


def test_competing_risks_recover_their_truth():
    truth = {"wear": fl.Weibull(4, 100), "shock": fl.Lognormal(5, 1)}
    data = fl.CompetingRisks(truth).simulate(400, 0, stop_time=120)
    fit = fl.fit(fl.CompetingRisks({"wear": fl.Weibull(), "shock": fl.Lognormal()}), data)
    for parameter in fit.model.parameters():
        low, high = fit.interval(parameter.name, 0.9999, **parameter.where)
        assert low < getattr(truth[parameter.where["mode"]], parameter.name) < high < 2 * low
    low, high = fit.reliability(60, [0.999, 0.001])
    assert low < np.exp(-(0.6**4)) * stats.norm.sf(np.log(60) - 5) < high < low + 0.2
    with pytest.raises(fl.UnanswerableError, match=r"up to a confidence of 0\.999"):
        fit.life(0.9, 0.9999)


def test_modes_whose_names_overlap_stay_apart():
    data = fl.LifeData([1, 2, 30, 50, 700, 900], group=["a", "a", "a log", "a log", "a/log", "a/log"])
    fit = fl.fit(fl.CompetingRisks(fl.Weibull(3)), data)
    assert len(fit.idata["posterior"].data_vars) == 6
    for mode, own in data.groups().items():
        assert_allclose(fit.life(0.9, mode=mode), fl.fit(fl.Weibull(3), own).life(0.9))
