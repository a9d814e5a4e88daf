"""Executors and checkpoints change how a study runs, never its table."""

import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
import xarray as xr
from comparisons.support import Fatal, Shortest

import fewlives as fl
from fewlives.comparisons.studies.simulation import Plan

TRUTH = fl.Weibull(shape=2, scale=1)
BATCHED = {"exact": fl.Weibull(), "VASM": fl.Vasm(fl.Lognormal(), resamples=1000)}
RARE = 0.03  # about one sample of three in 400 has a shorter life


def run(estimators=BATCHED, **options):
    settings = {"truth": TRUTH, "n": [3, 4], "replicates": 2100, "seed": 1} | options
    return fl.study(estimators=estimators, **settings).table


@pytest.fixture(scope="module")
def alone():
    return run(checks=True)


@pytest.fixture
def chunks_run(monkeypatch):
    """The chunks that were computed. Setting ``limit`` interrupts the study after that many."""

    class Log(list):
        limit = None

    log, original = Log(), Plan.run

    def logged(self, *job):
        if len(log) == log.limit:
            raise KeyboardInterrupt
        log.append(job)
        return original(self, *job)

    monkeypatch.setattr(Plan, "run", logged)
    return log


@pytest.mark.parametrize("workers", [1, 3])
def test_threads_give_the_same_table(alone, workers):
    with ThreadPoolExecutor(workers) as pool:
        xr.testing.assert_identical(run(checks=True, executor=pool), alone)


def test_doubts_of_single_fits_stay_quiet_in_threads():
    class Doubtful:
        fit = fl.Vasm(fl.Weibull(), resamples=100).fit

    with ThreadPoolExecutor(2) as pool:
        xr.testing.assert_identical(
            *(run({"it": Doubtful()}, replicates=30, executor=each) for each in (pool, None))
        )


def test_processes_give_the_same_table_and_a_dead_one_loses_no_finished_work(alone, tmp_path):
    class Local(Shortest):
        pass

    fatal, folder = {"it": Fatal(tmp_path / "died", RARE, os.getpid())}, tmp_path / "work"
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        xr.testing.assert_identical(run(checks=True, executor=pool), alone)
        with pytest.raises(fl.ArgumentError, match="top of a module"):
            run({"it": Local()}, executor=pool)
        with pytest.raises(fl.FewlivesError, match=r"worker process died.*checkpoint"):
            run(fatal, replicates=500, executor=pool, checkpoint=folder)
    assert 0 < len(list(folder.glob("*.npz"))) < 40
    xr.testing.assert_identical(run(fatal, replicates=500, checkpoint=folder), run(fatal, replicates=500))


def test_dask_gives_the_same_table_although_a_worker_dies(alone, tmp_path):
    distributed = pytest.importorskip("distributed")
    fatal = {"it": Fatal(tmp_path / "died", RARE, os.getpid())}
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},  # its health page
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        xr.testing.assert_identical(run(checks=True, executor=client), alone)
        survived = run(fatal, replicates=500, executor=client)
        client.wait_for_workers(2)
    assert (tmp_path / "died").exists()
    xr.testing.assert_identical(survived, run(fatal, replicates=500))


def test_an_interrupted_study_resumes_and_redoes_only_what_is_missing_or_damaged(tmp_path, chunks_run):
    options = {"seed": None, "checkpoint": tmp_path / "new" / "folder"}
    chunks_run.limit = 4
    with pytest.raises(KeyboardInterrupt):
        run(**options)
    damaged = options["checkpoint"] / "n3-1.npz"
    damaged.write_bytes(damaged.read_bytes()[:300])
    chunks_run.limit = None
    chunks_run.clear()
    resumed = fl.study(TRUTH, BATCHED, [3, 4], replicates=2100, **options)
    assert chunks_run == [(3, 1, 1000), (4, 1, 1000), (4, 2, 100)]
    xr.testing.assert_identical(resumed.table, run(seed=resumed.seed))


def test_refusal_counts_survive_a_checkpoint(tmp_path, chunks_run):
    first, second = (run({"it": Shortest(0.5)}, replicates=30, checkpoint=tmp_path) for _ in range(2))
    assert len(chunks_run) == 4
    assert first["refused"].all()
    xr.testing.assert_identical(first, second)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"truth": fl.Weibull(2 + 1e-9, 1)}, "truth"),
        ({"n": 4}, "n"),
        ({"replicates": 11}, "replicates"),
        ({"confidence": 0.9}, "confidence"),
        ({"stop_time": 2}, "design"),
        ({"checks": True}, "checks"),
        ({"estimators": {"it": Shortest(0.1)}}, "estimators"),
        ({"estimators": {"it": fl.Weibull()}}, "estimators"),
    ],
)
def test_another_studys_checkpoint_is_refused(tmp_path, change, named):
    options = {"estimators": {"it": Shortest()}, "n": 3, "replicates": 10, "checkpoint": tmp_path}
    run(**options)
    with pytest.raises(fl.DataError, match=f"another study: it differs in {named}\\."):
        run(**options | change)


@pytest.mark.parametrize(("name", "cause"), [("study.json", "damaged"), ("n3-0.npz", "unknown study")])
def test_a_folder_of_unknown_origin_is_refused(tmp_path, name, cause):
    (tmp_path / name).write_text("?")
    with pytest.raises(fl.DataError, match=cause):
        run(checkpoint=tmp_path)
    with pytest.raises(fl.DataError, match="as a checkpoint folder"):
        run(checkpoint=tmp_path / name)


@pytest.mark.parametrize("progress", [True, False])
def test_a_terminal_shows_progress_on_standard_error(progress, monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    run(replicates=10, progress=progress)
    printed = capsys.readouterr()
    assert ("Simulating" in printed.err, printed.out) == (progress, "")
