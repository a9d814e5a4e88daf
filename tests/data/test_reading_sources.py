"""Paths, streams, encodings, workbooks, frames and the limits on size."""

import gc
import io
import json
import os
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fewlives import validate
from fewlives.data import DegradationData, LifeData, load_dataset
from fewlives.data.datasets import DATASETS
from fewlives.data.reading import read
from fewlives.errors import ArgumentError, DataError

LIVES = LifeData([9.875, 4179], [True, False])
ROWS = [["Life (h)", "failed"], [9.875, True], [4179, False]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return io.BytesIO(stream.getvalue())


@pytest.mark.parametrize("name", DATASETS)
def test_bundled_files(name):
    data = read(files("fewlives.data") / "sets" / f"{name}.csv")
    assert (data, data.name) == (load_dataset(name), name)


def test_reference_files():
    folder = os.environ.get("FEWLIVES_REFERENCE_DATA")
    if not folder:
        pytest.skip("FEWLIVES_REFERENCE_DATA does not name the folder of reference data")
    expected = json.loads(Path(folder, "expected.json").read_text(encoding="utf-8"))
    for prefix, kind in {
        "life": "life",
        "interval": "life",
        "sn": "S-N",
        "degradation": "degradation",
    }.items():
        paths = list(Path(folder).glob(f"{prefix}_*.csv"))
        assert paths
        for path in paths:
            data, table = read(path), pd.read_csv(path)
            assert (data.kind, data.notes) == (kind, ())
            for header in {"time", "lower", "upper", "count", "stress", "cycles", "value"} & set(table):
                np.testing.assert_allclose(getattr(data, header), table[header], rtol=1e-14)
            for figure in {"n", "failures"} & set(expected.get(path.name, ())):
                assert getattr(data, figure) == expected[path.name][figure]


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        *((name, "甲组") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", "Größe µ"),
        ("gbk", "第一批次"),
        *(("gbk", label) for label in ("母材", "焊缝", "甲", "A组")),
        ("cp932", "試験片"),
        ("cp1252", "OPERAÇÃO"),
        ("cp1251", "Первая партия"),
    ],
)
def test_encodings(encoding, label):
    data = read(io.BytesIO(f"time,group\n10,{label}\n".encode(encoding)))
    assert data.group.tolist() == [label]
    assert any("not UTF-8" in note for note in data.notes) == (not encoding.startswith("utf"))


def test_named_and_damaged_encodings():
    assert read(io.BytesIO("time,group\n10,Ω".encode("cp1253")), encoding="cp1253").group.tolist() == ["Ω"]
    with pytest.raises(DataError, match=r"Row 3.*encoding="):
        read(io.BytesIO("time,group\n10,äöüé\n".encode() + b"20,\xe4\n"))


def test_standard_input_loads_no_heavy_library():
    script = (
        "import sys; from fewlives.data.reading import read; before = set(sys.modules); "
        "heavy = {'pandas', 'python_calamine', 'charset_normalizer'} - before; "
        "print(read('-').describe(), heavy & sys.modules.keys())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=b"hours\n5\n7+", capture_output=True, check=True
    )
    assert done.stdout.strip() == b"1 failure, 1 suspension, hours set()"


def test_sources_that_cannot_be_read(tmp_path):
    with pytest.raises(DataError, match="no file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="folder"):
        read(tmp_path)
    with pytest.raises(DataError, match="neither text nor"):
        read(io.BytesIO(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256))))
    with pytest.raises(DataError, match="damaged"):
        read(io.BytesIO(saved(workbook(a=ROWS)).read(900)))
    with pytest.raises(ArgumentError, match="LifeData"):
        read([1, 2])


def test_workbook_with_one_filled_sheet():
    data = read(saved(workbook(Tests=[["Rig 4"], [], *([None, *row] for row in ROWS), ["Mean", 2094]])))
    assert (data, data.time_unit, data.notes[0]) == (LIVES, "h", "Read sheet 'Tests'.")


def test_choice_of_sheet():
    book = workbook(First=[["time"], [1]], Second=ROWS)
    with pytest.raises(DataError, match=r"'First', 'Second'.*sheet="):
        read(saved(book))
    with pytest.raises(DataError, match="no sheet 'Third'"):
        read(saved(book), sheet="Third")
    assert read(saved(book), sheet="second") == read(saved(book), sheet=3) == LIVES


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "=A3*2"])
def test_formula_without_a_result_is_not_a_gap(cell):
    with pytest.raises(DataError, match="Row 4, column 1"):
        read(saved(workbook(a=[["time"], [10], [20], [cell]])))


def test_far_cell_is_refused_before_the_sheet_is_loaded():
    book = workbook(a=ROWS)
    book["a"]["XFD900000"] = 1
    with pytest.raises(DataError, match="past the limit"):
        read(saved(book))


def test_frames():
    assert read(pd.DataFrame(ROWS[1:], columns=ROWS[0])) == LIVES
    assert read(pd.Series([9.875, 4179])) == LifeData([9.875, 4179])
    assert read(pd.Series([5, 7], name="hours")).time_unit == "hours"
    assert "Skipped as empty: row 3." in read(pd.Series([5, 7, None])).notes
    wide = pd.DataFrame({1: [0.1, 0.4], 2: [0.2, None]}, index=pd.Index([0, 100], name="time"))
    assert read(wide) == DegradationData(["1", "1", "2"], [0, 100, 0], [0.1, 0.4, 0.2])
    with pytest.raises(DataError, match="Row 2, column 1"):
        read(pd.DataFrame({"time": [5, None], "status": ["F", "F"]}))


@pytest.mark.parametrize("text", ["1200,2100,3300,4100", "1200 2100 3300", "hours;1200;2100"])
def test_lives_along_one_row_get_the_remedy(text):
    with pytest.raises(DataError, match="a row of its own"):
        read(io.StringIO(text))


def test_a_unit_in_both_the_header_and_a_row_of_units_stands_once():
    assert read(io.StringIO("Life (h)\n(h)\n5\n7")).time_unit == "h"


def test_reading_leaves_the_garbage_collector_running():
    with pytest.raises(DataError, match="empty"):
        read(io.StringIO(""))
    assert gc.isenabled()


def test_limits(monkeypatch, tmp_path):
    class Endless:
        def read(self, size):
            return b"1\n" * (size // 2)

    packed = saved(workbook(a=[["time"], *[[1]] * 2000]))
    monkeypatch.setattr(validate, "MAX_FILE_BYTES", 30_000)
    monkeypatch.setattr(validate, "MAX_ROWS", 50)
    (tmp_path / "big.csv").write_bytes(b"1\n" * 20_000)
    for source in (Endless(), tmp_path / "big.csv", io.StringIO("1\n" * 51), pd.Series(np.ones(1000))):
        with pytest.raises(DataError, match="past the limit"):
            read(source)
    with pytest.raises(DataError, match="unpacks past the limit"):
        read(packed)
    assert read(io.StringIO("time\n" + "1\n" * 50)).n == 50
