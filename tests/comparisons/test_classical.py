"""Weibayes, the semi-empirical method and empirical Bayes, against their formulas and printed values."""

import numpy as np
import pytest
from comparisons.support import doubts_ignored, lugs
from scipy import stats

import fewlives as fl
from fewlives.models.samples import Samples

WEIBAYES, EMPIRICAL = fl.Weibayes(fl.Weibull(shape=2.2)), fl.EmpiricalBayes(fl.Weibull(shape=4))


def test_weibayes_takes_two_more_degrees_of_freedom_than_jeffreys():
    data = fl.LifeData([1000])
    assert float(WEIBAYES.fit(data).parameter("scale", 0.95)) == pytest.approx(492.80, abs=0.005)
    assert float(fl.fit(WEIBAYES.model, data).parameter("scale", 0.95)) == pytest.approx(607.31, abs=0.005)


@pytest.mark.parametrize("failures", [0, 1, 3])
def test_weibayes_follows_chi_square(failures):
    time = np.array([400.0, 700, 900, 1000])
    fit, total = WEIBAYES.fit(fl.LifeData(time, np.arange(4) < failures)), (time**2.2).sum()

    def scale(p, freedom):
        return (2 * total / stats.chi2.ppf(p, freedom)) ** (1 / 2.2)

    low = scale(0.95, 2 * failures + 2)
    high = scale(0.05, 2 * failures) if failures else np.inf
    worst = stats.weibull_min(2.2, scale=low)
    assert float(fit.parameter("scale")) == pytest.approx((total / max(failures, 1)) ** (1 / 2.2))
    assert fit.interval("scale", 0.9).to_numpy() == pytest.approx([low, high])
    assert float(fit.life(0.9, 0.95)) == pytest.approx(worst.isf(0.9))
    assert float(fit.reliability(300, 0.95)) == pytest.approx(worst.sf(300))
    assert float(fit.mean_life(0.95)) == pytest.approx(worst.mean())
    assert float(fit.hazard(300, 0.05)) == pytest.approx(worst.pdf(300) / worst.sf(300))
    assert float(fit.hazard(300, 0.95)) == pytest.approx(2.2 * 300**1.2 / high**2.2)
    assert any("no failure" in note for note in fit.notes) == (failures == 0)


def test_weibayes_on_the_bearing_cage(reference, expected):
    data = fl.read(reference / "life_bearing_cage.csv")
    for shape, fixed in expected["life_bearing_cage.csv"]["weibull_fixed_shape"].items():
        fit = fl.Weibayes(fl.Weibull(shape=float(shape))).fit(data)
        assert float(fit.parameter("scale")) == pytest.approx(fixed["closed_form_scale"], rel=1e-9)


def test_the_semi_empirical_interval_is_normal():
    data = fl.load_dataset("axle")
    fit, mean = fl.SemiEmpirical(fl.Lognormal(sigma=0.1)).fit(data), np.log(data.time).mean()
    assert fit.interval("mu", 0.9).to_numpy() == pytest.approx(stats.norm.interval(0.9, mean, 0.1 / 3**0.5))
    assert float(fit.life(0.5)) == pytest.approx(np.exp(mean))
    assert not fit.is_posterior


def test_a_known_sigma_gives_the_excavator_a_usable_bound():
    fit = fl.SemiEmpirical(fl.Lognormal(sigma=0.4)).fit(fl.load_dataset("excavator"))
    assert float(fit.life(0.9, 0.75)) == pytest.approx(3178.4, abs=0.05)


@pytest.mark.parametrize(
    ("group", "scale", "bound"),
    [
        (1, 318112, 295985),
        (2, 207824, 186917),
        (3, 119321, 109461),
        (4, 84987, 71984),
        (5, 77568, 66926),
        (6, 510774, 491258),
        (7, 571828, 511953),
    ],
)
def test_empirical_bayes_gives_dui_and_suns_table_2(group, scale, bound):
    with doubts_ignored():
        fit = EMPIRICAL.fit(lugs(group))
    assert float(fit.parameter("scale", point="mode")) == pytest.approx(scale, abs=1)
    assert float(fit.parameter("scale", 0.95)) == pytest.approx(bound, abs=1)
    assert any("no prior at all" in doubt for doubt in fit.warnings) == (group in (4, 5))


@pytest.mark.parametrize(("group", "a"), [(4, -2.04), (5, -0.70)])
def test_a_negative_prior_shape_is_a_warning(group, a):
    with pytest.warns(fl.FewlivesWarning, match="no prior at all"):
        fit = EMPIRICAL.fit(lugs(group))
    assert float(fit.details["a"]) == pytest.approx(a, abs=0.005)


def test_a_part_of_an_empirical_bayes_batch_keeps_its_prior():
    batch = EMPIRICAL.batch(Samples.of(lugs(1), lugs(2)), np.random.default_rng(0))
    second = batch.take(np.array([False, True]))
    assert np.exp(second.estimate["log_scale"]).item() == pytest.approx(207824, abs=1)


@pytest.mark.parametrize(
    ("estimator", "data", "cause"),
    [
        (EMPIRICAL, fl.LifeData(np.array([1.0, 5.0]) ** 0.25), "a \\+ r ≤ 1"),
        (EMPIRICAL, fl.LifeData([5]), "two or more lives"),
        (EMPIRICAL, fl.load_dataset("bearing_lives"), "censored"),
        (fl.SemiEmpirical(fl.Lognormal(sigma=0.4)), fl.load_dataset("bearing_lives"), "censored"),
        (WEIBAYES, fl.LifeData.from_intervals([1, 2], [2, 2]), "time of each failure"),
    ],
)
def test_refusals(estimator, data, cause):
    with pytest.raises(fl.UnanswerableError, match=f"{cause}.*fl.fit"):
        estimator.fit(data)


@pytest.mark.parametrize(
    ("method", "model", "cause"),
    [
        (fl.Weibayes, fl.Weibull(), "needs a known shape"),
        (fl.Weibayes, fl.Lognormal(sigma=1), "takes fl.Weibull"),
        (fl.EmpiricalBayes, fl.Weibull(shape=fl.Range(2, 6)), "needs a known shape"),
        (fl.EmpiricalBayes, fl.Weibull(shape=4, scale=fl.Conjugate(3, 100)), "estimates scale"),
        (fl.SemiEmpirical, fl.Lognormal(), "needs a known sigma"),
    ],
)
def test_a_model_that_the_method_cannot_take_is_refused(method, model, cause):
    with pytest.raises(fl.ArgumentError, match=cause):
        method(model)
