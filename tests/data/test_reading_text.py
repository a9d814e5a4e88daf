"""Text files as people save them: each gives the right values, or a message that says what to do."""

import io

import numpy as np
import pytest

from fewlives.data import DegradationData, LifeData, SNData
from fewlives.data.reading import read
from fewlives.errors import ArgumentError, DataError

LIVES = LifeData([9870, 4179.5, 11000], [True, True, False])
FAILURES = LifeData([950, 4179, 1200000])
CURVE = SNData([300, 250, 200], [20000, 300000, 1e7], [True, True, False])
PATHS = DegradationData(["1", "1", "2", "2"], [0, 100, 0, 100], [0.1, 0.4, 0.2, 0.7])


def parsed(text, **options):
    return read(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "time,status\n9870,F\n4179.5,F\n11000,S\n",
        "time,status\r9870,F\r4179.5,F\r11000,S",
        "time,status\r\r\n9870,F\r\r\n4179.5,F\r\r\n11000,S\r\r\n",
        " TIME ; Status \r\n9.870;failed\r\n4.179,5;Failed\r\n11.000;run-out\r\n",
        'life,state\n"9,870",F\n"4,179.5",F\n"11,000",suspended\n',
        "life\tfailed\n9\xa0870\tTRUE\n4\xa0179,5\tTRUE\n1,1E+04\tFALSE\n",
        "Fatigue life (h)   Status\n  9870   F\n 4179.5 F\n 11000  S\n",
        "life status\n9870 F\n4179,5 F\n11000 S\n",
        "# time status\n9.87e3 1\n4179.5 1\n# run 3 stopped\n1.1×10⁴ 0\n",
        "| life | status |\n|---|---|\n| 9870 | F |\n| 4179.5 | F |\n| 11000 | S |\n",
        "sep=;\ntime;event\n9870;1\n4179.5;1\n11000;0\n",
        "time,censored\n9870,0\n4179.5,0\n11000,1\n",
        "time,censored\n9870,F\n4179.5,F\n11000,T\n",
        "time,failed\n9870,T\n4179.5,T\n11000,F\n",
        "time,runout\n9870,\n4179.5,\n11000,x\n",
        'time,"status (0=failed, 1=suspended)"\n9870,0\n4179.5,0\n11000,1\n',
        "序号,寿命/h,状态\n1,９８７０,失效\n2,4179.5,失效\n3,11000,未失效\n",
        "9870\n4179.5\n>11000\n",
        "Fatigue life\n9 870\n4 179.5\n11 000+\n",
        "life\n9870\n4179,5\n11000+\n",
        "9870,F\n4179.5,F\n11000,S\n",
        "time,S\n9870,F\n4179.5,F\n11000,S\n",
        "time,how it ended\n9870,broken\n4179.5,broken\n11000,did not fail\n",
        "time,status\n9870,F\n4179.5,F\n>11000,\n",
        "Life test,,\nDate,5 May,\nTime,12:30,\n,,\n,time,status\n,h,-\n,9870,F\n\n,4179.5,F\n,11000,S\n",
        "#,time,status\n#1,9870,F\n#2,4179.5,F\n#3,11000,S\n",
        "specimen,time,status\nA,9870,F\nB,4179.5,F\nN,11000,S\nMean,8349.8,\n"
        "Max,11000,\nn,3,\nTested by Li,,\n",
        ",time,status\n0,9870,F\n1,4179.5,F\n2,11000,S\n",
        "time,status,Temperature (C),Remarks\n9870,F,23,a; b\n4179.5,F,23,\n11000,S,24,stopped\n",
        "lower,upper\n9870,9870\n4179.5,4179.5\n11000,\n",
    ],
)
def test_forms_of_one_table(text):
    assert parsed(text) == LIVES


@pytest.mark.parametrize(
    "text",
    [
        "950\n4179\n1.2E+06",
        "950\n4,179\n1,200,000",
        "950\n4 179\n1 200 000",
        "Fatigue life\n950\n4 179\n1 200 000",
        "Life, h\n950\n4,179\n1,200,000",
        "Bearing test 5, rig 2\nAusfallzeit\n950\n4179\n1200000",
        "N\n950\n4179\n1200000\nMean: 401709",
        "id,life\n101,950\n105,4179\n107,1200000\nTotal,1205129",
        "life,\n950,\n4179,\n1200000,\n401709,average",
        "id,life\n1,950\n2,4179\n3,1200000\nMean life (h),401709\nS.D.,691340",
        "unit,time\n1,950\n2,4179\n3,1200000",
    ],
)
def test_forms_of_a_list_of_failures(text):
    assert parsed(text) == FAILURES


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Life (h)", "h"),
        ("hours", "hours"),
        ("N", "cycles"),
        ("Life N", ""),
        ("time_hours", "hours"),
        ("Cycles to failure", "cycles"),
        ("Cycles (x1000)", "x1000 cycles"),
        ("N/10^6", "10^6 cycles"),
        ("million revolutions", "million revolutions"),
        ("TimeToFailure [min]", "min"),
        ("life in days", "days"),
        ("疲劳寿命（小时）", "小时"),
    ],
)
def test_unit_of_time(header, unit):
    data = parsed(f"{header},status\n5,F\n7,F")
    assert (data.time_unit, data.notes) == (unit, ())


