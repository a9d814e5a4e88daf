"""What a study measures, on each kind of test and estimator."""

import csv

import numpy as np
import pytest
import xarray as xr
from comparisons.support import Answer, Recorder, Shortest, agrees, doubts_ignored, share_error
from scipy import special, stats

import fewlives as fl

TRUTH = fl.Lognormal(mu=2, sigma=0.5)
Z90, Z95 = stats.norm.ppf([0.9, 0.95])


def test_bias_rmse_tightness_and_their_errors_follow_closed_forms():
    n, total = np.array([2, 8]), 20_000
    estimators = {
        "known": fl.SemiEmpirical(fl.Lognormal(sigma=0.5)),
        "MLE": fl.MaximumLikelihood(fl.Lognormal()),
    }
    table = fl.study(TRUTH, estimators, n, replicates=total, seed=1).table
    assert table.attrs["true_life"] == pytest.approx(np.exp(2 - 0.5 * Z90))

    known, sd = table.sel(estimator="known"), 0.5 / np.sqrt(n)
    tightness = np.exp(-Z95 * sd)
    wanted = {
        "coverage": (0.95, share_error(0.95, total) + 0 * sd),
        "bias": (0, sd / np.sqrt(total)),
        "rmse": (sd, sd / np.sqrt(2 * total)),
        "tightness": (tightness, tightness * sd * np.sqrt(np.pi / 2 / total)),
    }
    for name, (value, error) in wanted.items():
        assert agrees(known[name], value, error), name
        # The roughest error is the median's, read from a span of 2√total order statistics.
        assert agrees(known[f"{name}_se"] / error, 1, (2 * np.sqrt(total)) ** -0.5), name

    mle, sigma = table.sel(estimator="MLE"), stats.chi(n - 1, scale=sd)
    bias = Z90 * (0.5 - sigma.mean())
    assert agrees(mle["bias"], bias, mle["bias_se"])
    assert agrees(mle["rmse"], np.sqrt(bias**2 + sd**2 + Z90**2 * sigma.var()), mle["rmse_se"])


def test_a_wrong_sigma_and_a_wrong_family_cost_what_theory_says():
    narrow = fl.study(TRUTH, {"it": fl.Lognormal(sigma=0.3)}, 4, replicates=20_000, seed=1).table
    wanted = stats.norm.cdf((Z95 * 0.3 / 2 - Z90 * 0.2) / 0.25)
    assert agrees(narrow["coverage"], wanted, narrow["coverage_se"])
    other = fl.study(TRUTH, {"it": fl.Weibull(shape=2)}, 1, replicates=20_000, seed=1).table
    factor = np.log(-np.log(0.9) / special.gammaincinv(1, 0.95)) / 2
    assert agrees(other["coverage"], stats.norm.cdf(-Z90 - factor / 0.5), other["coverage_se"])


def test_a_users_estimator_and_its_refusals():
    median = np.exp(2)
    table = fl.study(TRUTH, {"all": Shortest(), "picky": Shortest(median)}, 3, replicates=2000, seed=1).table
    everything, picky = table.squeeze("n").sel(estimator="all"), table.squeeze("n").sel(estimator="picky")
    assert agrees(everything["coverage"], 1 - 0.9**3, everything["coverage_se"])
    assert agrees(picky["refused"], 7 / 8, picky["refused_se"])
    assert (everything["refused"], picky["coverage"], picky["reason"]) == (0, 0, "Too short a life.")
    assert float(picky["coverage_se"]) == pytest.approx(1 / (2000 * (1 - float(picky["refused"]))), rel=0.01)


class Returns:
    def __init__(self, result):
        self.result = result

    def fit(self, data, seed=None):
        return self.result()


@pytest.mark.parametrize("answer", [Answer(np.nan, 1.0), Answer(1.0, np.nan)])
def test_a_nan_counts_as_a_refusal(answer):
    result = fl.study(TRUTH, {"it": Returns(lambda: answer)}, 3, replicates=10, seed=1)
    assert result.table["refused"] == 1
    assert result.table["coverage"].isnull()
    assert result.remarks() == ["it refused samples: The method gave no number for this sample."]


