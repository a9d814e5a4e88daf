"""Model-made files that were written without sight of the reader. None may be misread in silence."""

import io
import re
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from fewlives.data.reading import read
from fewlives.errors import DataError

FOLDER = Path(__file__).with_name("fresh")
RIGHT = tomllib.loads((FOLDER / "readings.toml").read_text(encoding="utf-8"))
BESIDE = ("stress", "group", "entry", "temperature", "voltage")


def status(*states):
    """The edit that adds a status column."""
    return lambda text: "\n".join(map(",".join, zip(text.splitlines(), ["status", *states], strict=True)))


def replacing(old, new):
    return lambda text: re.sub(old, new, text)


def written(text):
    return lambda _: text


# What the reader must say, and then the options or the edit by which a user follows that advice.
ADVICE = {
    "rig_export.csv": ("'Anriss'.*Write F", replacing("Anriss", "F")),
    "jmp_censor.csv": ("as in JMP, give failure_code=0", {"failure_code": 0}),
    "sas_cens.csv": ("failure_code=0", {"failure_code": 0}),
    "minitab_worksheet.txt": ("by='Supplier'", {"by": "Supplier"}),
    "r_lung_style.csv": (r"'ignore': \['inst'\]", {"columns": {"ignore": ["inst"]}, "failure_code": 2}),
    "relay_ops.csv": ("'status': 'Contact welded", {"columns": {"status": 3}, "failure_code": "yes"}),
    "staircase_xo.csv": ("means a failure as failure_code", {"failure_code": "x"}),
    "odometer.csv": ("'start': 'Odometer at fitting", {"columns": {"start": 2, "end": 3}}),
    "removal_reason.csv": ("Add one of F and S", status(*"FSFSF")),
    "invalid_test.csv": ("Add one of F and S", status(*"FFSFF")),
    "swedish.csv": ("could be the status", replacing(r"(\d+);avbruten", r">\1;")),
    "dagger.csv": ("write >N", replacing("68.64†", ">68.64")),
    "bracketed.txt": ("write >N", replacing(r"\(600\)", ">600")),
    "ditto.csv": ("Fill it in", replacing(r"(\d+)(,\d+\n),", r"\1\2\1,")),
    "spanish.csv": ("'time': HEADER", {"columns": {"time": 3, "status": 4}, "failure_code": "rotura"}),
    "target_hours.csv": ("'time': HEADER", {"columns": {"time": 3, "status": 4}, "failure_code": "NOK"}),
    "transposed.csv": (
        "a row of its own",
        lambda text: "\n".join(map(",".join, zip(*(row.split(",") for row in text.split()), strict=True))),
    ),
    "stacked_blocks.csv": (
        "a column headed 'group'",
        written(
            "Unit,Hours,group\n1,410,Supplier A\n2,655,Supplier A\n3,720,Supplier A\n"
            "1,880,Supplier B\n2,1020,Supplier B\n3,1340,Supplier B"
        ),
    ),
    "side_by_side.csv": (
        "under each other, and add a group",
        written(
            "Stress,Cycles,group\n200,110000,As welded\n160,320000,As welded\n120,990000,As welded\n"
            "260,240000,Peened\n220,810000,Peened\n200,>5000000,Peened"
        ),
    ),
    "yellow_cells.xlsx": ("formatted unlike", None),
    "cell_comment.xlsx": ("Taken off test", None),
    "struck_out.xlsx": ("struck through", None),
    "error_cell.xlsx": ("formula has no result", None),
    "ambiguous_dates.csv": ("day or the month", None),
    "mixed_units.csv": ("holds for all rows", None),
    "log_cycles.csv": ("logarithms", None),
}


def expected(name):
    right, found = RIGHT[name], Counter()
    for row, life in enumerate(right["lives"]):
        life, _, count = life.partition(" x")
        ends = [life[1:], "inf"] if life[0] == ">" else (life.split("..") * 2)[:2]
        found[*map(float, ends), *(right[key][row] for key in BESIDE if key in right)] += int(count or 1)
    return found


def specimens(data):
    columns = data._arrays()
    if data.kind == "S-N":
        ends = data.cycles, np.where(data.failed, data.cycles, np.inf)
    else:
        ends = data.lower, data.upper
    beside = [columns[key] for name in BESIDE for key in (name, f"covariate_{name}") if key in columns]
    counts = columns.get("count", 1)
    return Counter(zip(*(np.repeat(column, counts).tolist() for column in (*ends, *beside)), strict=True))


def test_every_file_has_a_right_reading():
    assert {path.name for path in FOLDER.glob("[!.]*")} == {*RIGHT, "readings.toml"}


@pytest.mark.parametrize("name", [name for name in RIGHT if name not in ADVICE])
def test_read_rightly(name):
    data = read(FOLDER / name)
    assert (specimens(data), data.doubts) == (expected(name), ())


@pytest.mark.parametrize("name", ADVICE)
def test_refused_or_doubted_with_advice_that_works(name):
    advice, remedy = ADVICE[name]
    try:
        said = " ".join(read(FOLDER / name).doubts)
    except DataError as error:
        said = str(error)
    assert re.search(advice, said)
    if isinstance(remedy, dict):
        assert specimens(read(FOLDER / name, **remedy)) == expected(name)
    elif remedy:
        text = (FOLDER / name).read_bytes().decode("cp1252" if name == "rig_export.csv" else "utf-8")
        assert specimens(read(io.StringIO(remedy(text)))) == expected(name)
