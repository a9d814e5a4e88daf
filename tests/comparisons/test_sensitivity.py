"""What a wrong assumption would cost."""

import numpy as np
import pytest
from comparisons.support import doubts_ignored, lugs
from scipy import stats

import fewlives as fl
from fewlives.inference.conflict import surprise

EXCAVATOR = fl.load_dataset("excavator")


def test_the_bound_as_a_fixed_shape_varies():
    data = lugs(1)
    result = fl.sensitivity(fl.fit(fl.Weibull(shape=4), data))["shape"]
    shape = result["value"].to_numpy()
    rate = stats.chi2.ppf(0.95, 12) / (2 * (data.time[:, None] ** shape).sum(axis=0))
    assert shape[[0, 6, -1]] == pytest.approx([2, 4, 8])
    assert result["life_lower"].to_numpy() == pytest.approx((-np.log(0.9) / rate) ** (1 / shape), rel=1e-6)
    assert "do not contradict" in result["verdict"].item()
    assert "prior_sensitivity" not in result


@pytest.mark.parametrize("sigma", [0.1, 0.4, 2])
def test_what_the_data_say_of_a_fixed_sigma_follows_chi_square(sigma):
    with doubts_ignored():
        result = fl.sensitivity(fl.fit(fl.Lognormal(sigma=sigma), lugs(1)), values=[sigma])["sigma"]
    squares, law = 6 * np.log(lugs(1).time).var(), stats.chi2(5)
    p = 2 * min(law.cdf(squares / sigma**2), law.sf(squares / sigma**2))
    assert float(result["p_value"]) == pytest.approx(p, abs=1e-4)
    assert [result["data_lower"], result["data_upper"]] == pytest.approx(
        np.sqrt(squares / law.isf([0.025, 0.975])), rel=1e-3
    )
    assert ("conflict" in result["verdict"].item()) == (sigma != 0.4)


def test_one_life_cannot_check_the_shape_and_a_classical_fit_keeps_its_method():
    fit = fl.Weibayes(fl.Weibull(shape=4)).fit(fl.LifeData([1000]))
    result = fl.sensitivity(fit, np.exp(-1), values=[2.2])["shape"]
    assert result["life_lower"].item() == pytest.approx(492.80, abs=0.005)
    assert "rests on it entirely" in result["verdict"].item()


def test_a_value_that_the_method_refuses_is_a_gap_with_its_reason():
    fit = fl.Vasm(fl.Lognormal(sigma=0.4)).fit(EXCAVATOR, 1)
    result = fl.sensitivity(fit, values=[0.05, 0.4])["sigma"]
    assert result["life_lower"].isnull().to_numpy().tolist() == [True, False]
    assert "No real ξ" in result.attrs["doubts"]


def test_a_prior_on_the_location_moves_and_keeps_its_width():
    y, sd = np.log(EXCAVATOR.time), 0.3
    results = fl.sensitivity(fl.fit(fl.Lognormal(fl.Normal(9, sd), 0.4), EXCAVATOR, seed=1), 0.5)
    centres, precision = results["mu"]["value"].to_numpy(), sd**-2 + 2 / 0.4**2
    mean = (centres / sd**2 + y.sum() / 0.4**2) / precision
    assert list(results) == ["sigma", "mu"]
    assert centres[[0, -1]] == pytest.approx(9 + np.log([0.5, 2]))
    assert np.log(results["mu"]["life_lower"].to_numpy()) == pytest.approx(
        stats.norm.ppf(0.05, mean, precision**-0.5)
    )


def test_power_scaling_tells_a_ruling_prior_from_a_weak_one():
    """Warnings are errors here, so this also shows that none of ArviZ's reaches the user."""

    def scaling(prior):
        with doubts_ignored():
            fit = fl.fit(fl.Weibull(shape=4, scale=prior), lugs(1), seed=1)
        return fl.sensitivity(fit)["scale"]

    strong, weak = scaling(fl.Conjugate(30, 450_000)), scaling(fl.Range(3e3, 3e7))
    assert weak["prior_sensitivity"] < 0.05 < strong["prior_sensitivity"]  # ArviZ's own threshold
    assert weak["likelihood_sensitivity"] > 0.05
    assert strong["p_value"] < 0.05 < weak["p_value"]


def test_a_range_on_the_shape_is_tried_as_fixed_values():
    fit = fl.fit(fl.Weibull(shape=fl.Range(2, 8)), lugs(1), seed=1)
    result = fl.sensitivity(fit, values=[3])["shape"]
    assert float(result["assumed"]) == pytest.approx(4)
    assert result["life_lower"].item() == float(fl.fit(fl.Weibull(shape=3), lugs(1)).life(0.9, 0.95))
    assert result["prior_sensitivity"] > 0