@pytest.mark.parametrize(
    "text",
    [
        "S/MPa,N\n300,2e4\n250,3e5\n200,>10^7",
        "Stress amplitude (MPa);Cycles;Runout\n300;20000;0\n250;300000;0\n200;10000000;1",
        "Stress,Life,Result\nMPa,cycles,\n300,20000,F\n250,300000,F\n200,1e7,RO",
        "组别,应力/MPa,循环次数,状态\n1,300,20000,断裂\n2,250,300000,断裂\n3,200,1e7,未断",
    ],
)
def test_forms_of_an_sn_table(text):
    data = parsed(text)
    assert (data, data.stress_unit, data.time_unit) == (CURVE, "MPa", "cycles")


def test_sn_counts_and_groups():
    assert (
        parsed("S,N\n300,100\n200,500") == parsed("S N\n300 100\n200 500") == SNData([300, 200], [100, 500])
    )
    assert parsed("stress,cycles,count\n300,10,2\n200,50,1") == SNData([300, 300, 200], [10, 10, 50])
    text = "batch,stress,cycles\na,300,10\na,200,50\nb,300,12"
    assert parsed(text).group.tolist() == ["a", "a", "b"]
    assert parsed(text, columns={"ignore": ["batch"]}).group is None
    by_stress = parsed(text, by="stress")
    assert by_stress == LifeData([10, 50, 12], group=["300", "200", "300"])


def test_one_stress_is_life_data():
    text = "stress (MPa),cycles\n300,10\n300,20"
    assert parsed(text) == LifeData([10, 20])
    assert "300 MPa" in " ".join(parsed(text).notes)
    assert parsed(text, kind="sn") == SNData([300, 300], [10, 20])


@pytest.mark.parametrize(
    "text",
    [
        "unit,time,value\n1,0,0.1\n1,100,0.4\n2,0,0.2\n2,100,0.7",
        "Bearing,hours,RMS (g)\n1,0,0.1\n1,100,0.4\n2,0,0.2\n2,100,0.7\n2,200,",
        "time,1,2\n0,0.1,0.2\n100,0.4,0.7",
        "No.;time;1;2;Mean\n1;0;0,1;0,2;0,15\n2;100;0,4;0,7;0,55",
    ],
)
def test_forms_of_a_degradation_table(text):
    assert parsed(text) == PATHS


def test_wide_table_names_its_units():
    data = parsed("hours,Unit 1 (mm),Unit 2 (mm)\n0,0.1,0.2\n100,0.4,NA")
    assert (data.units, data.value_unit, data.value.tolist()) == (("Unit 1", "Unit 2"), "mm", [0.1, 0.4, 0.2])
    assert "No reading in column 3 ('Unit 2 (mm)'), row 3." in data.notes


def test_counts_modes_and_bounds():
    assert parsed("time,n\n10,3\n20,1\n30,0") == LifeData([10, 20], count=[3, 1])
    assert parsed("time\n<10\n20\n≥30") == LifeData.from_intervals([0, 20, 30], [10, 20, np.inf])
    assert parsed("time,mode\n10,wear\n20,censored").failed.tolist() == [True, False]


def test_options_settle_what_the_file_does_not():
    assert parsed("time\n9,870", decimal=".") == LifeData([9870])
    assert parsed("time\n9,870", decimal=",") == LifeData([9.87])
    assert parsed("12,5\n13,75", decimal=",") == LifeData([12.5, 13.75])
    expected = LifeData([10, 20], [False, True])
    assert parsed("time,censor\n10,1\n20,0", failure_code=0) == expected
    assert parsed("time,status\n10,1\n20,2", failure_code="2") == expected
    assert parsed("10,0\n20,1", columns={"time": 1, "status": "2"}, failure_code=1) == expected
    assert parsed("a,b (h),c\n7,10,S\n9,20,F", columns={"time": "B", "ignore": "a"}) == expected
    assert parsed("time,x,y\n10,1.5,2.5\n20,3.5,4.5", kind="life") == LifeData([10, 20])


