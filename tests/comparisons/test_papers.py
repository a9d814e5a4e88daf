"""The recomputed tables differ from the printed ones just as their explanations say."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import fewlives as fl
from fewlives.comparisons.papers import PAPERS


@pytest.fixture(scope="module")
def tables():
    return {name: paper.tables(1) for name, paper in PAPERS.items()}


def pick(tables, paper, title, label=""):
    """Printed and computed values of the matching rows that the paper prints."""
    (table,) = (each for each in tables[paper] if each.title.startswith(title))
    return np.array(
        [
            (row.printed, row.computed)
            for row in table.rows
            if label in row.label and not np.isnan(row.printed)
        ]
    ).T


def test_every_table_is_complete(tables):
    assert list(tables) == ["excavator", "lugs", "bearings", "plates", "axle"]
    for table in (table for each in tables.values() for table in each):
        assert table.explanation.endswith(".")
        assert len({row.label for row in table.rows}) == len(table.rows) > 0
        assert all(
            type(row.computed) is type(row.printed) is float and np.isfinite(row.computed)
            for row in table.rows
        )


@pytest.mark.parametrize(
    ("paper", "title", "label", "tolerance"),
    [
        ("excavator", "Virtual", "", {"abs": 5e-5}),
        ("excavator", "Bootstrap", "", {"rel": 0.03}),
        ("excavator", "Two-sided", "Student", {"abs": 5e-5}),
        ("excavator", "Two-sided", "VASM", {"abs": 0.01}),
        ("excavator", "Table 2", "", {"rel": 0.025}),
        ("lugs", "Table 2: char", "Jeffreys", {"abs": 1}),
        ("lugs", "Table 2: char", "conjugate", {"abs": 1}),
        ("lugs", "Table 2: char", "VASM", {"rel": 0.005}),
        ("lugs", "Table 2: 95%", "Jeffreys", {"abs": 1}),
        ("lugs", "Table 2: 95%", "conjugate", {"abs": 1}),
        ("lugs", "Table 2: 95%", "VASM", {"rel": 0.005}),
        ("lugs", "Table 3", "Jeffreys", {"abs": 2e-4}),
        ("lugs", "Table 3", "conjugate", {"abs": 2e-4}),
        ("lugs", "Table 3", "VASM", {"rel": 0.04}),
        ("lugs", "Table 4", "group", {"abs": 0}),
        ("bearings", "Weibull", "survivors as failures", {"rel": 1e-4}),
        ("bearings", "Table 4", "mean", {"rel": 0.02}),
        ("bearings", "Table 7", "mean", {"rel": 0.04}),
        ("bearings", "Eqs. 10", "R(", {"abs": 0.01}),
        ("bearings", "Eqs. 12", "R(", {"abs": 0.01}),
        ("plates", "Table 3", "mean", {"abs": 0.01}),
        ("plates", "Table 4", "", {"rel": 0.02}),
        ("plates", "Table 5", "", {"rel": 0.006}),
        ("plates", "Table 6", "", {"rel": 0.006}),
        ("plates", "Table 7", "", {"rel": 0.006}),
        ("axle", "Kolmogorov", "", {"abs": 0}),
    ],
    ids=str,
)
def test_what_agrees(tables, paper, title, label, tolerance):
    printed, computed = pick(tables, paper, title, label)
    assert computed == pytest.approx(printed, **tolerance)


def test_what_does_not(tables):
    for title in ("Table 4", "Table 7"):
        printed, computed = pick(tables, "bearings", title, "sd")
        assert ((computed / printed > 1.025) & (computed / printed < 1.06)).all()
    assert pick(tables, "bearings", "Weibull", "R(1300")[1, 0] == pytest.approx(0.9233, abs=5e-5)
    assert pick(tables, "bearings", "Times").tolist() == [[0, 0], [0, 1]]
    printed, computed = pick(tables, "axle", "Two-sided")
    assert stats.gmean(printed) / stats.gmean(computed) == pytest.approx(1.033, abs=0.002)
    assert np.ptp(printed) / np.ptp(computed) == pytest.approx(7, abs=0.5)
    assert [row.computed for row in tables["axle"][1].rows[2:]] == pytest.approx([38155, 44734], abs=0.5)


def test_figures_that_follow_from_the_papers_own_equations(tables):
    peak = 10 ** (3.7311 - 0.2221**2 * np.log(10))
    assert f"{peak:.0f} hours" in tables["excavator"][-1].explanation
    truth = fl.Degradation(6).fix(
        mean_intercept=-1.6213, mean_slope=0.00043, sd_intercept=-0.6985, sd_slope=0.00025
    )
    life = fl.study(truth, {"it": fl.LeastSquares(fl.Degradation(6))}, 2, replicates=2, seed=1, times=[0, 1])
    assert f"{life.table.attrs['true_life']:,.0f} h" in tables["bearings"][-2].explanation


def test_importing_the_package_does_not_load_the_papers():
    code = "import sys, fewlives; sys.exit('fewlives.comparisons.papers' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
