"""Whatever could change the answer is refused or doubted, and ordinary columns draw no warning."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from data.ordinary import ordinary_table
from data.support import parsed, specimens, specimens_of
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill

from fewlives.data.reading import read
from fewlives.data.reading.meaning.vocabulary import entry, words
from fewlives.errors import DataError, FewlivesError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=400)

CLEAN = [
    [["410"], ["655"], ["820"], ["1930"]],
    [["12"], ["31"], ["47"]],
    [["Hours"], ["410"], ["655"], ["820"], ["1930"]],
    [["Unit", "Hours"], ["A1", "410"], ["A2", "1930"], ["A3", "655"], ["A4", "820"]],
    [["No.", "Hours", "Remarks"], ["1", "410", ""], ["2", "655", ""], ["3", "820", ""], ["4", "1930", ""]],
    [["Stress", "Cycles"], ["320", "45200"], ["280", "183000"], ["240", "1320000"], ["220", "4100000"]],
    [["Hours", "Status"], ["410", "F"], ["655", "F"], ["820", "S"], ["1930", "S"]],
    [["Hours", "Runout"], ["410", ""], ["655", ""], ["1930", "yes"]],
    [["Hours", "Status", "Count"], ["410", "1", "2"], ["655", "1", "1"], ["820", "0", "7"]],
    [["lower", "upper", "count"], ["0", "200", "2"], ["200", "400", "5"], ["400", "", "9"]],
    [["failures", "suspensions"], ["410", "900"], ["655", "950"], ["820", ""]],
    [["Supplier A", "Supplier B"], ["410", "380"], ["655", "512"], ["820", "640"]],
    [["Inspection (h)", "Failures", "Suspensions"], ["100", "2", "0"], ["200", "3", "1"], ["300", "1", "9"]],
    [["Hours", "Temperature"], ["4100", "85"], ["1300", "105"], ["310", "125"]],
    [["x", "c", "n"], ["410", "0", "1"], ["655", "0", "2"], ["1000", "1", "9"]],
    [["Hours", "Entry"], ["410", "0"], ["655", "120"], ["820", "300"]],
    [["Installed", "Failed"], ["2020-01-01", "2020-03-05"], ["2020-02-01", "2021-03-01"]],
]
KNOWN = set(words(str(entry(""))))
unknown = st.text("abcdefghijklmnopqrstuvwxyzéжш가", min_size=2, max_size=8).filter(
    lambda word: not KNOWN & set(words(word))
)
tokens = (
    unknown | st.builds("{} {}".format, unknown, unknown) | st.sampled_from([*"*†‡?!°^~#§•✗◯△", "(x)", "**"])
)
ways = st.sampled_from(
    ["{cell}{token}", "{cell} {token}", "{token}{cell}", "{token} {cell}", "{cell} ({token})", "{token}"]
)


def outcome(rows, separator=","):
    """The data, or None if the reader spoke up."""
    try:
        data = parsed("\n".join(map(separator.join, rows)))
    except FewlivesError:
        return None
    return None if data.doubts else data


@seeded
@given(st.sampled_from(CLEAN), tokens, ways, st.sampled_from(",;\t"), st.data())
def test_an_unknown_word_or_mark_never_changes_the_answer_in_silence(table, token, way, separator, choose):
    clean = outcome(table, separator)
    assert clean is not None
    row = choose.draw(st.integers(int(not table[0][0].isdigit()), len(table) - 1))
    position = choose.draw(st.integers(0, len(table[row])))
    marked = [list(cells) for cells in table]
    marked[row] += [""] * (position == len(table[row]))
    marked[row][position] = way.format(cell=marked[row][position], token=token).strip()
    # A word in place of the first number of a bare list is its header, for all that anyone can tell.
    assume(row or way != "{token}")
    found = outcome(marked, separator)
    assert found is None or found == clean


@settings(seeded, max_examples=100)
@given(st.sampled_from(["Lot", "Mode"]), tokens, st.integers(1, 6), st.sampled_from(["{} {}", "{} ({})"]))
def test_a_word_or_mark_on_a_label_never_splits_a_group_in_silence(header, token, row, way):
    rows = [["Hours", header], *([str(401 + 37 * k), ("seal", "bearing")[k % 2]] for k in range(6))]
    assert outcome(rows) is not None
    rows[row][1] = way.format(rows[row][1], token)
    assert outcome(rows) is None


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("DegreesC", "temperature", "°C"),
        ("TempK", "temperature", "K"),
        ("Oven (°F)", "temperature", "°F"),
        ("Stress (°C)", "temperature", "°C"),
        ("U [kV]", "voltage", "kV"),
        ("If (mA)", "current", "mA"),
        ("R", "r_ratio", ""),
    ],
)
def test_a_condition_is_known_by_its_name_or_its_unit(header, name, unit):
    data = parsed(f"Hours,{header}\n410,350\n655,350\n3100,300")
    assert (data.covariates[name].tolist(), data.covariate_units) == ([350, 350, 300], {name: unit})


@seeded
@given(st.sampled_from(CLEAN[2:6]), tokens, st.sampled_from(["column", "remark", "name", "footer"]), unknown)
def test_an_unknown_word_on_the_longest_life_is_never_silent(table, token, place, header):
    """With no status column, it may be how the file marks a run-out."""
    rows = [list(cells) for cells in table]
    longest = max(range(1, len(rows)), key=lambda row: max(float(c) for c in rows[row] if c.isdigit()))
    if place == "footer":
        assume(token[0] != "#")
        rows.append([token])
    else:
        for row, cells in enumerate(rows):
            name = f"B{row}{f' {token}' * (row == longest)}"
            cells.append((name if place == "name" else token * (row == longest)) if row else "")
        rows[0][-1] = {"column": header, "remark": "Comment", "name": "Serial"}[place]
    assert outcome(rows) is None


def test_ordinary_columns_draw_few_warnings():
    """Now and then a dimension or an operator predicts life by chance."""
    rng = np.random.default_rng(1)
    tables = [ordinary_table(rng) for _ in range(300)]
    found = [parsed(text) for text, _ in tables]
    assert all(data == right for data, (_, right) in zip(found, tables, strict=True))
    assert sum(bool(data.doubts) for data in found) <= 3


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("id,hours,Notes\nA1,410,\nA2,655,sospeso\nA3,820,", "Row 3.*may mark a specimen that did not fail"),
        ("id,hours\nA1,410\nA2,655\nA3*,820", r"'A3\*'"),
        ("id,hours\nA1,410\nA2,655\nA3r,820", "'A3r'"),
        ("hours,mode\n410,seal\n655,shaft\n900,uzavřeno\n950,uzavřeno", "uzavřeno"),
        ("hours,Depth (mm)\n410,2.5\n655,2.7\n900,0\n950,0", "like only the longest lives"),
        ("hours,status,Notes\n410,F,\n655,F,run-out", "Row 3.*the status there is a failure"),
        ("hours,status,Q\n4100,F,1.5\n1300,F,2.5\n310,F,4.5\n95,F,8.5", "the lives follow its numbers"),
        ("hours,status,Material\n410,F,steel\n655,F,brass", "test condition"),
        ("hours,status,Temp\n410,F,RT\n65,F,150", "test condition"),
        ("Sa,Mean stress,N\n300,0,45200\n300,100,21000\n200,0,910000", "a stress that does not follow"),
        ("Sa,N,Prior cycles\n300,45200,1000\n200,910000,0", "age at the start"),
        ("Sa,N,Run-out limit\n300,45200,2e6\n200,2e6,2e6", "about suspensions"),
        ("Sa,N\n300,45200\n250,183000\n200,1e7", "as round as a run-out limit"),
        ("time\n20210304\n20220115", "look like dates"),
        ("Time\n08:15:00\n17:40:00", "times of day"),
        ("# 16 more still running\nhours\n410\n655", "row 1.*did not fail"),
        ("hours\n410\n# 655\n820", "row 3.*may be a specimen"),
        ("hours\n410\n655\naltri due sospesi", "row 4.*may say something"),
        ("hours\n410\nstill running at 30 days", "row 3.*did not fail"),
        ("hours\n410\n655\nn = 20", "does not match the 2 specimens"),
        ("operator,hours\nLi,410\nWu,820\nMax,655", "row 4.*may be a specimen"),
        ("hours,status\n410,F\n900,S\n5 more units survived to 1000 h,", "did not fail"),
        ("Sa,N\n300,45200\n250,183000\n2 more units survived to 1000000,", "did not fail"),
        ("hours,result\n410,tooth fracture\n900,test stopped", "as a failure of the specimen"),
        ("Cost\n410\n655", "as the lives"),
        ("Sample size,20\nUnit,hours\nA,410\nB,655", "does not match the 2 specimens"),
        ("All values are log10\nCycles\n4.52\n4.98", "logarithms"),
        ("hours,Date\n410,2020-01-03\n300,sospeso\n655,2020-02-03", "Row 3.*may mark"),
        ("hours,Datum Riss\n410,2020-01-03\n655,2020-02-03\n900,", "Row 4.*may mark"),
        ("Probe\tLastspiele\n1\t45.200\n2\t183.125", "If it marks thousands"),
        ("Sa,N,Frequency (Hz)\n300,41000,1\n250,150000,1\n300,43000,100\n250,140000,100", "test condition"),
        ("hours,status,Q\n410,F,1.5\n655,F,1.5\n300,F,2.5\n900,S,2.5", "test condition"),
        ("hours,Subset ID\n410,A\n655,B\n500,C", "test condition"),
        ("failures,suspensions\n410,NA\n655,900", "Row 2.*was left out"),
        ("hours\n-\n410\n655", "row 2.*as units"),
        (
            "Installed,Failed\n2020-01-01,2020-03-05\n2020-01-02,2020-03-09\n# 2020-02-01 2021-03-01",
            "row 4.*may be a specimen",
        ),
        ("hours,Temp (°C)\n410,125\n655,125\n3100,", "test condition"),
        ("Supplier A,Supplier B\n410,380\n,512\n820,640", "Row 3.*was left out"),
        ("hours,Sample size\n168,77\n500,76", "counts 77 specimens"),
        ("Year\n2011\n2014", "calendar years"),
        ("Hours so far\n410\n655", "hints at suspensions"),
        ("hours\n412\n655\n1000", "as round as"),
        ("unit,time,value\na,0,1\na,5,2\na*,9,3", "kept apart from 'a'"),
        ("unit,time,value,Note\na,0,1,\na,5,2,sensor fault", "Row 3.*used like any other"),
        ("unit,time,value,Temp\na,0,1,85\na,5,2,85\nb,0,1,125\nb,5,4,125", "test condition"),
    ],
)
def test_doubts(text, doubt):
    assert re.search(doubt, " ".join(parsed(text).doubts))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours,notes\n410,\n655,retest of a run-out", "may be a suspension"),
        ("hours,notes\n410,\n655,run-out?", "may be a suspension"),
        ("hours,status\n410,F\n655,grip failure", "not a known status"),
        ("hours,status\n410,F\n655,crack free", "not a known status"),
        ("hours\n410\n655\n17 survived", "Row 4"),
        ("hours\n410\n655 s", "Row 3"),
        ("kcycles\n410\n655k", "Row 3"),
        ("cycles\n410\n1,500k", "Row 3"),
        ("life\n12:30\n47:15", "hours or minutes"),
        ("id,cycles\nA,no failure\nB,100", "Row 2"),
        ("id,cycles\nA,failure\nB,100", "Row 2"),
        ("hours,event\n410,Interval\n655,Right", "needs two times"),
        ("x,c,tr\n410,0,900", "right truncation"),
        ("Hours,Truncation Time,Truncation Type\n410,150,Left\n655,900,Right", "Row 3.*right truncation"),
        ("S/N,cycles\n3000,41000\n2500,183000\n2000,910000", "could be the stress"),
        ("hours,runout\nk 410,\n655,yes", "Row 2"),
        ("Start,End,Freq\n*,200,NaN\n200,400,5\n400,*,7", "could be the count"),
        ("Start,End,Freq\n*,200,about 2\n200,*,7", "could be the count"),
        ('surv\n"[1, 5]"\n4+\n7', "Row 2.*add a header"),
        ("hours,Age when installed\n410,50\n655,100", "came under observation"),
        ("hours,lot\n410,a\n655,#REF!", "Row 3.*formula has no result"),
        ("hours,status,entry\n410,F,500", "Row 2, column 3.*must enter before"),
        ("hours,failures,at risk\n100,2,30\n200,3,30", "Row 3.*more than were left"),
        ("Installed,Failed\n01/02/2020,03/04/2021", "day or the month"),
        ("Installed,Failed\n2021-02-01,2020-04-03", "must come after"),
        ("Installed,Failed\n2021-02-30,2022-04-03", "not a whole date"),
        ("Life A (h),Life B (min)\n1,2", "units.*differ"),
        ("id,cycles,,id,cycles\nA,10,,C,30\nB,20,,D,40", "side by side"),
    ],
)
def test_what_could_mean_two_things_is_refused(text, message):
    with pytest.raises(DataError, match=message):
        parsed(text)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("Installed,Failed\n2020-01-01,2020-03-01\n2021-01-01,2021-03-01", "60 59"),
        ("Einbau;Ausfall\n01.02.2020;03.02.2020\n01.02.2020;01.03.2020", "2 29"),
        ("Start,End,Status\n1/13/2020 08:00,1/14/2020 20:30,F\n2/1/2020 0:00,2/2/2020 0:00,S", "36.5 >24"),
        ("Life (mm:ss)\n12:30\n>47:15", "12.5 >47.25"),
        ("Life (min)\n1:00:30\n20", "60.5 20"),
        ("hours,count\n<100,2\n100-200,3\n>200,9", "<100*2 100-200*3 >200*9"),
        ("xl,xr,c,tl\n100,200,2,50\n300,300,1,-inf\n150,150,0,0", "100-200^50 >300 150"),
        ("Inspection (h),Cumulative failures,Suspensions\n100,2,0\n300,5,4", "<100*2 100-300*3 >300*4"),
        ("Inspection (h),Failures,Survivors\n100,2,8\n300,3,5", "<100*2 100-300*3 >300*5"),
        ("Inspection (h),Failures,At risk\n100,2,10\n300,3,7", "<100*2 >100 100-300*3 >300*4"),
        (
            "lot,Inspection (h),Failures,At risk\na,100,2,5\nb,100,0,4\na,300,1,3\nb,300,4,4",
            "<100*2@a 100-300@a >300*2@a 100-300*4@b",
        ),
        ("from,to,failed,suspended\n0,100,2,1\n100,200,3,4", "<100*2 >100 100-200*3 >200*4"),
        ("Last Inspected,State F or S,State End Time\n100,F,200\n300,S,400\n250,F,250", "100-200 >400 250"),
        ("Start Time,End Time,Freq\n.,200,2\n200,.,5", "<200*2 >200*5"),
        ("Hours,Truncation Time,Truncation Type\n410,150,Left\n655,0,", "410^150 655"),
        ("S/N,hours\n10231,410\n10244,655\n10259,500", "410 655 500"),
        ("failures,suspensions\n410,900\n655,NA", "410 655 >900"),
        ("hours,status,Fixture\n410,F,F1\n655,S,F2\n300,F,F1", "410 >655 300"),
        ("Value,Test date\n410,2024-01-15\n655,2024-01-09", "410 655"),
        ("N,n\n410,3\n655,1", "410*3 655"),
        ("Rev,hours\nB,410\nB,655", "410 655"),
        ("hours,Obs\n410,1\n655,2\n700,3\n820,4", "410 655 700 820"),
        ("Start,End,Freq\n*,200,2E+00\n200,*,1.5E+01", "<200*2 >200*15"),
        ("Start,End,Freq\n*,200,4\n200,*,4", "<200*4 >200*4"),
        ("failures,suspensions,Remarks\n120,200,checked\n185,400,checked", "120 185 >200 >400"),
        ("320 MPa, 280 MPa\n45200, 183000\n61800, 254000", "320:45200 320:61800 280:183000 280:254000"),
        ("Installed,Failed\n1-Jan-2020,3 March 2020\nFeb 1 2021,Feb 11 2021", "62 10"),
        ("hours,status\n-,-\n410,F", "410"),
        ("Operator,Width,hours\nRae\u0308,１０．０２,410\nLi,9.98,655", "410 655"),
        (
            "Hours Lower,Hours Upper,Event,Count\n100,100,Left,2\n100,200,Interval,3\n200,200,Right,9",
            "<100*2 100-200*3 >200*9",
        ),
        ("YearsL,YearsU,Status\n1,1,Left\n1,2,Interval\n2,2,Right", "<1 1-2 >2"),
        ("event_time,censoring_code,number_of_events\n410,F,2\n900,C,5", "410*2 >900*5"),
        ("Time Failed,Temperature K,Subset ID\n410,400,\n905,380,", "410 905"),
        ("x,r,d\n10,20,2\n20,18,3", "10*2 20*3 >20*15"),
        ('time\n"[1, 5]"\n4+\n6-\n7', "1-5 >4 <6 7"),
        ("enter,exit,event\n150,410,1\n100,655,0", "410^150 >655^100"),
        ("Life of 6205 bearings\nReport 2024-117\nhours\n410\n655", "410 655"),
        ("Test stopped at 5000 h\n2 units\nhours\n410\n655", "410 655"),
        ("_t0,_t,_d\n0,14,1\n3,22,0", "14 >22^3"),
        ("duration,observed,entry\n14,True,0\n22,False,3", "14 >22^3"),
        (
            "Contrainte (MPa);Nombre de cycles;État\n300;45200;rompue\n200;5000000;non rompue",
            "300:45200 200:>5e6",
        ),
        ("Strain,Cycles\n1.0%,450\n0.6%,2700", "1:450 0.6:2700"),
        ("cycles\n45200\n183000\n5000000†\n† did not fail", "45200 183000 >5e6"),
        ("Operator,hours\nDL,410\nRO,655\nDL,300", "410 655 300"),
        ("Specimen,hours\nRO-1,410\nRO-2,655", "410 655"),
        ("Test,Bearing life\nN,Stress\n45200,300\n910000,200", "300:45200 200:910000"),
        ("Fatigue test\nHours\n410\n655", "410 655"),
        ("Survival time,n\n410,3\n655,1", "410*3 655"),
        ("In service,Failed on\n2020-01-01,2020-01-31", "30"),
        ("lot,Spring,N\na,1,410\na,2,655\nb,3,300\nb,4,500", "410@a 655@a 300@b 500@b"),
        ("Start,End,Hours\n100,510,410\n510,1165,655", "410 655"),
    ],
)
def test_further_layouts(text, right):
    data = parsed(text)
    assert (specimens_of(data), data.doubts) == (specimens(right), ())


def sheet(change, rows=(["Unit", "Hours"], [1, 420], [2, 615], [3, 880], [4, 530], [5, 910])):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    stream = io.BytesIO()
    book.save(stream)
    return read(io.BytesIO(stream.getvalue()))


def setting(cells, **values):
    def change(page):
        for cell in cells.split():
            for name, value in values.items():
                setattr(page[cell], name, value)

    return change


YELLOW = PatternFill("solid", fgColor="FFFF00")


@pytest.mark.parametrize(
    ("change", "right"),
    [
        (setting("B6", number_format='">"#,##0'), "420 615 880 530 >910"),
        (setting("B6", number_format=r"\>0"), "420 615 880 530 >910"),
        (setting("B6", number_format='0" RO"'), "420 615 880 530 >910"),
        (setting("B2 B3 B4 B5 B6", number_format='[>=880]">"0;0'), "420 615 >880 530 >910"),
        (setting("B2 B3 B4 B5 B6", number_format='0.00E+00" h"'), "420 615 880 530 910"),
        (setting("B2 B4", number_format="#,##0.0_);[Red](#,##0.0)"), "420 615 880 530 910"),
        (setting("A1 B1", font=Font(bold=True), fill=YELLOW), "420 615 880 530 910"),
        (setting("A2 B2 A4 B4 A6 B6", fill=YELLOW), "420 615 880 530 910"),
    ],
)
def test_a_workbook_is_read_as_it_looks(change, right):
    data = sheet(change)
    assert (specimens_of(data), data.doubts) == (specimens(right), ())


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (setting("B4", font=Font(color="FF0000")), "Row 4.*formatted unlike"),
        (setting("A6", fill=YELLOW), "Row 6.*formatted unlike"),
        (setting("B3", number_format='0" xyz"'), "Row 3.*formatted unlike"),
        (setting("B3", font=Font(strike=True)), "Row 3.*struck through"),
        (setting("B5", comment=Comment("smontato", "lab")), "Row 5.*smontato"),
        (lambda page: page.merge_cells("B3:B4"), "Row 4.*merged"),
    ],
)
def test_what_a_workbook_only_shows_is_doubted(change, doubt):
    assert re.search(doubt, " ".join(sheet(change).doubts))


def test_specimens_two_rows_tall_count_once():
    def merge(page):
        for span in ("A2:A3", "B2:B3", "A4:A5", "B4:B5"):
            page.merge_cells(span)

    assert sheet(merge, [["Unit", "Hours"], [1, 420], [], [2, 615], []]).time.tolist() == [420, 615]


def repacked(change):
    """The workbook with a superscript, after a change to its parts."""
    with zipfile.ZipFile(Path(__file__).with_name("files") / "superscript.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    change(parts)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return read(io.BytesIO(stream.getvalue()))


def test_a_superscript_among_the_shared_strings_as_excel_saves_it():
    def share(parts):
        page, main = "xl/worksheets/sheet1.xml", "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        texts = re.findall("<is>(.*?)</is>", parts[page])
        for number, text in enumerate(texts):
            parts[page] = parts[page].replace(f't="inlineStr"><is>{text}</is>', f't="s"><v>{number}</v>')
        assert "superscript" not in parts[page]
        parts["xl/sharedStrings.xml"] = f'<sst xmlns="{main}"><si>{"</si><si>".join(texts)}</si></sst>'

    data = repacked(share)
    assert (data.cycles[-1], data.failed[-1], data.doubts) == (1e7, False, ())


def test_formats_that_cannot_be_read_are_doubted():
    def spoil(parts):
        parts["xl/styles.xml"] = parts["xl/styles.xml"].replace("<font>", "<font><u val='wavy'/>")

    assert "formats of this workbook could not be read" in repacked(spoil).doubts[0]


def test_ordinary_columns_beside_readings():
    data = parsed("Part,Specimen,Station,Hours,Ohms\nP,a,2,0,1.5\nP,a,2,9,1.7\nP,b,4,0,1.4\nP,b,4,9,1.9")
    assert (data.units, data.value.tolist(), data.doubts) == (("a", "b"), [1.5, 1.7, 1.4, 1.9], ())
