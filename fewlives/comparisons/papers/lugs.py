"""Dui and Sun: seven groups of six lugs, as Weibull with shape 4."""

from collections.abc import Iterator
from math import nan

import numpy as np

from fewlives import edf
from fewlives.comparisons.checks.goodness import edf_tests, percentile_check
from fewlives.comparisons.estimators import EmpiricalBayes
from fewlives.comparisons.estimators.vasm import Vasm
from fewlives.comparisons.papers.base import Paper, Table, rows
from fewlives.data import load_dataset
from fewlives.inference import Bayes, Fit
from fewlives.models import Weibull
from fewlives.validate import Array

_SCALE = {
    "Jeffreys": [321095, 212586, 121001, 91393, 81729, 512039, 586354],
    "conjugate": [318112, 207824, 119321, 84987, 77568, 510774, 571828],
    "VASM": [329156, 217875, 124085, 93699, 83762, 525016, 601067],
}
_BOUND = {
    "Jeffreys": [279087, 184774, 105170, 79436, 71036, 445050, 509642],
    "conjugate": [295985, 186917, 109461, 71984, 66926, 491258, 511953],
    "VASM": [297991, 197179, 112271, 84788, 75808, 475027, 543884],
}
_EDF = {  # √n·D, W² and A², each by group
    "Jeffreys": [
        [0.6517, 0.9188, 0.8472, 0.6624, 0.8949, 0.5542, 0.9103],
        [0.1097, 0.1777, 0.1400, 0.0983, 0.1634, 0.0454, 0.1389],
        [0.8146, 1.2602, 0.9919, 0.5149, 0.8623, 0.3203, 0.7243],
    ],
    "conjugate": [
        [0.6328, 0.8918, 0.8273, 0.9054, 1.0804, 0.5590, 0.8269],
        [0.1119, 0.1677, 0.1427, 0.2183, 0.2687, 0.0455, 0.1212],
        [0.8172, 1.2318, 0.9918, 1.0665, 1.3089, 0.3228, 0.7069],
    ],
    "VASM": [
        [0.6995, 0.9457, 0.8807, 0.5852, 0.8104, 0.5083, 0.9897],
        [0.1072, 0.1901, 0.1383, 0.0818, 0.1357, 0.0498, 0.1637],
        [0.8395, 1.3289, 1.0278, 0.4490, 0.7554, 0.3225, 0.7842],
    ],
}
_OUTSIDE = {
    "Jeffreys": [1, 0, 0, 0, 0, 0, 1],
    "conjugate": [1, 0, 0, 0, 0, 0, 1],
    "VASM": [1, 0, 0, 0, 0, 0, 0],
}
_TESTS = ("√n·D", "W²", "A²")


def _checked(fit: Fit) -> tuple[Array, int]:
    """The EDF statistics, and the number of lives outside the central 95%. Neither needs simulation."""
    failing = 1 - fit.reliability(fit.data.time, point="mode").to_numpy()
    return edf.statistics(failing), int((np.abs(failing - 0.5) > 0.475).sum())


def _tables(seed: int) -> Iterator[Table]:
    model, groups = Weibull(shape=4), load_dataset("lugs").groups()
    methods = {
        "Jeffreys": Bayes(model),
        "conjugate": EmpiricalBayes(model),
        "VASM": Vasm(model, resamples=100_000),
    }
    fits = {name: [each.fit(data, seed) for data in groups.values()] for name, each in methods.items()}
    scales, bounds, statistics, outside = [], [], [], []
    for name, by_group in fits.items():
        labels = [f"{name}, group {group}" for group in groups]
        scales += rows(labels, _SCALE[name], [fit.parameter("scale", point="mode") for fit in by_group])
        bounds += rows(labels, _BOUND[name], [fit.parameter("scale", 0.95) for fit in by_group])
        found, counts = zip(*map(_checked, by_group), strict=True)
        for test, printed, column in zip(_TESTS, _EDF[name], np.transpose(found), strict=True):
            statistics += rows((f"{test}, {label}" for label in labels), printed, column)
        outside += rows(labels, _OUTSIDE[name], counts)
    yield Table(
        "Table 2: characteristic life (cycles)",
        scales,
        "The Jeffreys and conjugate rows agree to a cycle, once the paper's 'mean' is read as the posterior "
        "mode of log scale. The paper does not give its Weibull VASM. Ours is a reconstruction, chosen among "
        "many for its closeness, so agreement within 0.5% does not confirm it.",
    )
    yield Table(
        "Table 2: 95% lower bound on the characteristic life (cycles)",
        bounds,
        "The Jeffreys and conjugate rows agree to a cycle; VASM is the reconstruction. "
        "The printed VASM bound "
        "is 0.9277 of the Jeffreys estimate in every group, and such a bound holds 82% of the time, not 95%.",
    )
    yield Table(
        "Shape a of the conjugate prior",
        rows(
            (f"group {group}" for group in groups),
            nan,
            [fit.inference.details["a"] for fit in fits["conjugate"]],
        ),
        "The paper does not print these. A Gamma prior needs a above zero, so groups 4 and 5 have no prior "
        "at all; the paper uses their values regardless.",
    )
    yield Table(
        "Table 3: EDF statistics",
        statistics,
        "The Jeffreys and conjugate rows agree to rounding. The VASM rows carry the reconstruction's "
        "slightly larger scale.",
    )
    example = fits["Jeffreys"][0]
    yield Table(
        "5% critical values of the EDF statistics",
        rows(_TESTS, [0.895, 0.126, 0.754], edf_tests(example, 20_000)["critical"]),
        "The printed values belong to a normal with both parameters estimated. Ours are simulated for six "
        "Weibull lives of known shape. The printed ones reject a true model 11.5%, 21% and 21% of the time, "
        "which is why so many groups seem to fail.",
    )
    yield Table(
        "Table 4: lives outside the fitted 95% interval",
        outside
        + rows(
            ["false-alarm rate, Jeffreys"], 0.05, percentile_check(example, replicates=20_000)["false_alarm"]
        ),
        "The counts agree: group 1 has a life below, and group 7 one above except under VASM. The paper "
        "calls this a 5% test, but 5% applies to each life, and there are six.",
    )


PAPER = Paper(
    "Dui and Sun, Evaluation of characteristic life's estimation methods for small sample fatigue test data",
    _tables,
)
