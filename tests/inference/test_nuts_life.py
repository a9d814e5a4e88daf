"""NUTS on life data, and ArviZ on both engines."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from inference.sampling import assert_agrees_with_exact, assert_share, assert_survives_saving, sample
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.inference.engines import nuts
from fewlives.inference.engines.nuts.convergence import convergence

BEARINGS, LUGS = fl.load_dataset("bearing_lives"), fl.load_dataset("lugs")
SETS = {name: fl.load_dataset(name) for name in ("excavator", "axle", "bearing_lives")} | {
    "lugs": LUGS.groups()["1"],
    "far suspension": fl.LifeData([90, 100, 110, 1e4], [1, 1, 1, 0]),
    "counts": fl.LifeData([1e12, 2e12, 3e12], [1, 1, 0], [1, 3, 100]),
}


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("model", [fl.Weibull(), fl.Lognormal()], ids=repr)
def test_nuts_agrees_with_the_exact_engine(model, name):
    assert_agrees_with_exact(sample(model, SETS[name]))


def test_a_fixed_shape_with_a_suspension_a_hundred_times_the_scale():
    assert_agrees_with_exact(sample(fl.Weibull(4), SETS["far suspension"]))


def test_a_second_data_set_reuses_the_graph_and_leaves_the_first_answer_alone():
    first, graphs = sample(fl.Weibull(), BEARINGS), set(nuts._compiled)
    assert_agrees_with_exact(sample(fl.Weibull(), fl.Weibull(9, 0.01).simulate(40, 0)))
    assert set(nuts._compiled) == graphs
    assert sample(fl.Weibull(), BEARINGS).idata["posterior"].equals(first.idata["posterior"])
    assert sample(fl.Weibull(), BEARINGS, seed=1).life(0.9) != first.life(0.9)


def test_a_short_run_warns():
    with pytest.warns(fl.FewlivesWarning) as caught:
        fit = fl.fit(fl.Weibull(), BEARINGS, "nuts", 0, draws=20, chains=1, progress=False)
    assert fit.warnings == tuple(str(warning.message) for warning in caught)
    assert "One chain" in fit.warnings[0]
    assert "effective sample size" in fit.warnings[1]


def test_divergences_warn():
    settings = fl.Bayes(fl.Weibull(), "nuts", target_accept=0.05, progress=False)
    assert "NUTS diverged" in settings.quiet_fit(SETS["excavator"], 0, check=False).warnings[0]


def test_a_doubtful_default_run_is_repeated_and_says_so(monkeypatch):
    monkeypatch.setattr("fewlives.inference.engines.nuts._FIRST_TRY", (20, 0.95))
    fit = fl.fit(fl.Weibull(), BEARINGS, "nuts", 0, progress=False)
    assert any("ran again" in note for note in fit.notes)
    assert fit.idata["posterior"].sizes["draw"] % 2500 == 0  # the second run, lengthened to steady the bound


def test_chains_that_disagree_or_stick_warn():
    draws = np.random.default_rng(0).normal(size=(4, 1000, 3))
    assert convergence({"x": draws}, None)[1] == []
    draws[0, :, 2] += 1
    assert "R-hat" in convergence({"x": draws}, None)[1][0]
    assert "R-hat" in convergence({"x": np.ones((4, 1000))}, None)[1][0]


def test_draws_refuse_what_they_cannot_show():
    fit = sample(fl.Weibull(), BEARINGS)
    with pytest.raises(fl.UnanswerableError, match="too few"):
        fit.life(0.9, 0.9999)
    with pytest.raises(fl.UnanswerableError, match="do not show the mode"):
        fit.life(0.9, point="mode")
    with pytest.raises(fl.UnanswerableError, match="nothing to sample"):
        fl.fit(fl.Weibull(2, 3000), BEARINGS, "nuts")


def test_queries_on_draws_match_scipy():
    fit = sample(fl.Weibull(), BEARINGS)
    draws = fit.idata["posterior"]
    life = stats.weibull_min(draws["shape"].to_numpy(), scale=draws["scale"].to_numpy())
    assert_allclose(fit.reliability(900, 0.9), np.quantile(life.sf(900), 0.1), 1e-5)
    assert_allclose(fit.density(900), np.median(life.pdf(900)), 1e-5)
    assert_allclose(fit.hazard(900), np.median(life.pdf(900) / life.sf(900)), 1e-5)
    assert_allclose(fit.mean_life(), np.median(life.mean()), 1e-5)
    assert_allclose(life.sf(float(fit.predictive_life(0.9))).mean(), 0.9)


def test_saving(tmp_path):
    assert_survives_saving(sample(fl.Weibull(), BEARINGS), tmp_path)


@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
@pytest.mark.parametrize(
    ("model", "data"),
    [
        (fl.Weibull(), SETS["excavator"]),
        (fl.Lognormal(), BEARINGS),
        (fl.Weibull(scale=3500), BEARINGS),
        (fl.GroupedLife(), LUGS),
        (fl.CompetingRisks(fl.Weibull(3)), fl.load_dataset("excavator_parts")),
        (fl.Basquin(), fl.load_dataset("plates")),
    ],
    ids=repr,
)
def test_draws_from_an_exact_posterior_follow_it(model, data):
    fit = fl.fit(model, data, seed=0)
    where = {"group": {"group": "2"}, "stress": {"stress": 100}}.get("".join(model.conditions), {})
    posterior = {name: variable.to_numpy() for name, variable in fit.idata["posterior"].data_vars.items()}
    lives = fit.model.definition.distribution(fit.model.definition.complete(posterior), where).log_life(
        np.array(0.9)
    )
    for confidence in (0.05, 0.5, 0.95):
        assert_share(lives > np.log(float(fit.life(0.9, confidence, **where))), confidence)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
@pytest.mark.parametrize("engine", ["exact", "nuts"])
def test_arviz_reads_a_fit(engine):
    data = fl.Weibull(2, 100).simulate(60, 0, stop_after=55)
    fits = {m.family.name: fl.fit(m, data, engine, 0, progress=False) for m in (fl.Weibull(), fl.Lognormal())}
    tree, exact = fits["weibull"].idata, fl.fit(fl.Weibull(), data)
    assert set(az.summary(tree).index) == {"log_scale", "scale", "shape"}
    assert_share(
        tree["posterior_predictive"]["log_life"].to_numpy()[..., 0]
        > np.log(exact.predictive_life(0.8).item()),
        0.8,
    )

    suspended = np.flatnonzero(~data.failed)[0]
    others = fl.fit(
        fl.Weibull(), fl.LifeData(np.delete(data.time, suspended), np.delete(data.failed, suspended))
    )
    loo = az.loo(tree, pointwise=True)
    terms = tree["log_likelihood"]["log_life"].to_numpy()[..., suspended]
    held_out = np.log(others.predictive_reliability(data.time[suspended]))
    assert_allclose(loo.elpd_i[suspended], held_out, atol=4 * terms.std() / np.sqrt(400))
    assert set(az.compare({name: fit.idata for name, fit in fits.items()}).index) == set(fits)

    plt.switch_backend("agg")
    for plot in (az.plot_ppc_dist, az.plot_ppc_censored):
        assert plot(tree, num_samples=5, backend="matplotlib").viz["figure"].item().axes[0].lines
    plt.close("all")