@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
def test_a_fixed_slope_groups_and_modes():
    plates = fl.load_dataset("plates")
    slope = fl.sensitivity(fl.fit(fl.Basquin(slope=3.9), plates), values=[3, 5])["slope"]
    line = stats.linregress(np.log(plates.stress), np.log(plates.cycles))
    assert slope["value"].to_numpy().tolist() == [-3, -5]
    assert float(slope["p_value"]) == pytest.approx(
        2 * stats.t.sf(abs(line.slope + 3.9) / line.stderr, 30), abs=1e-3
    )
    assert slope["life"][0] < slope["life"][1]  # at the lowest stress

    grouped = fl.fit(fl.GroupedLife(fl.Weibull(shape=4)), fl.load_dataset("lugs"))
    shape = fl.sensitivity(grouped, values=[4], group="2")["shape"]
    assert shape["data_lower"] < 4 < shape["data_upper"]
    assert shape["life_lower"].item() == pytest.approx(184774 * (-np.log(0.9)) ** 0.25, abs=1)

    parts = fl.MaximumLikelihood(fl.CompetingRisks(fl.Weibull(shape=3))).fit(
        fl.load_dataset("excavator_parts")
    )
    by_mode = fl.sensitivity(parts, mode="arm")
    assert (
        np.ptp(by_mode["shape[rod]"]["life"].to_numpy())
        < 0.01
        < 100
        < np.ptp(by_mode["shape[arm]"]["life"].to_numpy())
    )


def test_nothing_assumed_gives_nothing_and_wrong_arguments_are_refused():
    fit = fl.fit(fl.Lognormal(), EXCAVATOR)
    assert fl.sensitivity(fit) == {}
    with pytest.raises(fl.ArgumentError, match="one assumption"):
        fl.sensitivity(fit, values=[1])
    with pytest.raises(fl.ArgumentError, match="takes a fit"):
        fl.sensitivity(fl.Lognormal(sigma=1))


def test_a_conjugate_prior_is_judged_at_the_shapes_that_the_data_allow():
    lives = np.array([600, 800, 900, 1000, 1100, 1250])
    with pytest.warns(fl.FewlivesWarning, match="conflict with the assumed scale"):
        fit = fl.fit(fl.Weibull(None, fl.Conjugate(3, 2200)), fl.LifeData(lives), seed=1)
    k = np.geomspace(0.01, 60, 4000)  # given the shape, the ratio of the two Gamma rates follows F
    powers = (lives / 2200) ** k[:, None]
    posterior = k**5 * (powers / powers.sum(axis=1, keepdims=True)).prod(axis=1)
    tail = np.average(stats.f(12, 6).cdf(powers.mean(axis=1)), weights=posterior)
    assert fl.sensitivity(fit)["scale"].p_value.item() == pytest.approx(2 * tail, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "data", "chance"),
    [
        (fl.Weibull(3, fl.Conjugate(5, 1000)), fl.LifeData([1300], [False], [5]), (1 + 1.3**3) ** -5),
        (fl.Weibull(3, fl.Conjugate(2, 1000)), fl.LifeData.from_intervals([0], [100]), 1 - 1.0005**-2),
        (
            fl.Lognormal(fl.Normal(7, 0.4), 0.3),
            fl.LifeData.from_intervals([0], [200]),
            stats.norm(7, 0.5).cdf(np.log(200)),
        ),
        (fl.Weibull(4), fl.LifeData([100, 1000], [True, False], [1, 4]), 5 / (1 + 4e4)),
    ],
    ids=["none failed", "all failed", "all failed, lognormal", "one early failure"],
)
def test_data_too_few_to_estimate_a_parameter_can_still_contradict_it(model, data, chance):
    with pytest.warns(fl.FewlivesWarning, match="The data conflict") as caught:
        fit = fl.fit(model, data, seed=1)
    [check] = [each for each in fl.sensitivity(fit).values() if each.p_value.notnull()]
    assert check.p_value.item() == pytest.approx(2 * chance, rel=1e-3)
    assert [check.verdict.item()] == [str(warning.message) for warning in caught]


def test_one_early_failure_contradicts_its_own_mode_only():
    data = fl.LifeData([100, 900, 1000], [True, True, False], [1, 1, 4], ["crack", "wear", ""])
    with pytest.warns(fl.FewlivesWarning, match=r"shape\[crack\].*too early") as caught:
        fl.fit(fl.CompetingRisks(fl.Weibull(4)), data)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("truth", "model"),
    [(fl.Weibull(4, 1.5), fl.Weibull(4)), (fl.Lognormal(0.3, 0.3), fl.Lognormal(sigma=0.3))],
    ids=repr,
)
def test_the_check_of_one_failure_rarely_raises_a_false_alarm(truth, model):
    samples = [truth.simulate(5, seed, stop_time=1) for seed in range(1500)]
    p = np.array([surprise(model.assumptions()[0], model, d)[0] for d in samples if d.failures == 1])
    assert np.mean(p < 0.2) == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / p.size))  # one side of two
