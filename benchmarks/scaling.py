"""What ten times the work costs, and a million replicates' memory. Exits with 1 past 12 times, or 1 GB.

Run: uv run python benchmarks/scaling.py
"""

import resource
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import fewlives as fl
from fewlives.data.reading import write

TRUTH = fl.Weibull(2, 1000)


def lives(n):
    return TRUTH.simulate(n, seed=1, stop_time=1500)


def reading(n, folder):
    write(lives(n), folder / f"{n}.csv")
    return lambda: fl.read(folder / f"{n}.csv")


def fitting(model):
    def prepare(n, _):
        data = lives(n)
        return lambda: fl.fit(model, data).life(0.9, 0.95)

    return prepare


def reporting(n, folder):
    data = lives(n)
    return lambda: fl.report(fl.fit(fl.Weibull(), data), folder / "report.html")


def resampling(resamples, _):
    return lambda: fl.Vasm(fl.Lognormal(), resamples=resamples).fit(fl.load_dataset("axle")).life(0.9, 0.95)


def studying(replicates, _=None):
    return lambda: fl.study(TRUTH, {"exact": fl.Weibull()}, 5, replicates=replicates, progress=False)


def with_modes(count, _):
    data = fl.CompetingRisks({str(mode): TRUTH for mode in range(count)}).simulate(20 * count, seed=1)
    return lambda: fl.fit(fl.CompetingRisks(), data).life(0.9, 0.95)


def curves(replicates, _):
    truth, design = (
        fl.Basquin().fix(intercept=60, slope=-8, sigma=0.4),
        {"stresses": [400, 340, 290], "stop_time": 2e6},
    )
    return lambda: fl.study(
        truth, {"posterior": fl.Basquin()}, 3, replicates=replicates, progress=False, **design
    )


WORK = {
    "read rows": (reading, 10_000),
    "Weibull fit, lives": (fitting(fl.Weibull()), 10_000),
    "lognormal fit, lives": (fitting(fl.Lognormal()), 10_000),
    "report, lives": (reporting, 10_000),
    "VASM resamples": (resampling, 100_000),
    "study replicates": (studying, 10_000),
    "S-N study replicates": (curves, 100),
    "failure modes": (with_modes, 2),
}


def cost(work):
    """The best of three times, and the peak of memory allocated."""
    times = []
    for _ in range(3):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def million_replicates():
    studying(1_000_000)()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        peak = pool.submit(million_replicates).result()
    print(f"A study of a million replicates peaks at {peak / 1e6:.0f} MB for the whole process.")
    print(
        f"{'work':22} {'size':>10} {'seconds':>8} {'MB':>7} {'time ratio':>11} {'memory ratio':>13}  (to a "
        "tenth the size)"
    )
    worst = 0
    with TemporaryDirectory() as folder:
        for name, (prepare, size) in WORK.items():
            small, large = (cost(prepare(each, Path(folder))) for each in (size, 10 * size))
            ratios = [b / a for a, b in zip(small, large, strict=True)]
            worst = max(worst, *ratios)
            print(
                f"{name:22} {10 * size:10,} {large[0]:8.2f} {large[1] / 1e6:7.0f} {ratios[0]:11.1f} "
                f"{ratios[1]:13.1f}",
                flush=True,
            )
    sys.exit(worst > 12 or peak > 1e9)


if __name__ == "__main__":
    main()
