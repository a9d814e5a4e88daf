"""Updating a fit, priors from earlier tests, shared scatter, and data that hide a weak few."""

import numpy as np
import pytest
from cases import OVEN, RUN_OUTS, SYSTEM, WEAK_FEW
from inference.sampling import assert_agrees_with_exact, assert_survives_saving, sample
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fewlives as fl
from fewlives.models.life import weak

OLD, NEW = fl.LifeData([300, 420, 500], [1, 1, 0], [1, 1, 20]), fl.LifeData([610, 800])


@pytest.mark.parametrize(
    ("model", "data", "where"),
    [
        (fl.Weibull(), fl.load_dataset("bearing_lives"), {}),
        (fl.Basquin(), RUN_OUTS, {"stress": 300}),
        (fl.Accelerated(temperature="arrhenius"), OVEN, {"temperature": 85}),
    ],
    ids=repr,
)
def test_an_update_equals_fitting_everything(model, data, where):
    first, rest = data._take(np.arange(data.n - 2)), data._take(np.arange(data.n - 2, data.n))
    updated = fl.fit(model, first).update(rest)
    assert updated.data == data
    assert updated.life(0.9, 0.95, **where) == fl.fit(model, data).life(0.9, 0.95, **where)


def test_a_specimen_that_runs_on_counts_once_if_it_is_given_its_entry():
    first = fl.fit(fl.Weibull(), fl.LifeData([300, 420, 500], [1, 1, 0]))
    later = first.update(fl.LifeData([650], entry=[500]))
    assert_allclose(
        later.life(0.9, 0.95), fl.fit(fl.Weibull(), fl.LifeData([300, 420, 650])).life(0.9, 0.95), 1e-4
    )


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (fl.LifeData([5], time_unit="days"), "differ in their time_unit"),
        (RUN_OUTS, "same kind"),
        (fl.LifeData([5], group=["a"]), "has a group"),
        (fl.LifeData([5], covariates={"temperature": [80]}), "covariate temperature"),
    ],
)
def test_data_that_do_not_go_together_are_refused(more, message):
    with pytest.raises(fl.DataError, match=message):
        fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives")).update(more)


@pytest.mark.filterwarnings("ignore:The data conflict")
def test_a_conjugate_prior_is_converted_to_the_models_shape(tmp_path):
    fit = fl.fit(fl.Weibull(4, fl.Conjugate.from_data(OLD, shape=2)), NEW, seed=1)
    assert float(fit.life(0.9, 0.95)) == pytest.approx(397, abs=0.5)
    assert_allclose(fit.life(0.9, 0.95), fl.fit(fl.Weibull(4), OLD).update(NEW).life(0.9, 0.95))
    assert_survives_saving(fit, tmp_path)


@pytest.mark.filterwarnings("ignore:The data conflict")
def test_under_a_free_shape_it_is_converted_at_each():
    at_two, at_six = (fl.Weibull(fl.Range(2, 6), fl.Conjugate.from_data(OLD, k)) for k in (2, 6))
    assert_allclose(fl.fit(at_two, NEW).life(0.9, 0.95), fl.fit(at_six, NEW).life(0.9, 0.95), 1e-6)
    assert_agrees_with_exact(sample(at_two, NEW))


def groups(shapes, n, rng):
    lives = rng.weibull(np.repeat(shapes, n)) * np.repeat(10 ** rng.uniform(0, 3, len(shapes)), n)
    return fl.LifeData(lives, group=np.repeat(np.arange(len(shapes)), n))


def test_a_prior_from_groups_is_as_wide_as_they_differ():
    rng = np.random.default_rng(1)
    shapes = 3 * np.exp(0.4 * stats.norm.ppf((np.arange(40) + 0.5) / 40))
    alike, varied = (fl.scatter_prior(groups(each, 50, rng)) for each in (np.full(40, 3.0), shapes))
    low, middle, high = np.log(varied.quantile(np.array([0.1, 0.5, 0.9])))
    error = 0.78 / np.sqrt(50) / np.sqrt(40)  # of the mean of 40 log shapes from 50 lives each
    assert abs(middle - np.log(3)) < 4 * error + 0.02  # the cell of the grid
    assert (high - low) / 2 / stats.norm.ppf(0.9) == pytest.approx(0.4, abs=4 * error + 0.02)
    assert alike.width < varied.width / 3
    assert integrate.quad(lambda k: np.exp(varied.log_density(k)), *varied.support, points=[3])[
        0
    ] == pytest.approx(1)


