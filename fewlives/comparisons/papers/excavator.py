"""Shao and others: two excavator lives, by VASM and a bootstrap."""

from collections.abc import Iterator
from math import log, nan

import numpy as np

from fewlives.comparisons.estimators.vasm import Vasm
from fewlives.comparisons.papers.base import Paper, Table, rows
from fewlives.data import load_dataset
from fewlives.inference import fit
from fewlives.models import Lognormal

_VIRTUAL = [3.3694, 3.5354, 3.6207, 3.6211, 3.6521, 3.6566, 3.9588, 3.9633, 3.9943, 3.9947, 4.0800, 4.2460]
_RELIABILITIES = [0.368, 0.5, 0.75, 0.9, 0.95, 0.99]
_LIVES = {  # by two-sided level; the last is the mean life
    0.75: [6384, 5372, 3803, 2787, 2314, 1633, 6124],
    0.90: [5909, 4974, 3525, 2585, 2147, 1516, 5667],
    0.95: [5647, 4753, 3367, 2469, 2051, 1448, 5416],
}


def _tables(seed: int) -> Iterator[Table]:
    data, ten = load_dataset("excavator"), log(10)
    vasm, plain = (
        Vasm(Lognormal(), resampling=how, interval="bias-corrected").fit(data, seed)
        for how in ("interpolated", "plain")
    )
    exact = fit(Lognormal(), data, seed=seed)
    yield Table(
        "Virtual sample, 2 → 12 (lg hours)",
        rows(["ξ"], 0.5727, vasm.details["xi"])
        + rows((f"point {i + 1}" for i in range(12)), _VIRTUAL, np.log10(vasm.details["virtual_sample"])),
        "These agree to rounding. The paper's list of points has lg 4197, a misprint for lg 4179.",
    )
    names = ["mean of the means", "sd of the means", "mean of the sds", "sd of the sds"]
    ours, others = (
        [f(each.details[name].to_numpy()) / ten for name in ("mu", "sigma") for f in (np.mean, np.std)]
        for each in (vasm, plain)
    )
    yield Table(
        "Bootstrap distribution (lg hours)",
        rows(names, [3.8120, 0.0645, 0.2221, 0.0305], ours)
        + rows((f"{name}, plain resampling" for name in names), nan, others),
        "The paper describes plain resampling, but its figures match draws from the sorted sample joined by "
        "straight lines, which it does not mention. That narrows the scatter by about 12%. The virtual "
        "sample is symmetric, so the means centre on 3.8077; the printed 3.8120 is too far off for Monte "
        "Carlo error, and the cause is unknown.",
    )
    yield Table(
        "Two-sided 75% interval of the mean (lg hours)",
        rows(["VASM, lower", "VASM, upper"], [3.7311, 3.8793], vasm.interval("mu", 0.75) / ten)
        + rows(["Student t, lower", "Student t, upper"], [3.3571, 4.2582], exact.interval("mu", 0.75) / ten),
        "VASM differs by little more than the Monte Carlo error of 10,000 bias-corrected resamples. Student "
        "t is the exact posterior interval. The paper reads VASM's narrowness as accuracy, but with two "
        "lives its 75% interval holds the true mean 24% of the time.",
    )
    lives = []
    for level, printed in _LIVES.items():
        side = (1 + level) / 2
        labels = [f"{level:.0%} confidence, {100 * r:g}% reliability" for r in _RELIABILITIES]
        lives += rows(labels, printed[:-1], vasm.life(_RELIABILITIES, side))
        lives += rows([f"{level:.0%} confidence, mean life"], printed[-1], vasm.mean_life(side))
    yield Table(
        "Table 2: life by confidence and reliability (hours)",
        lives + rows(["exact one-sided 75% bound, 90% reliability"], nan, exact.life(0.9, 0.75)),
        "The paper takes the lower end of a two-sided interval, so its 75%, 90% and 95% are one-sided 87.5%, "
        "95% and 97.5%, and are computed as such. The lives agree within about 2%: Monte Carlo error, and "
        "a slightly larger printed sigma. Both treat sigma as known, which two lives cannot justify; the "
        "last row allows for that.",
    )
    low, sigma = float(vasm.parameter("mu", 0.875)), float(vasm.parameter("sigma"))
    peak = np.exp(low - sigma**2)
    yield Table(
        "Peak of the density at 75% confidence",
        rows(["time (hours)"], 4400, peak)
        + rows(
            ["density (per million hours)"],
            165.86,
            1e6 * np.exp(-(sigma**2) / 2) / (peak * sigma * np.sqrt(2 * np.pi)),
        ),
        "The paper's own mean and sigma put the peak at 4145 hours, so 4400 is a misreading. Its Eq. 10 "
        "misplaces ln 10 under the root, and its Eq. 11 leaves out sigma.",
    )


PAPER = Paper(
    "Shao, Lu, Wang and Xiang (2019), Fatigue reliability assessment of small sample excavator working "
    "devices based on Bootstrap method, Frattura ed Integrità Strutturale 48, 757-767",
    _tables,
)
