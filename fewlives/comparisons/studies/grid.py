"""A study over several truths and designs: one plan for each pair."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from typing import Any

from fewlives.comparisons.question import Question
from fewlives.comparisons.studies.simulation import Chunk, Plan
from fewlives.errors import ArgumentError
from fewlives.models import Model
from fewlives.models.design import Design

CHUNKS_A_CELL = 10**8  # a chunk's number tells its cell, and its place within that


@dataclass(frozen=True)
class Grid:
    """As a `Plan`, but ``truth`` and ``design`` may each be several by name. Every cell has the same seed."""

    truth: Model | Mapping[str, Model]
    estimators: Mapping[str, Any]
    n: tuple[int, ...]
    question: Question
    design: Design | Mapping[str, Design]
    replicates: int
    seed: int
    checks: bool

    @property
    def coords(self) -> dict[str, list[str]]:
        """The labels of each dimension that has several."""
        named = {"truth": self.truth, "design": self.design}
        return {dim: list(each) for dim, each in named.items() if isinstance(each, Mapping)}

    @cached_property
    def cells(self) -> list[Plan]:
        shared = {each.name: getattr(self, each.name) for each in fields(self)}
        pairs = product(each_of(self.truth), each_of(self.design))
        return [Plan(**{**shared, "truth": truth, "design": design}) for truth, design in pairs]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "cells"}

    def run(self, n: int, index: int, size: int) -> Chunk:
        cell, place = divmod(index, CHUNKS_A_CELL)
        return self.cells[cell].run(n, place, size)


def each_of(given: Any) -> list[Any]:
    return list(given.values()) if isinstance(given, Mapping) else [given]


def truths(given: Any) -> Model | dict[str, Model]:
    """One truth, or several by name. Those in a list are named as they print."""
    if isinstance(given, list | tuple):
        given = {repr(each): each for each in given}
    if not each_of(given) or not all(isinstance(each, Model) for each in each_of(given)):
        raise ArgumentError(
            "truth must be a model with every parameter fixed, such as fl.Weibull(shape=2, scale=1), or a "
            "list or dict of them."
        )
    return given if isinstance(given, Model) else {str(name): each for name, each in given.items()}


def designs(shared: Mapping[str, Any], several: Any) -> Design | dict[str, Design]:
    """One design, or several by name, each with the shared settings unless it has its own."""
    if several is None:
        return Design(**shared)
    if isinstance(several, Sequence) and all(isinstance(each, Mapping) for each in several):
        several = {", ".join(f"{k}={v}" for k, v in each.items()) or "complete": each for each in several}
    known = {each.name for each in fields(Design)}
    if not (several and isinstance(several, Mapping)) or not all(
        isinstance(each, Mapping) and set(each) <= known for each in several.values()
    ):
        raise ArgumentError(
            "designs is a dict by name, such as {'complete': {}, 'short': {'stop_time': 500}}. "
            f"Each may set {', '.join(sorted(known))}."
        )
    return {str(name): Design(**{**shared, **each}) for name, each in several.items()}
