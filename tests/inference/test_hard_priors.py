"""Priors that are vague, have heavy tails or disagree with the data: a right answer, or a plain refusal."""

import numpy as np
import preliz
import pytest
from cases import RUN_OUTS, STAIRCASE
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.inference.engines import ENGINES

pytestmark = pytest.mark.filterwarnings("ignore:The data conflict")

FIVE = fl.LifeData([1313, 2288, 2472, 2506, 3382])
NO_FAILURE = fl.LifeData([1500] * 3, [False] * 3)
VAGUE, VAGUE_INVERSE = stats.gamma(0.001, scale=1000), stats.invgamma(0.001, scale=0.001)


def lower_bound(log_life, log_density):
    order = np.argsort(log_life, axis=None)
    weights = np.exp(log_density - log_density.max()).ravel()[order]
    return np.exp(
        np.interp(0.05, (np.cumsum(weights) - weights / 2) / weights.sum(), log_life.ravel()[order])
    )


def on_a_grid(noise, data, scatter=None, scale=None, life=None):
    """The 95% bound on the 90% life, by SciPy alone. ``scatter`` is the prior of a shape, or of a sigma."""
    s, u = np.meshgrid(np.linspace(-6, 4, 600), np.linspace(-8, 8, 1201))
    spread, free = np.exp(-s if noise is stats.gumbel_l else s), 7.5 + 0.05 * np.sinh(u)
    location = free - spread * noise.isf(0.9) * (life is not None)
    total = np.log(np.cosh(u))
    for prior, log_value in ((scatter, s), (scale or life, free)):
        total += 0 if prior is None else prior.logpdf(np.exp(log_value)) + log_value
    for time, failed in zip(data.time, data.failed, strict=True):
        z = np.minimum((np.log(time) - location) / spread, 300)
        total += noise.logpdf(z) - np.log(spread) if failed else noise.logsf(z)
    return lower_bound(location + spread * noise.isf(0.9), total)


@pytest.mark.parametrize(
    ("data", "priors"),
    [
        (FIVE, {"scatter": stats.gamma(0.01, scale=100)}),
        (FIVE, {"scatter": VAGUE}),
        (FIVE, {"scale": stats.lognorm(0.7, scale=2500)}),
        (FIVE, {"scatter": VAGUE_INVERSE, "life": stats.invgamma(3, scale=3000)}),
        (NO_FAILURE, {"scatter": stats.uniform(0, 10), "life": stats.gamma(2, scale=1000)}),
    ],
)
def test_both_quick_engines_give_the_bound_of_a_grid(data, priors):
    scale = fl.LifePrior(0.9, priors["life"]) if "life" in priors else priors.get("scale")
    model, bound = fl.Weibull(priors.get("scatter"), scale), on_a_grid(stats.gumbel_l, data, **priors)
    assert_allclose(fl.fit(model, data, "exact").life(0.9, 0.95), bound, 0.01)
    assert_allclose(fl.fit(model, data, "importance").life(0.9, 0.95), bound, 0.02)


def test_a_vague_prior_keeps_its_shape_as_a_table():
    """A PreliZ prior is tabulated for every engine, as each SciPy prior is for NUTS."""
    fit = fl.fit(fl.Lognormal(sigma=preliz.InverseGamma(0.01, 0.01)), FIVE)
    assert_allclose(fit.life(0.9, 0.95), on_a_grid(stats.norm, FIVE, stats.invgamma(0.01, scale=0.01)), 0.01)
    values = np.logspace(-3, 3, 25)
    assert_allclose(fl.Weibull(VAGUE).shape.table.log_density(values), VAGUE.logpdf(values), atol=1e-4)


def test_the_mode_under_a_prior_that_is_all_but_flat_is_the_most_likely_fit():
    mode = fl.fit(fl.Weibull(VAGUE), FIVE).parameter("shape", point="mode")
    assert_allclose(mode, stats.weibull_min.fit(FIVE.time, floc=0)[0], 0.005)


def test_the_exact_engine_declines_a_posterior_that_runs_past_its_window():
    with pytest.raises(fl.UnanswerableError, match="spreads too far"):
        fl.fit(fl.Weibull(VAGUE), fl.LifeData([1000]), "exact")