def test_a_bug_in_a_users_estimator_is_raised():
    with pytest.raises(KeyError):
        fl.study(TRUTH, {"it": Returns(lambda: {}["missing"])}, 3, replicates=10, seed=1)


def test_a_batched_method_that_cannot_give_the_bound_is_counted_and_stops_nothing():
    estimators = {"VASM": fl.Vasm(fl.Lognormal(), resamples=100), "exact": fl.Lognormal()}
    table = fl.study(TRUTH, estimators, 3, confidence=0.99, replicates=50, seed=1).table.squeeze("n")
    assert table["refused"].to_numpy().tolist() == [1, 0]
    assert "too few" in table["reason"][0].item()
    assert table["bias"].notnull().all()


def test_all_estimators_see_the_same_samples_and_no_sample_comes_twice():
    first, second = Recorder(), Recorder()
    fl.study(TRUTH, {"a": first, "b": second}, [2, 3], replicates=60, seed=1)
    assert first.seen == second.seen
    assert len({data.time[0] for data in first.seen}) == 120


class OneAtATime:
    def __init__(self, estimator):
        self.fit = estimator.fit


@pytest.mark.parametrize(
    "estimator",
    [
        fl.Bayes(fl.Lognormal()),
        fl.Bayes(fl.Weibull()),
        fl.MaximumLikelihood(fl.Weibull()),
        fl.MaximumLikelihood(fl.Lognormal(), "likelihood-ratio"),
        fl.Weibayes(fl.Weibull(shape=2)),
        fl.EmpiricalBayes(fl.Weibull(shape=2)),
        fl.SemiEmpirical(fl.Lognormal(sigma=0.5)),
    ],
    ids=repr,
)
def test_batches_give_what_single_fits_do(estimator):
    estimators = {"batch": estimator, "single": OneAtATime(estimator)}
    stop = 14 if isinstance(estimator, fl.EmpiricalBayes | fl.SemiEmpirical) else 7
    table = fl.study(TRUTH, estimators, 4, replicates=30, seed=1, stop_time=stop).table
    batch, single = (table.sel(estimator=name, drop=True) for name in estimators)
    xr.testing.assert_allclose(batch, single, rtol=1e-4)
    assert batch["refused"] < 1


def test_censored_designs_reach_the_estimator():
    timed, counted = Recorder(), Recorder()
    fl.study(TRUTH, {"it": timed}, 5, replicates=400, seed=1, stop_time=np.exp(2))
    fl.study(TRUTH, {"it": counted}, 5, replicates=20, seed=1, stop_after=2)
    assert agrees(np.mean([data.failures for data in timed.seen]) / 5, 0.5, share_error(0.5, 2000))
    assert all(np.allclose(data.time[~data.failed], np.exp(2)) for data in timed.seen)
    assert {(data.n, data.failures) for data in counted.seen} == {(5, 2)}
    assert all(data.time[data.failed].max() == data.time.max() for data in counted.seen)


def test_an_sn_design():
    truth = fl.Basquin().fix(intercept=25, slope=-4, sigma=0.3)
    estimators = {"exact": fl.Basquin(), "levels": fl.LeastSquares(fl.Basquin())}
    result = fl.study(truth, estimators, 3, 0.5, 0.7, 300, seed=1, stresses=[80, 40])
    exact, levels = (result.table.squeeze("n").sel(estimator=name) for name in estimators)
    assert result.table.attrs["true_life"] == pytest.approx(np.exp(25) / 40**4)
    assert agrees(exact["coverage"], 0.7, exact["coverage_se"])
    assert agrees(exact["rmse"], 0.3 / np.sqrt(3), exact["rmse_se"])
    assert float(levels["rmse"]) == pytest.approx(float(exact["rmse"]), rel=1e-5)  # two levels fix the line
    assert np.isnan(levels["coverage"])
    assert levels["refused"] == 0  # having no bound is not a refusal


