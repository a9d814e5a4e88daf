"""The models and fits behave in PyMC and ArviZ as their users expect."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from cases import SYSTEM
from inference.sampling import SIGMAS
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.inference.engines.nuts.convergence import convergence
from fewlives.models.density import sampler_log_density

MODEL = fl.Weibull(fl.Range(1, 6), fl.Range(100, 9000))
DATA = fl.LifeData([1313, 2288, 2472, 2506, 3382])
PLAIN = {"compile_kwargs": {"mode": "FAST_COMPILE"}}

pytestmark = pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto", "ignore:Sampling noise")


def assert_median(lives, median):
    assert abs((lives < median).mean() - 0.5) < SIGMAS * 0.5 / np.sqrt(lives.size)


def test_the_named_parameters_generate_the_data():
    changed = pm.do(MODEL.to_pymc(DATA), {"shape": 50, "scale": 10})
    lives = np.exp(pm.draw(changed["log_life"], 400, random_seed=1, mode="FAST_COMPILE"))
    assert_median(lives, 10 * np.log(2) ** (1 / 50))


@pytest.mark.parametrize("model", [MODEL, fl.Weibull()], ids=repr)
def test_pymc_predicts_and_scores_from_our_draws(model):
    fit = fl.fit(model, DATA, "exact", seed=1, draws=250)
    with model.to_pymc(DATA):
        new = pm.sample_posterior_predictive(fit.idata, random_seed=1, progressbar=False, **PLAIN)
        scored = pm.compute_log_likelihood(fit.idata, extend_inferencedata=False, progressbar=False, **PLAIN)
    assert_median(
        np.exp(new["posterior_predictive"]["log_life"].values[..., 0]), fit.predictive_life(0.5).item()
    )
    assert_allclose(scored["log_life"], fit.idata["log_likelihood"]["log_life"], 1e-8)


def test_pymc_predicts_from_our_draws_of_groups():
    model, data = fl.GroupedLife(), fl.LifeData(SYSTEM.time, group=SYSTEM.mode)
    fit = fl.fit(model, data, seed=1, draws=100)
    with model.to_pymc(data):
        new = pm.sample_posterior_predictive(fit.idata, random_seed=1, progressbar=False, **PLAIN)
    lives = np.exp(new["posterior_predictive"]["log_life"].values[..., 2])
    assert_median(lives, fit.predictive_life(0.5, group="B").item())


@pytest.mark.filterwarnings("ignore:Numba will use object mode")
def test_pymc_draws_from_the_prior_with_its_own_compiler():
    """That compiler pickles the function that draws."""
    assert_median(pm.draw(MODEL.to_pymc(DATA)["shape"], 400, random_seed=1), np.sqrt(6))


def test_draws_made_with_another_fixed_value_are_refused():
    model = fl.Weibull(2, fl.Range(100, 9000))
    trace = fl.fit(model, DATA, seed=1).idata.copy()
    trace["constant_data"]["shape"] = 5.0  # as after pm.set_data
    with pytest.raises(fl.ArgumentError, match="shape set to 5, and the model fixes it at 2"):
        fl.from_draws(model, DATA, trace)


def test_draws_from_an_extended_graph_get_no_delivered_confidence():
    """The recorded log density tells: it is that of the graph at each draw, whatever sampler made them."""
    trace, graph = fl.fit(MODEL, DATA, "exact", seed=1, draws=150).idata.copy(), MODEL.to_pymc(DATA)
    draws = {name: trace["posterior"][name].values.ravel() for name in ("shape", "scale")}
    own = sampler_log_density(
        MODEL.definition,
        MODEL.definition.complete({"shape": draws["shape"], "log_scale": np.log(draws["scale"])}),
        DATA,
    )
    offsets = {each.name: np.array(0.3) for each in graph.value_vars}
    at = graph.compile_fn(
        [graph.logp(), *graph.replace_rvs_by_values([graph["shape"], graph["log_scale"]])],
        mode="FAST_COMPILE",
    )
    (first, *one), (second, *other) = at(offsets), at({name: -2 * value for name, value in offsets.items()})
    pair = dict(zip(("shape", "log_scale"), np.array([one, other]).T, strict=True))
    assert_allclose(np.diff(sampler_log_density(MODEL.definition, pair, DATA)), second - first)

    def with_density(values):
        trace["sample_stats"] = xr.Dataset({"lp": (("chain", "draw"), values.reshape(4, -1))})
        return fl.from_draws(MODEL, DATA, trace)

    assert isinstance(with_density(own).estimator, fl.Bayes)
    extended = with_density(own - draws["shape"])  # as pm.Potential("more", -shape) would record
    table = fl.compare(DATA, {"extended": extended}).table
    assert table.delivered.isnull()
    assert "graph that was extended" in table.note.item()

    with_density(own)  # a hard limit on the graph leaves the density as it is, and the sampler diverges at it
    trace["sample_stats"]["diverging"] = trace["posterior"]["shape"] < 1.5
    with pytest.warns(fl.FewlivesWarning, match="diverg"):
        assert fl.from_draws(MODEL, DATA, trace).estimator.why_not_repeatable()


@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")  # within ArviZ
def test_predictive_draws_are_censored_as_the_data_were_so_loo_pit_is_not_fooled():
    data = fl.Weibull(2, 1000).simulate(60, 1, stop_time=900)
    tree = fl.fit(fl.Weibull(), data, seed=1).idata
    assert tree["posterior_predictive"]["log_life"].max() == pytest.approx(np.log(900))
    assert tree["predictions"]["log_life"].max() > np.log(2000)
    pit = az.loo_pit(tree)["log_life"].values
    assert stats.kstest(pit, "uniform").pvalue > 0.001


def test_loo_takes_a_very_early_suspension():
    fit = fl.fit(fl.Lognormal(sigma=0.1), fl.LifeData([1, 2288, 2472, 2506], [0, 1, 1, 1]), seed=1)
    assert az.loo(fit.idata, pointwise=True).elpd_i[0] == pytest.approx(0, abs=1e-9)


def test_modes_and_a_plain_model_are_marked_as_explaining_different_things():
    models = fl.CompetingRisks(fl.Weibull(3)), fl.Weibull(3)
    assert (
        len({fl.fit(each, SYSTEM, seed=1).idata["log_likelihood"].attrs["explains"] for each in models}) == 2
    )


def test_proper_priors_get_their_groups():
    tree = fl.fit(MODEL, DATA, seed=1).idata
    assert_median(tree["prior"]["shape"].values, np.sqrt(6))
    assert tree["prior_predictive"]["log_life"].shape[-1] == 5
    assert "prior" not in fl.fit(fl.Weibull(), DATA, seed=1).idata.children


def test_tree_depth_and_energy_are_checked():
    rng, dims = np.random.default_rng(1), ("chain", "draw")
    draws, wandering = {"x": rng.normal(size=(4, 1000))}, rng.normal(size=(4, 1000)).cumsum(axis=1)
    poor = xr.Dataset({"energy": (dims, wandering), "reached_max_treedepth": (dims, wandering > 0)})
    sound = xr.Dataset({"energy": (dims, draws["x"]), "reached_max_treedepth": (dims, wandering > 1e9)})
    assert [text.split()[0] for text in convergence(draws, poor)[1]] == ["E-BFMI", "NUTS"]
    assert convergence(draws, sound)[1] == []
