"""Several estimators side by side on one data set."""

import csv

import numpy as np
import pytest
import xarray as xr
from comparisons.support import Answer, Recorder, Shortest, agrees, doubts_ignored, lugs, share_error
from scipy import stats

import fewlives as fl
from fewlives.comparisons.lineup import lineup

EXCAVATOR, BEARINGS, PLATES = map(fl.load_dataset, ("excavator", "bearing_lives", "plates"))
LIKELIHOODS = ["Maximum likelihood, Wald", "Maximum likelihood, LR"]


def row(comparison, name):
    return {key: value.item() for key, value in comparison.table.sel(estimator=name).data_vars.items()}


@pytest.fixture(scope="module")
def excavator():
    estimators = {
        "exact": fl.Lognormal(),
        "=VASM": fl.Vasm(fl.Lognormal()),
        "<b>wrong kind</b>": fl.Basquin(),
        "own": Shortest(),
        "picky": Shortest(1e6),
    }
    return fl.compare(EXCAVATOR, estimators, 0.9, 0.875, seed=1, delivered="all")


def test_each_row_is_that_estimators_own_answer(excavator):
    fit, vasm = fl.Vasm(fl.Lognormal()).fit(EXCAVATOR, 1), row(excavator, "=VASM")
    assert (vasm["life"], vasm["life_lower"]) == (float(fit.life(0.9)), float(fit.life(0.9, 0.875)))
    y = np.log(EXCAVATOR.time)
    k = stats.nct.ppf(0.875, 1, stats.norm.ppf(0.9) * 2**0.5) / 2**0.5
    assert row(excavator, "exact")["life_lower"] == pytest.approx(
        np.exp(y.mean() - k * y.std(ddof=1)), rel=1e-3
    )
    assert row(excavator, "own")["life_lower"] == 4179
    assert list(excavator.fits) == ["exact", "=VASM", "own"]


@pytest.mark.parametrize(("name", "true"), [("exact", 0.875), ("=VASM", 0.396), ("own", 1 - 0.9**2)])
def test_claimed_and_delivered_confidence(excavator, name, true):
    found = row(excavator, name)
    assert (found["claimed"], found["refused"]) == (0.875, 0)
    assert agrees(found["delivered"], true, share_error(true, 2000))
    assert found["delivered_se"] == pytest.approx(share_error(found["delivered"], 2000))


def test_a_method_that_cannot_answer_gets_a_row_that_says_why(excavator):
    for name, cause in (("<b>wrong kind</b>", "fits SNData"), ("picky", "Too short a life.")):
        found = row(excavator, name)
        assert cause in found["note"]
        assert np.isnan([found[key] for key in ("life", "life_lower", "claimed", "delivered")]).all()


def test_it_prints_the_assumed_truth_and_keeps_names_as_text(excavator):
    text = repr(excavator)
    for part in (
        "2,000 simulated",
        "n = 2, all run to failure",
        "“exact” (Lognormal, mu = 8.768",
        "no power at this size",
    ):
        assert part in text
    assert "&lt;b&gt;wrong kind" in excavator._repr_html_()


