"""Sharing a study's chunks among worker processes, threads or a Dask cluster."""

import multiprocessing
import os
import pickle
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    wait,
)
from functools import cache
from itertools import islice
from typing import Any

from fewlives.comparisons.studies.grid import Grid
from fewlives.comparisons.studies.simulation import Chunk
from fewlives.errors import ArgumentError, FewlivesError

type Job = tuple[int, int, int]  # n, the chunk's index, and its size

_IN_FLIGHT = 512
_MOST_ON_WINDOWS = 61
_POLL_SECONDS = 5.0
_PATIENCE_SECONDS = 120.0  # how long a cluster may take to replace its last worker


class WorkersLostError(FewlivesError):
    """The processes or the cluster that ran a study are gone."""


def process_pool(workers: int) -> ProcessPoolExecutor:
    """Up to ``workers`` processes, as many as the system allows, which end when this one does."""
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent)


@cache
def _end_with_parent() -> None:
    """A pool's worker would otherwise wait for ever once its parent is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run_in_process(plan: Grid, *job: int) -> Chunk:
    _end_with_parent()  # for a pool that the caller made
    return plan.run(*job)


def check_executor(executor: Any) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise ArgumentError(
            "executor must be a concurrent.futures executor or a Dask Client, or be left out."
        )


class _Pool:
    """Any ``concurrent.futures`` executor."""

    losses: tuple[type[BaseException], ...] = (BrokenExecutor, CancelledError)

    def __init__(self, executor: Any) -> None:
        self.executor = executor

    def submit(self, plan: Grid, job: Job) -> Future[Chunk]:
        if isinstance(self.executor, ProcessPoolExecutor):
            return self.executor.submit(_run_in_process, plan, *job)
        future: Future[Chunk] = self.executor.submit(plan.run, *job)
        return future

    def check(self, progressed: bool) -> None:
        """Raise if no more work can finish. A pool says so itself, through its futures."""

    def cause(self) -> str:
        return "A worker process died, perhaps for want of memory."


class _Cluster(_Pool):
    """A Dask client. It reruns the work of a worker that dies, and would wait for ever if none is left."""

    def __init__(self, client: Any) -> None:
        from distributed import KilledWorker

        super().__init__(client.get_executor(pure=False))
        self.client, self.losses = client, (*_Pool.losses, KilledWorker)
        self.last_staffed: float | None = None
        self.told = False

    def submit(self, plan: Grid, job: Job) -> Future[Chunk]:
        try:
            return super().submit(plan, job)
        except Exception:
            if self.client.status == "running":
                raise
            raise BrokenExecutor from None

    def check(self, progressed: bool) -> None:
        if progressed or self._staffed():
            self.last_staffed = time.monotonic()
        elif self.last_staffed is not None and time.monotonic() - self.last_staffed >= _PATIENCE_SECONDS:
            raise BrokenExecutor
        elif not self.told:
            self.told = True
            print("The Dask scheduler has no workers. The study is waiting for one.", file=sys.stderr)

    def _staffed(self) -> bool:
        if self.client.status != "running":
            raise BrokenExecutor
        try:
            return bool(self.client.nthreads())
        except OSError:
            raise BrokenExecutor from None

    def cause(self) -> str:
        if self.client.status != "running":
            return "The connection to the Dask scheduler was lost. Check that it is running."
        return "The Dask cluster lost its workers, or the scheduler stopped. Check the cluster's logs."


def shared_out(plan: Grid, jobs: list[Job], executor: Any) -> Iterator[tuple[Job, Chunk]]:
    """Each job with its result. Whatever finished is given before any error is raised."""
    if isinstance(executor, ProcessPoolExecutor):
        _require_picklable(plan)
    pool = _Cluster(executor) if hasattr(executor, "get_executor") else _Pool(executor)
    queue = iter(jobs)
    running: dict[Future[Chunk], Job] = {}
    try:
        while True:
            for job in islice(queue, _IN_FLIGHT - len(running)):
                running[pool.submit(plan, job)] = job
            if not running:
                return
            done = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
            for future in sorted(done, key=_succeeded, reverse=True):
                yield running.pop(future), future.result()
            pool.check(progressed=bool(done))
    except pool.losses:
        yield from ((job, future.result()) for future, job in running.items() if _succeeded(future))
        raise WorkersLostError(pool.cause()) from None
    finally:
        for future in running:
            future.cancel()


def _succeeded(future: Future[Chunk]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _require_picklable(plan: Grid) -> None:
    try:
        pickle.dumps(plan)
    except (AttributeError, TypeError, pickle.PicklingError) as error:
        raise ArgumentError(
            f"An estimator cannot be sent to other processes ({error}). "
            "Define its class at the top of a module, or use threads."
        ) from None
