"""The reader raises only its own errors, and gives back what ``write`` wrote."""

import contextlib
import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fewlives.data import DegradationData, LifeData, SNData
from fewlives.data.reading import csv_text, read, write
from fewlives.data.reading.options import ROLES
from fewlives.errors import DataError, FewlivesError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

HEADERS = ["time", "N", "status", "censor", "stress", "count", "mode", "lower", "upper", "unit", "value"]
HEADERS += ["group", "runout", "Life (h)", "x", "#", ""]
HEADERS += [
    "start",
    "end",
    "c",
    "n",
    "failures",
    "suspensions",
    "at risk",
    "entry",
    "Temp",
    "R",
    "Life A",
    "Life B",
]
HEADERS += [
    "Failure date",
    "Installed",
    "Remarks",
    "time1",
    "time2",
    "T",
    "E",
    "300 MPa",
    "Last inspected",
    "Mass",
]
CELLS = ["0", "1", "2", "10", "2.5", "9,870", "1.234", "1 000", "1e999", "-1", ">5", "<5", "7+", "inf", "nan"]
CELLS += ["F", "S", "T", "Mean", "max", "n", "# a", "h", "-", '"', "", " ", "²", "two words"]
CELLS += [
    "2020-01-01",
    "20200101",
    "1/2/2021",
    "1:30:00",
    "0:00",
    "5k",
    "5 (RO)",
    "1-2",
    "Left",
    "*",
    "5%",
    "3",
]
AWKWARD = [
    "=1+1",
    "'=a",
    "-",
    "@x",
    "Total",
    "max",
    "#1",
    "# a",
    "---",
    "a,b",
    'a"b',
    "a;5;b",
    "a\nb",
    "甲",
    "n",
]
AWKWARD += ["time", "F", "1", "1,5", "a\t1", "NA"]

text = st.text(st.characters(exclude_categories=["Cc", "Cs"]), max_size=6).map(str.strip)
MISSING = ("", "<NA>")
labels = st.sampled_from(AWKWARD) | text.filter(lambda label: label not in MISSING)
units = st.sampled_from(["", "h", "10^3 cycles", "N/mm²", "小时", "%", "a (b)", "=x", "-", "a, b"])
positive = st.floats(1e-300, 1e300) | st.integers(1, 9999).map(lambda n: n / 1000) | st.integers(1, 5)
options = st.fixed_dictionaries(
    {},
    optional={
        "kind": st.sampled_from(["life", "sn", "degradation"]),
        "decimal": st.sampled_from(".,"),
        "failure_code": st.sampled_from(["1", "F"]),
        "by": st.integers(1, 4),
        "columns": st.dictionaries(
            st.sampled_from(["time", "status", "lower", "upper", "value", "unit", "stress", "ignore"])
            | st.sampled_from(ROLES),
            st.integers(1, 4),
            max_size=2,
        ),
    },
)


@st.composite
def tables(draw):
    header = draw(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=4))
    cells = st.sampled_from(CELLS) | st.sampled_from(CELLS[:5])
    rows = draw(st.lists(st.lists(cells, min_size=len(header) - 1, max_size=len(header)), max_size=5))
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, [header, *rows]))


@st.composite
def datasets(draw):
    n = draw(st.integers(1, 5))

    def column(values):
        return draw(st.lists(values, min_size=n, max_size=n))

    def maybe(values):
        return column(values) if draw(st.booleans()) else None

    common = {"group": maybe(labels), "time_unit": draw(units)}
    time, counts = np.array(column(positive), dtype=float), maybe(st.integers(1, 1000))
    names = draw(
        st.lists(st.sampled_from(["voltage", "time", "status", "温度", "x_1"]), unique=True, max_size=2)
    )
    conditions = {
        "covariates": {name: column(positive | st.integers(-1, 1)) for name in names},
        "covariate_units": {name: draw(units) for name in names},
    }
    entry = time * column(st.sampled_from([0, 0.25])) if draw(st.booleans()) else None
    kind = draw(st.sampled_from(["life", "intervals", "sn", "degradation"]))
    common |= {"sn": conditions, "degradation": {}}.get(kind, {**conditions, "entry": entry})
    match kind:
        case "life":
            return LifeData(time, column(st.booleans()), counts, maybe(labels | st.just("")), **common)
        case "intervals":
            low, high = np.array(column(st.sampled_from([(0, 1), (0.5, 1), (1, 1), (1, np.inf)]))).T
            return LifeData.from_intervals(time * low, time * high, counts, maybe(labels), **common)
        case "sn":
            return SNData(column(positive), time, column(st.booleans()), stress_unit=draw(units), **common)
    values = column(st.floats(allow_nan=False, allow_infinity=False))
    return DegradationData(column(labels), np.arange(n) * 1.125, values, value_unit=draw(units), **common)


@seeded
@given(st.binary(max_size=80) | st.text(max_size=80).map(str.encode))
def test_any_bytes_give_data_or_our_error(content):
    with contextlib.suppress(FewlivesError):
        assert read(io.BytesIO(content)).n > 0


@seeded
@given(tables(), st.just({}) | options)
def test_any_table_gives_data_or_our_error(table, options):
    with contextlib.suppress(FewlivesError):
        assert read(io.StringIO(table), **options).n > 0


@seeded
@given(data=datasets())
def test_round_trip(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    write(data, path)
    back = read(path)
    assert (back, back.covariate_units) == (data, data.covariate_units)
    assert all(getattr(back, label) == getattr(data, label) for label in data.labels if label != "name")


@pytest.mark.parametrize("label", ["5%", "0.5 %", "Note:", ":"])
def test_labels_that_look_like_numbers_or_notes_come_back(tmp_path, label):
    for data in (LifeData([1, 2], group=[label] * 2), DegradationData([label], [0.0], [1.0])):
        write(data, tmp_path / "a.csv")
        assert read(tmp_path / "a.csv") == data


def test_written_labels_are_not_formulas(tmp_path):
    write(LifeData([1, 2], mode=["=1+1", "wear"], group=["-a", "@b"], time_unit="h"), tmp_path / "a.csv")
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines())) == [
        ["time (h)", "status", "mode", "group"],
        ["1", "F", "'=1+1", "'-a"],
        ["2", "F", "wear", "'@b"],
    ]
    assert [csv_text(cell) for cell in ("+1", " =a", "a=b", "")] == ["'+1", "' =a", "a=b", ""]


def test_writing_to_a_missing_folder(tmp_path):
    with pytest.raises(DataError, match="Cannot write"):
        write(LifeData([1]), tmp_path / "absent" / "a.csv")
