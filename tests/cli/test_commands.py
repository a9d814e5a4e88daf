import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pages import Page
from scipy import stats

import fewlives as fl


def test_fit_gives_the_published_bound_as_json(run):
    result = run("fit", "excavator", "--confidence", 0.75, "--time", 2000, "--json").json
    y = np.log([9870, 4179])
    assert result["life_lower"] == pytest.approx(567.5, abs=0.05)
    assert result["life"] > result["life_lower"]
    assert result["data"] == "2 failures, 0 suspensions, hours"
    predictive = stats.t(1, y.mean(), y.std(ddof=1) * np.sqrt(1.5)).sf(np.log(2000))
    assert result["times"][0]["predictive_reliability"] == pytest.approx(predictive, rel=1e-4)


def test_fit_says_what_it_read_and_the_answer(run):
    Path("lives.csv").write_text("Life (h);Status\n1313;F\n2288;F\n4000;S\nMean;\n")
    out = run("fit", "lives.csv").out
    assert "2 failures, 1 suspension, h." in out
    assert "Mean" in out  # the note on the skipped footer
    assert "cannot give a usable 95% bound: two failures say almost nothing about scatter" in out


def test_an_exact_fit_from_standard_input_loads_nothing_heavy():
    script = (
        "import sys\nfrom fewlives.cli import main\n"
        "try: main(['fit', '-', '--json'])\n"
        "finally: print({'pymc', 'arviz', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=b"1.2e5\n2.5e5\n4e5\n", capture_output=True, check=True
    )
    assert b'"life_lower": 1531.' in done.stdout
    assert done.stdout.splitlines()[-1] == b"set()"


@pytest.mark.parametrize(
    ("arguments", "model"),
    [
        ("bearing_lives", fl.Weibull()),
        ("bearing_lives --shape 2:6", fl.Weibull(fl.Range(2, 6))),
        ("bearing_lives --sigma 0.4", fl.Lognormal(sigma=0.4)),
        ("bearing_lives --material titanium", fl.Weibull(3)),
        ("bearing_lives --model fl.Weibull(4,Conjugate(3,scale=3e3))", fl.Weibull(4, fl.Conjugate(3, 3e3))),
        ("axle", fl.Lognormal()),
        ("axle --model weibull", fl.Weibull()),
        ("axle --shape 20", fl.Weibull(20)),
        ("lugs --group 3", fl.Weibull(4)),
        ("lugs --model grouped", fl.GroupedLife()),
        ("excavator_parts --sigma 0.4", fl.CompetingRisks(fl.Lognormal(sigma=0.4))),
        ("plates --slope 4 --scatter constant", fl.Basquin(slope=4)),
        ("bearing_vibration --method least-squares --path linear", fl.Degradation(1.5, "linear")),
        ("axle --method Vasm(Weibull(20),size=14)", fl.Weibull(20)),
    ],
)
def test_the_options_build_the_model(run, arguments, model):
    assert run("fit", *arguments.split(), "--json").json["model"] == repr(model)


def test_strength_inverts_life(run):
    life = run("fit", "plates", "--model", "basquin", "--stress", 170, "--json").json["life_lower"]
    strength = run("fit", "plates", "--model", "basquin", "--cycles", life, "--json").json["strengths"][0]
    assert strength["strength_lower"] == pytest.approx(170, rel=1e-5)


def test_a_method_with_no_bound_gives_null(run):
    result = run("fit", "bearing_vibration_db", "--method", "ddbmc", "--json").json
    assert result["life_lower"] is None
    assert result["extrapolated"] is True


def test_each_group_gets_a_result_and_a_refused_one_is_not_lost(run):
    Path("rigs.csv").write_text("rig,hours\na,100\na,150\nb,200\n")
    done = run("fit", "rigs.csv", "--by", "rig", "--json", status=2)
    assert done.json["groups"]["a"]["data"].startswith("2 failures")
    assert "two failures" in done.json["groups"]["b"]["error"]
    assert "Group b has no answer" in done.err


