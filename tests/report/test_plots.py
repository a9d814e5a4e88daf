import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import fewlives as fl
from fewlives.report.plots.positions import kaplan_meier, plotting_positions
from fewlives.report.plots.style import log_ticks

BEARINGS = fl.load_dataset("bearing_lives")


@pytest.fixture
def ax():
    return Figure().add_subplot()


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_data()


def test_kaplan_meier_matches_scipy():
    time, failed = np.array([3.0, 5, 5, 5, 8, 9, 12, 12]), np.array([1, 0, 1, 1, 0, 1, 1, 0], dtype=bool)
    times, surviving = kaplan_meier(time, failed, np.ones(8))
    assert surviving == pytest.approx(
        stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf.evaluate(times)
    )


def test_complete_lives_plot_at_hazens_positions():
    assert plotting_positions(fl.LifeData([30, 10, 20, 40]))[1] == pytest.approx([0.125, 0.375, 0.625, 0.875])


def test_inspections_plot_at_the_life_table_estimate():
    data = fl.LifeData.from_intervals([0, 1, 1, 2], [1, np.inf, 2, np.inf], [2, 8, 5, 5])
    times, shares = plotting_positions(data)
    assert times.tolist() == [1, 2]
    assert shares == pytest.approx([0.1, 1 - 0.9 * 0.5])


def test_single_inspections_plot_at_the_isotonic_estimate():
    data = fl.LifeData.from_intervals(
        [0, 1, 0, 2, 0, 3], [1, np.inf, 2, np.inf, 3, np.inf], [3, 7, 1, 9, 5, 5]
    )
    assert plotting_positions(data)[1] == pytest.approx([0.2, 0.2, 0.5], abs=1e-6)


@pytest.mark.parametrize(("low", "high"), [(39_000, 44_000), (1e5, 6e5), (1, 30), (1e-20, 1e4), (0.5, 900)])
def test_log_ticks_are_several_and_do_not_crowd(low, high):
    ticks = np.log(log_ticks(low, high, 6))
    assert ticks.size >= 3
    assert np.diff(ticks).min() > np.log(high / low) / 7


def test_the_probability_plot_draws_a_weibull_as_a_line_with_its_shape(ax):
    assert fl.plots.probability(fl.MaximumLikelihood(fl.Weibull()).fit(BEARINGS), ax=ax) is ax
    life, score = line(ax, "best estimate")
    assert np.diff(score) / np.diff(np.log(life)) == pytest.approx(2.5554, abs=1e-4)
    assert line(ax, "failures")[0].size == 5
    assert (line(ax, "95% lower bound")[0] < life).all()


def test_the_reliability_plot_draws_the_predictive_curve(ax):
    fl.plots.reliability(fl.fit(fl.Weibull(shape=2), BEARINGS), ax=ax)
    time, share = line(ax, "predictive")
    assert share == pytest.approx((1 + time**2 / (BEARINGS.time**2).sum()) ** -5)


@pytest.mark.parametrize("name", ["density", "hazard"])
def test_rates_are_drawn_at_the_given_times(ax, name):
    fit, times = fl.MaximumLikelihood(fl.Weibull()).fit(BEARINGS), np.array([500.0, 2000.0])
    life = stats.weibull_min(float(fit.parameter("shape")), scale=float(fit.parameter("scale")))
    getattr(fl.plots, name)(fit, times=times, ax=ax)
    assert line(ax, "estimate")[1] == pytest.approx(
        life.pdf(times) / (life.sf(times) if name == "hazard" else 1)
    )


def test_run_outs_get_arrows_and_residuals_are_standardised(ax):
    data = fl.SNData([300, 300, 250, 250, 200, 200], [1e4, 2e4, 6e4, 9e4, 4e5, 5e5], [1, 1, 1, 1, 1, 0])
    fit = fl.MaximumLikelihood(fl.Basquin()).fit(data)
    assert [arrow.xy for arrow in fl.plots.sn_curves(fit, ax=ax).texts] == [(5e5, 200)]
    intercept, slope, sigma = (float(fit.parameter(name)) for name in ("intercept", "slope", "sigma"))
    scores = (np.log(data.cycles) - intercept - slope * np.log(data.stress)) / sigma
    drawn = line(fl.plots.residuals(fit, ax=Figure().add_subplot()), "failures")[1]
    assert sorted(drawn) == pytest.approx(sorted(scores[:5]))


def test_the_posterior_has_a_panel_for_each_free_parameter():
    figure = fl.plots.posterior(fl.fit(fl.Weibull(), BEARINGS, seed=1), figure=Figure())
    assert [ax.get_title() for ax in figure.axes] == ["scale", "shape"]


def test_without_axes_a_plot_makes_its_own():
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    ax = fl.plots.reliability(fl.fit(fl.Weibull(), BEARINGS))
    assert ax.figure is plt.gcf()
    plt.close(ax.figure)


def test_a_plot_of_the_wrong_kind_is_refused(ax):
    fit = fl.fit(fl.Weibull(), BEARINGS)
    with pytest.raises(fl.ArgumentError, match="S-N data"):
        fl.plots.sn_curves(fit, ax=ax)
    with pytest.raises(fl.UnanswerableError, match="only NUTS"):
        fl.plots.energy(fit, ax=ax)
