"""Likelihood-ratio tests of a regression's form: its straight line, and its common scatter."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtrc, fdtrc

from fewlives.models.families import Family
from fewlives.models.generative import Inputs
from fewlives.models.likelihood import DETAILS, log_likelihood
from fewlives.models.predictors.base import failed_rows
from fewlives.numerics import maximize
from fewlives.validate import Array

WARN_BELOW = 0.01
_MOST_ROWS = 2000
_MOST_LEVELS = 6


@dataclass(frozen=True)
class Form:
    """Log life that is linear in the columns of ``terms``, with a log spread linear in ``scatter``."""

    family: Family
    rows: Inputs
    terms: Array
    scatter: Array

    @classmethod
    def of(cls, family: Family, rows: Inputs, terms: Array, scatter: Array | None = None) -> Self:
        """A constant is added to both. Of very many rows, an even selection is used."""
        size = len(terms)
        kept = (
            np.unique(np.linspace(0, size - 1, _MOST_ROWS).astype(int)) if size > _MOST_ROWS else slice(None)
        )
        own = {name: rows[name][kept] for name in ("log_time", "count", *DETAILS) if name in rows}
        return cls(family, own, terms[kept], (terms[:, :0] if scatter is None else scatter)[kept])

    @property
    def _failures(self) -> Array:
        return np.asarray(failed_rows(self.rows) * self.rows["count"])

    def _peak(self, terms: Array, scatter: Array) -> tuple[float, Array]:
        """The greatest log-likelihood, and the coefficients of the standardised terms there."""
        x, w = (np.column_stack([np.ones(len(each)), _standardised(each)]) for each in (terms, scatter))
        y, weight = self.rows["log_time"], np.sqrt(self._failures + 1e-3)
        line = np.linalg.lstsq(x * weight[:, None], y * weight)[0]
        unit = max(float(np.sqrt(np.average((y - x @ line) ** 2, weights=weight**2))), 1e-3)
        columns = {name: value[:, None] for name, value in self.rows.items()}

        def total(theta: Array) -> Array:
            location = x @ (line + unit * theta[0, :, : line.size]).T
            spread = unit * np.exp(w @ theta[0, :, line.size :].T)
            return np.asarray(self.rows["count"] @ log_likelihood(self.family, location, spread, columns))[
                None
            ]

        scale = np.full((1, 1), self._failures.sum() ** -0.5)
        best = maximize(total, np.zeros((1, line.size + w.shape[1])), scale, noise=1e-9)
        return float(best.value[0]), best.at[0, : line.size] + line / unit

    def _looks_straight(self, bent: Array) -> bool:
        """A quick screen by least squares, with each survivor failing a little after its time or the line."""
        x, y = np.column_stack([np.ones(len(bent)), _standardised(bent)]), self.rows["log_time"]
        failures, count = self._failures, self.rows["count"]

        def residuals(columns: Array, values: Array, weights: Array) -> Array:
            root = np.sqrt(weights)
            return np.asarray(values - columns @ np.linalg.lstsq(columns * root[:, None], values * root)[0])

        first = residuals(x[:, :-1], y, failures)
        later = np.maximum(-first, 0) + np.sqrt(np.average(first**2, weights=failures)) / 2
        plain, wider = (
            count @ residuals(each, y + later * (failures == 0), count) ** 2 for each in (x[:, :-1], x)
        )
        few_survive = failures.sum() > 0.7 * count.sum() and not self.scatter.size
        return bool(few_survive and (plain - wider) * (count.sum() - x.shape[1]) < 3 * wider)

    def bend(self, column: int) -> tuple[float, float]:
        """The p-value and the sign of a square of one term. For complete normal data it is the F test."""
        x, failures = self.terms[:, column], self._failures.sum()
        spare = failures - self.terms.shape[1] - self.scatter.shape[1] - 2
        bent = np.column_stack([self.terms, (x - x.mean()) ** 2])
        if spare < 1 or np.linalg.matrix_rank(_standardised(bent)) < bent.shape[1]:
            return 1.0, 0.0
        if self._looks_straight(bent):
            return 1.0, 0.0
        (wider, coefficients), (plain, _) = (self._peak(each, self.scatter) for each in (bent, self.terms))
        ratio = np.expm1(np.clip(2 * (wider - plain) / failures, 0, 100)) * spare
        return float(fdtrc(1, spare, ratio)), float(np.sign(coefficients[-1]))

    def uneven_scatter(self) -> float:
        """The p-value for one scatter at all levels, with Bartlett's correction for their few failures.

        Each level with three failures or more has its own location, so that a bend is not taken for it.
        Where the conditions take many values, it is the p-value of a trend along the line instead.
        """
        index = np.unique(self.terms, axis=0, return_inverse=True)[1]
        failures = np.bincount(index, self._failures)
        if (failures > 0).sum() > 2 * _MOST_LEVELS:
            plain, coefficients = self._peak(self.terms, self.scatter)
            along = (_standardised(self.terms) @ coefficients[1:])[:, None]
            gain = 2 * (self._peak(self.terms, along)[0] - plain)
            return float(chdtrc(1, max(gain, 0) * (1 - (self.terms.shape[1] + 3) / failures.sum())))
        chosen = np.flatnonzero(failures >= 3)
        if chosen.size < 2:
            return 1.0
        used = np.isin(index, chosen)
        member = 1.0 * (index[used, None] == chosen[1:])
        own = Form(self.family, {name: value[used] for name, value in self.rows.items()}, member, member)
        gain = 2 * (own._peak(member, member)[0] - own._peak(member, member[:, :0])[0])
        return float(chdtrc(chosen.size - 1, max(gain, 0) * (1 - 1.6 * np.mean(1 / failures[chosen]))))


def _standardised(columns: Array) -> Array:
    return np.asarray((columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), 1e-300))


def chance(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
