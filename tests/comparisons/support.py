"""What the tests of this folder share. The estimators live here so that worker processes can import them."""

import os
import warnings
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

import fewlives as fl

SIGMAS = 4  # Monte Carlo tolerances are this many standard errors


def agrees(value, target, error, rounding=0.0):
    """Within Monte Carlo error, plus the rounding of a printed target."""
    return bool(np.all(np.abs(np.asarray(value) - target) <= SIGMAS * np.asarray(error) + rounding))


def share_error(p, replicates):
    return np.sqrt(np.asarray(p) * (1 - np.asarray(p)) / replicates)


def quantile_error(p, sd, replicates):
    """Of a sample quantile of a roughly normal variable."""
    return share_error(p, replicates) / stats.norm.pdf(stats.norm.ppf(p)) * sd


@contextmanager
def doubts_ignored():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.FewlivesWarning)
        yield


def lugs(group):
    return fl.load_dataset("lugs").groups()[str(group)]


def from_logs(*values):
    return fl.LifeData(np.exp(values))


@dataclass(frozen=True)
class Answer:
    estimate: float
    lower: float

    def life(self, reliability, confidence=None, **where):
        return self.estimate if confidence is None else self.lower


@dataclass(frozen=True)
class Shortest:
    """A user's estimator: the shortest life is the bound. It declines when that is below ``least``."""

    least: float = 0.0

    def fit(self, data, seed=None):
        if data.time.min() < self.least:
            raise ValueError("Too short a life.")
        return Answer(float(np.median(data.time)), float(data.time.min()))


class Recorder:
    """Keeps every data set that it is given."""

    def __init__(self):
        self.seen = []

    def fit(self, data, seed=None):
        self.seen.append(data)
        return Answer(1.0, 1.0)


@dataclass(frozen=True)
class Fatal:
    """Ends the worker process that first gives it a life below ``least``, once, leaving ``flag`` behind."""

    flag: Path
    least: float
    spared: int  # the id of the process that runs the tests

    def fit(self, data, seed=None):
        if data.time.min() < self.least and os.getpid() != self.spared:
            with suppress(FileExistsError):
                self.flag.touch(exist_ok=False)
                os._exit(1)
        return Shortest().fit(data)
