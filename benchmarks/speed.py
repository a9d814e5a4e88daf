"""Speed as ratios to a peer, in one run on one core. Exits with 1 if a target is missed.

Run: uv run --group benchmark python benchmarks/speed.py [WORDS OF A ROW]
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import compileall
import logging
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from statistics import median
from tempfile import mkdtemp
from time import perf_counter

import numpy as np
import pymc as pm
import surpyval
from scipy import stats

import fewlives as fl

ROUNDS = 7
rng = np.random.default_rng(1)


def weibull_lives(n=5):
    return 1000 * rng.weibull(2, n)


def study(truth, estimator, n, replicates, **design):
    return lambda: fl.study(
        truth, {"ours": estimator}, n, replicates=replicates, progress=False, **design
    ), replicates


def repeated(work, times):
    return lambda: [work() for _ in range(times)], times


def pivotal_bound():
    fit = surpyval.Weibull.fit(weibull_lives(), how="MPP")
    return fit.quantile_cb(0.1, bound="lower", method="pivotal")


def censored_wald_bound():
    lives = rng.lognormal(0, 0.5, 10)
    while (lives < 1.2).sum() < 2:  # the peer raises on these, where a study counts a refusal
        lives = rng.lognormal(0, 0.5, 10)
    return surpyval.LogNormal.fit(np.minimum(lives, 1.2), c=1 * (lives >= 1.2)).quantile_cb(
        0.1, bound="lower"
    )


def bootstrap():
    return stats.bootstrap((rng.normal(size=12),), np.mean, n_resamples=10_000, method="percentile", rng=rng)


def own_nuts():
    """With as many draws as the peer. By default, a run is lengthened until its bound is steady."""
    return fl.fit(fl.Weibull(), fl.LifeData(weibull_lives()), "nuts", draws=1000, progress=False)


def plain_pymc():
    with pm.Model():
        shape, scale = pm.LogNormal("shape", 1, 1), pm.LogNormal("scale", 7, 2)
        pm.Weibull("life", shape, scale, observed=weibull_lives())
        return pm.sample(chains=4, cores=1, progressbar=False, compute_convergence_checks=False)


def process(*arguments):
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 1


def wald_curve(data):
    fit = surpyval.AFT(surpyval.LogNormal).fit(
        x=data.cycles, Z=np.log(data.stress)[:, None], c=1 * ~data.failed
    )
    return fit.quantile_cb(0.1, Z=np.log([[300.0]]), bound="lower")


def report(*arguments):
    return process("-m", "fewlives", "report", *arguments, "-o", FOLDER / "report.html")


def stopped():
    lives = np.sort(weibull_lives())
    return fl.LifeData([*lives[:4], lives[3:].mean()], [1, 1, 1, 1, 0])


FOLDER, SAMPLES = Path(mkdtemp()), Path(__file__).parents[1] / "tests" / "analysis"
CURVE = fl.SNData(
    np.repeat([400, 340, 290], 3),
    [6.1e4, 1.1e5, 8.2e4, 2.3e5, 5.6e5, 3.1e5, 9.4e5, 2e6, 2e6],
    [1] * 7 + [0] * 2,
)
(FOLDER / "curve.csv").write_text(
    "stress,cycles,status\n"
    + "".join(
        f"{s},{c},{'SF'[int(f)]}\n" for s, c, f in zip(CURVE.stress, CURVE.cycles, CURVE.failed, strict=True)
    )
)
(FOLDER / "looks.csv").write_text("lower,upper,count\n0,100,1\n100,200,3\n200,300,5\n300,400,2\n400,inf,4\n")
(FOLDER / "modes.csv").write_text("hours,mode\n120,A\n150,A\n175,B\n210,A\n240,A\n260,A\n300,B\n330,A\n")
PEER_CURVE = repeated(lambda: wald_curve(CURVE), 3)
FIT_EXCAVATOR, REPORT_EXCAVATOR = process("-m", "fewlives", "fit", "excavator"), report("excavator")

# What is timed, the target, ours and the peer. Each of those is a call and how many items it does.
ROWS = [
    (
        "study, free-shape Weibull, n = 5",
        500,
        study(fl.Weibull(2, 1000), fl.Weibull(), 5, 10_000),
        repeated(pivotal_bound, 30),
    ),
    (
        "study, time-censored lognormal, n = 10",
        20,
        study(fl.Lognormal(0, 0.5), fl.Lognormal(), 10, 2000, stop_time=1.2),
        repeated(censored_wald_bound, 20),
    ),
    (
        "one exact Weibull fit and bound",
        10,
        repeated(lambda: fl.fit(fl.Weibull(), fl.LifeData(weibull_lives())).life(0.9, 0.95), 100),
        repeated(lambda: surpyval.Weibull.fit(weibull_lives()).quantile_cb(0.1, bound="lower"), 20),
    ),
    (
        "study, VASM with 10,000 resamples",
        10,
        study(fl.Lognormal(0, 0.5), fl.Vasm(fl.Lognormal()), 2, 2000),
        repeated(bootstrap, 50),
    ),
    (
        "NUTS on a second data set",
        4,
        repeated(own_nuts, 1),
        repeated(plain_pymc, 1),
    ),
    (
        "fewlives fit, whole process",
        1,
        process("-m", "fewlives", "fit", "bearing_lives"),
        process("-c", "import scipy.stats, xarray"),
    ),
    (
        "Basquin with run-outs, fit and bound",
        10,
        repeated(lambda: fl.fit(fl.Basquin(), CURVE).life(0.9, 0.95, stress=300), 20),
        PEER_CURVE,
    ),
    (
        "study, Basquin with run-outs",
        30,
        study(
            fl.Basquin().fix(intercept=60, slope=-8, sigma=0.4),
            fl.Basquin(),
            3,
            300,
            stresses=[400, 340, 290],
            stop_time=2e6,
        ),
        PEER_CURVE,
    ),
    (
        "one calibrated bound, stopped test",
        1,
        repeated(lambda: fl.Calibrated(fl.Weibull()).fit(stopped()).life(0.9, 0.95), 50),
        repeated(pivotal_bound, 30),
    ),
    *(
        (
            f"fit {name}, against excavator",
            1 / 1.5,
            process("-m", "fewlives", "fit", *arguments),
            FIT_EXCAVATOR,
        )
        for name, arguments in {
            "S-N": [FOLDER / "curve.csv"],
            "accelerated": [SAMPLES / "oven.csv"],
            "staircase": [SAMPLES / "staircase.csv", "--model", "fatigue-strength"],
            "late entry": [SAMPLES / "late_entry.csv", "--shape", "2:6"],
        }.items()
    ),
    *(
        (f"report {name}, against excavator", 1 / 3, report(*arguments), REPORT_EXCAVATOR)
        for name, arguments in {
            "plates": ["plates"],
            "vibration": ["bearing_vibration"],
            "inspections": [FOLDER / "looks.csv"],
            "modes": [FOLDER / "modes.csv", "--model", "competing-risks"],
        }.items()
    ),
]


def seconds_each(work, items):
    start = perf_counter()
    work()
    return (perf_counter() - start) / items


def main():
    compileall.compile_dir(fl.__path__[0], quiet=1)  # as an install does, and as the peer's libraries are
    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    print(f"{'work':44} {'ours, ms':>10} {'peer, ms':>10} {'ratio':>7} {'target':>7}")
    met = True
    for name, target, ours, peer in ROWS:
        if not all(word in name for word in sys.argv[1:]):
            continue
        # The two take turns, so that both see the same load. The first turn warms them up.
        turns = [
            (seconds_each(*ours), seconds_each(*peer)) for _ in range(3 if "report" in name else ROUNDS + 1)
        ][1:]
        own, other = map(median, zip(*turns, strict=True))
        met &= other / own >= target
        print(f"{name:44} {1e3 * own:10.4g} {1e3 * other:10.4g} {other / own:7.2f} {target:7.2f}", flush=True)
    shutil.rmtree(FOLDER)
    sys.exit(not met)


if __name__ == "__main__":
    main()