def test_such_a_fit_that_was_saved_reloads_and_gives_no_wrong_answer():
    """Format 1 holds such fits. Their median shape is 1, as the prior's is, and was given as 0.004."""
    model, data = fl.Weibull(fl.Range(1e-30, 1e30)), fl.LifeData([1000])
    estimator, saved = fl.Bayes(model), fl.fit(fl.Weibull(2), data).inference
    fit = estimator.assemble(data, 1, estimator.reload(model, data, 1, saved), check=False)
    with pytest.raises(fl.UnanswerableError, match="do not determine"):
        fit.parameter("shape")
    with pytest.raises(fl.UnanswerableError, match="spreads too far"):
        fit.idata  # noqa: B018


@pytest.mark.parametrize("width", [0.05, 0.02], ids=["found the data's peak", "found the prior's peak"])
def test_importance_sampling_declines_a_posterior_with_two_peaks(width):
    with pytest.raises(fl.UnanswerableError, match="each has a peak"):
        fl.fit(fl.Lognormal(stats.cauchy(5, width), stats.invgamma(0.5, scale=0.1)), FIVE, "importance")


def test_the_engine_that_takes_over_warns_of_the_two_peaks(monkeypatch):
    model, exact = fl.Lognormal(stats.cauchy(5, 0.05), stats.invgamma(0.5, scale=0.1)), ENGINES["exact"]
    monkeypatch.setattr(fl.Bayes, "_in_turn", lambda *_: [ENGINES["importance"], exact])
    with pytest.warns(fl.FewlivesWarning, match="two peaks"):
        assert fl.fit(model, FIVE).inference.engine == "exact"


def test_a_prior_on_a_life_at_a_stress_gives_the_bound_of_a_grid():
    life, sigma = stats.lognorm(0.5, scale=3e5), 0.4
    model = fl.Basquin(sigma=sigma, intercept=fl.LifePrior(0.9, life, stress=300))
    log_life, slope = np.meshgrid(np.linspace(11, 15.5, 1801), np.linspace(-16, -2, 201))
    total = life.logpdf(np.exp(log_life)) + log_life
    for stress, cycles, failed in zip(RUN_OUTS.stress, RUN_OUTS.cycles, RUN_OUTS.failed, strict=True):
        z = (np.log(cycles) - log_life - slope * np.log(stress / 300)) / sigma + stats.norm.isf(0.9)
        total += stats.norm.logpdf(z) if failed else stats.norm.logsf(z)
    assert_allclose(fl.fit(model, RUN_OUTS).life(0.9, 0.95, stress=300), lower_bound(log_life, total), 0.0125)


LOOKED_ONCE = fl.LifeData.from_intervals(
    [0, 50, 0, 20], [100, np.inf, 30, np.inf], group=list("aabb"), covariates={"volts": [5, 5, 9, 9]}
)


@pytest.mark.parametrize(
    ("build", "data"),
    [
        (lambda sigma: fl.FatigueStrength(sigma=sigma), STAIRCASE),
        (lambda sigma: fl.GroupedLife(fl.Lognormal(sigma=sigma)), LOOKED_ONCE),
        (lambda sigma: fl.Accelerated(fl.Lognormal(sigma=sigma), volts="power"), LOOKED_ONCE.pooled()),
    ],
    ids=["strength", "groups", "accelerated"],
)
@pytest.mark.filterwarnings("ignore::fewlives.FewlivesWarning")
def test_outcomes_alone_need_a_prior_that_rules_out_a_vast_scatter(build, data):
    """With a flat location the likelihood grows as sigma does, and a half-Cauchy prior has no mean."""
    with pytest.raises(fl.UnanswerableError, match="improper"):
        fl.fit(build(stats.halfcauchy(0, 0.05)), data)
    assert 0.02 < fl.fit(build(fl.Range(0.02, 0.5)), data).parameter("sigma") < 0.5


@pytest.mark.parametrize(
    ("model", "design"),
    [
        (
            fl.Accelerated(fl.Lognormal(sigma=fl.Range(0.2, 0.8)), temperature="arrhenius").fix(
                intercept=fl.Normal(-15, 1), activation_energy=fl.Range(0.5, 0.9)
            ),
            {"covariates": {"temperature": [85, 125]}},
        ),
        (fl.GroupedLife(fl.Weibull(2, fl.Range(10, 100)), groups=("a", "b")), {}),
        (fl.Weibull(2, fl.Range(10, 100)), {"inspections": [20, 40]}),
    ],
    ids=["accelerated", "groups", "inspections"],
)
def test_calibration_takes_every_design(model, design):
    assert fl.calibrate(model, 3, 40, seed=1, **design).calibrated
