"""The data classes refuse what is invalid, stay unchanged and describe themselves."""

import pickle

import numpy as np
import pytest

from fewlives.data import DegradationData, LifeData, SNData, load_dataset
from fewlives.data.reading import read
from fewlives.errors import ArgumentError, DataError


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (LifeData, ([],), "empty"),
        (LifeData, ([1, 0],), "row 2"),
        (LifeData, ([1, np.nan],), "row 2"),
        (LifeData, ([np.inf],), "finite"),
        (LifeData, ([[1, 2], [3, 4]],), "flat"),
        (LifeData, (["a"],), "numbers"),
        (LifeData, ([True],), "plain numbers"),
        (LifeData, (np.ma.array([1, 2], mask=[0, 1]),), "masked"),
        (LifeData, ([1, 2], [True]), "1 value for 2 rows"),
        (LifeData, ([1, 2], ["F", "S"]), "True"),
        (LifeData, ([1, 2], [1, 2]), "row 2"),
        (LifeData, ([1], None, [1.5]), "whole"),
        (LifeData, ([1], None, [2e9]), "limit"),
        (LifeData.from_intervals, ([2], [1]), "not below lower"),
        (LifeData.from_intervals, ([-1], [1]), "lower"),
        (LifeData.from_intervals, ([0], [np.inf]), "says nothing"),
        (SNData, ([0], [1]), "stress"),
        (SNData, ([1, 2], [1]), "cycles"),
        (DegradationData, (["a", "a"], [1, 1], [1, 2]), "two readings"),
        (DegradationData, (["a"], [-1], [1]), "time"),
        (DegradationData, (["a"], [1], [np.nan]), "missing"),
        (DegradationData, ([None], [1], [1]), "unit"),
    ],
)
def test_invalid_data(make, arguments, message):
    with pytest.raises(DataError, match=message):
        make(*arguments)


def test_data_cannot_be_changed():
    time = np.array([1.0, 2.0])
    data = LifeData(time)
    time[0] = 9
    for each in (data, pickle.loads(pickle.dumps(data))):
        assert each.time.tolist() == [1, 2]
        with pytest.raises(AttributeError):
            each.name = "other"
        with pytest.raises(ValueError, match="read-only"):
            each.lower[0] = 5


def test_intervals_and_counts():
    data = LifeData.from_intervals([0, 2, 3], [1, 2, np.inf], [4, 1, 10])
    assert (data.n, data.failures, data.time.tolist()) == (15, 5, [1, 2, 3])
    assert data.describe() == "5 failures (4 found at inspection), 10 suspensions"


def test_groups():
    data = LifeData([1, 2, 3], group=["b", "a", "b"])
    assert list(data.groups().items()) == [("b", LifeData([1, 3])), ("a", LifeData([2]))]
    assert data.pooled() == LifeData([1, 2, 3])
    assert DegradationData([1, 1], [0, 0], [1, 2], group=["a", "b"]).pooled().units == ("a 1", "b 1")


def test_missing_readings_are_noted():
    data = DegradationData(["a", "a"], [0, 1], [1, np.nan])
    assert (data.value.tolist(), data.notes) == ([1], ("1 missing reading left out.",))


def test_load_dataset():
    assert load_dataset("excavator") == LifeData([9870, 4179])
    assert load_dataset("plates").describe() == "32 failures, 0 run-outs, 4 stress levels (MPa), cycles"
    assert load_dataset("bearing_vibration").describe() == "77 readings (g), 7 units, 11 times, hours"
    with pytest.raises(ArgumentError, match="excavator"):
        load_dataset("digger")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entry": [0, 9]}, "entry in row 2 is 9.0: a unit must enter before"),
        ({"entry": [5, 0]}, "entry in row 1"),
        ({"entry": [-1, 0]}, "entry in row 1"),
        ({"entry": [0, np.nan]}, "entry in row 2"),
        ({"entry": [1]}, "1 value for 2 rows"),
        ({"covariates": [1, 2]}, "must be a dict"),
        ({"covariates": {"R ratio": [1, 2]}}, "keyword"),
        ({"covariates": {"voltage": [1, np.nan]}}, "voltage in row 2"),
        ({"covariates": {"voltage": [1]}}, "1 value for 2 rows"),
        ({"covariates": {"voltage": [1, 2]}, "covariate_units": {"volts": "V"}}, "not a covariate"),
        ({"covariates": {"temperature": [1, 2]}, "covariate_units": {"temperature": "R"}}, "°C, K or °F"),
        ({"covariates": {"temperature": [1, -2]}, "covariate_units": {"temperature": "K"}}, "absolute zero"),
    ],
)
def test_invalid_entry_and_covariates(options, message):
    with pytest.raises(DataError, match=message):
        LifeData([5, 8], **options)


def test_entry_is_none_unless_a_unit_entered_late():
    assert LifeData([5, 8], entry=[0, 0]).entry is None
    data = LifeData([5, 8], entry=[0, 2], group=["a", "b"])
    assert data.groups() == {"a": LifeData([5]), "b": LifeData([8], entry=[2])}
    assert data.pooled() != LifeData([5, 8])


def test_a_unit_found_failed_was_working_when_it_entered():
    assert LifeData.from_intervals([0], [9], entry=[4]).lower.tolist() == [4]


@pytest.mark.parametrize("make", [LifeData, lambda time, **more: SNData([3, 2, 1], time, **more)])
def test_covariates_follow_their_rows(make):
    heat = {"covariates": {"temperature": [85, 125, 150]}, "covariate_units": {"temperature": "deg F"}}
    data = pickle.loads(pickle.dumps(make([9, 5, 2], group=["a", "b", "a"], **heat)))
    first = data.groups()["a"]
    assert first.covariates["temperature"].tolist() == [85, 150]
    assert first.covariate_units == {"temperature": "°F"}
    assert data.pooled() == make([9, 5, 2], **heat) != make([9, 5, 2])
    assert data.pooled() != make([9, 5, 2], covariates={"temperature": [85, 125, 151]})
    assert make([9, 5, 2]).covariates == {}
    with pytest.raises(TypeError):
        data.covariates["voltage"] = [1, 2, 3]
    for each in (data, first):
        with pytest.raises(ValueError, match="read-only"):
            each.covariates["temperature"][0] = 1


@pytest.mark.parametrize(
    ("data", "columns"),
    [
        (
            LifeData([5, 9], [1, 0], [2, 3], ["seal", ""], entry=[0, 4], group=["a", "b"]),
            "time failed count mode group entry",
        ),
        (
            LifeData.from_intervals([0, 5], [5, np.inf], covariates={"voltage": [5, 9]}),
            "lower upper failed count voltage",
        ),
        (
            SNData([300, 200], [1e4, 1e7], [1, 0], covariates={"r_ratio": [-1, 0.1]}),
            "stress cycles failed r_ratio",
        ),
        (DegradationData(["a", "a"], [0, 5], [0.1, 0.4]), "unit time value"),
    ],
)
def test_a_frame_is_a_copy_that_reads_back(data, columns):
    frame = data.to_dataframe()
    assert list(frame) == columns.split()
    assert read(frame) == data
    frame.iloc[0] = frame.iloc[1]
    assert not frame.equals(data.to_dataframe())


def test_a_frame_keeps_units_and_a_covariate_named_as_a_column():
    frame = LifeData(
        [5], time_unit="h", covariates={"count": [7]}, covariate_units={"count": "x"}
    ).to_dataframe()
    assert frame.loc[0, ["count", "covariate_count"]].tolist() == [1, 7]
    assert frame.attrs == {"name": "", "time_unit": "h", "covariate_units": {"count": "x"}}
