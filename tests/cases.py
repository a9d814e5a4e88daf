"""Small made-up data sets that several test files share."""

from pathlib import Path

import numpy as np

import fewlives as fl

FILES = Path(__file__).parent / "analysis"
OVEN, STAIRCASE, NO_PEAK, LATE, WEAK_FEW = (
    fl.read(FILES / f"{name}.csv")
    for name in ("oven", "staircase", "staircase_no_peak", "late_entry", "weak_few")
)
RUN_OUTS = fl.SNData(
    np.repeat([400, 340, 290], 3),
    [6.1e4, 1.1e5, 8.2e4, 2.3e5, 5.6e5, 3.1e5, 9.4e5, 2e6, 2e6],
    [1] * 7 + [0] * 2,
)
SYSTEM = fl.LifeData([120, 150, 175, 210, 240, 260, 300, 330], mode=list("AABAAABA"))
WATCHED = fl.LifeData(
    [14, 31, 36, 44, 40, 47, 52, 27], [1, 1, 1, 0, 1, 1, 0, 1], entry=[0, 20, 30, 29, 0, 35, 37, 0]
)
