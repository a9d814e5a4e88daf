"""The PyMC models. Graphs run in Python here, so that every one is checked without compiling it."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytest
from inference.sampling import assert_agrees_with_exact, assert_survives_saving
from models.truths import PATH_TRUTHS
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.models.degradation.readings import Readings
from fewlives.models.density import log_prior

BEARINGS, LUGS, PLATES, VIBRATION = map(
    fl.load_dataset, ("bearing_lives", "lugs", "plates", "bearing_vibration")
)
MIXED = fl.LifeData.from_intervals([0, 60, 100, 110, 140], [70, 90, 100, 110.00001, np.inf], [1, 2, 1, 1, 2])
RUN_OUTS = fl.SNData(PLATES.stress, np.minimum(PLATES.cycles, 4e5), PLATES.cycles < 4e5)
MODES = fl.LifeData([1, 2, 3, 4, 5], [1, 1, 1, 1, 0], mode=["磨损", "a/b", "磨损", "a/b", ""])
RAGGED = fl.DegradationData(VIBRATION.unit[3:], VIBRATION.time[3:], VIBRATION.value[3:])

CASES = [
    (fl.Weibull(), MIXED),
    (fl.Weibull(fl.Range(2, 6), fl.Conjugate(2.5, 3000)), BEARINGS),
    (fl.Weibull(3, fl.Range(1000, 9000)), BEARINGS),
    (fl.Weibull(scale=3000), BEARINGS),
    (fl.Lognormal(), MIXED),
    (fl.Lognormal(fl.Normal(8, 1)), BEARINGS),
    (fl.CompetingRisks(), MODES),
    (fl.GroupedLife(fl.Lognormal(sigma=fl.Range(0.1, 1))), LUGS),
    (fl.GroupedLife(pooling="partial"), LUGS),
    (fl.Basquin("weibull", "loglinear", fl.Range(3, 6), knee=float(np.median(PLATES.stress))), RUN_OUTS),
    (fl.Basquin(slope=fl.Normal(4, 0.2), sigma=fl.Range(0.05, 0.5)), RUN_OUTS),
    (fl.Basquin(slope=4, sigma=0.2), RUN_OUTS),
    (fl.RandomFatigueLimit(), RUN_OUTS),
    (fl.Degradation(1.5), RAGGED),
    (fl.Degradation(1.5, correlated=True), RAGGED),
    (fl.Degradation(1.5, "linear", True), RAGGED),
    *(
        (replace(truth, values=None), truth.simulate(3, 0, times=[0, 3, 6, 9]))
        for truth in PATH_TRUTHS.values()
    ),
]


@pytest.fixture(autouse=True)
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def stated_prior(model, data, p):
    """Coordinates in which the documented prior is simple, and its log density in them."""
    normal = stats.norm.logpdf
    if isinstance(model, fl.Degradation):
        ends = np.array([data.time.min(), data.time.max()])
        mean, sd = model.definition.moments(p, ends)
        x = [
            np.log(sd).mean(),
            np.ptp(np.log(sd)) * np.sign(sd[1] - sd[0]),
            *[p.get("correlation")] * model.correlated,
        ]
        rho, each = p.get("correlation", 0), data.value.size / data.n
        density = normal(x[1], 0, 5) - 0.9 * np.log(1 - rho) - np.log(1 + (each - 1) * rho)
        if model.path == "linear":
            return [*x, *mean], density
        growth = np.log(mean[1] / mean[0])
        return [*x, stats.gmean(mean), growth], density + normal(growth, 0, 5)
    if isinstance(model, fl.GeneralPath):
        u, u_sd, v, v_sd, rho, error = (p[parameter.name] for parameter in model.parameters())
        inputs, path = model.definition.inputs(data), model.definition.path
        covariance = [[u_sd**2, rho * u_sd * v_sd], [rho * u_sd * v_sd, v_sd**2]]
        units = np.column_stack([p["unit_form"], p["unit_log_rate"]])
        density = stats.multivariate_normal([u, v], covariance).logpdf(units).sum() + np.log(1 - rho**2)
        density += normal(
            [u_sd / inputs["form_unit"], v_sd, v - inputs["log_rate_centre"]], 0, [path.form_variation, 1, 3]
        ).sum()
        density += path.form_prior.log_density(u) if path.form_prior else 0
        return [u, u_sd, v, v_sd, rho, np.log(error), *units.ravel()], density
    if isinstance(model, fl.RandomFatigueLimit):
        middle, limit = stats.gmean(data.stress[data.failed]), np.exp(p["limit_mu"])
        x = np.log(
            [-p["slope"] * middle / (middle - limit), p["sigma"], limit / (middle - limit), p["limit_sigma"]]
        )
        density = normal(x, np.log([10, 0.3, 1, 0.05]), [1.2, 1, 1.5, 1]).sum()
        return [*x, p["intercept"] + p["slope"] * np.log(middle - limit)], density
    x = {
        name: np.log(p[name]) if name.endswith(("shape", "sigma")) else p[name]
        for name in model.definition.variables()
    }
    density = sum(log_prior(model.definition, p, data).values())
    if "sigma_slope" in p:
        density += normal(p["sigma_slope"] * np.ptp(np.log(data.stress[data.failed])), 0, 2)
    if "group_shape" in p:
        density += normal(x["group_shape"], x["shape"], p["shape_variation"]).sum()
        density += normal(p["shape_variation"], 0, 0.5)
    return np.hstack(list(x.values())), density


@pytest.mark.parametrize(("given", "data"), CASES, ids=[repr(model) for model, _ in CASES])
def test_the_graph_is_the_stated_prior_times_the_numpy_likelihood(given, data):
    """The sampler's own coordinates must change the geometry only, so this includes their Jacobian."""
    model, built = given.bind(data), given.to_pymc(data)
    names, start = model.definition.variables(), built.initial_point()
    outputs = built.replace_rvs_by_values([built[name] for name in names])
    values, logp = (
        built.compile_fn(each, inputs=built.value_vars, on_unused_input="ignore")
        for each in (outputs, [built.logp(), built.observedlogp])
    )
    cuts = np.cumsum([value.size for value in start.values()])

    def point(flat):
        return {
            name: x.reshape(start[name].shape) for name, x in zip(start, np.split(flat, cuts), strict=False)
        }

    def params(flat):
        return model.definition.complete(dict(zip(names, values(point(flat)), strict=True)))

    gaps = []
    for shift in np.random.default_rng(0).normal(0, 0.5, (3, cuts[-1])):
        flat = np.hstack(list(start.values())) + shift
        with np.errstate(all="ignore"):
            total, observed = logp(point(flat))
        columns = {name: value[None, None] for name, value in params(flat).items()}
        assert_allclose(observed, model.log_likelihood(columns, data).sum(), 1e-9)
        up, down = (
            np.array([stated_prior(model, data, params(flat + step))[0] for step in h * np.eye(flat.size)])
            for h in (1e-4, -1e-4)
        )
        gaps.append(
            total - observed - stated_prior(model, data, params(flat))[1] - np.linalg.slogdet(up - down)[1]
        )
    assert np.ptp(gaps) < 1e-5