def test_labels_are_neither_markup_nor_formulas(run):
    Path("odd.csv").write_text("group,hours\n[red]x[/red],100\n[red]x[/red],150\n=1+1,200\n=1+1,300\n")
    out = run("compare", "odd.csv", "--method", "posterior", "--delivered", "none", "--csv", "out.csv").out
    assert "Group [red]x[/red]:" in out
    assert [row["group"] for row in csv.DictReader(Path("out.csv").read_text().splitlines())] == [
        "[red]x[/red]",
        "'=1+1",
    ]


def test_compare_keeps_a_row_for_a_method_that_cannot_answer(run):
    rows = run(
        "compare", "bearing_lives", "--method", "posterior", "--method", "vasm", "--json", "--seed", 1
    ).json["estimators"]
    assert rows[0]["life_lower"] == pytest.approx(280.05, abs=0.01)
    assert rows[0]["claimed"] == 0.95
    assert rows[0]["delivered"] > 0.9
    assert rows[1]["life"] is None
    assert "censored" in rows[1]["note"]


def test_saved_results_answer_and_report_again(run):
    first = run("fit", "bearing_lives", "--json", "--save", "fit.nc").json
    assert run("fit", "fit.nc", "--json").json == first
    table = run("compare", "axle", "--method", "mle", "--save", "axle.nc", "--json").json
    assert run("compare", "axle.nc", "--json").json == table
    done = run("report", "axle.nc")
    assert "Warning: “mle” claims 95%" in done.out
    assert f"{table['estimators'][0]['life_lower']:,.0f} hours" in Page(Path("report.html")).text
    assert "cannot change it" in run("fit", "fit.nc", "--shape", 2, status=2).err


def test_a_study_file_options_and_workers_give_the_librarys_table(run):
    Path("study.toml").write_text(
        'truth = "Weibull(shape=1.5, scale=1)"\nn = [3]\nseed = 4\nreplicates = 9\n'
        '[estimators]\nwrong = "Weibull(2.2)"\n'
    )
    options = [
        "--truth",
        "Weibull(1.5, 1)",
        "--estimator",
        "wrong=Weibull(shape=2.2)",
        "--n",
        "3",
        "--seed",
        4,
    ]
    by_file = run(
        "study", "study.toml", "--replicates", 2500, "--workers", 2, "--json", "--save", "s.nc"
    ).json
    assert (
        run(
            "study", *options, "--replicates", 2500, "--json", "--checkpoint", "chunks", "--csv", "s.csv"
        ).json
        == by_file
    )
    table = fl.study(fl.Weibull(1.5, 1), {"wrong": fl.Weibull(2.2)}, 3, replicates=2500, seed=4).table
    assert by_file["rows"][0]["coverage"] == table.coverage.item() == fl.load("s.nc").table.coverage.item()
    assert Path("s.csv").read_text().startswith("estimator,n,coverage")


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_study_runs_on_a_scheduler(run):
    from distributed import LocalCluster

    options = [
        "study",
        "--truth",
        "Weibull(2, 1)",
        "--estimator",
        "Weibull()",
        "--n",
        "3",
        "--seed",
        1,
        "--replicates",
        1500,
        "--json",
    ]
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert run(*options, "--scheduler", cluster.scheduler_address).json == run(*options).json


def test_plan_matches_the_success_run_formula(run):
    assert run("plan", "--life", 1000, "--confidence", 0.9, "--json").json["n"] == 22
    duration = 1000 * (np.log(0.05) / (5 * np.log(0.9))) ** 0.5
    assert (
        f"Test 5 specimens for {duration:,.1f} each."
        in run("plan", "--life", 1000, "--shape", 2, "--n", 5).out
    )


def test_plan_builds_on_earlier_lives(run):
    result = run("plan", "bearing_lives", "--shape", 2, "--life", 300, "--seed", 1, "--json").json
    chance = (1 + result["n"] * 300**2 / (fl.load_dataset("bearing_lives").time ** 2).sum()) ** -5
    assert abs(result["pass_chance"] - chance) < 4 * result["pass_chance_se"]
    assert result["next_specimen"]["next_margin"] < result["next_specimen"]["margin"]


def test_datasets_lists_each_with_its_source(run):
    listed = {row["name"]: row for row in run("datasets", "--json").json}
    assert listed["plates"]["data"].startswith("32 failures")
    assert all(f"Source: {row['source']}" in run("datasets").out for row in listed.values())


