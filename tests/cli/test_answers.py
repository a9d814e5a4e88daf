"""What the commands lead with, and the tests that labs really run."""

import re
from pathlib import Path

import numpy as np
import pytest
from cases import FILES, OVEN, STAIRCASE
from pages import Page
from scipy import stats

import fewlives as fl


def test_an_unusable_bound_is_said_in_words_and_its_remedy_gives_the_tables_figure(run):
    out, record = run("fit", "excavator").out, run("fit", "excavator", "--json").json
    assert out.split("\n\n")[1].startswith("These data cannot give a usable 95% bound: two lives say almost")
    assert "0.02375" not in out
    assert "one more specimen" in out
    assert (record["usable"], record["life_lower"]) == (False, pytest.approx(0.02375, rel=1e-3))
    remedy = re.search(r"as in (--sigma) ([\d.]+)\.", out).groups()
    wanted = np.exp(
        np.log([9870, 4179]).mean() - 0.4 * (stats.norm.ppf(0.9) + stats.norm.ppf(0.95) / np.sqrt(2))
    )
    assert run("fit", "excavator", *remedy, "--json").json["life_lower"] == pytest.approx(wanted)
    assert {"value": 0.4, "life_lower": pytest.approx(wanted)} in record["by_assumed_scatter"]


def test_the_calibrated_bound_leads_when_it_is_lower(run):
    Path("stopped.csv").write_text("hours,status,count\n600,F,1\n783,S,4\n")
    out, record = (
        run("fit", "stopped.csv", "--shape", 1.5).out,
        run("fit", "stopped.csv", "--shape", 1.5, "--json").json,
    )
    two, four = (
        (2 * (600**1.5 + 4 * 783**1.5) * -np.log(0.9) / stats.chi2.ppf(0.95, k)) ** (1 / 1.5) for k in (2, 4)
    )
    assert [record[key] for key in ("life_lower", "calibrated_lower", "leading_lower")] == pytest.approx(
        [two, four, four]
    )
    assert f"90% of specimens outlast {four:.1f} hours" in out
    assert f"the posterior's own, {two:.1f} hours, can hold less often" in out
    run("report", "stopped.csv", "--shape", 1.5, "--stop-time", 783, "--replicates", 100)
    page = Page(Path("report.html"))
    assert f"outlast {four:.1f} hours" in page.text
    assert page.row("estimator")[4] == "delivered at worst"
    assert "guessed" not in page.text


@pytest.mark.parametrize(
    "arguments",
    [("compare", "axle", "--replicates", 50), ("fit", "axle", "--method", "vasm", "--save", "fit.nc")],
)
def test_the_same_command_gives_the_same_bytes(run, arguments):
    def output():
        return run(*arguments, "--json").out, [path.read_bytes() for path in Path().iterdir()]

    assert output() == output()


def test_remedies_name_options_here_and_arguments_in_python(run):
    Path("one.csv").write_text("hours\n100\n")
    said = run("fit", "one.csv", status=2).err
    assert "--shape 4" in said
    assert "fl." not in said
    with pytest.raises(fl.UnanswerableError, match=r"shape=4, or give fl\.fit a prior") as error:
        fl.fit(fl.Weibull(), fl.LifeData([100]))
    assert "--" not in str(error.value)


def test_a_temperature_column_is_fitted_and_not_pooled(run):
    record = run("fit", FILES / "oven.csv", "--at", "temperature=55", "--method", "mle", "--json").json
    assert [record["life"], record["life_lower"]] == pytest.approx([21301.6, 8899.8], rel=1e-4)
    assert "--at temperature=VALUE" in run("fit", FILES / "oven.csv").out
    assert "--relation temperature=arrhenius" in run("fit", FILES / "oven.csv", "--model", "weibull").out
    linear = run(
        "fit", FILES / "oven.csv", "--model", "lognormal", "--relation", "temperature=linear", "--json"
    ).json
    assert linear["model"] == "Accelerated(Lognormal(), temperature='linear')"
    assert "--at voltage does not apply" in run("fit", FILES / "oven.csv", "--at", "voltage=3", status=2).err


