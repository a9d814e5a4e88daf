"""Degradation paths fitted to per-time moments: the DDBMC method, and its shared steps."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from fewlives import edf, validate
from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, UnanswerableError, argument
from fewlives.inference.estimator import Estimator
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Degradation
from fewlives.models.degradation.readings import Readings
from fewlives.models.degradation.screens import NORMALITY_SEED
from fewlives.models.quantities import Params
from fewlives.validate import Array


def taylor_thompson(values: Array, neighbours: int, resamples: int, rng: np.random.Generator) -> Array:
    """Smoothed resamples, (resamples, n): each value is a random blend of a point's nearest neighbours."""
    near = values[np.argsort(np.abs(values[:, None] - values), axis=1, kind="stable")[:, :neighbours]]
    centre, half = near.mean(axis=1), np.sqrt(3 * (neighbours - 1)) / neighbours
    chosen = rng.integers(values.size, size=(resamples, values.size))
    result = centre[chosen]
    for deviation in (near - centre[:, None]).T:
        result += rng.uniform(1 / neighbours - half, 1 / neighbours + half, chosen.shape) * deviation[chosen]
    return np.asarray(result)


class _Paths(Uncertainty):
    def typical_draws(self) -> Params:
        """The checks of form are made at the one estimate."""
        return self.estimate


def _point_fit(model: Degradation, details: xr.Dataset) -> Uncertainty:
    return _Paths(
        model.definition, {p.name: np.full((1, 1), float(details[p.name])) for p in model.parameters()}
    )


def fit_paths(
    model: Degradation,
    data: DegradationData,
    method: str,
    moments: Callable[[Array], tuple[float, float]],
) -> Inference:
    if model.correlated:
        raise ArgumentError(
            f"The {method} method takes each time on its own. Use correlated=False, or the posterior."
        )
    if assumed := model.assumptions():
        raise ArgumentError(
            f"The {method} method estimates {assumed[0].parameter.name}. Leave it free, or use the posterior."
        )
    times, columns = Readings.of(data).by_time()
    shared = np.array([column.size > 1 for column in columns])
    if shared.sum() < 2:
        raise UnanswerableError(
            f"The {method} method needs two or more times at which several units were read. Use the "
            "posterior, which takes uneven times."
        )
    times, columns = times[shared], [column for column in columns if column.size > 1]
    mean, sd = np.array([moments(column) for column in columns]).T
    sample_mean = np.array([column.mean() for column in columns])
    flat = np.minimum(mean, sample_mean) <= 1e-12 * sd  # resampling noise can lift a zero mean
    if model.path == "exponential" and flat.any():
        raise UnanswerableError(
            f"The mean at time {times[flat][0]:g} is not above zero, so an exponential path cannot pass "
            f"through it. Use {argument('path', 'linear')}."
        )
    tests, count = (
        np.array([edf.normality(column, NORMALITY_SEED) for column in columns]),
        np.array([c.size for c in columns]),
    )
    per_time = {
        "readings": count,
        "sample_mean": sample_mean,
        "sample_sd": [column.std(ddof=1) for column in columns],
        "mean": mean,
        "sd": sd,
        "ks_p_table": edf.table_p_value(tests[:, 0, 0], count),
        "ks_p_value": tests[:, 1, 0],
    }
    details = xr.Dataset({name: ("time", values) for name, values in per_time.items()}, {"time": times})
    for name, values in (("mean", mean), ("sd", sd)):
        line = np.polyfit(times, np.log(values) if model.path == "exponential" else values, 1)
        details[f"{name}_slope"], details[f"{name}_intercept"] = line
    notes = (f"Left out: {(~shared).sum()} times at which only one unit was read.",) * (not shared.all())
    fitted, doubts = _point_fit(model, details), _doubts(model, details)
    if count.sum() < 0.75 * (total := count.sum() + (~shared).sum()):
        doubts += (
            f"It uses only the {count.sum()} of {total} readings that share a time. "
            "Use the posterior, which takes uneven times.",
        )
    return Inference(fitted, method, doubts, notes, details)


def _doubts(model: Degradation, details: xr.Dataset) -> tuple[str, ...]:
    doubts = []
    if model.path == "linear" and details["sd_slope"] < 0:
        doubts.append(
            "The fitted deviation falls to zero at time "
            f"{-float(details['sd_intercept'] / details['sd_slope']):.4g}, "
            "so answers near or after that time allow for no scatter. "
            f"Use {argument('path', 'exponential')} for those."
        )
    return tuple(doubts)


@dataclass(frozen=True, repr=False)
class Ddbmc(Estimator):
    """Qin and others' method: bias-correct each time's mean and deviation by resampling, then fit paths.

    It gives no bound. ``fit.details`` holds the per-time table, with a normality test at each time.

    Parameters
    ----------
    model : Degradation
        With independent readings, and nothing fixed.
    resamples : int
        How many resamples to draw at each time.
    neighbours : int, optional
        How many nearest readings a resampled value blends; all of them by default.

    References
    ----------
    Qin, Shen, Chen and Gao, "Reliability assessment of bearings based on performance degradation values
    under small samples".

    Examples
    --------
    >>> import fewlives as fl
    >>> truth = fl.Degradation(10).fix(mean_intercept=0, mean_slope=0.2, sd_intercept=-2, sd_slope=0.2)
    >>> data = truth.simulate(7, seed=1, times=range(8))
    >>> round(float(Ddbmc(fl.Degradation(10)).fit(data, seed=1).life(0.9)))
    11
    """

    title = "DDBMC"
    models = (Degradation,)

    _: KW_ONLY
    resamples: int = 10_000
    neighbours: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(resamples=validate.whole("resamples", self.resamples, 10, validate.MAX_RESAMPLES))
        if self.neighbours is not None:
            self._set(neighbours=validate.whole("neighbours", self.neighbours))

    def infer(self, model: Degradation, data: DegradationData, seed: int) -> Inference:
        rng, blended = np.random.default_rng(seed), min(self.neighbours or data.n, data.n)
        if (
            data.n * self.resamples > 2e7
            or data.value.size * blended * self.resamples > 5 * validate.MAX_RESAMPLED_VALUES
        ):
            raise UnanswerableError(
                "That is too much resampling. Use fewer resamples or neighbours, or fl.LeastSquares."
            )

        def moments(values: Array) -> tuple[float, float]:
            new = taylor_thompson(values, min(blended, values.size), self.resamples, rng)
            variance = 2 * values.var(ddof=1) - new.std(axis=1, ddof=1).mean() ** 2
            return 2 * values.mean() - new.mean(), np.sqrt(variance)

        return fit_paths(model, data, "DDBMC", moments)

    def reload(self, model: Degradation, data: Any, seed: int, saved: Inference) -> Inference:
        return replace(saved, uncertainty=_point_fit(model, saved.details))
