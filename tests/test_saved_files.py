"""Files saved in each format must open for ever, with the answers that they gave then."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pages import Page

import fewlives as fl
from fewlives.inference.results.display import number

FOLDER = Path(__file__).parent / "saved" / "format-1"
ANSWERS = json.loads((FOLDER / "answers.json").read_text(encoding="utf-8"))


@pytest.mark.filterwarnings("ignore:Sampling noise")  # the small files hold few draws
@pytest.mark.parametrize("name", ANSWERS["fits"])
def test_a_saved_fit(name):
    fit, then = fl.load(FOLDER / f"{name}.nc"), ANSWERS["fits"][name]
    assert (repr(fit.estimator), fit.data.describe()) == (then["estimator"], then["data"])
    assert (fit.seed, len(fit.warnings)) == (1, then["warnings"])
    assert_allclose(fit.life(0.9, **then["where"]), then["life"], 1e-5)
    assert fit.has_bounds == (then["life_lower"] is not None)
    if fit.has_bounds:
        assert_allclose(fit.life(0.9, 0.9, **then["where"]), then["life_lower"], 1e-5)


@pytest.mark.parametrize("name", ["comparison", "study"])
def test_a_saved_table(name):
    result = fl.load(FOLDER / f"{name}.nc")
    for column, values in ANSWERS[name].items():
        assert_array_equal(result.table[column], values)


@pytest.mark.filterwarnings("ignore::fewlives.FewlivesWarning")  # the small files hold few draws
@pytest.mark.parametrize(
    ("name", "picture"), [("general-path", "Unit paths"), ("likelihood", "p-S-N curves")]
)
def test_a_saved_fit_is_reported(tmp_path, name, picture):
    fit, then = fl.load(FOLDER / f"{name}.nc"), ANSWERS["fits"][name]
    comparison = fl.compare(fit.data, {name: fit}, confidence=0.9, **then["where"])
    page = Page(fl.report(comparison, tmp_path / "report.html"))
    assert len(page.warnings) >= then["warnings"]
    assert number(then["life_lower"], fit.inference.uncertainty.digits) in page.text
    assert picture in page.pictures


SECOND = FOLDER.with_name("format-2")


@pytest.mark.parametrize(
    ("name", "then"), json.loads((SECOND / "answers.json").read_text(encoding="utf-8")).items()
)
def test_a_file_of_format_2(name, then):
    result = fl.load(SECOND / f"{name}.nc")
    if not isinstance(result, fl.Fit):
        assert_array_equal(result.table[then["column"]], then["values"])
        assert str(result.question) == then["question"]
        return
    assert (repr(result.estimator), result.data.describe()) == (then["estimator"], then["data"])
    answer = getattr(result, then["ask"])(*then["arguments"], **then["where"])
    assert_allclose(answer, then["answer"], 1e-5)
