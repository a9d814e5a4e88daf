"""Whether the failures come from a weak few, among units that otherwise do not fail."""

import numpy as np
from scipy.special import expit, logit

from fewlives.data import LifeData
from fewlives.models.families import Family
from fewlives.models.likelihood import FAILED_AT, SUSPENDED_AT, censoring_rows, log_likelihood
from fewlives.numerics import maximize
from fewlives.validate import Array

LEAST_GAIN = 4.5  # in log-likelihood; docs/trust.md gives the false alarms
_MOST_ROWS = 5000


def weak_few(family: Family, data: LifeData) -> list[str]:
    """A warning if Meeker's (1987) limited failure population explains the data far better."""
    gain, share = evidence(family, data)
    if not (gain > LEAST_GAIN and share < 0.5):
        return []
    return [
        f"The failures stop long before the test does. A weak {share:.2%} that fail early, among units "
        f"that do not, explain that far better than one {family.name.replace('weibull', 'Weibull')} life "
        f"(log-likelihood {gain:.1f} higher), so the lives given here are not to be trusted. Find the cause "
        "of the early failures, and state only the share that outlasted the test."
    ]


def evidence(family: Family, data: LifeData) -> tuple[float, float]:
    """How much that model raises the log-likelihood, and its weak share; 0 where it plainly cannot."""
    if not 3 <= data.failures < data.n / 2 or data.entry is not None:
        return 0.0, 1.0
    y, count, failed = np.log(data.time), data.count, data.failed
    mean = np.average(y[failed], weights=count[failed])
    sd = np.sqrt(np.average((y[failed] - mean) ** 2, weights=count[failed]))
    # One population puts its failures about one deviation before the end, and so limits what two can gain.
    gap = (y[~failed].max() - mean) / max(sd, 1e-6)
    if y[~failed].max() <= y[failed].max() or sd < 1e-6 or data.failures * np.log(gap / 1.1) < LEAST_GAIN:
        return 0.0, 1.0
    rows = censoring_rows(data.lower, data.upper)
    rows["log_time"] = (rows["log_time"] - mean) / sd
    if "interval_width" in rows:
        rows["interval_width"] = rows["interval_width"] / sd
    rows, count = _binned(rows, count)
    failed = (rows["censoring"] != SUSPENDED_AT)[:, None, None]
    columns = {name: value[:, None, None] for name, value in rows.items()}

    def total(theta: Array) -> Array:
        terms = log_likelihood(family, theta[..., 0], np.exp(theta[..., 1]), columns)
        if theta.shape[-1] == 3:
            weak, sound = -np.logaddexp(0, -theta[..., 2]), -np.logaddexp(0, theta[..., 2])
            terms = np.where(failed, weak + terms, np.logaddexp(sound, weak + terms))
        return np.asarray(np.tensordot(count, terms, 1))

    failing, end = (data.failures + 0.5) / (data.n + 1), rows["log_time"].max()
    scale = np.full((1, 1), 1 / np.sqrt(data.failures))
    start = end - max(end, 1.0) * float(family.z_at(np.log1p(-failing))), np.log(max(end, 1.0))
    one = maximize(total, np.array([start]), scale)
    two = maximize(total, np.array([[0.0, 0.0, logit(failing)]]), scale)
    return float(two.value[0] - one.value[0]) * bool(one.converged[0]), float(expit(two.at[0, 2]))


def _binned(rows: dict[str, Array], count: Array) -> tuple[dict[str, Array], Array]:
    """Very many rows, with those that differ by under a hundredth of the scatter merged."""
    if count.size <= _MOST_ROWS:
        return rows, count
    table = np.column_stack(list(rows.values()))
    table[:, 0] = np.where(
        rows["censoring"] <= max(FAILED_AT, SUSPENDED_AT), table[:, 0].round(2), table[:, 0]
    )
    merged, index = np.unique(table, axis=0, return_inverse=True)
    return dict(zip(rows, merged.T, strict=True)), np.bincount(index, count)
