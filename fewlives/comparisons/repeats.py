"""The confidence that each estimator delivers when a test is repeated: at one truth, and at the worst."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from fewlives.comparisons import trials
from fewlives.comparisons.checks import goodness
from fewlives.comparisons.estimators import Calibrated, SemiEmpirical
from fewlives.comparisons.question import BoundOnly, Question
from fewlives.errors import UnanswerableError
from fewlives.inference import Bayes, Fit
from fewlives.inference.conflict import without_sampler
from fewlives.inference.results.display import number
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Model, Prior
from fewlives.models.arrays import NUMPY
from fewlives.models.design import Design
from fewlives.models.quantities import Params, Quantity
from fewlives.models.repeat import Repeat
from fewlives.models.samples import Samples
from fewlives.models.scales import SCALES
from fewlives.validate import Array

_CANDIDATES, _TRUTHS = 2000, 150
_WIDER = 1.7  # than the posterior, so that the candidates reach the edge of what is plausible
_LEAST_ANSWERED = 20  # effective samples, below which a truth's coverage is only noise


def in_words(model: Model, params: Params) -> str:
    definition, columns = model.definition, {name: value[None, None] for name, value in params.items()}
    quantities = {each.label: Quantity.of(each) for each in model.parameters()}
    values = {
        name: definition.to_natural(each, definition.evaluate(each, columns))
        for name, each in quantities.items()
    }
    return ", ".join(f"{name} = {number(value.item())}" for name, value in values.items())


@dataclass(frozen=True)
class Repeats:
    """The test behind some data, repeated on truths of a model."""

    model: Model
    data: Any
    plan: Design
    question: Question

    @property
    def life(self) -> Any:
        return trials.one_sample(self.model)

    def __str__(self) -> str:
        if self.life:
            return str(Repeat(self.data, self.plan))
        stop = f", stopped at {self.plan.stop_time:g}" if self.plan.stop_time else ""
        return self.model.definition.describe_test(self.data) + stop

    @property
    def is_pivotal(self) -> bool:
        """Whether every test is complete or ends at a failure, so that no time in its plan sets a scale."""
        definition = self.model.definition
        if self.life:
            return Repeat(self.data, self.plan).is_exact
        return not self.plan.given and definition.is_pivotal(self.data)

    def batches(self, truths: Params, total: int, *seed: int) -> Iterator[tuple[trials.Batch, list[int]]]:
        """Tests on each of the truths in turn, a block at a time, with that block's seed."""
        definition, count = self.model.definition, len(next(iter(truths.values())))
        block = max(1, min(500, 200_000 // self.data.n))
        for start in range(0, total, block):
            key = [seed[0], start, *seed[1:]]
            rng, chosen = np.random.default_rng(key), np.arange(start, min(start + block, total)) % count
            if self.life:
                life = self.life.distribution({name: v[chosen, None] for name, v in truths.items()}, {})
                yield Repeat(self.data, self.plan).run(life, chosen.size, rng), key
                continue
            each = ({name: value[k] for name, value in truths.items()} for k in chosen)
            if self.plan.given:
                yield [definition.regenerate_under(self.plan, params, self.data, rng) for params in each], key
            else:
                yield [definition.regenerate(params, self.data, rng) for params in each], key

    def bounds(self, estimator: Any, batch: trials.Batch, key: list[int]) -> Array:
        return trials.run(
            estimator, batch, BoundOnly(**vars(self.question)), np.random.default_rng([*key, 1])
        ).lower

    def coverage(
        self, estimators: Mapping[str, Any], params: Params, total: int, *seed: int
    ) -> dict[str, tuple[float, float, float]]:
        """At one truth: the share of each estimator's bounds that hold, its error, and the share refused."""
        truth = self.question.true_value(self.model, params)
        goodness.require_affordable(total, self.data.n)
        if not 0 < truth < np.inf:
            raise UnanswerableError(
                f"The assumed truth's life here is {truth:g}, so no bound can be judged. Give another truth."
            )
        parts: dict[str, list[Array]] = {name: [] for name in estimators}
        for batch, key in self.batches({name: value[None] for name, value in params.items()}, total, *seed):
            for name, estimator in estimators.items():
                parts[name].append(self.bounds(estimator, batch, key))
        answered = {name: (lower := np.concatenate(each))[~np.isnan(lower)] for name, each in parts.items()}
        return {
            name: (*trials.share(lower <= truth * (1 + 1e-12)), 1 - lower.size / total)
            for name, lower in answered.items()
        }

    def log_likelihoods(self, batch: trials.Batch, truths: Params) -> Array:
        """(tests, truths)"""
        with np.errstate(all="ignore"):
            if isinstance(batch, Samples):
                life = self.life.distribution({name: value[None] for name, value in truths.items()}, {})
                location, spread = (
                    np.repeat(each, len(batch), axis=0) for each in (life.location, life.spread)
                )
                return np.fmax(batch.log_likelihood(life.family, location, spread), -np.inf)
            columns = {name: value[:, None] for name, value in truths.items()}
            totals = [self.model.definition.marginal_log_likelihood(columns, each) for each in batch]
        return np.fmax(totals, -np.inf)

    def plausible_truths(self, fit: Fit, seed: int) -> Params:
        """Truths within the ends of any prior, and within the data's 95% likelihood region."""
        definition = self.model.definition
        posterior = _posterior_of(fit)
        params = posterior.draw(np.random.default_rng([seed, 2]), _CANDIDATES)
        free = [each for each in definition.unknowns.values() if each.role == "parameter" and not each.fixed]
        with np.errstate(all="ignore"):
            # The ends of the priors in a user's own graph are not known, so its draws are not widened.
            for each in free if definition.runs_on_numpy else ():
                scale = SCALES["linear" if each.logged else each.scale]
                middle = np.median(working := scale.working(params[each.key], NUMPY), axis=0)
                value = scale.natural(middle + _WIDER * (working - middle), NUMPY)
                if isinstance(each.given, Prior) and each.given.is_of_the_parameter:
                    value = np.clip(value, *each.stored(np.array(each.given.ends)))
                params[each.key] = value
            values = self.question.true_values(self.model, {name: v[None] for name, v in params.items()})
        fits = self.log_likelihoods(Samples.of(self.data) if self.life else [self.data], params)[0]
        size = sum(params[each.key][0].size for each in free)
        kept = np.flatnonzero((fits > fits.max() - chdtri(size, 0.05) / 2) & (values > 0) & (values < np.inf))
        if not kept.size:
            raise UnanswerableError("No plausible truth has a finite life here.")
        return {name: value[kept[:_TRUTHS]] for name, value in params.items()}

    def worst(
        self, estimators: Mapping[str, Any], truths: Params, total: int, seed: int
    ) -> dict[str, tuple[float, float, str]]:
        """For each estimator, its least coverage, the error of that, and the truth at which it occurs.

        One set of tests on all the truths serves each of them, weighted by its likelihood. Fresh tests
        then measure the worst, so that the search does not flatter its own find.
        """
        values = self.question.true_values(self.model, {name: v[None] for name, v in truths.items()})
        sums = {name: np.zeros((3, values.size)) for name in estimators}
        for batch, key in self.batches(truths, total, seed, 2):
            logs = self.log_likelihoods(batch, truths)
            weights = np.exp(logs - np.maximum(logs.max(axis=1, keepdims=True), -1e300))
            weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
            for name, estimator in estimators.items():
                lower = self.bounds(estimator, batch, key)[:, None]
                own = weights * ~np.isnan(lower)
                sums[name] += [each.sum(axis=0) for each in (own * (lower <= values), own, own**2)]
        finds: dict[int, dict[str, Any]] = {}
        for name, (held, answered, squares) in sums.items():
            size, share = answered**2 / np.maximum(squares, 1e-300), held / np.maximum(answered, 1e-300)
            if (usable := size >= min(_LEAST_ANSWERED, total / 10)).any():
                cautious = share + np.sqrt(np.maximum(share * (1 - share), 0.01) / np.maximum(size, 1))
                finds.setdefault(int(np.argmin(np.where(usable, cautious, 2))), {})[name] = estimators[name]
        results = {}
        for index, own_estimators in finds.items():
            params = {name: value[index] for name, value in truths.items()}
            for name, (least, error, _) in self.coverage(own_estimators, params, total, seed, 3).items():
                results[name] = least, error, in_words(self.model, params)
        return results

    def is_the_same_everywhere(self, estimator: Any) -> bool:
        """Whether theory gives an estimator one coverage at every truth of the model."""
        full = trials.full_estimator(estimator)
        if full is None or not full.is_equivariant or not self.is_pivotal:
            return False
        own = full.model.bind(self.data)
        same_form = bool(self.life and trials.one_sample(own)) or _freed(own) == _freed(self.model)
        given = self.model.assumptions()
        return same_form and all(isinstance(a.value, float) and a in given for a in own.assumptions())

    def is_exact(self, estimator: Any) -> bool:
        """Whether theory makes that coverage the claimed one."""
        if type(estimator) not in (Bayes, Calibrated, SemiEmpirical) or not self.is_the_same_everywhere(
            estimator
        ):
            return False
        return _freed(estimator.model.bind(self.data)) == _freed(self.model) and self.question.target is None


def _posterior_of(fit: Fit) -> Uncertainty:
    """With no failure there is none, and the one behind the calibrated bound stands in."""
    if fit.inference.engine:
        return fit.inference.uncertainty
    if getattr(fit.data, "failures", 1):
        return without_sampler(fit.model, fit.data)
    return Calibrated(fit.model).infer(fit.model, fit.data, fit.seed).uncertainty.posteriors[0]


def _freed(model: Model) -> Model:
    for each in model.parameters() if not model.definition.part_name else ():
        model = model.assuming(each, None)
    return model
