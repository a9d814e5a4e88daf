"""The examples run as a user would run them."""

import re
import runpy
import sys
from pathlib import Path

import pytest

import fewlives as fl
from fewlives.cli.studies import read_study

ROOT = Path(__file__).parents[1]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def script(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return script


def test_certify(run, tmp_path):
    out = run("certify.py")
    bound = f"{float(fl.load(tmp_path / 'lug.nc').life(0.95, 0.95)):,.0f} cycles"
    assert bound in out
    assert bound in (tmp_path / "lug.html").read_text(encoding="utf-8")


def test_own_estimator(run):
    assert len(re.findall(r"(?m)^(factor of 3|posterior) +[13] +\d+\.\d% ±", run("own_estimator.py"))) == 4


def test_own_sampler(run):
    sampled, exact = map(float, re.findall(r"(\d+) h", run("own_sampler.py")))
    assert exact == 1224
    assert abs(sampled - exact) < 4 * 1.25 * 600 / 400**0.5  # four errors of a median: sd 600, ESS 400


@pytest.mark.parametrize("path", sorted((ROOT / "examples/trust").glob("*.toml")), ids=lambda path: path.stem)
def test_the_trust_studies_run_and_draw(run, tmp_path, path):
    settings = read_study(path)
    probe = settings["truth"].simulate(5, 1, **{key: settings.get(key) for key in ("stresses", "times")})
    # NUTS has its own tests, and would take minutes here.
    quick = {
        name: each
        for name, each in settings["estimators"].items()
        if not isinstance(each, fl.Basquin | fl.Degradation) or fl.Bayes(each).is_quick(probe)
    }
    result = fl.study(**settings | {"estimators": quick, "n": [5, 10], "replicates": 10})
    assert result.table.rmse.notnull().all()
    if probe.kind != "life":  # the manual gives those as tables
        return
    result.save(tmp_path / "study.nc")
    run("trust/draw.py", "study.nc", "study.png")
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")


def test_the_manual_names_every_public_name_and_links_to_real_files():
    interface = (ROOT / "docs/interface.md").read_text(encoding="utf-8")
    assert [
        name for name in (*fl.__all__, *fl.plots.__all__) if not re.search(f"`{name}[`(]", interface)
    ] == []
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
