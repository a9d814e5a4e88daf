"""Running a study's chunks: here or on an executor, with a checkpoint folder if one is given."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from dataclasses import fields
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fewlives.comparisons.studies.grid import Grid
from fewlives.comparisons.studies.simulation import Chunk
from fewlives.comparisons.studies.workers import Job, WorkersLostError, shared_out
from fewlives.errors import DataError, argument
from fewlives.inference import Estimator
from fewlives.models.spec import to_plain
from fewlives.writing import check_targets, write_file

_CHUNKS = "n*-*.npz"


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

    def claim(self, plan: Grid) -> None:
        own = {each.name: getattr(plan, each.name) for each in fields(plan)}
        settings = {**own, **vars(plan.question), "version": version("fewlives")}
        wanted = {key: to_plain(value) for key, value in settings.items() if key != "question"}
        wanted["estimators"] = [[name, describe(each)] for name, each in plan.estimators.items()]
        saved = self._saved()
        if saved is None:
            if any(self.folder.glob(_CHUNKS)):
                raise DataError(
                    f"{self.folder} holds chunks of an unknown study. Use an empty checkpoint folder."
                )
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise DataError(
                    f"Cannot use {self.folder} as a checkpoint folder: {error.strerror}. Choose another."
                ) from None
            write_file(self.manifest, json.dumps(wanted, indent=1))
        elif differing := [key for key, value in wanted.items() if saved.get(key) != value]:
            raise DataError(
                f"The checkpoint in {self.folder} is from another study: "
                f"it differs in {', '.join(differing)}. "
                "Restore those settings, or use another folder."
            )

    def path(self, job: Job) -> Path:
        return self.folder / f"n{job[0]}-{job[1]}.npz"

    def get(self, job: Job) -> Chunk | None:
        """A finished chunk. A damaged one counts as unfinished, since running it again gives the same."""
        try:
            with self.path(job).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return Chunk(saved["values"], *json.loads(str(saved["counts"])))
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None

    def put(self, job: Job, chunk: Chunk) -> None:
        content = io.BytesIO()
        np.savez(content, values=chunk.values, counts=json.dumps([chunk.reasons, chunk.unconverged]))
        write_file(self.path(job), content.getvalue())

    def uses(self, path: Path) -> bool:
        """Whether ``path`` is the folder, or a name that the checkpoint keeps for its own files."""
        folder, path = self.folder.resolve(), path.resolve()
        own = path.name == self.manifest.name or path.match(_CHUNKS)
        return folder.is_relative_to(path) or (path.parent == folder and own)


def completed(
    plan: Grid, jobs: list[Job], executor: Any, checkpoint: Checkpoint | None
) -> Iterator[tuple[Job, Chunk]]:
    """Each job with its result, in whatever order they finish."""
    waiting = []
    for job in jobs:
        if checkpoint and (chunk := checkpoint.get(job)):
            yield job, chunk
        else:
            waiting.append(job)
    if checkpoint and waiting:
        check_targets([], checkpoint.path(waiting[0]))
    fresh = (
        ((job, plan.run(*job)) for job in waiting)
        if executor is None
        else shared_out(plan, waiting, executor)
    )
    try:
        for job, chunk in fresh:
            if checkpoint:
                checkpoint.put(job, chunk)
            yield job, chunk
    except WorkersLostError as error:
        remedy = (
            f"The finished chunks are kept in the checkpoint folder {checkpoint.folder}. "
            "Run the same study again to resume it."
            if checkpoint
            else f"Run the study again, with a folder as {argument('checkpoint')} to keep finished chunks."
        )
        raise WorkersLostError(f"{error} {remedy}") from None