def test_with_that_prior_a_new_group_is_covered():
    rng, hits = np.random.default_rng(2), []
    for _ in range(40):
        shapes = 3 * np.exp(rng.normal(0, 0.3, 7))
        model = fl.Weibull(fl.scatter_prior(groups(shapes[1:], 6, rng)))
        hits.append(
            fl.study(fl.Weibull(shapes[0], 1), {"": model}, 2, replicates=50, seed=1).table.coverage.item()
        )
    assert np.mean(hits) > 0.95 - 4 * np.std(hits) / np.sqrt(len(hits))


def test_it_is_refused_for_too_few_groups_or_another_parameter():
    with pytest.raises(fl.DataError, match="three or more"):
        fl.scatter_prior(groups([2.0, 3.0], 5, np.random.default_rng(1)))
    with pytest.raises(fl.ArgumentError, match="made for shape"):
        fl.Lognormal(sigma=fl.scatter_prior(fl.load_dataset("lugs")))


def test_a_rare_mode_is_named_and_a_shared_shape_restores_the_bound(tmp_path):
    with pytest.warns(fl.FewlivesWarning, match="Mode B drives the bound down.*pooling='shared'"):
        assert float(fl.fit(fl.CompetingRisks(), SYSTEM).life(0.9, 0.95)) == pytest.approx(7.1, abs=0.1)
    shared = fl.fit(fl.CompetingRisks(pooling="shared"), SYSTEM, seed=1)
    assert_allclose(shared.life(0.9, 0.95), fl.fit(fl.Weibull(), SYSTEM).life(0.9, 0.95), 0.01)
    assert_allclose(shared.life(0.9, 0.95), 66.7, 0.01)
    assert_survives_saving(shared, tmp_path)
    best = fl.MaximumLikelihood(shared.model).fit(SYSTEM)
    assert_allclose(best.parameter("shape"), stats.weibull_min.fit(SYSTEM.time, floc=0)[0], 1e-4)


def test_a_group_without_a_failure_gets_its_lower_bound_and_leaves_the_others_alone():
    rest = fl.LifeData([100, 150, 210, 400, 520], group=list("aaabb"))
    data = fl.LifeData([*rest.time, 300, 450], [1] * 5 + [0] * 2, [1] * 6 + [3], group=list("aaabbcc"))
    with pytest.warns(fl.FewlivesWarning, match="Group c has no failure"):
        fit, known = (fl.fit(fl.GroupedLife(fl.Weibull(k)), data) for k in (None, 3))
    alone = fl.fit(fl.GroupedLife(), rest)
    assert_allclose(fit.life(0.9, 0.95, group=["a", "b"]), alone.life(0.9, 0.95, group=["a", "b"]), 1e-4)
    weibayes = fl.Weibayes(fl.Weibull(3)).fit(data.groups()["c"])
    assert_allclose(known.life(0.9, 0.95, group="c"), weibayes.life(0.9, 0.95))
    assert fit.interval("scale", group="c")[1] == fit.life(0.9, 0.05, group="c") == np.inf
    with pytest.raises(fl.UnanswerableError, match="Group c has no failure"):
        fl.MaximumLikelihood(fl.GroupedLife()).fit(data)


def test_a_weak_few_are_warned_of():
    with pytest.warns(fl.FewlivesWarning, match="A weak 0.99%"):
        fl.fit(fl.Weibull(), WEAK_FEW)
    assert weak.evidence(fl.Weibull.family, WEAK_FEW)[0] == pytest.approx(60.03 - 53.99, abs=0.01)


def test_sound_populations_seldom_raise_that_warning():
    tests = (fl.Weibull(1, 1).simulate(300, seed, stop_time=0.02) for seed in range(300))
    alarms = sum(bool(weak.weak_few(fl.Weibull.family, data)) for data in tests)
    assert alarms < stats.binom.ppf(0.9999, 300, 0.01)


def test_earlier_tests_at_other_temperatures_are_not_mixed_in():
    kelvins = fl.LifeData([800], covariates={"temperature": [378.15]}, covariate_units={"temperature": "K"})
    with pytest.raises(fl.DataError, match="°C and K"):
        fl.fit(fl.Accelerated(temperature="arrhenius"), OVEN).update(kelvins)
    with pytest.raises(fl.DataError, match="temperature varies"):
        fl.Conjugate.from_data(OVEN, 2)
    with pytest.raises(fl.DataError, match="temperature varies"):
        fl.scatter_prior(OVEN._with(group=np.resize(list("abc"), 12)))
