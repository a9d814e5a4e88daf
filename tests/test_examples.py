"""The examples run as a user would run them."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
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


def opened_elsewhere(path):
    """What a process that has never seen the user's classes makes of a file."""
    script = (
        "import sys, fewlives as fl; fit = fl.load(sys.argv[1]); print(float(fit.life(0.9, 0.9)), fit.model)"
    )
    return subprocess.run(
        [sys.executable, "-c", script, path], capture_output=True, check=True, text=True
    ).stdout.split(" ", 1)


def test_own_family(run, tmp_path):
    assert "Under Basquin's law" in run("own_family.py")
    assert "Fréchet" in (tmp_path / "frechet.html").read_text(encoding="utf-8")
    family = runpy.run_path(str(ROOT / "examples/own_family.py"))["LargestExtreme"]()
    lives = np.array([1313, 2288, 2472, 2506, 3382])
    fit = fl.fit(fl.Life(family), fl.LifeData(lives), seed=1)
    # The inverse of a Fréchet life is Weibull.
    assert fit.life(0.9, 0.9).item() == pytest.approx(
        1 / fl.fit(fl.Weibull(), fl.LifeData(1 / lives)).life(0.1, 0.1).item(), 1e-4
    )
    fit.save(tmp_path / "fit.nc")
    bound, model = opened_elsewhere(tmp_path / "fit.nc")
    assert float(bound) == pytest.approx(fit.life(0.9, 0.9).item(), 1e-4)
    assert "LargestExtreme" in model


@pytest.mark.filterwarnings("ignore::fewlives.FewlivesWarning")  # its study has very short runs of NUTS
def test_own_model(run, tmp_path):
    assert re.search(r"(?m)^late start +7 +\d+\.\d% ±", run("own_model.py"))
    assert "failure-free time" in (tmp_path / "late_start.html").read_text(encoding="utf-8")
    fit = fl.load(tmp_path / "late_start.nc")
    assert not fit.warnings
    draws = fit.idata["posterior"]
    lives = draws["start"] + draws["scale"] * (-np.log(0.9)) ** (1 / draws["shape"])
    assert float(opened_elsewhere(tmp_path / "late_start.nc")[0]) == pytest.approx(
        lives.quantile(0.1).item(), 1e-4
    )


def test_own_sampler(run):
    sampled, exact = map(float, re.findall(r"(\d+) h", run("own_sampler.py")))
    assert exact == 1224
    assert abs(sampled - exact) < 4 * 1.25 * 600 / 400**0.5  # four errors of a median: sd 600, ESS 400


@pytest.mark.parametrize("path", sorted((ROOT / "examples/trust").glob("*.toml")), ids=lambda path: path.stem)
def test_the_trust_studies_run_and_draw(run, tmp_path, path):
    settings = read_study(path)
    result = fl.study(**settings | {"n": settings["n"][-2:], "replicates": 6})
    assert (result.table.rmse.notnull() | (result.table.refused > 0.5)).all()
    assert result.table.coverage.isel(estimator=0).notnull().all()
    if path.stem not in ("weibull", "lognormal"):  # the manual gives the others as tables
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
