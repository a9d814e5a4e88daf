"""Time to read 100,000 rows, against an earlier commit. Exits with 1 past 1.5 times as long.

Run: uv run python benchmarks/reading.py COMMIT
"""

import csv
import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl

ROOT = Path(__file__).parents[1]
ROWS, TURNS, LIMIT = 100_000, 5, 1.5
# Each line of input is a path. The processor's time is less noisy than the clock's on a shared machine.
WORKER = """
import sys, time
from fewlives.data.reading import read
for path in sys.stdin:
    start = time.process_time()
    read(path.strip())
    print(time.process_time() - start, flush=True)
"""


def tables():
    rng = np.random.default_rng(1)
    life = 1000 * rng.weibull(2, ROWS) + 1
    hours, status = np.minimum(life, 1500).round(2), np.where(life < 1500, "F", "S")
    stress = rng.choice([320, 280, 240], ROWS)
    log = {
        "Specimen": [f"A{row}" for row in range(ROWS)],
        "Operator": rng.choice(["Li", "Berg", "Okoro"], ROWS),
        "Diameter (mm)": rng.normal(10, 0.02, ROWS).round(2),
    }
    return {
        "bare lives.csv": {"hours": life.round(2)},
        "lives and status.csv": {"hours": hours, "status": status},
        "lab log.csv": log | {"hours": hours, "status": status},
        "lab log, no status.csv": log | {"hours": life.round(2)},
        "S-N.csv": {"stress": stress, "cycles": np.ceil(life * 1e3 * (stress / 300) ** -7).astype(int)},
        "intervals.csv": {"lower": np.floor(life), "upper": np.floor(life) + 10},
        "readings.csv": {
            "unit": [f"U{row // 100}" for row in range(ROWS)],
            "time": np.arange(ROWS) % 100,
            "value": life.round(3),
        },
        "lives and status.xlsx": {"hours": hours, "status": status},
    }


def save(path, columns):
    rows = [list(columns), *zip(*(np.asarray(cells).tolist() for cells in columns.values()), strict=True)]
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            return csv.writer(file).writerows(rows)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    return book.save(path)


def start(source):
    command, environment = [sys.executable, "-c", WORKER], os.environ | {"PYTHONPATH": str(source)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, cwd=source, env=environment, text=True, **pipes)


def seconds(worker, path):
    print(path, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main(commit):
    archive = subprocess.run(
        ["git", "archive", commit, "fewlives"], cwd=ROOT, capture_output=True, check=True
    )
    ratios = []
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as earlier:
        earlier.extractall(folder, filter="data")
        with start(folder) as then, start(ROOT) as now:
            for name, columns in tables().items():
                save(path := Path(folder, name), columns)
                turns = [[seconds(then, path), seconds(now, path)] for _ in range(TURNS)]
                before, after = np.median(turns, axis=0)
                ratios.append(after / before)
                print(f"{name:25} {before:5.2f} s then, {after:5.2f} s now, ratio {ratios[-1]:.2f}")
    return int(max(ratios) > LIMIT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
