"""Lost workers, lost schedulers and killed parents."""

import subprocess
import sys
import time
from concurrent.futures import Future
from types import SimpleNamespace

import pytest
import xarray as xr

import fewlives as fl
from fewlives.cli import main
from fewlives.comparisons.studies import running, workers

STUDY = "--truth Weibull(2,1) --estimator Weibull() --n 3"
distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(autouse=True)
def impatient():
    import dask

    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        yield


def run(**options):
    return fl.study(fl.Weibull(2, 1), {"it": fl.Weibull(2)}, 3, replicates=40_000, seed=1, **options).table


def test_workers_end_when_their_parent_is_killed(tmp_path):
    study = f"study {STUDY} --replicates 1000000 --workers 2"
    command = [sys.executable, "-m", "fewlives", *study.split(), "--checkpoint", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as parent:
        while parent.poll() is None and not any(tmp_path.glob("*.npz")):
            time.sleep(0.05)
        children = psutil.Process(parent.pid).children()
        parent.kill()

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 60
    while (left := list(filter(alive, children))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for process in left:
        process.kill()
    assert len(children) >= 2
    assert not left


@pytest.mark.parametrize(("platform", "started"), [("win32", 61), ("linux", 64)])
def test_windows_gets_no_more_workers_than_it_allows(monkeypatch, platform, started):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda count, *_: count)
    assert workers.process_pool(64) == started


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_lost_cluster_gives_a_message_and_keeps_finished_chunks(tmp_path, monkeypatch, lost):
    monkeypatch.setattr(workers, "_POLL_SECONDS", 0.1)
    monkeypatch.setattr(workers, "_PATIENCE_SECONDS", 0.0)
    monkeypatch.setattr(workers, "_IN_FLIGHT", 2)
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    put, victims = running.Checkpoint.put, [cluster.workers[0] if lost == "workers" else cluster.scheduler]

    def put_then_lose(*arguments):
        put(*arguments)
        if victims:
            cluster.sync(victims.pop().close)

    monkeypatch.setattr(running.Checkpoint, "put", put_then_lose)
    with (
        cluster,
        distributed.Client(cluster.scheduler_address, timeout=2, set_as_default=False) as client,
        pytest.raises(fl.FewlivesError, match=f"Dask .*{lost}.*finished chunks are kept"),
    ):
        run(executor=client, checkpoint=tmp_path / "work")
    assert 0 < len(list(tmp_path.glob("work/*.npz"))) < 40
    xr.testing.assert_identical(run(checkpoint=tmp_path / "work"), run())


def test_an_unreachable_scheduler_is_named(monkeypatch, capsys):
    def unreachable(address, **_):
        raise OSError(f"Timed out trying to connect to {address}")

    monkeypatch.setattr(distributed, "Client", unreachable)
    with pytest.raises(SystemExit, match="2"):
        main(["study", *STUDY.split(), "--scheduler", "tcp://127.0.0.1:8786"])
    assert "Cannot reach a Dask scheduler at tcp://127.0.0.1:8786" in capsys.readouterr().err


def test_a_chunk_that_kills_every_worker_gives_a_message():
    def submit(*_):
        future = Future()
        future.set_exception(distributed.KilledWorker("chunk", None, 3))
        return future

    client = SimpleNamespace(status="running", submit=submit)
    client.get_executor = lambda pure: client
    with pytest.raises(fl.FewlivesError, match=r"lost its workers.*checkpoint="):
        run(executor=client)