def test_a_degradation_design():
    truth = fl.Degradation(10, "linear").fix(mean_intercept=0, mean_slope=1, sd_intercept=0.1, sd_slope=0.02)
    estimators = {"it": fl.LeastSquares(fl.Degradation(10, "linear"))}
    row = fl.study(truth, estimators, 4, 0.5, replicates=200, seed=1, times=[0, 10]).table.squeeze()
    assert row.attrs["true_life"] == pytest.approx(10)
    assert agrees(row["rmse"], 0.3 / 2 / 10, row["rmse_se"])  # the error of the last mean, over the threshold


def test_a_grouped_design():
    truth = fl.GroupedLife({"a": fl.Lognormal(0, 0.5), "b": fl.Lognormal(3, 0.5)})
    estimators = {"it": fl.GroupedLife(fl.Lognormal())}
    row = fl.study(truth, estimators, 3, 0.5, 0.7, 300, seed=1, group="b").table.squeeze()
    assert row.attrs["true_life"] == pytest.approx(np.exp(3))
    assert agrees(row["coverage"], 0.7, row["coverage_se"])
    assert agrees(row["rmse"], 0.5 / np.sqrt(3), row["rmse_se"])


def test_a_competing_risks_design():
    truth = fl.CompetingRisks({"wear": fl.Weibull(2, 100), "shock": fl.Weibull(2, 200)})
    estimators = {
        "it": fl.MaximumLikelihood(fl.CompetingRisks({mode: fl.Weibull(2) for mode in truth.model}))
    }
    row = fl.study(truth, estimators, 6, replicates=200, seed=1).table.squeeze()
    assert row.attrs["true_life"] == pytest.approx(np.sqrt(-np.log(0.9) / (100**-2 + 200**-2)))
    assert agrees(row["refused"], 0.8**6 + 0.2**6, row["refused_se"])  # a mode with no failure
    assert agrees(row["bias"], (special.digamma(6) - np.log(6)) / 2, row["bias_se"])
    by_mode = fl.study(truth, estimators, 6, replicates=2, seed=1, mode="shock").table
    assert by_mode.attrs["true_life"] == pytest.approx(200 * np.sqrt(-np.log(0.9)))


def test_checks_gain_power_against_a_wrong_shape():
    estimators = {"wrong": fl.Weibull(shape=4), "free": fl.Weibull(), "own": Shortest()}
    result = fl.study(fl.Weibull(1.5, 1), estimators, 10, replicates=500, seed=1, checks=True)
    wrong, free, own = (result.table.squeeze("n").sel(estimator=name) for name in estimators)
    assert min(wrong["percentile_alarm"], wrong["ad_alarm"]) > 0.9
    assert agrees(free["ad_alarm"], 0.05, free["ad_alarm_se"])
    assert own["ad_alarm"].isnull()
    assert len(result.check_rows()) == 4


def test_checks_on_censored_samples_and_on_a_method_that_refuses_them_all():
    estimators = {"exact": fl.Lognormal(), "VASM": fl.Vasm(fl.Lognormal())}
    table = fl.study(TRUTH, estimators, 10, replicates=50, seed=1, stop_after=8, checks=True).table.squeeze(
        "n"
    )
    assert table["percentile_alarm"].notnull().to_numpy().tolist() == [True, False]
    assert table["ks_alarm"].isnull().all()


def test_the_seed_decides_the_table_and_a_neighbour_does_not():
    def table(seed, **others):
        estimators = {**others, "it": fl.Vasm(fl.Lognormal(), resamples=200)}
        return fl.study(TRUTH, estimators, 3, replicates=100, seed=seed).table.sel(estimator=["it"])

    xr.testing.assert_identical(table(1), table(1, other=fl.Vasm(fl.Lognormal(), resamples=100)))
    assert table(1)["bias"] != table(2)["bias"]


@pytest.fixture(scope="module")
def small():
    estimators = {
        "=exact": fl.Weibull(),
        "VASM 寿命": fl.Vasm(fl.Lognormal(), resamples=200),
        "own": Shortest(),
    }
    return fl.study(TRUTH, estimators, [5, 1], replicates=40, seed=1, checks=True, stop_time=1000)


