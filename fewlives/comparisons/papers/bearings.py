"""Qin and others: two tests of bearing vibration, by DDBMC."""

from collections.abc import Iterator
from math import nan

from fewlives.comparisons.estimators.ddbmc import Ddbmc
from fewlives.comparisons.estimators.maximum_likelihood import MaximumLikelihood
from fewlives.comparisons.papers.base import Paper, Row, Table, rows
from fewlives.data import LifeData, load_dataset
from fewlives.inference import Fit
from fewlives.models import Degradation, Weibull

_TABLE_2 = {100: 0.9999, 300: 0.9998, 500: 0.9986, 700: 0.9955, 900: 0.9890, 1100: 0.9775, 1300: 0.9596}
_TABLE_4 = {
    "mean": [0.0846, 0.4906, 0.5230, 0.5314, 0.4856, 0.6085, 0.5374, 0.4192, 0.5070, 0.4608, 0.5540],
    "sd": [0.0635, 0.4218, 0.4543, 0.4676, 0.5516, 0.4955, 0.3701, 0.3253, 0.4416, 0.4336, 0.4886],
}
_TABLE_5 = {700: 0.9975, 900: 0.9907, 1100: 0.9701, 1300: 0.9363}
_TABLE_7 = {
    "mean": [0.1455, 0.1886, 0.7273, 0.8565, 0.5410, 0.9023, 0.8623, 0.6242, 0.9087, 1.1754, 0.6737],
    "sd": [0.4508, 0.4508, 1.0878, 1.2025, 0.9886, 1.2713, 0.8749, 0.8735, 0.9695, 1.5375, 1.3900],
}
_TABLE_8 = {3500: 0.9999, 4000: 0.9999, 4500: 0.9988, 5000: 0.9934}
_MOMENTS = (
    "The means agree within Monte Carlo error. The paper's Eq. 7 gives deviations 3% to 5% above those it "
    "prints; the cause is unknown."
)


def _by_time(fit: Fit, printed: dict[str, list[float]]) -> list[Row]:
    times = fit.inference.details["time"].to_numpy()
    return [
        row
        for name, values in printed.items()
        for row in rows((f"{name} at {time:g} h" for time in times), values, fit.inference.details[name])
    ]


def _paths(fit: Fit, printed: list[float]) -> list[Row]:
    labels = [f"ln {name}: {part}" for name in ("mean", "sd") for part in ("at time 0", "rise in 1,000 h")]
    parts = {"intercept": 1, "slope": 1000}
    values = [
        fit.parameter(f"{name}_{part}") * unit for name in ("mean", "sd") for part, unit in parts.items()
    ]
    return rows(labels, printed, values)


def _reliability(fit: Fit, printed: dict[int, float], suffix: str = "") -> list[Row]:
    return rows(
        (f"R({time} h){suffix}" for time in printed), list(printed.values()), fit.reliability(list(printed))
    )


def _tables(seed: int) -> Iterator[Table]:
    lives = load_dataset("bearing_lives")
    right, wrong = (MaximumLikelihood(Weibull()).fit(data, seed) for data in (lives, LifeData(lives.time)))
    weibull = []
    for fit, suffix in ((right, ""), (wrong, ", survivors as failures")):
        names = ("shape", "scale")
        weibull += rows(
            (name + suffix for name in names), [3.5699, 3175.8909], [fit.parameter(name) for name in names]
        )
        weibull += _reliability(fit, _TABLE_2, suffix)
    yield Table(
        "Weibull fit of the seven lives, and Table 2",
        weibull,
        "Two bearings survived to 4,000 h. The printed fit counts them as failures, against the paper's own "
        "Eq. 9; the second set of rows repeats that mistake and matches. The first set is the right fit.",
    )
    first = Ddbmc(Degradation(1.5)).fit(load_dataset("bearing_vibration"), seed)
    yield Table("Table 4: vibration at each time (g)", _by_time(first, _TABLE_4), _MOMENTS)
    yield Table(
        "Eqs. 10 and 11, and Table 5: paths and reliability at 1.5 g",
        _paths(first, [-1.2323, 0.61, -1.4095, 0.64]) + _reliability(first, _TABLE_5),
        "The larger deviations raise the sd path and lower the reliability. The paper calls DDBMC the "
        "conservative method, but at 1,300 h it is above the right Weibull fit, which gives 0.9233.",
    )
    second = Ddbmc(Degradation(6)).fit(load_dataset("bearing_vibration_db"), seed)
    yield Table("Table 7: rise in vibration at each time (dB)", _by_time(second, _TABLE_7), _MOMENTS)
    yield Table(
        "Eqs. 12 and 13, and Table 8: paths, reliability and life at 6 dB",
        _paths(second, [-1.6213, 0.43, -0.6985, 0.25])
        + _reliability(second, _TABLE_8)
        + rows(["life at 90% reliability (h)"], 6720, second.life(0.9)),
        "The larger deviations again lower the reliability a little. They do not explain the life: the "
        "paper's own equations give 6,277 h, so 6,720 may be a misprint. Either lies far beyond the last "
        "reading, at 3,983 h.",
    )
    rejected = []
    for fit, test in ((first, "1.5 g"), (second, "6 dB")):
        counts = [(fit.inference.details[name] < 0.05).sum() for name in ("ks_p_table", "ks_p_value")]
        rejected += rows(
            [f"{test}, parameters taken as known", f"{test}, allowing for the fit"], [0, nan], counts
        )
    yield Table(
        "Times, of 11, at which normality is rejected at 5%",
        rejected,
        "The paper finds every time normal. It seems to use the Kolmogorov-Smirnov table for known "
        "parameters, which passes almost anything when they are fitted; even that rejects the readings at "
        "447 h. About half the readings of the 6 dB test are zero, and a valid test rejects most times.",
    )


PAPER = Paper(
    "Qin, Shen, Chen and Gao, Reliability assessment of bearings based on performance degradation values "
    "under small samples",
    _tables,
)