def test_correlated_readings_are_multivariate_normal():
    model = fl.Degradation(1.5, correlated=True)
    values = {
        "mean_intercept": -1,
        "mean_slope": 6e-4,
        "sd_intercept": -1.3,
        "sd_slope": 5e-4,
        "correlation": 0.7,
    }
    params, readings = model.fix(**values).truth(), Readings.of(RAGGED)
    mean, sd = model.definition.moments(params, readings.time)
    share = 0.7 * (readings.unit[:, None] == readings.unit) + 0.3 * np.eye(mean.size)
    joint = stats.multivariate_normal(mean, share * np.outer(sd, sd))
    assert_allclose(model.log_likelihood(params, RAGGED).sum(), joint.logpdf(readings.value))


def test_prior_predictive_draws_follow_the_prior():
    with fl.Weibull(3, fl.Conjugate(2, 3000)).to_pymc(BEARINGS):
        lives = np.exp(pm.sample_prior_predictive(2000, random_seed=0)["prior_predictive"]["log_life"][0])
    for specimen in (0, 6):
        assert stats.kstest((lives[:, specimen] / 3000) ** 3 / 2, stats.lomax(2).cdf).pvalue > 1e-4


MODEL = fl.Weibull(3)


@pytest.fixture(scope="module")
def trace():
    with MODEL.to_pymc(BEARINGS):
        return pm.sample(random_seed=0, chains=4, target_accept=0.95, progressbar=False)


def test_pymc_samples_and_the_draws_come_back_as_a_fit(trace, tmp_path):
    fit = fl.from_draws(MODEL, BEARINGS, trace)
    assert_agrees_with_exact(fit)
    assert_survives_saving(fit, tmp_path)
    with MODEL.to_pymc(BEARINGS):
        terms = pm.compute_log_likelihood(trace.copy(), progressbar=False)["log_likelihood"]["log_life"]
        lives = pm.sample_posterior_predictive(trace, random_seed=0, progressbar=False)[
            "posterior_predictive"
        ]
    assert_allclose(terms, fit.idata["log_likelihood"]["log_life"])
    shares = stats.gumbel_l.cdf(3 * (lives["log_life"] - trace["posterior"]["log_scale"]))
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (fl.Weibull(4), BEARINGS, "another model"),
        (fl.Weibull(3, fl.Conjugate(1, 100)), BEARINGS, "another model"),
        (fl.Weibull(), BEARINGS, "lack"),
        (MODEL, fl.LifeData(BEARINGS.time), "other data"),
        (MODEL, fl.LifeData(BEARINGS.time * 2, BEARINGS.failed), "other data"),
        (MODEL, fl.LifeData([1, 2]), "other data"),
    ],
)
def test_draws_of_another_model_or_other_data_are_refused(trace, model, data, message):
    with pytest.raises(fl.ArgumentError, match=message):
        fl.from_draws(model, data, trace)


def test_from_draws_needs_a_posterior_group(trace):
    with pytest.raises(fl.ArgumentError, match="DataTree"):
        fl.from_draws(MODEL, BEARINGS, trace["posterior"].to_dataset())


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (fl.CompetingRisks(), MODES),
        (fl.RandomFatigueLimit(), RUN_OUTS),
        (fl.Degradation(1.5, correlated=True), RAGGED),
    ],
    ids=repr,
)
def test_the_pymc_workflow_runs_without_warnings(model, data):
    with model.to_pymc(data) as built:
        step = pm.NUTS(max_treedepth=2, early_max_treedepth=2)
        short = pm.sample(
            8,
            tune=4,
            chains=2,
            cores=1,
            step=step,
            random_seed=0,
            progressbar=False,
            compute_convergence_checks=False,
        )
        pm.compute_log_likelihood(short, progressbar=False)
        new = pm.sample_posterior_predictive(short, random_seed=0, progressbar=False)["posterior_predictive"]
    with pytest.warns(fl.FewlivesWarning):
        fit = fl.from_draws(model, data, short)
    terms = sum(variable.to_numpy() for variable in short["log_likelihood"].data_vars.values())
    assert_allclose(terms, fit.idata["log_likelihood"][fit.model.definition.observed_name], atol=1e-12)
    for variable in built.observed_RVs:
        assert new[variable.name].shape == (2, 8, *short["observed_data"][variable.name].shape)
        assert not new[variable.name].isnull().any()
