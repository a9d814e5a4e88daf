"""Maximum likelihood against R's survreg, published fits, and a profile likelihood built on SciPy."""

import numpy as np
import pytest
from comparisons.support import doubts_ignored, lugs
from scipy import optimize, stats

import fewlives as fl

FAMILIES = {"weibull": fl.Weibull, "lognormal": fl.Lognormal}
NOISE = {"weibull": stats.gumbel_l, "lognormal": stats.norm}
LIFE_FILES = [
    "interval_heat_exchanger",
    "interval_rocket_motor",
    "life_6061t6_31ksi",
    "life_abernethy_rivets",
    "life_alloy_t7987",
    "life_bearing_cage",
    "life_device_g",
    "life_lieblein_zelen_bearings",
    "life_mccool_1974_bearings",
    "life_shock_absorber",
]
Z = stats.norm.ppf(0.975)


def standard_error(fit, name, log=False, **where):
    ends = fit.interval(name, **where).to_numpy()
    return np.ptp(np.log(ends) if log else ends) / (2 * Z)


def survreg_figures(fit, family, **where):
    location, spread = ("scale", "shape") if family == "weibull" else ("mu", "sigma")
    return {
        location: float(fit.parameter(location, **where)),
        spread: float(fit.parameter(spread, **where)),
        "se_location": standard_error(fit, location, family == "weibull", **where),
        "se_log_sigma": standard_error(fit, spread, True, **where),
        "b10": float(fit.life(0.9, **where)),
        "b10_wald95_lower": float(fit.life(0.9, 0.975, **where)),
        "b10_wald95_upper": float(fit.life(0.9, 0.025, **where)),
    }


def test_no_reference_life_file_is_left_out(expected):
    assert sorted(name[:-4] for name in expected if name.startswith(("life", "interval"))) == LIFE_FILES


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("name", LIFE_FILES)
def test_life_fits_match_survreg(reference, expected, name, family):
    fit = fl.MaximumLikelihood(FAMILIES[family]()).fit(fl.read(reference / f"{name}.csv"))
    found = survreg_figures(fit, family) | {"loglik": float(fit.details["log_likelihood"])}
    assert found == pytest.approx(expected[f"{name}.csv"][family], rel=1e-4)


