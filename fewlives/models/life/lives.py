"""What all models of censored lives share, and the usual one: a family, a predictor and priors."""

from abc import abstractmethod
from typing import Any

import numpy as np

from fewlives import validate
from fewlives.data import Data, LifeData, SNData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models import likelihood
from fewlives.models.arrays import NUMPY
from fewlives.models.definition import Definition
from fewlives.models.design import Design, limits, to_time
from fewlives.models.distributions import Aged, Distribution, LogLocationScale, log_age
from fewlives.models.families import Family
from fewlives.models.generative import Inputs, spread_out
from fewlives.models.predictors import Predictor
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.numerics import log_sum_exp
from fewlives.validate import Array


def as_lives(data: LifeData | SNData) -> tuple[Array, Array, Array]:
    """The times between which each row's life lies, and its count."""
    if isinstance(data, LifeData):
        return data.lower, data.upper, data.count
    return data.cycles, np.where(data.failed, data.cycles, np.inf), np.ones(data.n, dtype=int)


def conditions_of(data: LifeData | SNData) -> dict[str, Any]:
    """Under what conditions each row was tested."""
    own = {"stress": getattr(data, "stress", None), "group": data.group, **data.covariates}
    own["entry"] = getattr(data, "entry", None)
    return {name: values for name, values in own.items() if values is not None}


def failing_now(data: LifeData, row: int) -> LifeData:
    """The same data, but that one suspended specimen of this row fails at its time."""
    if data.count[row] > 1:
        data = data._take(np.insert(np.arange(data.count.size), row, row))
        count = data.count.copy()
        count[row : row + 2] = 1, count[row] - 1
        data = data._with(count=count)
    return data._with(upper=np.where(np.arange(data.count.size) == row, data.lower, data.upper))


def as_entered(life: Distribution, conditions: Where, ndim: int) -> Distribution:
    """The lives of rows, on the first of ``ndim`` more axes, given that each reached its entry."""
    if "entry" not in conditions:
        return life
    return Aged(life, log_age(conditions["entry"]).reshape(-1, *[1] * ndim))


class Lives(Definition):
    """A model whose data are censored lives."""

    def rows(self, data: Any) -> Inputs:
        lower, upper, count = as_lives(data)
        return {**likelihood.censoring_rows(lower, upper, getattr(data, "entry", None)), "count": 1.0 * count}

    def one_per_row(self, data: Any) -> Any:
        count = as_lives(data)[2]
        if data.n == count.size:
            return data
        if data.n > validate.MAX_ROWS:
            raise UnanswerableError(
                f"A PyMC model takes at most {validate.MAX_ROWS:,} specimens. Use the exact engine."
            )
        return data._take(np.repeat(np.arange(count.size), count))._with(count=np.ones(data.n, dtype=int))

    def observed(self, data: Any) -> tuple[Array, Array | None]:
        lower, upper, count = as_lives(data)
        return np.repeat(np.log(np.where(data.failed, upper, lower)), count), np.repeat(data.failed, count)

    @abstractmethod
    def draw(self, params: Params, conditions: Where, n: int, rng: np.random.Generator) -> Array:
        """A log life for each of n rows of conditions, on the first axis, and each parameter value."""

    def predict(self, params: Params, data: Any, rng: np.random.Generator) -> Array:
        flat = {name: value[:, 0] for name, value in params.items()}
        return self.draw(flat, conditions_of(self.one_per_row(data)), data.n, rng).T

    def as_recorded(self, values: Array, data: Any) -> Array:
        """A life that outlasts its watch is recorded as that time, and one found at an inspection as it."""
        lower, upper, _ = as_lives(self.one_per_row(data))
        failed = np.isfinite(upper)
        time = np.where(failed, upper, lower)
        with np.errstate(divide="ignore"):
            recorded, low, high = (
                np.minimum(values, np.log(limits(time, failed))),
                np.log(lower),
                np.log(upper),
            )
        if (inspected := failed & (lower < upper)).any():
            looks = np.unique(np.concatenate([low[np.isfinite(low)], high[inspected]]))
            found = looks[np.minimum(np.searchsorted(looks, values), looks.size - 1)]
            found = np.where((values > low) & (values <= high), high, found)
            # A life beyond the last look must still rank above one that was found failed at it.
            found = np.where(values > np.maximum(found, high), np.nextafter(found, np.inf), found)
            recorded = np.where(inspected, found, recorded)
        return np.asarray(recorded)

    def regenerate(self, params: Params, data: Any, rng: np.random.Generator) -> Data:
        return self.regenerate_under(Design(), params, data, rng)

    def describe_test(self, data: Any) -> str:
        if data.failed.all():
            return f"the same {data.n} specimens, all run to failure"
        return f"the same {data.n} specimens and stopping times"

    def regenerate_under(self, plan: Design, params: Params, data: Any, rng: np.random.Generator) -> Data:
        if set(plan.given) - {"stop_time"}:
            raise ArgumentError(
                f"A test of {type(self.model).__name__} is repeated only with a stop time. Give that alone."
            )
        data = self.one_per_row(data)
        lower, upper, _ = as_lives(data)
        if (data.failed & (lower < upper)).any():
            raise UnanswerableError("Inspections are repeated only for one sample of lives.")
        order = np.lexsort(
            (lower, *(np.unique(v, return_inverse=True)[1] for v in conditions_of(data).values()))
        )
        data, limit = data._take(order), np.log(limits(lower, data.failed, plan.stop_time))[order]
        y = self.draw(params, conditions_of(data), data.n, rng)
        time, failed = to_time(np.minimum(y, limit)), y <= limit
        if isinstance(data, SNData):
            return data._with(cycles=time, failed=failed, doubts=())
        renewed: Data = data._with(lower=time, upper=np.where(failed, time, np.inf), mode=None, doubts=())
        return renewed


