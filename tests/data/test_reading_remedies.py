"""Every option that a message suggests is run, in both of its spellings, and so is each kind of edit."""

import ast
import inspect
import io
import json
import re
import shlex
from pathlib import Path

import openpyxl
import pytest
from data.support import parsed, specimens, specimens_of

from fewlives.cli import main
from fewlives.data.reading import options, read
from fewlives.errors import DataError, on_command_line

_VALUE = r"(?:'[^']*'|[.,](?=[ .,;])|[^\s.,;']+)"
_FLAGS = re.compile(rf"--[a-z-]+ (?:\w+=)?{_VALUE}(?: --[a-z-]+ (?:\w+=)?{_VALUE})*")
_ARGUMENT = re.compile(r"\b(columns|by|kind|sheet|decimal|failure_code)=(\{.*?\}|'[^']*'|\d+)")
TWO = "410 655"
CURVE = "300:45200 250:183000 200:910000"


def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for page, life in ((book.active, 410), (book.create_sheet("Other"), 655)):
        page.append(["hours"])
        page.append([life])
    book.save(stream)
    return stream.getvalue()


# A table, with any options that it is read under, and what each suggestion must then give.
CASES = [
    (workbook(), {"--sheet Sheet": "410"}),
    ("time\n9,870", {"--decimal .": "9870", "--decimal ,": "9.87"}),
    ("9,870\n4,179", {"--decimal .": "9870 4179", "--decimal ,": "9.87 4.179"}),
    ("time\tstatus\n9.870\tF", {"--decimal ,": "9870"}),
    ("time,censor\n410,1\n655,0", {"--failure-code 1": "410 >655", "--failure-code 0": ">410 655"}),
    ("time,status\n410,2\n655,1", {"--failure-code 2": "410 >655"}),
    ('"","time","status"\n"1",410,2\n"2",655,1', {"--failure-code 2": "410 >655"}),
    ("time,status\n410,F\n655,Z", {"--failure-code F": "410 >655"}),
    ("time,status\n410,kaputt\n655,run-out", {"--failure-code kaputt": "410 >655"}),
    ("time,status\n410,rota\n655,sana", {}),
    ("time,event\n410,Right\n655,kaputt", {}),
    ("time,flag\n410,F\n655,", {}),
    ("time,zone\n410,F\n655,C", {"--column status=zone": "410 >655"}),
    (
        "time,k\n410,F\n655,Right\n700,F",
        {"--column status=k": "410 >655 700", "--column ignore=k": f"{TWO} 700"},
    ),
    ("time,k\n410,3\n655,2", {"--column count=k": "410*3 655*2", "--column ignore=k": TWO}),
    ("time,notes\n410,\n655,stopped", {"--column ignore=notes": TWO}),
    ("time,notes\n410,\n655,hmm", {"--column ignore=notes": TWO}),
    ("id,time\n1,410\n2,655\nspare,700", {"--column ignore=id": f"{TWO} 700"}),
    ("hours,cycles\n410,9000", {"--column time=hours": "410", "--column time=cycles": "9000"}),
    ("L10 hours,Cost\n410,1.5\n655,1.5", {"--column time='L10 hours'": TWO}),
    ("Напряжение,Циклы\n300,45200\n200,910000", {}),
    ("Cost\n410\n655", {"--column time=Cost": TWO}),
    ("Alt,Neu\n410.5,655.5", {"--column lives=Alt --column lives=Neu": "410.5@Alt 655.5@Neu"}),
    ("time,lot\n410,a\n655,b", {"--column ignore=lot": TWO}),
    ("time,rig\n410,a\n655,b\n400,b\n600,a", {"--by rig": "410@a 655@b 400@b 600@a"}),
    (
        "time,Age at start\n410,50\n655,0",
        {
            "--entry 'Age at start'": "410^50 655",
            "--column start='Age at start' --column end=time": "360 655",
            "--column ignore='Age at start'": TWO,
        },
    ),
    (
        "time,Speed\n410,1500\n655,900",
        {"--by Speed": "410@1500 655@900", "--covariate Speed": TWO, "--column ignore=Speed": TWO},
    ),
    (
        "Q,cycles\n300,45200\n250,183000\n200,910000",
        {
            "--column stress=Q": CURVE,
            "--covariate Q": "45200 183000 910000",
            "--column ignore=Q": "45200 183000 910000",
        },
    ),
    (
        "Stress ratio,N\n0.9,410\n0.8,655",
        {"--column stress='Stress ratio'": "0.9:410 0.8:655", "--column ignore='Stress ratio'": TWO},
    ),
    ("Smax,Sa,N\n600,300,45200\n500,250,183000\n400,200,910000", {"--column stress=Sa": CURVE}),
    ("300\t45200\n250\t183000\n200\t910000", {"--column stress=1 --column time=2": CURVE}),
    (
        "lower,upper,stress\n0,410,300\n410,655,200",
        {"--by stress": "<410@300 410-655@200", "--column ignore=stress": "<410 410-655"},
    ),
    (
        "from,time\n100,410\n400,655",
        {"--column lower=from --column upper=time": "100-410 400-655", "--column ignore=from": TWO},
    ),
    (
        "time,t0\n410,150\n655,110\n900,220",
        {"--entry t0": "410^150 655^110 900^220", "--column ignore=t0": f"{TWO} 900"},
    ),
    (
        "time,Menge\n41,200\n65,3000\n90,150",
        {"--column count=Menge": "41*200 65*3000 90*150", "--column ignore=Menge": "41 65 90"},
    ),
    ("time,Failed\n410,2\n655,3", {"--column failures=Failed": "410*2 655*3"}),
    (
        "time,status\n410,0\n900,1\n900,1",
        {"--failure-code 0": "410 >900*2", "--failure-code 1": ">410 900*2"},
    ),
    (
        "Unit,time\nA,410\nA,655\nB,500",
        {"--by Unit": "410@A 655@A 500@B", "--column ignore=Unit": f"{TWO} 500"},
    ),
    (
        "Start km,End km\n100,410\n400,655",
        {
            "--column lower='Start km' --column upper='End km'": "100-410 400-655",
            "--entry 'Start km' --column time='End km'": "410^100 655^400",
            "--column start='Start km' --column end='End km'": "310 255",
        },
    ),
    (
        "failures,suspensions,rig\n410,900,a\n655,950,b",
        {"--column failures=failures --column suspensions=suspensions": f"{TWO} >900 >950"},
    ),
    ("x,n\n410,2\n655,3", {"--column time=x --column count=n": "410*2 655*3"}),
    (
        "Start,End\n100,410\n400,655",
        {
            "--column lower=Start --column upper=End": "100-410 400-655",
            "--entry Start --column time=End": "410^100 655^400",
            "--column start=Start --column end=End": "310 255",
        },
    ),
    (
        "Installed,Failed,Cost\n2020-01-01,2020-01-31,12.5",
        {"--column start=Installed --column end=Failed": "30"},
    ),
    ("From,To\n20200101,20200131\n20200201,20200301", {"--column start=From --column end=To": "30 29"}),
    (
        "Installed,Failure date,Q\n2020-01-01,2020-01-31,12.5",
        {"--column start=Installed --column end='Failure date'": "30"},
    ),
    ("Hours,Failure date\n410,2020-01-31\n655,", {"--column status='Failure date'": "410 >655"}),
    (
        "Hours,Failures,Suspensions\n100,2,0\n250,3,4",
        {
            "--column found=Failures": "<100*2 100-250*3 >250*4",
            "--column failures=Failures": "100*2 250*3 >250*4",
        },
    ),
    (
        "Failure time,Suspension time\n410,900\n655,950",
        {"--column failures='Failure time' --column suspensions='Suspension time'": f"{TWO} >900 >950"},
    ),
    (
        "time,value\n410,1.5\n655,1.5",
        {"--kind degradation": "2 readings, 1 unit, 2 times", "--kind life": TWO},
    ),
    ("unit,time,Q\na,410,1.5\na,655,1.5", {"--kind life": TWO}),
    ("time,A,B\n410,1.5,2.5\n655,1.5,2.5", {"--kind life": TWO}),
    (
        "time,left end,Zed\n410,1.5,2.5\n655,1.5,2.5",
        {"--kind degradation": "4 readings, 2 units, 2 times", "--kind life": TWO},
    ),
    ("unit,time,value\na,410,1.5\na,410,1.5", {"--kind life": "410*2"}),
]


