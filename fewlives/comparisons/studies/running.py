"""Running a study's chunks: here or on an executor, with a checkpoint folder if one is given."""

import json
import pickle
import re
import zipfile
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from importlib.metadata import version
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fewlives.comparisons.studies.simulation import Chunk, Plan
from fewlives.errors import ArgumentError, DataError, FewlivesError
from fewlives.inference import Estimator
from fewlives.inference.results.storage import atomic
from fewlives.models.spec import to_plain

type Job = tuple[int, int, int]  # n, the chunk's index, and its size

_IN_FLIGHT = 512


def describe(estimator: Any) -> Any:
    """An estimator as plain data; any other object by its class and attributes."""
    if isinstance(estimator, Estimator):
        return to_plain(estimator)
    state = vars(estimator) if hasattr(estimator, "__dict__") else estimator
    return re.sub(r" at 0x[0-9a-fA-F]+", "", f"{type(estimator).__qualname__} {state!r}")


class Checkpoint:
    """A folder with the study's description and one file for each finished chunk."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder, self.manifest = Path(folder), Path(folder) / "study.json"

    def _saved(self) -> dict[str, Any] | None:
        try:
            return (
                dict(json.loads(self.manifest.read_text(encoding="utf-8")))
                if self.manifest.exists()
                else None
            )
        except (OSError, TypeError, ValueError):
            raise DataError(f"{self.manifest} is damaged. Use an empty checkpoint folder.") from None

    def seed(self) -> int | None:
        return (self._saved() or {}).get("seed")

    def claim(self, plan: Plan) -> None:
        settings = {**vars(plan), **vars(plan.question), "version": version("fewlives")}
        wanted = {key: to_plain(value) for key, value in settings.items() if key != "question"}
        wanted["estimators"] = [[name, describe(each)] for name, each in plan.estimators.items()]
        saved = self._saved()
        if saved is None:
            if any(self.folder.glob("n*-*.npz")):
                raise DataError(
                    f"{self.folder} holds chunks of an unknown study. Use an empty checkpoint folder."
                )
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise DataError(
                    f"Cannot use {self.folder} as a checkpoint folder: {error.strerror}."
                ) from None
            with atomic(self.manifest) as scratch:
                scratch.write_text(json.dumps(wanted, indent=1), encoding="utf-8")
        elif differing := [key for key, value in wanted.items() if saved.get(key) != value]:
            raise DataError(
                f"The checkpoint in {self.folder} is from another study: "
                f"it differs in {', '.join(differing)}. "
                "Restore those settings, or use another folder."
            )

    def _path(self, job: Job) -> Path:
        return self.folder / f"n{job[0]}-{job[1]}.npz"

    def get(self, job: Job) -> Chunk | None:
        """A finished chunk. A damaged one counts as unfinished, since running it again gives the same."""
        try:
            with self._path(job).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return Chunk(saved["values"], *json.loads(str(saved["counts"])))
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None

    def put(self, job: Job, chunk: Chunk) -> None:
        with atomic(self._path(job)) as scratch, scratch.open("wb") as file:
            np.savez(file, values=chunk.values, counts=json.dumps([chunk.reasons, chunk.unconverged]))


def as_executor(executor: Any) -> Any:
    """A Dask client lends an executor of its own, which reruns the work of a worker that dies."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise ArgumentError(
            "executor must be a concurrent.futures executor or a Dask Client, or be left out."
        )
    return executor


def completed(
    plan: Plan, jobs: list[Job], executor: Any, checkpoint: Checkpoint | None
) -> Iterator[tuple[Job, Chunk]]:
    """Each job with its result, in whatever order they finish."""
    waiting = []
    for job in jobs:
        if checkpoint and (chunk := checkpoint.get(job)):
            yield job, chunk
        else:
            waiting.append(job)
    fresh = (
        ((job, plan.run(*job)) for job in waiting)
        if executor is None
        else _shared_out(plan, waiting, executor)
    )
    for job, chunk in fresh:
        if checkpoint:
            checkpoint.put(job, chunk)
        yield job, chunk


def _shared_out(plan: Plan, jobs: list[Job], executor: Any) -> Iterator[tuple[Job, Chunk]]:
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(plan)
        except (AttributeError, TypeError, pickle.PicklingError) as error:
            raise ArgumentError(
                f"An estimator cannot be sent to other processes ({error}). "
                "Define its class at the top of a module, or use threads."
            ) from None
    queue = iter(jobs)
    running: dict[Future[Chunk], Job] = {}
    try:
        while True:
            running |= {
                executor.submit(plan.run, *job): job for job in islice(queue, _IN_FLIGHT - len(running))
            }
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            for future in sorted(
                done, key=lambda future: future.exception() is not None
            ):  # keep what did finish
                yield running.pop(future), future.result()
    except BrokenExecutor:
        raise FewlivesError(
            "A worker process died. Run the study again; "
            "with a checkpoint folder it resumes where it stopped."
        ) from None
    finally:
        for future in running:
            future.cancel()
