"""Liu and Sun: p-S-N curves of plates with a hole, by polynomial chaos."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from fewlives.comparisons.estimators import LeastSquares, PolynomialChaos
from fewlives.comparisons.papers.base import Paper, Row, Table, rows
from fewlives.data import load_dataset
from fewlives.inference import Fit
from fewlives.models import Basquin

_STRESSES = {"A": 88.59, "B": 52.78, "C": 33.47, "D": 70.97}
_RELIABILITIES = [0.95, 0.75, 0.5, 0.05]
_TABLE_3 = {
    "A": [11.9539, 0.0163, 0.3718, 0.0296, 0.2243],
    "B": [11.9779, 0.0506, 0.4296, 0.0301, 0.2015],
    "C": [11.9408, 0.0765, 0.4770, 0.0411, 0.2757],
    "D": [11.9304, 0.0251, 0.7061, 0.0751, 0.4817],
}
_TABLE_4 = {
    "A": [21858, 22679, 23267, 24769],
    "B": [152407, 170487, 184304, 222878],
    "C": [751774, 888313, 997574, 1323741],
    "D": [47445, 50167, 52151, 57324],
}
_TABLE_6 = {
    "A": [21766, 22427, 22897, 24088],
    "B": [161754, 172245, 179936, 200162],
    "C": [914865, 974719, 1018616, 1134133],
    "D": [45209, 47641, 49408, 53998],
}
_TRADITIONAL = {"m": [3.654, 3.797, 3.897, 4.140], "lg_C": [11.453, 11.746, 11.950, 12.447]}
_TABLE_5 = {"m": [3.657, 3.795, 3.892, 4.127], "lg_C": [11.460, 11.744, 11.942, 12.425]}
_TABLE_7 = {"m": [3.890, 3.921, 3.943, 3.996], "lg_C": [11.893, 11.970, 12.025, 12.156]}


def _level_lives(fit: Fit, printed: dict[str, list[int]]) -> list[Row]:
    result = []
    for group, stress in _STRESSES.items():
        level = fit.inference.details.sel(stress=stress)
        lg_c = float(level["lg_C_mean"]) - float(level["lg_C_sd"]) * ndtri(_RELIABILITIES)
        labels = (f"group {group}, {r:.0%} reliability" for r in _RELIABILITIES)
        result += rows(labels, printed[group], 10**lg_c / np.power(stress, float(level["m"])))
    return result


def _lines(fit: Fit, printed: dict[str, list[float]], prefix: str = "") -> list[Row]:
    line, result = fit.sn_line(_RELIABILITIES), []
    for name, values in printed.items():
        labels = (f"{prefix}{name.replace('_', ' ')} at {r:.0%} reliability" for r in _RELIABILITIES)
        result += rows(labels, values, line[name])
    return result


def _tables(seed: int) -> Iterator[Table]:
    data = load_dataset("plates")
    whole, half = (PolynomialChaos(Basquin(), first=first).fit(data, seed) for first in (None, 4))
    statistics = []
    for group, stress in _STRESSES.items():
        level = whole.details.sel(stress=stress)
        labels = (f"group {group}, {name}" for name in ("mean", "sd", "√n·D", "W²", "A²"))
        statistics += rows(
            labels, _TABLE_3[group], [level["lg_C_mean"], level["lg_C_sd"], *level["edf_statistic"]]
        )
    yield Table(
        "Table 3: lg C and its EDF statistics, plan 1",
        statistics,
        "Groups A to C give the printed deviations and statistics, which are thus of the eight lives, not of "
        "the large sample that the text describes. Group D does not, so its printed lives are probably not "
        "quite those analysed. That would also explain the paper's m of 3.897 against our 3.902; with its m, "
        "the means of A to C agree too.",
    )
    sampled = "Ours are exact quantiles of each level; the paper's come from 5,000 random draws. "
    yield Table(
        "Table 4: life by reliability, plan 1 (cycles)",
        _level_lives(whole, _TABLE_4),
        sampled + "That covers groups B and C. Group D is 1% to 2% higher in print, as its mean in Table 3 "
        "is. The 0.4% in group A has no known cause.",
    )
    yield Table(
        "Table 5: p-S-N lines, plan 1",
        _lines(whole, _TABLE_5, "chaos, ")
        + _lines(LeastSquares(Basquin()).fit(data, seed), _TRADITIONAL, "traditional, "),
        "All agree within 0.6%. Our two methods are identical: lg C is linear in lg N, so the expansion is "
        "first order and returns each level's mean and deviation. The paper's gap between them is not a "
        "difference of method, and its agreement does not validate the expansion.",
    )
    yield Table(
        "Table 6: life by reliability, plan 2 (cycles)",
        _level_lives(half, _TABLE_6),
        sampled + "That covers all but the 0.5% in group A, whose cause is unknown.",
    )
    yield Table(
        "Table 7: p-S-N lines, plan 2",
        _lines(half, _TABLE_7),
        "All agree within 0.6%. The paper judges the two plans by m and lg C, which hides the cost of four "
        "lives: at the lowest stress the 95% life is a fifth longer than with eight.",
    )


PAPER = Paper(
    "Liu and Sun (2020), Small sample-based fatigue reliability analysis using non-intrusive polynomial "
    "chaos, IEEE Access, doi 10.1109/ACCESS.2020.2983195",
    _tables,
)