def said(table):
    """All that the reader says about a table."""
    try:
        data = read(io.BytesIO(table if isinstance(table, bytes) else table.encode()))
    except DataError as error:
        return str(error)
    return " ".join([*data.doubts, *data.notes])


@pytest.mark.parametrize(("table", "remedies"), CASES, ids=range(len(CASES)))
def test_each_suggested_option_gives_the_right_data(table, remedies, tmp_path, capsys):
    python = said(table)
    with on_command_line():
        command = said(table)
    assert ("--" in python, _ARGUMENT.search(command)) == (False, None)
    arguments = [{name: ast.literal_eval(v)} for name, v in _ARGUMENT.findall(python) if "HEADER" not in v]
    flags = [found for found in _FLAGS.findall(command) if "HEADER" not in found]
    suggested = dict(zip(flags, arguments, strict=True))
    assert suggested.keys() == remedies.keys()
    path = tmp_path / "table"
    path.write_bytes(table if isinstance(table, bytes) else table.encode())
    for flags, right in remedies.items():
        data = read(path, **suggested[flags])
        assert (
            data.describe() == right if data.kind == "degradation" else specimens_of(data) == specimens(right)
        )
        with pytest.raises(SystemExit, match="0"):
            main(["read", str(path), "--json", *shlex.split(flags)])
        record = json.loads(capsys.readouterr().out)
        assert record["rows"] == json.loads(json.dumps(rows_of(data)).replace("Infinity", '"inf"'))
        assert flags not in " ".join(record["warnings"])


