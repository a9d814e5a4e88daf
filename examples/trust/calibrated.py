"""The grid behind the calibrated bound: calibrated.py CELLS.csv [REPLICATES]. It takes about 15 minutes."""

import sys
from itertools import product

import numpy as np
import pandas as pd

import fewlives as fl

TRUTHS = {
    fl.Weibull: fl.Weibull(2, 1),
    fl.Lognormal: fl.Lognormal(0, 0.6),
    fl.Loglogistic: fl.Loglogistic(3, 1),
}
# n, the failures that are expected by the stop, and the reliability
STOPPED = [
    *[
        (30, 3, 0.5),
        (300, 4, 0.9),
        (300, 10, 0.9),
        (3000, 3, 0.9),
        (3000, 6, 0.99),
        (5, 3.5, 0.9),
        (10, 8, 0.5),
    ],
    *[(2, 1.6, 0.5), (3, 2, 0.9), (10, 5, 0.1), (300, 15, 0.1)],
]


def time_by_which(share, truth):
    return float(np.exp(truth.definition.distribution(truth.truth(), {}).log_life(np.array(1 - share))))


def cells():
    """Each as its group, the truth, the model, n, the reliability and the design."""
    for family, truth in TRUTHS.items():
        spread, value = truth.parameters()[1].name, truth.assumptions()[0].value
        known, cheap = family(**{spread: value}), family is fl.Weibull
        for n, expected, reliability in STOPPED:
            stop = {"stop_time": time_by_which(expected / n, truth)}
            if family is not fl.Loglogistic or expected < 5:  # its fits are the slowest
                yield "stopped at a time", truth, family(), n, reliability, stop
            yield "stopped, scatter known", truth, known, n, reliability, stop
        for n, stop_after in [(2, None), (10, 3)]:
            yield "complete or stopped at a failure", truth, family(), n, 0.9, {"stop_after": stop_after}
        for n, shares, reliability in [(10, [0.15, 0.5, 0.75], 0.9), (100, [0.01, 0.04, 0.09], 0.5)]:
            looks = {"inspections": [time_by_which(share, truth) for share in shares]}
            for model in (family(), known) if cheap or (n, family) == (10, fl.Lognormal) else (known,):
                yield "inspected", truth, model, n, reliability, looks
    for shape, n, stop in product([2, 2.5, 4, 6], [2, 4, 30], [None, 0.9]):
        yield (
            "shape in Range(2, 6)",
            fl.Weibull(shape, 1),
            fl.Weibull(fl.Range(2, 6)),
            n,
            0.9,
            {"stop_time": stop},
        )
    for sigma, n in product([0.2, 0.8], [1, 10]):
        yield (
            "sigma in Range(0.2, 0.8)",
            fl.Lognormal(0, sigma),
            fl.Lognormal(sigma=fl.Range(0.2, 0.8)),
            n,
            0.9,
            {},
        )
    for family, stop, stress, reliability in [("lognormal", 2e6, 290, 0.9), ("weibull", 9e5, 250, 0.5)]:
        truth = fl.Basquin(family).fix(intercept=60, slope=-8, sigma=0.4)
        design = {"stresses": [400, 340, 290], "stop_time": stop, "stress": stress}
        yield "S-N with run-outs", truth, fl.Basquin(family), 3, reliability, design


rows, replicates = [], int(sys.argv[2]) if len(sys.argv) > 2 else 5000
for group, truth, model, n, reliability, design in cells():
    methods = {"posterior": model, "calibrated": fl.Calibrated(model)}
    table = fl.study(truth, methods, n, reliability, replicates=replicates, seed=1, **design).table.isel(n=0)
    rows.append(
        {"group": group, "truth": truth, "model": model, "n": n, "reliability": reliability, "design": design}
    )
    for name, column in product(methods, ["coverage", "tightness", "refused"]):
        rows[-1][f"{name} {column}"] = table[column].sel(estimator=name).item()
    pd.DataFrame(rows).to_csv(sys.argv[1], index=False)
columns = {"cells": ("n", "size")}
for name in ("posterior", "calibrated"):
    columns |= {
        f"{name}, least": (f"{name} coverage", "min"),
        f"{name}, tightness": (f"{name} tightness", "median"),
    }
print(pd.DataFrame(rows).groupby("group", sort=False).agg(**columns).round(3).to_string())
