"""Bounds that keep their confidence at every truth that a model allows. docs/trust.md gives the evidence."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from fewlives import validate
from fewlives.comparisons.estimators.envelope import Either, Envelope, Stopped
from fewlives.errors import ArgumentError, FewlivesError, UnanswerableError, the_posterior
from fewlives.inference import Bayes, Estimator
from fewlives.inference.engines import ENGINES, Settings
from fewlives.inference.engines.base import DeclinedError, Fitted
from fewlives.inference.engines.batches import life_posteriors
from fewlives.inference.engines.exact.posteriors import GroupedPosterior
from fewlives.inference.engines.importance import alike
from fewlives.inference.engines.importance.posterior import Weighted
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Model, Prior
from fewlives.models.generative import stacked
from fewlives.models.life.lives import as_lives
from fewlives.models.quantities import Assumption
from fewlives.models.samples import Rows, Samples, join
from fewlives.models.spec import optional
from fewlives.validate import Array

_SPARE = 4  # with fewer specimens than this beyond the parameters, the data alone add nothing to a range
_BATCH = 16


def _ranges(model: Model) -> list[Assumption]:
    """The priors that limit which truths are allowed. One on the location of life does not."""
    locations = {each.name for each in model.definition.unknowns.values() if each.locates}
    return [
        a for a in model.assumptions() if isinstance(a.value, Prior) and a.parameter.name not in locations
    ]


def _without(model: Model, kept: Sequence[Assumption] = ()) -> Model:
    """The model with no prior but those kept."""
    for each in model.assumptions():
        if isinstance(each.value, Prior) and each not in kept:
            model = model.assuming(each.parameter, None)
    return model


def _across_ranges(model: Model) -> Iterator[Model]:
    """The model with each prior replaced by values from one of its ends to the other."""
    ranges, free = _ranges(model), _without(model)
    spacing = {True: np.geomspace, False: np.linspace}

    def count(each: Assumption) -> int:
        """A wide range of scatter can have its lowest bound well inside."""
        low, high = each.value.ends  # type: ignore[union-attr]
        return int(np.clip(np.log(high / low) / 0.2, 5, 21)) if model.definition.one_sample else 3

    grids = (spacing[a.parameter.scale == "log"](*a.value.ends, count(a)) for a in ranges)  # type: ignore[operator,union-attr]
    for values in product(*grids):
        fixed = free
        for each, value in zip(ranges, values, strict=True):
            fixed = fixed.assuming(each.parameter, float(value))
        yield fixed


def _knows_spread(model: Model) -> bool:
    return all(each.fixed for each in model.parameters() if each.scale == "log" and each.name != "scale")


def _next_share(failures: Array, known_spread: bool) -> Array:
    """How much of one more failure is counted.

    With the spread known, a whole one is always enough. With it free, the share is the least that kept
    the claim over the grid in docs/trust.md.
    """
    return np.ones(failures.shape) if known_spread else 1 - 0.6 / np.maximum(failures, 1)


def _with_next_failure(samples: Samples, share: Array, last: bool = True) -> Samples:
    """That share of one specimen fails when it was last seen working: at the last or first such time."""
    seen, rows = join(samples.right, samples.lower), np.arange(len(samples))
    if not (share := share * (seen.n > 0)).any():
        return samples
    chosen = np.argmax(np.where(seen.count > 0, seen.y if last else -seen.y, -np.inf), axis=1)
    count = seen.count.copy()
    count[rows, chosen] -= share
    right, between = np.split(count, [samples.right.y.shape[1]], axis=1)
    exact = join(samples.exact, Rows(seen.y[rows, chosen, None], share[:, None]))
    lower, upper = (Rows(each.y, between) for each in (samples.lower, samples.upper))
    return Samples(exact, Rows(samples.right.y, right), samples.left, lower, upper, samples.entry)


def _cautious(samples: Samples, share: Array, known_spread: bool) -> list[Samples]:
    """Inspections blur both ends of the lives, so they get one more failure at either."""
    if not samples.inspected:
        return [_with_next_failure(samples, share)]
    if known_spread:
        return [_with_next_failure(samples, share, last) for last in (True, False)]
    # Where the intervals only touch, a failure timed at that point would suggest no scatter at all.
    scattered = samples.outlasted.highest() > samples.failed_by.lowest()
    early = Rows(samples.outlasted.lowest()[:, None], (share > 0)[:, None] / 2)
    late = _with_next_failure(samples, share * scattered * (samples.right.n > 0))
    return [late, replace(samples, left=join(samples.left, early))]


@dataclass(frozen=True, repr=False)
class Calibrated(Estimator):
    """Bounds that hold as often as they claim at every truth that the model allows.

    A posterior's bound holds on average over its prior, and only roughly when a test stops at a set
    time. This one equals it where that is exact, and is lower where it is not:

    - If specimens were stopped or inspected at set times, it also works out the bound as if one more had
      failed just then, and takes the lower. With a known Weibull shape that is Weibayes.
    - For a prior on the scatter or on a slope, it takes the lowest bound over the prior's ends and all
      between: those of a `Range`, the limits of a bounded prior, else its central 99%. With enough
      specimens it shares the risk equally between that and the bound from the data alone, and takes the
      better.
    - A prior on the location of life is left out, since the bound must hold whatever that is.

    Parameters
    ----------
    model : Model
        A life model, `GroupedLife` with a shared scatter, `Basquin` or `Accelerated`.
    stop_time : float, optional
        Says that the test stopped at a set time. It matters only if the last failure fell at that very time,
        which would otherwise be read as a test that stopped at a failure.

    Examples
    --------
    >>> import fewlives as fl
    >>> data = fl.LifeData([600, 783], failed=[True, False], count=[1, 4])
    >>> model = fl.Weibull(shape=1.5)
    >>> [round(float(each.fit(data).life(0.9, 0.95))) for each in (fl.Bayes(model), Calibrated(model))]
    [235, 173]
    """

    takes_priors = True
    takes_entry = True
    is_equivariant = True

    stop_time: float | None = optional()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stop_time is not None:
            self._set(stop_time=validate.positive("stop_time", self.stop_time))
        if "mode" in self.model.conditions:
            raise ArgumentError("No calibrated bound is known for a system of modes. Fit each mode alone.")
        if reason := self.model.definition.why_not_calibrated():
            raise ArgumentError(reason)

    @classmethod
    def where_it_differs(cls, model: Model, data: Any, stop_time: float | None = None) -> "Calibrated | None":
        """The estimator, if it serves the model and its bound may be another than the posterior's."""
        try:
            estimator = cls(model, stop_time=stop_time)
        except ArgumentError:
            return None
        return estimator if _without(model) != model or estimator._stopped_early(data) else None

    def _stopped_early(self, data: Any) -> bool:
        """Whether, at any level or in any group, survivors were suspended other than at the last failure."""
        lower, upper, _ = as_lives(data)
        if (lower == upper).all():
            return False
        if self.stop_time is not None or data.kind != "life" or data.covariates:
            return True
        parts = [data] if data.group is None else data.groups().values()
        return not Samples.of(*parts).stopped_at_a_failure.all()

    def is_quick(self, data: Any) -> bool:
        return Bayes(_without(self.model)).is_quick(data)

    def _combined(
        self,
        model: Model,
        n: int,
        guarded: Callable[[Model, Array | None], Uncertainty],
        answered: Callable[[Model], Array],
    ) -> Uncertainty:
        """``guarded`` fits a model to the chosen samples, and ``answered`` marks those that it can."""
        free = _without(model)
        if not (ranges := _ranges(model)):
            only = guarded(free, None)
            return Envelope(model.definition, only, [only])
        members = [guarded(each, None) for each in _across_ranges(model)]
        within = Envelope(model.definition, guarded(_without(model, ranges), None), members)
        if n - len(free.definition.variables()) < _SPARE:
            return within
        usable = answered(free)
        return Either(
            within, guarded(free, None if usable.all() else usable) if usable.any() else None, usable
        )

    # One sample of lives, by the exact engine

    def _set_time(self, samples: Samples) -> Array:
        return np.asarray(~samples.stopped_at_a_failure | (self.stop_time is not None))

    def _answerable(self, model: Model, samples: Samples) -> Samples:
        """With the spread known, a sample without a failure is answered as if one had been about to come."""
        if model.definition.one_sample.log_spread_prior is None:
            return samples
        return _with_next_failure(samples, 1.0 * (samples.failures == 0))

    def refusals(self, samples: Samples) -> Array | None:
        life = None if self.model.conditions else self.model.definition.one_sample
        if life is None or not life.has_one_peak(samples.entry is not None):
            return None
        model = _without(self.model, _ranges(self.model))
        return np.asarray(model.definition.one_sample.improper(self._answerable(model, samples)))

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        def guarded(model: Model, chosen: Array | None) -> Uncertainty:
            own, life = samples if chosen is None else samples.take(chosen), model.definition.one_sample
            plain, known = life_posteriors(life, self._answerable(model, own)), _knows_spread(model)
            if not (early := self._set_time(own) & (own.right.n + own.lower.n > 0)).any():
                return plain
            share = np.where(own.failures == 0, 1.0, _next_share(own.failures, known)) * early
            return Stopped(
                plain,
                [life_posteriors(life, each) for each in _cautious(own, share, known)],
                known,
                own.failures == 0,
            )

        def answered(model: Model) -> Array:
            return np.asarray(model.definition.one_sample.improper(samples) == "")

        return self._combined(self.model, int(samples.n.max()), guarded, answered)

    # Every other model

    def _grouped(self, model: Model, data: Any) -> Uncertainty:
        definition: Any = model.definition
        plain, known = GroupedPosterior(definition, data), _knows_spread(model)
        if not self._stopped_early(data):
            return plain
        own = plain.samples
        share = _next_share(own.failures.sum(keepdims=True), known) * self._set_time(own) * plain.telling
        return Stopped(
            plain,
            [GroupedPosterior(definition, data, each) for each in _cautious(own, share, known)],
            known,
            np.array(False),
        )

    def _weighted(self, model: Model, datasets: Sequence[Any], single: bool) -> Uncertainty:
        definition: Any = model.definition
        known = _knows_spread(model)
        if single and not datasets[0].failures and not definition.one_sample:
            assumed = definition.with_next_failure(datasets[0])
            only = ENGINES["importance"].infer(definition, assumed, 0, Settings()).uncertainty
            return Stopped(only, [only], known, np.array(True))
        if any(np.any(getattr(each, "inspected", False)) for each in datasets):
            raise UnanswerableError(
                f"No calibrated bound is known for this model on inspection data. Use {the_posterior()}."
            )
        inputs, failures = (
            [definition.inputs(each) for each in datasets],
            np.array([d.failures for d in datasets]),
        )
        early = np.array([self._stopped_early(each) and not each.failed.all() for each in datasets])

        def posterior(shares: Array) -> Uncertainty:
            own = [each | {"next_failure": share} for each, share in zip(inputs, shares, strict=True)]
            result = Weighted.of(definition, stacked(own if shares.any() else inputs), datasets[0], single)
            if not result.is_healthy.all():
                raise DeclinedError(
                    "These data are too few for a calibrated bound to be computed. Use "
                    f"{the_posterior()}, or "
                    "fix the scatter."
                )
            return result

        if single and not early.any() and ENGINES["exact"].supports(definition, datasets[0]):
            return ENGINES["exact"].infer(definition, datasets[0], 0, Settings()).uncertainty
        plain = posterior(1.0 * (failures == 0))
        if not early.any():
            return plain
        shares = np.where(failures == 0, 1.0, _next_share(failures, known)) * early
        shares = shares * [definition.censored_levels(each) for each in datasets]
        return Stopped(plain, [posterior(shares)], known, failures == 0)

    def _require_answerable(self, model: Model, data: Any) -> None:
        definition: Any = model.definition
        if (life := definition.one_sample) is None:
            definition.require_proper(data if data.failures else definition.with_next_failure(data))
        elif reason := life.improper(self._answerable(model, Samples.of(data)))[0]:
            raise UnanswerableError(reason)

    def _of_datasets(self, model: Model, datasets: Sequence[Any], single: bool) -> Uncertainty:
        def guarded(own: Model, chosen: Array | None) -> Uncertainty:
            some = datasets if chosen is None else [datasets[row] for row in np.flatnonzero(chosen).tolist()]
            if model.definition.part_name:
                return self._grouped(own, some[0])
            return self._weighted(own, some, single)

        def is_answerable(own: Model, data: Any) -> bool:
            with suppress(UnanswerableError):
                self._require_answerable(own, data)
                return True
            return False

        def answered(own: Model) -> Array:
            return np.array([is_answerable(own, each) for each in datasets])

        return self._combined(model, datasets[0].n, guarded, answered)

    def _of_one(self, model: Model, data: Any) -> Uncertainty:
        samples = Samples.of(data) if model.definition.one_sample else None
        if samples is None or (reasons := self.refusals(samples)) is None:
            self._require_answerable(_without(model, _ranges(model)), data)
            return self._of_datasets(model, [data], single=True)
        if reasons[0]:
            raise UnanswerableError(reasons[0])
        return self.batch(samples, np.random.default_rng(0))

    def infer(self, model: Model, data: Any, seed: int) -> Inference:
        drops_a_prior = _without(model, _ranges(model)) != model
        try:
            result = self._of_one(model, data)
        except UnanswerableError as error:
            if not drops_a_prior:
                raise
            raise UnanswerableError(
                "A calibrated bound cannot use the prior on the location of life, and these data give none "
                f"without it. Use {the_posterior()}."
            ) from error
        notes = [
            f"The bound holds for every {each.parameter.name} from {each.value.ends[0]:.3g} to "  # type: ignore[union-attr]
            f"{each.value.ends[1]:.3g}."  # type: ignore[union-attr]
            for each in _ranges(model)
        ]
        if drops_a_prior:
            notes.append("The prior on the location of life is not used: the bound holds whatever that is.")
        if not data.failures:
            notes.append("With no failure there is no true estimate: it assumes that one was imminent.")
        return Inference(result, "calibrated bounds", notes=tuple(notes))

    def infer_together(self, model: Model, datasets: Sequence[Any]) -> Iterator[Fitted]:
        if model.definition.part_name:
            return
        for rows, _ in alike(_without(model, _ranges(model)).definition, datasets, _BATCH):
            with suppress(FewlivesError):  # fitting each alone finds the one that is refused
                yield rows, self._of_datasets(model, [datasets[row] for row in rows], single=False)
