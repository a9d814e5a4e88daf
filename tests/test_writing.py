"""A write that fails loses nothing, and says why."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import fewlives as fl
from fewlives.cli import main
from fewlives.comparisons import tables
from fewlives.errors import argument, on_command_line
from fewlives.inference.results import storage

STUDY = "study --truth Weibull(2,1) --estimator Weibull() --n 3 --replicates 10"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lives.csv").write_text("hours\n10\n20\n35\n")


@pytest.fixture
def refused(capsys):
    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        assert stop.value.code == 2
        return capsys.readouterr().err

    return run


def shell(script):
    program = f'fewlives() {{ "{sys.executable}" -m fewlives "$@"; }}; '
    return subprocess.run(["sh", "-c", program + script], capture_output=True, text=True, timeout=120)


@posix
@pytest.mark.parametrize(
    ("script", "message", "kept"),
    [
        (
            "ulimit -f 50; fewlives fit excavator --save fit.nc",
            "Cannot write fit.nc: File too large",
            "fit.nc",
        ),
        ("ulimit -f 0; fewlives read lives.csv --json > out", "Cannot write the output", "lives.csv"),
        ("fewlives read - --csv lives.csv < lives.csv", "would replace a file", "lives.csv"),
    ],
)
def test_the_real_limits_of_a_shell(script, message, kept):
    Path("fit.nc").write_text("earlier")
    earlier = Path(kept).read_bytes()
    done = shell(script)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr
    assert Path(kept).read_bytes() == earlier
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("read lives.csv --csv", "out.csv"),
        ("compare lives.csv --method mle --delivered none --csv", "out.csv"),
        (f"{STUDY} --save", "out.nc"),
        (f"{STUDY} -o", "out.html"),
    ],
)
def test_a_disk_that_fills_leaves_the_earlier_file(refused, monkeypatch, command, name):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path(name).write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    assert f"Cannot write {name}: No space left" in refused(f"{command} {name}")
    assert Path(name).read_text() == "earlier"
    assert {path.name for path in Path().iterdir()} == {"lives.csv", name}


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ("--csv missing/a.csv", "folder does not exist"),
        ("--save .", "is a folder"),
        ("--csv a.out --save ./a.out", "would replace a file"),
        ("--csv a.out --save A.OUT", "would replace a file"),
        ("lives.csv --csv lives.csv", "would replace a file"),
        ("--checkpoint work --csv work", "part of the checkpoint"),
        ("--checkpoint . --csv study.json", "part of the checkpoint"),
    ],
)
def test_a_bad_destination_is_refused_before_the_work(refused, monkeypatch, outputs, message):
    monkeypatch.setattr(fl, "study", lambda **_: pytest.fail("The study started."))
    assert message in refused(f"{STUDY} {outputs}")


@posix
def test_a_link_to_the_input_is_the_input(refused):
    Path("soft.nc").symlink_to("lives.csv")
    Path("hard.nc").hardlink_to("lives.csv")
    for name in ("soft.nc", "hard.nc"):
        assert "would replace" in refused(f"fit lives.csv --save {name}")


@posix
def test_no_permission(refused):
    if os.geteuid() == 0:
        pytest.skip("root may write anywhere")
    Path("shut").mkdir(0o555)
    Path("kept.nc").touch(0o444)
    assert "Permission denied" in refused("fit lives.csv --save shut/a.nc")
    assert "read-only" in refused("fit lives.csv --save kept.nc")


@pytest.mark.parametrize(("label", "start"), [("焊缝", b"\xef\xbb\xbfgroup"), ("weld", b"group")])
def test_excel_is_told_of_text_outside_ascii(label, start):
    tables.write_csv(xr.Dataset({"life": ("group", [1.5])}, {"group": [label]}), "a.csv")
    assert Path("a.csv").read_bytes().startswith(start)
    assert Path("a.csv").read_text("utf-8-sig") == f"group,life\n{label},1.5\n"


CONDITIONS = {
    "covariates": {"voltage": [5, 6], "temperature": [400, 420]},
    "covariate_units": {"temperature": "K"},
}


@pytest.mark.parametrize(
    "data",
    [fl.LifeData([9, 20], entry=[0, 4], **CONDITIONS), fl.SNData([300, 200], [1e4, 1e6], **CONDITIONS)],
)
def test_entry_and_covariates_are_saved(data, monkeypatch):
    monkeypatch.setitem(storage.LOADERS, "data", lambda tree: storage.read_data(tree["data"]))
    storage.write(xr.DataTree.from_dict({"data": storage.data_group(data)}), "data", "a.nc")
    loaded = fl.load("a.nc")
    assert loaded == data
    assert list(loaded.covariate_units.items()) == [("voltage", ""), ("temperature", "K")]


def test_a_remedy_is_worded_for_its_place():
    with on_command_line():
        assert argument("failure_code", "no go") == "--failure-code 'no go'"
    assert argument("failure_code", "no go") == "failure_code='no go'"