def test_csv_keeps_a_name_from_being_a_formula(excavator, tmp_path):
    excavator.to_csv(tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert rows[1]["estimator"] == "'=VASM"
    assert float(rows[1]["life_lower"]) == row(excavator, "=VASM")["life_lower"]
    assert (rows[4]["life"], rows[4]["note"]) == ("", "Too short a life.")


def test_a_saved_comparison_keeps_every_row_and_our_own_fits(excavator, tmp_path):
    excavator.save(tmp_path / "comparison.nc")
    loaded = fl.load(tmp_path / "comparison.nc")
    xr.testing.assert_identical(loaded.table, excavator.table)
    assert (repr(loaded), loaded.data, list(loaded.fits)) == (repr(excavator), EXCAVATOR, ["exact", "=VASM"])
    for name, fit in loaded.fits.items():
        assert float(fit.life(0.9, 0.875)) == row(excavator, name)["life_lower"]


def test_delivered_confidence_under_a_given_truth():
    truth, estimators = fl.Weibull(1.5, 7), {"it": fl.Weibull(shape=2.2)}
    result = fl.compare(fl.LifeData([5, 6, 9]), estimators, seed=1, truth=truth, replicates=10_000)
    assert agrees(row(result, "it")["delivered"], 0.38, share_error(0.38, 10_000), 0.005)
    assert repr(truth) in result.truth


def test_simulated_tests_have_the_datas_size_and_censoring():
    recorder = Recorder()
    fl.compare(BEARINGS, {"MLE": fl.MaximumLikelihood(fl.Weibull()), "it": recorder}, seed=1, delivered="all")
    repeats = recorder.seen[1:2001]  # the rest are of the search for the worst truth
    assert {data.n for data in repeats} == {7}
    assert all(np.allclose(data.time[~data.failed], 4000) for data in repeats)
    failing = stats.weibull_min.cdf(4000, 2.5554, scale=3496.06)
    assert agrees(np.mean([data.failures for data in repeats]) / 7, failing, share_error(failing, 14_000))


def test_refused_repeats_and_the_checks_are_in_the_row():
    result = fl.compare(lugs(1), {"EB": fl.EmpiricalBayes(fl.Weibull(shape=4))}, seed=1)
    found, fit = row(result, "EB"), result.fits["EB"]
    assert agrees(found["refused"], 0.21, share_error(0.21, 2000), 0.005)
    assert found["verdict"] == "estimate too high"
    assert found["false_alarm"] == fl.percentile_check(fit, replicates=2000)["false_alarm"]
    assert found["ad_p"] == fl.edf_tests(fit, 2000)["p_value"].sel(test="ad")
    assert f"EB: It refused {found['refused']:.1%} of the simulated tests." in result.remarks()


def test_slow_methods_are_simulated_only_on_request():
    estimators = {"exact": fl.Lognormal(sigma=0.4), "own": Shortest()}
    quick, none = (fl.compare(EXCAVATOR, estimators, seed=1, delivered=how) for how in ("quick", "none"))
    assert quick.table["delivered"].notnull().to_numpy().tolist() == [True, False]
    assert "delivered='all'" in row(quick, "own")["note"]
    assert none.table["delivered"].isnull().all()
    assert none.truth == ""


@pytest.mark.parametrize(
    ("data", "estimator", "options", "cause"),
    [
        (EXCAVATOR, Shortest(), {}, "Give truth="),
        (fl.LifeData([1, 2, 3], count=[10**8] * 3), fl.Lognormal(), {}, "past the limit"),
        (
            PLATES,
            fl.Basquin(),
            {
                "truth": fl.RandomFatigueLimit().fix(
                    intercept=25, slope=-3, sigma=0.1, limit_mu=3.9, limit_sigma=0.01
                )
            },
            "life here is inf",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
def test_it_says_why_nothing_was_simulated(data, estimator, options, cause):
    result = fl.compare(data, {"it": estimator}, seed=1, delivered="all", **options)
    assert cause in result.truth
    assert np.isnan(row(result, "it")["delivered"])
    assert row(result, "it")["life_lower"] > 0


def test_a_users_result_may_be_falsy():
    class Empty(Answer):
        def __len__(self):
            return 0

    class Own:
        def fit(self, data, seed=None):
            return Empty(2.0, 1.0)

    assert list(fl.compare(EXCAVATOR, {"it": Own()}, delivered="none").fits) == ["it"]


def test_a_finished_fit_is_used_as_it_is():
    fit = fl.fit(fl.Lognormal(sigma=0.4), EXCAVATOR)
    result = fl.compare(EXCAVATOR, {"it": fit}, 0.9, 0.75, seed=1)
    assert result.fits["it"] is fit
    assert agrees(row(result, "it")["delivered"], 0.75, share_error(0.75, 2000))
    with pytest.raises(fl.ArgumentError, match="other data"):
        fl.compare(BEARINGS, {"it": fit})


def test_doubts_are_raised_once_under_the_estimators_name():
    with pytest.warns(fl.FewlivesWarning, match="^EB: The moment estimate") as caught:
        result = fl.compare(lugs(4), {"EB": fl.EmpiricalBayes(fl.Weibull(shape=4))}, seed=1)
    assert len(caught) == 1
    assert "no prior at all" in row(result, "EB")["warnings"]


@pytest.mark.parametrize(
    ("model", "dataset", "names"),
    [
        (
            fl.Lognormal(),
            "axle",
            ["Posterior", "Posterior, Weibull", *LIKELIHOODS, "VASM", "VASM, exponential tail"],
        ),
        (
            fl.Lognormal(sigma=0.05),
            "axle",
            [
                "Posterior",
                "Posterior, nothing assumed",
                "Posterior, Weibull",
                *LIKELIHOODS,
                "VASM",
                "VASM, exponential tail",
                "Semi-empirical",
            ],
        ),
        (
            fl.Weibull(shape=3, scale=fl.Conjugate(2, 8000)),
            "excavator",
            [
                "Posterior",
                "Posterior, nothing assumed",
                "Posterior, lognormal",
                *LIKELIHOODS,
                "VASM",
                "Empirical Bayes",
                "Weibayes",
            ],
        ),
        (
            fl.Weibull(shape=fl.Range(2, 6)),
            "axle",
            ["Posterior", "Posterior, nothing assumed", "Posterior, lognormal", *LIKELIHOODS, "VASM"],
        ),
        (
            fl.Basquin(),
            "plates",
            ["Posterior", "Posterior, loglinear scatter", *LIKELIHOODS, "Polynomial chaos", "Least squares"],
        ),
        (
            fl.Basquin("weibull", "loglinear", slope=fl.Range(3, 5)),
            "plates",
            ["Posterior", "Posterior, constant scatter", *LIKELIHOODS, "Polynomial chaos", "Least squares"],
        ),
        (fl.RandomFatigueLimit(), "plates", ["Posterior", "Posterior, Basquin", LIKELIHOODS[0]]),
        (
            fl.Degradation(1.5),
            "bearing_vibration",
            ["Posterior, independent", "Posterior, correlated", "DDBMC", "Least squares"],
        ),
        (fl.GeneralPath(1.5, path="linear"), "bearing_vibration", ["Posterior", "DDBMC", "Least squares"]),
        (fl.GroupedLife(pooling="partial"), "lugs", ["Posterior", LIKELIHOODS[0]]),
        (fl.CompetingRisks(fl.Weibull(shape=3)), "excavator_parts", ["Posterior", LIKELIHOODS[0]]),
    ],
    ids=lambda value: None if isinstance(value, list) else str(value),
)
def test_each_kind_of_model_has_a_line_up_that_answers(model, dataset, names):
    data = fl.load_dataset(dataset)
    methods = lineup(model, data)
    assert [name for name in methods if name not in ("Calibrated", "Rank regression")] == names
    assert ("Rank regression" in methods) == isinstance(model, fl.Weibull | fl.Lognormal)
    assert ("Calibrated" in methods) == any(
        isinstance(a.value, fl.Range | fl.Conjugate) for a in model.bind(data).assumptions()
    )
    assert methods[names[0]].model == model
    sampled = [
        name for name, each in methods.items() if isinstance(each, fl.Bayes) and not each.is_quick(data)
    ]
    if isinstance(model, fl.RandomFatigueLimit):
        sampled.append(LIKELIHOODS[0])  # the plates show no fatigue limit
    with doubts_ignored():
        result = fl.compare(
            data, {k: v.silent() for k, v in methods.items() if k not in sampled}, seed=1, delivered="none"
        )
    assert (result.table["life"] > 0).all(), result.remarks()


def test_the_line_up_keeps_a_stated_direction():
    methods = lineup(
        fl.GeneralPath(1.5, path="linear", direction="falling"), fl.load_dataset("bearing_vibration")
    )
    assert methods["DDBMC"].model.direction == "falling"


def test_a_model_alone_brings_its_line_up():
    result = fl.compare(BEARINGS, fl.Weibull(), seed=1, replicates=100)
    assert row(result, "Posterior")["life_lower"] == pytest.approx(280.05, rel=1e-3)
    assert "cannot use censored" in row(result, "VASM")["note"]
    assert result.table["delivered"].notnull().sum() == 6


@pytest.mark.filterwarnings("ignore:.*The lives scatter more")
def test_sn_data_are_asked_at_their_lowest_stress(tmp_path):
    estimators = {"chaos": fl.PolynomialChaos(fl.Basquin()), "exact": fl.Basquin()}
    result = fl.compare(PLATES, estimators, 0.9, 0.7, seed=1, replicates=150)
    assert result.question.where == {"stress": 33.47}
    assert row(result, "chaos")["note"] == "This method gives no bound."
    assert np.isnan(row(result, "chaos")["claimed"])
    assert "“exact”" in result.truth
    assert agrees(row(result, "exact")["delivered"], 0.7, share_error(0.7, 150))
    result.save(tmp_path / "sn.nc")
    assert repr(fl.load(tmp_path / "sn.nc")) == repr(result)
    other = fl.compare(PLATES, estimators, seed=1, delivered="none", stress=60)
    assert row(other, "exact")["life"] == float(result.fits["exact"].life(0.9, stress=60))


def test_grouped_data_are_asked_in_the_named_group():
    data = fl.load_dataset("lugs")
    result = fl.compare(
        data, {"it": fl.GroupedLife(fl.Weibull(shape=4))}, 0.9, 0.7, 1, replicates=150, group=3
    )
    assert row(result, "it")["life_lower"] == pytest.approx(
        float(fl.fit(fl.Weibull(shape=4), lugs(3)).life(0.9, 0.7))
    )
    assert agrees(row(result, "it")["delivered"], 0.7, share_error(0.7, 150))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": [1, 2]}, "test data first"),
        ({"estimators": {}}, "as a dict"),
        ({"confidence": 95}, "give 0.95"),
        ({"delivered": True}, "Unknown delivered"),
        ({"truth": fl.Basquin()}, "model of life data"),
        ({"truth": fl.Weibull(shape=2)}, "Give scale"),
        ({"level": 0.9}, "Unknown argument"),
    ],
)
def test_wrong_arguments_are_refused(changes, cause):
    with pytest.raises(fl.FewlivesError, match=cause):
        fl.compare(**{"data": EXCAVATOR, "estimators": {"it": fl.Lognormal()}, **changes})


def test_degradation_tests_are_repeated():
    class Own:
        def fit(self, data, seed=None):
            return Answer(2.0, 1.0)

    data = fl.load_dataset("bearing_vibration")
    estimators = {"paths": fl.LeastSquares(fl.Degradation(1.5)), "own": Own()}
    with doubts_ignored():
        quick, every = (fl.compare(data, estimators, seed=1, delivered=how) for how in ("quick", "all"))
    assert "delivered='all'" in row(quick, "own")["note"]
    assert "the same 7 units and reading times" in every.truth
    assert row(every, "own")["delivered"] == 1  # its bound of 1 hour lies below any such life