class LocationScale[P: Predictor](Lives):
    """log life = location + spread * z, with z from a family and the other two from a predictor."""

    def __init__(self, model: Any, family: Family, predictor: P) -> None:
        super().__init__(model, predictor.variables)
        self.family, self.link, self.predictor = family, family, predictor

    def distribution(self, params: Params, where: Where) -> LogLocationScale:
        columns = self.predictor.columns(where)
        return LogLocationScale(self.family, *self.predictor.location_and_spread(params, columns, NUMPY))

    def rows(self, data: Any) -> Inputs:
        return super().rows(data) | self.predictor.columns(conditions_of(data))

    def guesses(self, data: Any, rows: Inputs) -> Inputs:
        return self.predictor.guesses(rows)

    def define(self, scope: Scope, inputs: Inputs) -> None:
        self.predictor.define(scope, inputs, self.family)

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        location, spread = self.predictor.location_and_spread(params, rows, NUMPY)
        return np.asarray(likelihood.log_likelihood(self.family, location, spread, rows))

    def total_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        """An input ``next_failure`` counts that share of one more failure, just as the test stopped."""
        total = super().total_log_likelihood(params, rows)
        if "next_failure" not in rows:
            return total
        location, spread = self.predictor.location_and_spread(params, rows, NUMPY)
        rates = self.family.log_hazard((rows["log_time"] - location) / spread) - np.log(
            spread / rows["count"]
        )
        rate = log_sum_exp(np.where(rows["censoring"] == likelihood.SUSPENDED_AT, rates, -np.inf), 0)
        return np.asarray(total + np.where(rows["next_failure"] > 0, rows["next_failure"] * rate, 0.0))

    def observe(self, params: dict[str, Any], inputs: Inputs, prefix: str = "") -> None:
        from fewlives.models import graph

        location, spread = self.predictor.location_and_spread(params, inputs, graph.TENSORS)
        graph.observe_log_life(prefix + self.observed_name, self.family, location, spread, inputs)

    def graph_form(self) -> Any:
        return type(self.predictor).__qualname__, self.family

    def draw(self, params: Params, conditions: Where, n: int, rng: np.random.Generator) -> Array:
        points = self.points(params)
        columns = spread_out(self.predictor.columns(conditions), len(points))
        life = LogLocationScale(self.family, *self.predictor.location_and_spread(params, columns, NUMPY))
        return as_entered(life, conditions, len(points)).draw(rng, (n, *points))

    def why_not_calibrated(self) -> str:
        return ""

    def censored_levels(self, data: Any) -> int:
        """At how many levels a set stop cut the failures short, up to one for each free coefficient."""
        conditions = [values for name, values in conditions_of(data).items() if name in self.model.conditions]
        if not conditions:
            return 1
        level = np.unique(np.column_stack(conditions), axis=0, return_inverse=True)[1]
        mixed = np.intersect1d(level[data.failed], level[~data.failed]).size
        return max(
            1, min(mixed, sum(each.scale == "linear" and not each.fixed for each in self.parameters()))
        )

    def with_next_failure(self, data: Any) -> Any:
        """Data with no failure, as if the specimen that was nearest to failing had just done so."""
        guess = {
            key: np.array(getattr(each.given, "median", each.given) or 0.0)
            for key, each in self.unknowns.items()
        }
        with np.errstate(all="ignore"):
            columns = self.predictor.columns(conditions_of(data))
            location = self.predictor.location_and_spread(guess, columns, NUMPY)[0]
        return failing_now(data, int(np.argmax(np.log(data.lower) - location)))

    def is_pivotal(self, data: Any) -> bool:
        lower, upper, _ = as_lives(data)
        return (
            bool((lower == upper).all()) and "entry" not in conditions_of(data) and not self.predictor.varies
        )

    def has_one_peak(self, late_entry: bool) -> bool:
        """Whether the likelihood is log-concave in the location, as the exact engine needs."""
        return self.family.is_log_concave and (self.family.has_convex_hazard or not late_entry)


def recorded(y: Array, design: Design) -> tuple[Array, Array]:
    """The times and failure flags that a test records for these log lives."""
    end = design.end(y[None])[0]
    time = to_time(np.minimum(y, end))
    if design.stop_time is not None:
        time[np.minimum(y, end) == np.log(design.stop_time)] = design.stop_time
    return time, y <= end