def test_everything_skipped_is_noted():
    data = parsed("Rig 4\ntime,status,operator\n10,F,Li\n\n# paused\n20,F,Wu\nMean,15,")
    assert data.notes == (
        "Skipped above the table: row 1 ('Rig 4').",
        "Skipped as a comment: row 5 ('# paused').",
        "Skipped as a footer: row 7 ('Mean, 15').",
        "Skipped as empty: row 4.",
        "Did not use column 3 ('operator').",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,status\n", "no rows of numbers"),
        ("Title\ntime,status\n10,F\n2O,F", r"Row 4, column 1 \('time'\) is '2O'"),
        ("time,status\n,F\n20,F", r"Row 2, column 1 \('time'\) is empty"),
        ("time\n10\n-5", "Row 3.*above zero"),
        ("time\n10\n#DIV/0!", "Row 3"),
        ("time,status\nn/a,F\n20,F", "Row 2, column 1"),
        ("time,status\nN,F\n20,F", "Row 2, column 1"),
        ("time\n(100)\n20", "Row 2, column 1"),
        ("time\n>100 h\n20", "Row 2, column 1"),
        ("100 hours\n200", "Row 1"),
        ("Specimen life\n1 950\n2 870", "one number or separate columns"),
        ("time,No.\n10,3\n20,1\n30,1", "{'count': 'No."),
        ("id,life\n1,100\n2,300\nWeibull shape,2.5", "Row 4.*summary"),
        ("id,life\nA,10\nB,20\nC,60\n,90", "Row 5.*sum"),
        ("Suspensions\n100\n200", "which column holds the lives"),
        ("time,end\n10,crack\n20,limit\n30,crack", "{'status': 'end"),
        ("1O0\n200\n300", "Row 1"),
        ("id,time\nA,10\nSpecimen B,\nC,30", "Row 3"),
        ("time\n9,870\n4,179", "9,870.*decimal="),
        ("time;status\n9.870;F", "decimal="),
        ("time\n9.870\n950", "decimal="),
        ("9,870\n4,179", "decimal="),
        ("300 500\n250 900", "one number or separate columns"),
        ("time;status\n1,5;F\n2.5;F", "Row 3.*decimal mark differs"),
        ("time,count\n9,870,1", "Row 2 has 3 cells"),
        ("time a b\n0 1.5 2.5\n10 3.5", "Row 3 has 2"),
        ('time,note\n10,"a\n20,b', "Row 2.*quotation"),
        ("time,censor\n10,1\n20,0", "failure_code=1"),
        ("0 = failed\ntime,status\n10,1\n20,0", "legend"),
        ("time,status\n10,1\n20,2", "Row 3.*failure_code="),
        ("time,status\n10,F\n20,", "Row 3, column 2"),
        ("time,status\n10,C\n20,S", "not a known status"),
        ("time,status\n>10,F", "Row 2.*no end"),
        ("time,flag\n10,1\n20,0", "{'status': 'flag"),
        ("time,flag\n10,0\n20,1", "{'status': 'flag"),
        ("time,status,k\n10,F,3\n20,S,40", "{'count': 'k"),
        ("time,remarks\n10,\n20,test stopped early", "Row 3.*suspension"),
        ("time,mode\n10,wear\n20,", "Row 3.*no status column"),
        ("time,unit\n10,hours\n20,days", "units of time"),
        ("time,count\n10,1.5", "whole number"),
        ("hours,cycles\n10,100", "Several columns.*{'time': '"),
        ("stress,log N\n300,4.5\n200,5.5", "logarithms"),
        ("stress ratio,cycles\n0.9,10\n0.8,200", "{'stress': '"),
        ("id,time\nA,10\nMean,10\nB,20", "Row 3.*summary"),
        ("time\n10\n20\n60\n\n30", "Row 6.*mean"),
        ("time,status\nx,F\n10,F\ntime,status\n20,F", "Row"),
        ("time,status\n10,F\ntime,status\n20,F", "Row 3"),
        ("group,time\na,10\n,20", "Row 3.*group"),
        ("lower,upper\n5,3", "Row 2, column 2"),
        ("unit,time,value\na,0,1\na,0,2", "Row 3.*row 2"),
        ("time,value\n0,1.5\n10,2.5", "no unit column"),
        ("<html><table>", "HTML"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(DataError, match=message):
        parsed(text)


@pytest.mark.parametrize("text", ["time,status\n10,F\n20,S", "time,status\n10,0\n20,1\n30,2"])
def test_failure_code_must_fit_the_column(text):
    with pytest.raises(DataError):
        parsed(text, failure_code=1)


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "weibull"},
        {"decimal": ";"},
        {"encoding": "nonsense"},
        {"encoding": "hex"},
        {"columns": ["time"]},
        {"columns": {"life": "time"}},
        {"columns": {"time": 0}},
        {"columns": {"time": 1, "count": "time"}},
        {"sheet": "Sheet1"},
        {"failure_code": 1},
    ],
)
def test_bad_options(options):
    with pytest.raises(ArgumentError):
        parsed("time\n10\n20", **options)


@pytest.mark.parametrize("header", ["Mass 1,Mass 2", "Voltage,Current", "Left seal,Right seal"])
def test_readings_beside_a_rising_time_are_no_conditions(header):
    data = parsed(f"hours,{header}\n0,9.5,8.5\n100,7.5,6.5")
    assert (data.kind, data.units) == ("degradation", tuple(header.split(",")))