def test_reproduce_sets_printed_beside_recomputed(run):
    tables = run("reproduce", "axle", "--json").json["axle"]["tables"]
    assert 37445.5 in [row["printed"] for table in tables for row in table["rows"]]
    assert all(table["explanation"] in run("reproduce", "axle").out for table in tables)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit nothing.csv", "no file or bundled data set"),
        ("fit axle --confidence 95", "give 0.95"),
        ("fit axle --shape four", "takes a number"),
        ("fit axle --shape 4 --sigma 0.4", "--shape does not apply"),
        ("fit axle --threshold 3", "--threshold does not apply"),
        ("fit axle --stress 100", "--stress does not apply"),
        ("fit axle --model frechet", "Choose from: weibull"),
        ("fit axle --model basquin", "Basquin fits S-N data"),
        ("fit plates --model weibull", "--family weibull"),
        ("compare one.csv --method mle", "No method can answer"),
        ("report axle -o report.pdf", "end in .html"),
        ("fit bearing_lives --method vasm", "Use the posterior, which can"),
        ("fit axle --model __import__('os').getcwd()", "Unknown name"),
        ("fit axle --model Weibull(form=2)", "unexpected keyword argument"),
        ("fit axle --method mle --engine nuts", "applies only to a posterior"),
        ("fit axle --sheet 2", "applies to a data file"),
        ("fit axle --save missing/fit.nc", "folder does not exist"),
        ("fit lugs --save fit.nc", "Add --group"),
        ("fit lugs --group 9", "Choose from: 1, 2"),
        ("fit one.csv", "--shape 4"),
        ("fit one.csv --column time", "time=Hours"),
        ("fit bad.csv", "ow 3"),
        ("fit wear.csv", "--threshold"),
        ("report one.csv", "--shape 4"),
        ("report one.csv --shape 2 -o one.csv", "would replace a file"),
        ("study", "needs its truth and estimators and n"),
        ("study one.csv", "not a TOML study file"),
        ("study --truth Weibull(2) --estimator Weibull() --n 3", "Give scale"),
        ("study --truth Weibull(2,1) --estimator Weibull() --n three", "parted by commas"),
        ("plan", "--life 1000"),
        ("plan --life 100 --n 3", "--shape"),
        ("reproduce smith", "Choose from: excavator"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(run, arguments, message):
    Path("one.csv").write_text("hours\n100\n")
    Path("bad.csv").write_text("hours\n100\n-5\n200\n")
    Path("wear.csv").write_text("unit,time,value\na,1,1\na,2,2\nb,1,2\nb,2,4\n")
    error = run(*arguments.split(), status=2).err
    assert error.startswith("Error: ")
    assert error.count("\n") == 1
    assert message in error
    assert Path("one.csv").read_text() == "hours\n100\n"
    assert not Path("report.html").exists()


def test_a_tied_longest_life_without_a_status_is_doubted(run):
    Path("tied.csv").write_text("hours\n1200\n2100\n5000\n5000\n5000\n")
    Path("marked.csv").write_text("hours,status\n1200,F\n2100,F\n5000,F\n5000,F\n5000,F\n")
    assert "3 specimens share the longest life" in run("fit", "tied.csv", "--json").json["warnings"][0]
    assert run("fit", "marked.csv", "--json").json["warnings"] == []


def test_a_few_failures_among_thousands_have_their_confidence_measured(run):
    Path("fleet.csv").write_text("hours,status,count\n100,F,1\n250,F,2\n500,S,5000\n")
    row = run("compare", "fleet.csv", "--method", "posterior", "--seed", 1, "--json").json["estimators"][0]
    assert row["delivered"] + 3 * row["delivered_se"] < 0.95
    out = run("fit", "fleet.csv").out
    assert "beyond the longest time tested" in out
    assert "so low" not in out


def test_no_other_method_stands_in_for_a_group_that_has_no_answer(run):
    Path("rigs.csv").write_text("batch,hours\nA,100\nA,150\nA,210\nB,300\nB,>400\n")
    out = run("report", "rigs.csv", "--method", "posterior", "--method", "mle", "--delivered", "none").out
    page = Page(Path("report.html"))
    assert "the lowest bound of 1 group (of 2) with a bound" in out
    assert [text[:31] for text in page.warnings] == ["Warning. Group B has no answer."]
    assert page.headings.count("Data") == 1
