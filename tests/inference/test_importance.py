"""The importance engine against grids and NUTS, and where it must own up."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import OVEN, RUN_OUTS, STAIRCASE
from inference.sampling import assert_share, assert_survives_saving, sample
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.comparisons.question import Question
from fewlives.inference.engines.importance import posterior, proposal
from fewlives.models.density import Density


def grid_quantile(values, log_weights, p):
    """Of values on a grid with these log weights."""
    order = np.argsort(values, axis=None)
    mass = np.exp(log_weights - log_weights.max()).ravel()[order]
    return np.interp(p, (np.cumsum(mass) - mass / 2) / mass.sum(), values.ravel()[order])


def regression_bound(noise, x, time, failed, at, reliability, confidence):
    """On a plain grid of the line in units of sigma, and of ln sigma."""
    y, centre = np.log(time), x[failed].mean()
    slope, level = np.polyfit(x[failed] - centre, y[failed], 1)
    a, b, s = np.meshgrid(
        np.linspace(-3, 4, 121), np.linspace(-4, 4, 131), np.linspace(-2.6, 2.2, 141), sparse=True
    )
    sigma = np.exp(s)
    level, slope = level + a * sigma, slope + b * sigma / x[failed].std()
    total = 2 * s  # the Jacobian of the two coefficients
    for own_x, own_y, broke in zip(x, y, failed, strict=True):
        z = (own_y - level - slope * (own_x - centre)) / sigma
        total = total + (noise.logpdf(z) - s if broke else noise.logsf(z))
    lives = level + slope * (at - centre) + sigma * noise.isf(reliability)
    return np.exp(grid_quantile(lives, total, 1 - confidence))


def test_the_sn_example_has_one_bound_on_every_seed_and_needs_no_pymc():
    script = (
        "import sys; from cases import *; "
        "print(*{float(fl.fit(fl.Basquin(), RUN_OUTS, seed=s).life(0.9, 0.95, stress=300)) "
        "for s in range(5)}); "
        "assert not {'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[1], capture_output=True, check=True
    )
    assert float(done.stdout) == pytest.approx(339_800, rel=0.01)


@pytest.mark.parametrize(("family", "noise"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
def test_basquin_agrees_with_a_grid(family, noise):
    fit, data = fl.fit(fl.Basquin(family), RUN_OUTS), RUN_OUTS
    wanted = regression_bound(noise, np.log(data.stress), data.cycles, data.failed, np.log(300), 0.9, 0.95)
    assert_allclose(fit.life(0.9, 0.95, stress=300), wanted, 0.01)


def test_accelerated_life_agrees_with_a_grid():
    x, at = (11604.518 / (celsius + 273.15) for celsius in (OVEN.covariates["temperature"], 55))
    fit = fl.fit(fl.Accelerated(temperature="arrhenius"), OVEN)
    wanted = regression_bound(stats.gumbel_l, x, OVEN.time, OVEN.failed, at, 0.9, 0.95)
    assert_allclose(fit.life(0.9, 0.95, temperature=55), wanted, 0.01)


def test_fatigue_strength_agrees_with_a_grid():
    mu, s = np.meshgrid(np.linspace(4.6, 5.7, 1500), np.linspace(-7, 1, 900), sparse=True)
    total = stats.norm(np.log(0.05), 1).logpdf(s)
    for stress, broke in zip(STAIRCASE.stress, STAIRCASE.failed, strict=True):
        total = total + stats.norm.logcdf((np.log(stress) - mu) / np.exp(s) * (1 if broke else -1))
    wanted = np.exp(grid_quantile(mu + np.exp(s) * stats.norm.isf(0.9), total, [0.05, 0.5]))
    fit = fl.fit(fl.FatigueStrength(), STAIRCASE)
    assert_allclose([fit.strength(2e7, 0.9, 0.95), fit.strength(2e7, 0.9)], wanted, 0.005)


@pytest.mark.filterwarnings("ignore:Sampling noise")  # the test is that the stated range is right
@pytest.mark.parametrize(
    ("model", "data", "confidence", "where"),
    [
        (fl.Weibull(), fl.LifeData([1.2e5, 2.5e5]), 0.95, {}),
        (fl.Lognormal(), fl.LifeData([1.2e5, 2.5e5, 4e5]), 0.999, {}),
        (fl.Weibull(stats.uniform(2, 4)), fl.LifeData([100, 130, 200], [1, 1, 0]), 0.999, {}),
        (fl.Basquin(), fl.SNData([400, 340, 340, 290], [6e4, 2e5, 4e5, 9e5]), 0.95, {"stress": 100}),
        (fl.GroupedLife(), fl.LifeData([100, 150, 210, 400, 520], group=list("aaabb")), 0.95, {"group": "b"}),
    ],
    ids=["two failures", "extreme confidence", "bounded prior", "far stress", "groups"],
)
def test_where_it_struggles_the_exact_bound_is_within_its_stated_error(model, data, confidence, where):
    exact, fit = (fl.fit(model, data, engine) for engine in ("exact", "importance"))
    question = Question(0.9, confidence, where)
    low, high = fit.inference.uncertainty.monte_carlo_range(question.quantity, 1 - confidence)
    assert (
        low * (low / high) ** 0.3 < exact.life(0.9, confidence, **where) < high * (high / low) ** 0.3
    )  # 4 errors


@pytest.mark.parametrize("target", [[2.0], [0.0, 0.0], [1.5, -1.0, 0.5]])
def test_aimed_points_still_integrate_the_same_distribution(target):
    d = len(target)
    aimed = proposal.Proposal(np.zeros((1, d)), np.eye(d)[None]).aimed_at(np.array(target))
    points, log_proposal = aimed.points(3)
    offsets = aimed.offsets(points)[:, 0]
    weights = proposal.normalised((stats.norm.logpdf(offsets).sum(axis=0) - log_proposal)[None])[0]
    for axis in offsets:
        excess = weights * ((axis > stats.norm.isf(0.05)) - 0.05)
        assert abs(excess.sum()) < 4 * np.linalg.norm(excess)  # the error of independent points


def test_aiming_settles_the_sn_example_on_fewer_points(monkeypatch):
    def bound_and_points():
        sizes, weigh = [], Density.weigh

        def counted(self, offsets, *arguments):
            sizes.append(offsets.shape[-1])
            return weigh(self, offsets, *arguments)

        with monkeypatch.context() as patch:
            patch.setattr(Density, "weigh", counted)
            return fl.fit(fl.Basquin(), RUN_OUTS).life(0.9, 0.95, stress=300).item(), sum(sizes)

    aimed, few = bound_and_points()
    monkeypatch.setattr(posterior, "_MOST_WORK_TO_AIM", 0)
    shared, many = bound_and_points()
    assert_allclose([aimed, shared], 339_800, 0.01)
    assert few < many / 2


def test_a_bound_that_misses_one_percent_says_so():
    with pytest.warns(fl.FewlivesWarning, match="Sampling noise alone"):
        fl.fit(fl.Weibull(), fl.LifeData([1.2e5, 2.5e5]), "importance").life(0.9, 0.99)


def test_it_declines_a_funnel_and_auto_then_says_that_it_used_nuts(monkeypatch):
    touching = fl.LifeData.from_intervals([0, 1], [1, 2], [6, 2])
    with pytest.raises(fl.UnanswerableError, match=r"cannot vouch.*engine='nuts'"):
        fl.fit(fl.Weibull(), touching, "importance")
    monkeypatch.setattr(posterior, "MIN_EFFICIENCY", 1.0)
    fit = fl.fit(fl.Basquin(), RUN_OUTS, seed=1, progress=False)
    assert fit.method == "posterior by NUTS"
    assert "so NUTS was used" in fit.notes[0]


def test_nuts_draws_on_until_the_usual_bound_is_steady():
    data = fl.load_dataset("bearing_lives")
    fit = fl.fit(fl.Weibull(), data, "nuts", seed=1, progress=False)
    assert "To steady the bounds" in fit.notes[-1]
    assert_allclose(fit.life(0.9, 0.95), 280.05, 0.1)  # four standard errors, if two are within 5%
    with pytest.warns(fl.FewlivesWarning, match="Sampling noise alone.*draws="):
        fl.fit(fl.Weibull(), data, "nuts", seed=1, draws=1000, progress=False).life(0.9, 0.95)


@pytest.mark.parametrize(
    ("model", "data", "where"),
    [
        (fl.Basquin(), RUN_OUTS, {"stress": 300}),
        (fl.Accelerated(temperature="arrhenius"), OVEN, {"temperature": 85}),
    ],
    ids=repr,
)
def test_nuts_agrees(model, data, where, tmp_path):
    fit = fl.fit(model, data, seed=1)
    lives = model.definition.distribution(sample(model, data).inference.uncertainty.params, where).log_life(
        np.array(0.9)
    )
    for confidence in (0.05, 0.5, 0.95):
        assert_share(lives.reshape(4, -1) > np.log(fit.life(0.9, confidence, **where).item()), confidence)
    assert_survives_saving(fit, tmp_path, **where)


def test_sampler_statistics_come_from_a_real_run_and_only_when_asked_for():
    fit = fl.fit(fl.Basquin(), RUN_OUTS, seed=1, progress=False)
    assert set(fit.details.data_vars) == {"points", "effective_size", "pareto_k"}
    assert "sample_stats" not in fit.idata.children
    assert fit.details["r_hat"] < 1.01
    assert fit.idata["sample_stats"]["energy"].shape == fit.idata["posterior"]["slope"].shape
    assert fl.fit(fl.Basquin(), RUN_OUTS, draws=1000, seed=1, progress=False).method == "posterior by NUTS"


@pytest.mark.parametrize(("n", "stop_after"), [(3, None), (5, None), (40, 12)])
@pytest.mark.parametrize(("reliability", "confidence"), [(0.9, 0.95), (0.1, 0.1), (0.999, 0.99)])
def test_the_quick_rule_for_weibull_studies_is_the_general_one(n, stop_after, reliability, confidence):
    methods = {"auto": fl.Weibull(), "exact": fl.Bayes(fl.Weibull(), "exact")}
    table = fl.study(
        fl.Weibull(2, 1), methods, n, reliability, confidence, 300, 1, stop_after=stop_after
    ).table
    for column in ("coverage", "bias", "tightness"):
        assert_allclose(*table[column].values, 2e-3, 1e-4)


def test_studies_of_inspections_agree_with_the_exact_engine():
    methods = {"auto": fl.Weibull(), "exact": fl.Bayes(fl.Weibull(), "exact")}
    table = fl.study(fl.Weibull(2, 1), methods, 20, replicates=30, seed=1, inspections=[0.5, 0.9, 1.3]).table
    assert_allclose(*table.tightness.values, 0.03)
    assert_allclose(*table.bias.values, atol=0.01)
