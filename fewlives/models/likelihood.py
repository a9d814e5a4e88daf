"""The likelihood of censored lives. Every life model and every engine uses this one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives.models.arrays import NUMPY
from fewlives.models.families import Family
from fewlives.validate import Array

FAILED_AT, SUSPENDED_AT, FAILED_BEFORE, FAILED_WITHIN = range(4)
# What a row's likelihood reads besides its log time. Only the first is always there.
DETAILS = ("censoring", "interval_width", "log_entry", "entered_late")


def terms(family: Family, xp: Any = NUMPY) -> dict[int, Callable[[Any, Any, Any], Any]]:
    """The log-likelihood of each kind of row, from z, the spread, and an interval's width in log time."""
    return {
        FAILED_AT: lambda z, spread, _: family.log_pdf(z, xp) - xp.log(spread),
        SUSPENDED_AT: lambda z, *_: family.log_sf(z, xp),
        FAILED_BEFORE: lambda z, *_: family.log_cdf(z, xp),
        FAILED_WITHIN: lambda z, spread, width: family.log_between(z, width / spread, xp),
    }


def log_likelihood(family: Family, location: Any, spread: Any, rows: dict[str, Any], xp: Any = NUMPY) -> Any:
    """Of each of the rows that `censoring_rows` gives. A failure has the density of its log life."""
    functions, z = terms(family, xp), (rows["log_time"] - location) / spread
    if "interval_width" not in rows:
        functions = {kind: functions[kind] for kind in (FAILED_AT, SUSPENDED_AT)}
    total = xp.cases(rows["censoring"], functions, z, spread, rows.get("interval_width", 1.0))
    if "log_entry" not in rows:
        return total
    return total + rows["entered_late"] * entry_term(family, (rows["log_entry"] - location) / spread, xp)


def entry_term(family: Family, z: Any, xp: Any = NUMPY) -> Any:
    """A unit that entered late is only seen because it had survived, so that chance is divided out.

    The cap keeps rounding from cancelling a life that is all but impossible.
    """
    return xp.minimum(-family.log_sf(z, xp), 1e10)


def censoring_rows(lower: Array, upper: Array, entry: Array | None = None) -> dict[str, Array]:
    """Lives known to lie between two times, as a log time and what it means."""
    kind = np.where(lower == upper, FAILED_AT, np.where(lower == 0, FAILED_BEFORE, FAILED_WITHIN))
    kind[np.isinf(upper)] = SUSPENDED_AT
    rows = {"log_time": np.log(np.where(kind == SUSPENDED_AT, lower, upper)), "censoring": 1.0 * kind}
    if (kind > SUSPENDED_AT).any():
        with np.errstate(divide="ignore"):
            rows["interval_width"] = np.where(kind == FAILED_WITHIN, np.log(upper) - np.log(lower), 1.0)
    if entry is not None:
        rows["log_entry"] = np.log(np.where(entry > 0, entry, np.exp(rows["log_time"])))
        rows["entered_late"] = 1.0 * (entry > 0)
    return rows


@dataclass(frozen=True)
class Likelihood:
    """A log-likelihood over free coordinates of shape (batch, points, d), ready to maximise."""

    start: Array
    scale: Array
    value: Callable[[Array], Array]
    params: Callable[[Array], dict[str, Array]]
    box: Array | None = None  # (d, 2): the limits of the coordinates, where the peak may lie on one