def test_fixed_shape_fits_match_survreg(reference, expected):
    data = fl.read(reference / "life_bearing_cage.csv")
    for shape, wanted in expected["life_bearing_cage.csv"]["weibull_fixed_shape"].items():
        fit = fl.MaximumLikelihood(fl.Weibull(shape=float(shape))).fit(data)
        assert float(fit.parameter("scale")) == pytest.approx(wanted["scale"], rel=1e-4)
        assert float(fit.details["log_likelihood"]) == pytest.approx(wanted["loglik"], abs=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("name", ["life_device_g.csv", "life_shock_absorber.csv"])
def test_fits_by_mode_match_survreg(reference, expected, name, family):
    fit = fl.MaximumLikelihood(fl.CompetingRisks(FAMILIES[family]())).fit(fl.read(reference / name))
    wanted = {mode: dict(fits[family]) for mode, fits in expected[name]["by_mode"].items()}
    total = sum(figures.pop("loglik") for figures in wanted.values())
    assert float(fit.details["log_likelihood"]) == pytest.approx(total, abs=1e-4)
    for mode, figures in wanted.items():
        assert survreg_figures(fit, family, mode=mode) == pytest.approx(figures, rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "name", ["sn_holmen_concrete.csv", "sn_laminate_panel.csv", "sn_nelson_superalloy.csv"]
)
@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
@pytest.mark.filterwarnings("ignore:The lives show a knee")  # they do; the test is of the arithmetic
def test_basquin_fits_match_survreg(reference, expected, name, family):
    fit = fl.MaximumLikelihood(fl.Basquin(family)).fit(fl.read(reference / name))
    found = {
        **{name: float(fit.parameter(name)) for name in ("intercept", "slope", "sigma")},
        **{f"se_{name}": standard_error(fit, name) for name in ("intercept", "slope")},
        "se_log_sigma": standard_error(fit, "sigma", log=True),
        "loglik": float(fit.details["log_likelihood"]),
        "loglik_log_cycles": float(fit.details["log_likelihood_of_log_life"]),
    }
    assert found == pytest.approx(expected[name][f"{family}_basquin"], rel=1e-4)


@pytest.mark.parametrize("name", ["sn_holmen_concrete.csv", "sn_laminate_panel.csv"])
def test_random_fatigue_limit_fits_match_pascual_and_meeker(reference, expected, name):
    with doubts_ignored():  # the concrete has no run-out
        fit = fl.MaximumLikelihood(fl.RandomFatigueLimit()).fit(fl.read(reference / name))
    names = {
        "beta0": "intercept",
        "beta1": "slope",
        "sigma": "sigma",
        "mu_gamma": "limit_mu",
        "sigma_gamma": "limit_sigma",
    }
    found = {theirs: float(fit.parameter(ours)) for theirs, ours in names.items()}
    found["beta0"] -= np.log(1000)  # their lives are in thousands of cycles
    found["loglik"] = float(fit.details["log_likelihood_of_log_life"])
    wanted = expected[name]["random_fatigue_limit_normal_normal"]
    assert found == pytest.approx(wanted["refit_scipy_quadrature"], rel=1e-4, abs=1e-5)
    assert found == pytest.approx({key: wanted["published"][key] for key in found}, abs=1e-3)
    if "laminate" in name:
        lives = fit.life(0.95, stress=[270, 280, 300, 340, 380]).to_numpy() / 1000
        assert lives == pytest.approx([6136, 2963, 884, 144, 38], abs=0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("data", "wanted"),
    [
        (fl.LifeData([800, 1000], [True, False], [1, 4]), {"scale": "1352.5", "shape": "4.86"}),
        (fl.LifeData([1.00e7, 1.01e7, 1.03e7]), {"shape": "85.79"}),
        (
            fl.LifeData([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 100]),
            {"scale": "71.83", "shape": "1.2155"},
        ),
        (fl.load_dataset("bearing_lives"), {"scale": "3496.06", "shape": "2.5554"}),
    ],
)
def test_hard_cases(data, wanted):
    fit = fl.MaximumLikelihood(fl.Weibull()).fit(data)
    for name, text in wanted.items():
        assert f"{float(fit.parameter(name)):.{len(text.split('.')[1])}f}" == text
    assert any("too tight" in note for note in fit.notes)


@pytest.mark.parametrize("family", FAMILIES.values())
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (fl.LifeData([10, 10, 10]), "no scatter.*Fix"),
        (fl.LifeData([10]), "no scatter.*Fix"),
        (fl.LifeData([5, 10], [False, True]), "no scatter.*Fix"),
        (fl.LifeData([10, 20], [False, False]), "no failure.*Weibayes"),
        (fl.LifeData.from_intervals([0, 0], [1, 2]), "first inspection"),
        (fl.LifeData.from_intervals([0, 2, 0, 1], [1, np.inf, 2, np.inf], [2, 2, 1, 1]), "no clear maximum"),
    ],
)
def test_a_likelihood_with_no_maximum_is_refused(family, data, cause):
    with pytest.raises(fl.UnanswerableError, match=cause):
        fl.MaximumLikelihood(family()).fit(data)


@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [
        (fl.Weibull(shape=fl.Range(2, 6)), lugs(1), "cannot use the prior on shape"),
        (fl.Weibull(shape=2, scale=1), lugs(1), "nothing to estimate"),
        (fl.Basquin(), fl.SNData([5, 5, 5], [10, 20, 30]), "two or more stress levels"),
        (fl.Basquin(), fl.SNData([5, 6, 7], [10, 10, 10], [0, 0, 0]), "run-outs"),
    ],
)
def test_other_refusals(model, data, cause):
    with pytest.raises(fl.FewlivesError, match=cause):
        fl.MaximumLikelihood(model).fit(data)


@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
def test_a_run_out_far_below_the_other_stresses_does_not_move_the_curve():
    data = fl.load_dataset("plates")
    more = fl.SNData([*data.stress, 5], [*data.cycles, 1e7], [True] * data.n + [False])
    first, second = (
        fl.MaximumLikelihood(fl.Basquin()).fit(each).life(0.9, 0.95, stress=40) for each in (data, more)
    )
    assert float(second) == pytest.approx(float(first), rel=1e-6)


def test_groups_with_a_shared_sigma_give_the_pooled_deviation():
    data = fl.load_dataset("lugs")
    fit = fl.MaximumLikelihood(fl.GroupedLife(fl.Lognormal())).fit(data)
    y = np.log([each.time for each in data.groups().values()])
    assert float(fit.parameter("sigma")) == pytest.approx(np.sqrt(y.var(axis=1).mean()), rel=1e-6)
    assert float(fit.parameter("mu", group="3")) == pytest.approx(y[2].mean(), rel=1e-7)


def log_likelihood(noise, data, location, spread):
    with np.errstate(all="ignore"):
        low, high = ((np.log(end) - location) / spread for end in (data.lower, data.upper))
        censored = np.where(np.isinf(high), noise.logsf(low), np.log(noise.cdf(high) - noise.cdf(low)))
        return max(data.count @ np.where(data.exact, noise.logpdf(low) - np.log(spread), censored), -1e12)


