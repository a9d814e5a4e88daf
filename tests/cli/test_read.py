"""The command that shows how a file was understood."""

from pathlib import Path

import fewlives as fl

TABLE = "Specimen,Temp (°F),Hours,Notes\n[b]1,185,4100,\n[b]2,257,310,\n[b]3,185,5000,sospeso\n"


def test_it_shows_roles_rows_and_doubts(run):
    Path("a.csv").write_text(TABLE, encoding="utf-8")
    out = run("read", "a.csv", "--rows", 2).out
    assert "3 failures, 0 suspensions, temperature 185 to 257 °F" in out
    assert "covariate temperature" in out
    assert ("310" in out, "5000" in out, "Showing 2 of 3 rows" in out) == (True, False, True)
    assert "Warning: Row 4, column 4 ('Notes') is 'sospeso'" in out
    record = run("read", "a.csv", "--json", "--column", "ignore=Notes").json
    assert record["columns"][3] == {"number": 4, "header": "Notes", "role": "ignored as asked"}
    assert (record["rows"]["lower"], record["warnings"]) == ([4100, 310, 5000], [])


def test_a_doubt_stands_beside_the_answer(run):
    Path("a.csv").write_text("Hours,Notes\n410,\n655,\n900,sospeso\n", encoding="utf-8")
    assert any(
        "sospeso" in line for line in run("fit", "a.csv").out.splitlines() if line.startswith("Warning")
    )


def test_it_writes_a_clean_file_but_not_over_its_source(run):
    Path("a.csv").write_text(TABLE, encoding="utf-8")
    run("read", "a.csv", "--csv", "b.csv")
    assert fl.read("b.csv") == fl.read("a.csv")
    assert "would replace" in run("read", "a.csv", "--csv", "./a.csv", status=2).err
    assert Path("a.csv").read_text(encoding="utf-8") == TABLE


def test_a_bundled_data_set(run):
    assert run("read", "excavator", "--json").json["rows"]["upper"] == [9870, 4179]