def rows_of(data):
    return {name: values.tolist() for name, values in data._arrays().items()}


def test_the_cases_reach_every_place_that_suggests_an_option(monkeypatch):
    folder, reached = Path(options.__file__).parent, set()

    def quote(text, plain=shlex.quote):
        frame = inspect.currentframe()
        while frame := frame.f_back:
            reached.add((Path(frame.f_code.co_filename), frame.f_lineno))
        return plain(text)

    monkeypatch.setattr(shlex, "quote", quote)
    for table, _ in CASES:
        said(table)
    places = {
        (path, node.lineno)
        for path in folder.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and (
            getattr(node.func, "id", "") in ("column_option", "column_options")
            or (getattr(node.func, "id", "") == "argument" and len(node.args) == 2)
        )
    }
    assert len(places) > 30
    assert places - reached == set()


@pytest.mark.parametrize(
    ("text", "advice", "edited", "right"),
    [
        ("hours\n410\nno failure", "write >N", "hours\n410\n>900", "410 >900"),
        ("id,hours\nA,410\nB,", "write >N", "id,hours\nA,410\nB,>900", "410 >900"),
        ("hours\n410\n2 more are still running", "as >N", "hours\n410\n>900\n>900", "410 >900*2"),
        ("hours\n410\n900\n900", "mark them as >900", "hours\n410\n>900\n>900", "410 >900*2"),
        (
            "hours\n410\nsee the other sheet",
            "start the row with #",
            "hours\n410\n#see the other sheet",
            "410",
        ),
        (
            "hours,note\n410,\n900,hmm",
            "Add a status column",
            "hours,note,status\n410,,F\n900,hmm,S",
            "410 >900",
        ),
        ("hours,status\n410,rota\n900,sana", "Write F", "hours,status\n410,F\n900,S", "410 >900"),
        ("hours\n410\nhours\n655", "a column headed 'group'", "hours,group\n410,a\n655,b", "410@a 655@b"),
        (
            "Specimen,1,2\nHours,410,655\nStatus,F,S",
            "a row of its own",
            "Hours,Status\n410,F\n655,S",
            "410 >655",
        ),
        (
            "3 units on test\nhours\n410\n655",
            "add them",
            "3 units on test\nhours\n410\n655\n>900",
            "410 655 >900",
        ),
        ("Stopped at 900 h\nhours\n410\n900", "as >N", "Stopped at 900 h\nhours\n410\n>900", "410 >900"),
        ("hours,Sample size\n410,2", "life as >N", "hours,Sample size\n410,2\n>900,2", "410 >900"),
        ("hours,Target\n410,900\n900,900", "life as >N", "hours,Target\n410,900\n>900,900", "410 >900"),
        ("hours,lot\n410,a\n655,A", "spell them alike", "hours,lot\n410,a\n655,a", "410@a 655@a"),
        (
            "hours,Censored\n410,0\n900,17",
            "headed 'failures'",
            "Inspection (h),Censored,failures\n410,0,1\n900,17,0",
            "<410 >900*17",
        ),
        ("Failure date\n44200\n44310", "head the result 'days'", "days\n200\n310", "200 310"),
        ("lower,upper\n0,410\n410,#N/A", "leave the cell empty", "lower,upper\n0,410\n410,", "<410 >410"),
        ("life\n12:30", r"Add \(h:mm\)", "life (h:mm)\n12:30", "12.5"),
        ("Time\n12:30:00", "head them 'duration'", "duration\n12:30:00", "12.5"),
        ("id,hours\nA,410 h", "a unit belongs in the header", "hours\n410", "410"),
        ("log S,N\n2,900\n3,400", "Give the stress itself", "S,N\n100,900\n1000,400", "100:900 1000:400"),
        (
            "Installed,Failed\n1/2/2020,3/2/2020",
            "as 2024-03-31",
            "Installed,Failed\n2020-02-01,2020-02-03",
            "2",
        ),
        (
            "Installed,Failed\n2020-02-01,2020-02-03\n2020-02-01,",
            "last seen working, and add a status column",
            "Installed,Failed,status\n2020-02-01,2020-02-03,F\n2020-02-01,2020-02-09,S",
            "2 >8",
        ),
        (
            "Inspection (h),Failures\n100,2\n200,3",
            "Add one headed 'suspensions'",
            "Inspection (h),Failures,suspensions\n100,2,0\n200,3,0",
            "<100*2 100-200*3",
        ),
        (
            "hours,event\n410,Interval",
            "'lower' and 'upper'",
            "lower,upper,event\n200,410,Interval",
            "200-410",
        ),
        ("lower,upper\n0,410\n0,", "last seen working", "lower,upper\n0,410\n410,", "<410 >410"),
        ("410,655,1820", "a row of its own", "410\n655\n1820", "410 655 1820"),
        ("300 500\n250 900", "'stress' and 'cycles'", "stress cycles\n300 500\n250 900", "300:500 250:900"),
    ],
)
def test_each_suggested_edit_gives_the_right_data(text, advice, edited, right):
    assert re.search(advice, said(text))
    assert "remove" not in said(text).casefold()
    data = parsed(edited)
    assert (specimens_of(data), data.doubts) == (specimens(right), ())


@pytest.mark.parametrize("code", ["Right", "run-out", "Left"])
def test_a_code_that_would_invert_the_status_is_refused(code):
    with pytest.raises(DataError, match="cannot be the failure code"):
        parsed(f"hours,event\n410,kaputt\n900,{code}", failure_code=code)


def test_a_status_in_unknown_marks_asks_for_the_code_too():
    text = "hours,o/x\n410,x\n900,o\n655,x"
    assert "{'status': 'o/x'}, and the value that means a failure as failure_code=" in said(text)
    data = parsed(text, columns={"status": "o/x"}, failure_code="x")
    assert specimens_of(data) == specimens("410 655 >900")