def test_a_staircase_is_warned_of_and_the_remedy_gives_its_strength(run):
    remedy = re.search(
        r"hold a staircase.* Use (--model) ([\w-]+)", run("fit", FILES / "staircase.csv").out
    ).groups()
    record = run(
        "fit", FILES / "staircase.csv", *remedy, "--method", "mle", "--reliability", 0.5, "--json"
    ).json
    assert (record["strength"], record["cycles"]) == (pytest.approx(206.58, rel=1e-4), 2e7)
    assert "cycles at a stress of" in run("fit", FILES / "staircase.csv", "--method", "dixon-mood").out


def test_late_entry_and_an_age(run):
    assert "--shape 2:6" in run("fit", FILES / "late_entry.csv", status=2).err
    record = run("fit", FILES / "late_entry.csv", "--method", "mle", "--age", 30, "--time", 40, "--json").json
    life = stats.weibull_min(2.7574, scale=44.162)
    assert record["life"] == pytest.approx(19.526, rel=1e-4)
    assert record["aged"]["life"] == pytest.approx(life.isf(0.9 * life.sf(30)), rel=1e-4)
    assert record["times"][0]["reliability"] == pytest.approx(life.sf(40) / life.sf(30), rel=1e-4)
    assert "that have reached 30" in run("fit", FILES / "late_entry.csv", "--shape", "2:6", "--age", 30).out


def test_forecast(run):
    wanted = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives")).forecast([100, 100, 2000], 300)
    Path("fleet.csv").write_text("hours\n100\n2000\n100\n")
    for fleet in (("--ages", "100,2000", "--count", "2,1"), ("--fleet", "fleet.csv")):
        record = run("forecast", "bearing_lives", "--horizon", 300, *fleet, "--json").json
        assert record["probability"] == pytest.approx(wanted.probability.values)
    assert "Of 2 units" in run("forecast", "bearing_lives", "--horizon", 300).out
    assert "--ages" in run("forecast", "axle", "--horizon", 300, status=2).err


def test_priors_are_given_as_options(run):
    for options, bound in [
        (("--shape", "gamma(9, scale=1/3)"), 829.5),
        (("--shape", "truncnorm(-2, inf, 3, 1)"), 823.8),
        (("--shape", "1:4", "--assume", "scale=LifePrior(0.9, Range(500, 2000))"), 765.6),
        (("--model", "loglogistic"), 477.0),
    ]:
        assert run("fit", "bearing_lives", *options, "--json").json["life_lower"] == pytest.approx(
            bound, rel=0.003
        )


def test_a_study_takes_several_truths_and_another_target(run):
    truths = ("--truth", "Weibull(2, 1)", "--truth", "Weibull(4, 1)")
    rows = run(
        "study",
        *truths,
        "--estimator",
        "Weibull()",
        "--n",
        4,
        "--target",
        "shape",
        "--level",
        0.8,
        "--replicates",
        500,
        "--json",
    ).json["rows"]
    assert [row["true_value"] for row in rows] == pytest.approx([2, 4])
    assert all(abs(row["coverage"] - 0.8) < 4 * row["coverage_se"] for row in rows)


@pytest.mark.parametrize(
    ("model", "data", "where", "pictures", "words"),
    [
        (
            fl.Accelerated(temperature="arrhenius"),
            OVEN,
            {"temperature": 55},
            ["Life against temperature", "Probability plot"],
            "lies 30 below",
        ),
        (fl.FatigueStrength(), STAIRCASE, {}, ["The test, in order", "Share broken by stress"], "Dixon–Mood"),
    ],
    ids=["accelerated", "staircase"],
)
def test_each_new_model_has_its_report(tmp_path, model, data, where, pictures, words):
    page = Page(fl.report(fl.compare(data, model, seed=1, replicates=20, **where), tmp_path / "report.html"))
    assert set(pictures) <= set(page.pictures)
    assert words in page.text


def test_a_bound_that_cannot_be_calibrated_says_so_and_a_forecast_leads_with_the_calibrated(run):
    assert (
        "No calibrated bound is known"
        in run("fit", FILES / "staircase.csv", "--model", "fatigue-strength").out
    )
    assert "calibrated" not in run("fit", "axle").out
    Path("stopped.csv").write_text("hours,status,count\n600,F,1\n783,S,4\n")
    out = run("forecast", "stopped.csv", "--shape", 1.5, "--ages", 0, "--count", 1000, "--horizon", 783).out
    assert 620 < int(re.search(r"at most (\d+) fail", out)[1]) < 660  # Weibayes has 63.8% fail
    assert (
        "is for one" in run("forecast", "axle", "--horizon", 1, "--fleet", FILES / "oven.csv", status=2).err
    )
