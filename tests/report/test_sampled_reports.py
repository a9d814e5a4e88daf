"""Reports on S-N and degradation data, through the command line's defaults."""

import pytest
from degradation.wear import ACCELERATING_WEAR
from pages import Page

from fewlives.cli import main


def written(folder, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["report", *arguments, "--seed", "1", "-o", str(folder / "report.html")])
    assert stop.value.code == 0
    return Page(folder / "report.html")


def test_plates(tmp_path):
    page = written(tmp_path, "plates", "--replicates", "50")
    assert {"p-S-N curves", "Residuals", "All methods", "LOO and Pareto k"} <= set(page.pictures)
    assert page.warnings == []
    assert page.row("model") == ["model", "elpd", "behind the best", "high Pareto k"]
    lines = [row for row in page.rows if row[0] == "Polynomial chaos" and ";" in row[1]]
    assert lines[0][3] == "3.902; 11.958"  # the median line of Liu and Sun's first plan
    assert page.row("Maximum likelihood, Wald")[4].endswith(tuple("0123456789"))  # its delivered confidence


def test_bearings_give_no_life_but_show_both_posteriors_and_the_actual_lives(tmp_path):
    page = written(tmp_path, "bearing_vibration", "--replicates", "20")
    assert {"Unit paths", "Mean and scatter", "Residuals", "All methods"} <= set(page.pictures)
    assert {"Posterior, correlated", "Posterior, independent", "DDBMC", "Weibull fit of actual lives"} <= set(
        page.pictures["All methods"]
    )
    assert page.row("Weibull fit of actual lives")[1] == "0.9233"
    assert "at least 47.9% of units outlast 1,300 hours" in page.text[: page.text.index("readings (g)")]
    assert "Life table" not in page.text
    assert any("90% outlast at about 1,449 hours" in text for text in page.warnings)
    assert (page.row("trend")[3], page.row("crossings")[3]) == ("fails", "passes")
    assert "%" in page.row("Posterior, correlated")[4]  # its delivered confidence


def test_a_named_form_is_kept_and_the_report_shows_one_that_fits(tmp_path):
    named = ["--threshold", "10", "--model", "wiener", "--path", "linear", "--delivered", "none"]
    page = written(tmp_path, str(ACCELERATING_WEAR), *named)
    assert "curvature" in page.row("linear Wiener process, units alike")[4]
    assert page.row("power path for each unit")[4] == "fits"
    assert any("Another form (power path for each unit) fits" in text for text in page.warnings)
    assert page.row("unit")[1] == "remaining life"


def test_readings_that_are_not_normal_are_warned_of(tmp_path):
    page = written(tmp_path, "bearing_vibration_db", "--method", "ddbmc")
    assert any("fail a test of normality at 7 of 11 times" in text for text in page.warnings)
    assert "There is no confidence bound" in page.text
