"""The command line's choice of a form of degradation."""

from pathlib import Path

import numpy as np
import pytest
from degradation.wear import ACCELERATING_WEAR, LINEAR_WEAR, TIMES

import fewlives as fl


def written(**groups):
    rows = [
        f"{name},{name}{unit},{time},{value}"
        for name, data in groups.items()
        for unit, time, value in zip(data.unit, data.time, data.value, strict=True)
    ]
    Path("wear.csv").write_text("\n".join(["group,unit,time,value", *rows]))
    return "wear.csv"


def test_linear_wear_gets_straight_paths_and_says_so(run):
    result = run("fit", LINEAR_WEAR, "--threshold", 10, "--time", 4000, "--json").json
    assert result["model"] == repr(fl.GeneralPath(10))
    assert result["times"][0]["reliability"] == pytest.approx(0.83, abs=0.05)
    assert "default form (exponential mean and scatter) does not pass" in result["data_notes"][0]
    assert result["warnings"] == []


def test_a_named_path_is_kept_and_warned_of(run):
    options = ("fit", ACCELERATING_WEAR, "--threshold", 10, "--model", "general-path", "--json")
    named, chosen = run(*options, "--path", "linear").json, run(*options).json
    assert named["life_lower"] > 774
    assert "curvature check" in named["warnings"][0]
    assert 774 / 2 < chosen["life_lower"] < 774
    assert chosen["model"] == repr(fl.GeneralPath(10, "power"))


def test_each_group_keeps_the_default_or_gets_its_own_form(run):
    default = fl.Degradation(10, correlated=True)
    truth = default.fix(
        mean_intercept=0, mean_slope=0.004, sd_intercept=-1.6, sd_slope=0.004, correlation=0.8
    )
    straight = truth.simulate(8, 0, times=TIMES)
    straight = straight._with(value=straight.time / 60 + np.random.default_rng(0).normal(0, 0.2, 88))
    file = written(a=truth.simulate(8, 0, times=TIMES), b=straight)
    groups = run("fit", file, "--threshold", 10, "--model", "degradation", "--json").json["groups"]
    assert groups["a"]["model"] == repr(default)
    assert ["default form" in groups[name]["data_notes"][-1] for name in "ab"] == [False, True]
    assert groups["b"]["model"] == repr(fl.Degradation(10, "linear", True))


def test_the_bearings_get_the_same_reliability_on_every_seed_and_no_life(run):
    first, second = (run("fit", "bearing_vibration", "--seed", seed, "--json").json for seed in (1, 2))
    assert first | {"seed": 2} == second
    assert (first["life"], first["life_lower"], first["usable"]) == (None, None, False)
    assert (first["tested"]["survived"], first["tested"]["units"]) == (6, 7)
    assert "These readings cannot give a life, since" in run("fit", "bearing_vibration").out


def test_a_gamma_process_refuses_falling_readings_and_its_remedy_works(run):
    options = ("fit", ACCELERATING_WEAR, "--threshold", 10, "--json", "--model")
    assert "Use --model wiener --noisy." in run(*options, "gamma", status=2).err
    result = run(*options, "wiener", "--noisy", "--units-vary").json
    assert result["model"] == repr(fl.WienerProcess(10, "power", True, noisy=True))
    assert len(result["parts"]) == 8