def test_csv_has_a_row_for_each_estimator_and_size(small, tmp_path):
    small.to_csv(tmp_path / "study.csv")
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["estimator"], row["n"]) for row in rows[:3]] == [
        ("'=exact", "5"),
        ("'=exact", "1"),
        ("VASM 寿命", "5"),
    ]
    assert len(rows) == 6
    assert float(rows[2]["bias"]) == small.table["bias"].sel(estimator="VASM 寿命", n=5)
    assert (rows[1]["coverage"], float(rows[1]["refused"])) == ("", 1)


def test_a_saved_study_is_the_same_study(small, tmp_path):
    small.save(tmp_path / "study.nc")
    loaded = fl.load(tmp_path / "study.nc")
    xr.testing.assert_identical(loaded.table, small.table)
    assert (loaded.truth, loaded.estimators, loaded.design) == (small.truth, small.estimators, small.design)
    assert (repr(loaded), loaded.check_rows()) == (repr(small), small.check_rows())
    with xr.open_dataset(tmp_path / "study.nc", engine="h5netcdf") as opened:
        xr.testing.assert_equal(opened["coverage"], small.table["coverage"])
    assert "stop_time=1000" in repr(small)
    assert "VASM 寿命" in small._repr_html_()


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        (fl.Basquin().fix(intercept=25, slope=-4, sigma=0.3), {"stresses": [40, 80]}),
        (fl.GroupedLife({"a": TRUTH, "b": TRUTH}), {"group": "a"}),
        (fl.CompetingRisks({"a": TRUTH, "b": fl.Weibull(2, 9)}), {"mode": "b"}),
    ],
    ids=["S-N", "grouped", "competing"],
)
def test_other_truths_are_saved_too(truth, options, tmp_path):
    result = fl.study(truth, {"it": Recorder()}, 2, replicates=2, seed=1, **options)
    result.save(tmp_path / "study.nc")
    loaded = fl.load(tmp_path / "study.nc")
    assert (loaded.truth, loaded.question, loaded.design) == (truth, result.question, result.design)
    assert len(loaded.estimators["it"]) < 200


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"truth": fl.Lognormal(sigma=1)}, "Give mu"),
        ({"truth": "lognormal"}, "truth must be a model"),
        ({"estimators": [fl.Lognormal()]}, "as a dict"),
        ({"estimators": {"it": fl.Vasm}}, "neither a model nor an estimator"),
        ({"n": 0}, "at least 1"),
        ({"n": 2.5}, "whole number"),
        ({"confidence": 95}, "give 0.95"),
        ({"replicates": 10**8}, "past the limit"),
        ({"stop_after": 4}, "cannot stop after 4"),
        ({"stresses": [1, 2]}, "cannot be simulated with stresses"),
        ({"stress": 3}, "does not apply"),
        ({"replicate": 3}, "Unknown argument"),
        ({"executor": 4}, "executor must be"),
        ({"truth": fl.GroupedLife({"a": TRUTH})}, "Name the group"),
        ({"truth": fl.GroupedLife({"a": TRUTH}), "group": "a", "checks": True}, "plain life data"),
    ],
)
def test_wrong_arguments_are_refused(changes, cause):
    with doubts_ignored(), pytest.raises(fl.ArgumentError, match=cause):
        fl.study(**{"truth": TRUTH, "estimators": {"it": fl.Lognormal()}, "n": 3, **changes})


def test_nuts_fits_that_fail_their_diagnostics_are_counted_and_announced():
    estimator = fl.Bayes(fl.Lognormal(sigma=0.5), "nuts", draws=50, tune=100, chains=2)
    with pytest.warns(fl.FewlivesWarning, match="NUTS diagnostics in 100.0%"):
        table = fl.study(TRUTH, {"NUTS": estimator, "exact": estimator.model}, 4, 0.9, 0.8, 5, seed=1).table
    assert table["unconverged"].squeeze().to_numpy().tolist() == [1, 0]
    assert agrees(
        *table["bias"].squeeze(), 1.25 * 0.25 / np.sqrt(5 * 25)
    )  # medians of about 25 effective draws