def profile_fall(noise, data, fit, y, z):
    """How far the log-likelihood falls when log time y is held at the standard score z."""

    def at(log_spread):
        return -log_likelihood(noise, data, y - z * np.exp(log_spread), np.exp(log_spread))

    start = min(np.linspace(-7, 5, 25), key=at)
    best = optimize.minimize_scalar(at, bounds=(start - 0.5, start + 0.5), options={"xatol": 1e-8})
    return float(fit.details["log_likelihood_of_log_life"]) + best.fun


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "data",
    [
        fl.load_dataset("excavator"),
        fl.load_dataset("bearing_lives"),
        fl.LifeData([800, 1000], [True, False], [1, 4]),
        fl.LifeData([1.00e7, 1.01e7, 1.03e7]),
        fl.LifeData.from_intervals([0, 1, 2, 3], [1, 2, 3, np.inf], [2, 3, 4, 20]),
    ],
    ids=["two lives", "suspensions", "one failure", "tight", "inspected"],
)
def test_likelihood_ratio_bounds_lie_where_the_profile_falls(data, family):
    fit, noise = fl.MaximumLikelihood(FAMILIES[family](), "likelihood-ratio").fit(data), NOISE[family]
    estimate = float(fit.life(0.9))
    for confidence in (0.9, 0.1):
        life, drop = float(fit.life(0.9, confidence)), stats.chi2.ppf(0.8, 1) / 2
        assert (life < estimate) == (confidence > 0.5)
        assert profile_fall(noise, data, fit, np.log(life), noise.isf(0.9)) == pytest.approx(drop, abs=1e-5)
        assert float(fit.reliability(life, confidence)) == pytest.approx(0.9, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
def test_likelihood_ratio_bounds_of_a_normal_mean_and_a_line_follow_from_t():
    def half_width(n, error):
        return error * np.sqrt(n * np.expm1(Z**2 / n))

    y = np.log(lugs(1).time)
    fit = fl.MaximumLikelihood(fl.Lognormal(), "likelihood-ratio").fit(lugs(1))
    half = half_width(6, y.std() / np.sqrt(6))
    assert fit.interval("mu").to_numpy() == pytest.approx([y.mean() - half, y.mean() + half], rel=1e-7)
    plates = fl.load_dataset("plates")
    line = stats.linregress(np.log(plates.stress), np.log(plates.cycles))
    fit = fl.MaximumLikelihood(fl.Basquin(), "likelihood-ratio").fit(plates)
    half = half_width(32, line.stderr * np.sqrt(30 / 32))
    assert fit.interval("slope").to_numpy() == pytest.approx([line.slope - half, line.slope + half], rel=1e-7)


def test_a_likelihood_ratio_bound_with_one_free_parameter():
    fit = fl.MaximumLikelihood(fl.Weibull(shape=4), "likelihood-ratio").fit(lugs(1))
    ratio = (float(fit.parameter("scale")) / fit.interval("scale").to_numpy()) ** 4
    assert 6 * (ratio - 1 - np.log(ratio)) == pytest.approx([Z**2 / 2] * 2, rel=1e-6)


@pytest.mark.parametrize("question", ["density", "hazard"])
@pytest.mark.parametrize("shape", [None, 3])
@pytest.mark.parametrize(
    "data",
    [fl.load_dataset("bearing_lives"), fl.LifeData([60, 90, 100], [1, 1, 0], [1, 1, 5])],
    ids=["5 of 7", "2 of 7"],
)
def test_likelihood_ratio_bounds_are_extremes_over_the_whole_region(question, shape, data):
    fit = fl.MaximumLikelihood(fl.Weibull(shape), "likelihood-ratio").fit(data)
    best = float(fit.parameter("scale"))
    times = best * np.array([0.4, 0.8, 0.95, 1, 1.05, 1.2])
    shapes, scales = np.meshgrid(shape or np.geomspace(0.4, 12, 400), best * np.geomspace(0.5, 30, 2000))
    life = stats.weibull_min(shapes[..., None], scale=scales[..., None])
    total = np.where(data.failed, life.logpdf(data.time), life.logsf(data.time)) @ data.count
    inside = total >= float(fit.details["log_likelihood"]) - stats.norm.ppf(0.95) ** 2 / 2
    life = stats.weibull_min(shapes[inside, None], scale=scales[inside, None])
    values = life.logpdf(times) - (life.logsf(times) if question == "hazard" else 0)
    low, high = np.log(getattr(fit, question)(times, [0.95, 0.05]).to_numpy().T)
    # The grid lies within the region, so the bounds hold all of it, and exceed it by a step at most.
    assert (low < values.min(axis=0) + 1e-4).all()
    assert (high > values.max(axis=0) - 1e-4).all()
    assert np.array([low, high]) == pytest.approx(
        np.array([values.min(axis=0), values.max(axis=0)]), rel=0.01
    )
