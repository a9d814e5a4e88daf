"""Checks of a fitted life distribution against its data, each with the error rate it really has."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from fewlives import edf, validate
from fewlives.comparisons import trials
from fewlives.data import LifeData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.inference import Bayes, Estimator, Fit
from fewlives.inference.engines.exact.posteriors import mode_of
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Lognormal, Weibull
from fewlives.models.distributions import Aged, Distribution, LogLocationScale
from fewlives.models.families import Family
from fewlives.models.life import identify
from fewlives.models.life.one_sample import OneSample
from fewlives.models.quantities import Params
from fewlives.models.repeat import Repeat
from fewlives.models.samples import Rows, Samples
from fewlives.validate import Array

VERDICTS = ("accept", "estimate too high", "estimate too low", "scatter too small")
LOW_POWER = "With so few specimens these tests have little power: passing them is weak support for the model."
NO_POWER = "With so few specimens the fit follows the lives too closely for this check to reject it."


def outside(family: Family, samples: Samples, fitted: Array, level: float) -> Array:
    """How many lives are known to lie below, and above, each fitted central interval: (2, samples)."""
    shares = np.log([(1 + level) / 2, (1 - level) / 2])
    if samples.entry is not None and not samples.inspected:  # each unit has the interval of its own entry
        log_sf, failed = _log_sf(family, samples.exact.y, fitted, samples.entry), samples.exact.count
        return np.array(
            [failed * (log_sf > shares[0]), (failed + samples.right.count) * (log_sf < shares[1])]
        ).sum(-1)
    ends = family.z_at(shares)
    low, high = (fitted[0] + fitted[1] * ends[:, None])[..., None]
    early, late = samples.failed_by, samples.outlasted
    return np.array([(early.count * (early.y < low)).sum(axis=1), (late.count * (late.y > high)).sum(axis=1)])


def _log_sf(family: Family, y: Array, fitted: Array, entry: Rows | None) -> Array:
    """Under each sample's fit, and from each unit's own entry."""
    life: Distribution = LogLocationScale(family, fitted[0][:, None], fitted[1][:, None])
    return (life if entry is None else Aged(life, np.where(entry.count > 0, entry.y, -np.inf))).log_sf(y)


def edf_statistics(family: Family, y: Array, fitted: Array, entry: Rows | None = None) -> Array:
    return edf.statistics(-np.expm1(_log_sf(family, y, fitted, entry)))


def edf_is_void(life: OneSample, n: int) -> bool:
    """With no more lives than free parameters, an EDF statistic is a constant, but for resampling noise."""
    return n <= len(life.parameters()) - len(life.assumptions())


@dataclass(frozen=True, repr=False)
class _Mode(Estimator):
    """The posterior's mode alone, which is all that a check needs of it."""

    takes_priors = True
    takes_entry = True

    def refusals(self, samples: Samples) -> Array:
        return np.asarray(self.model.definition.one_sample.improper(samples))

    def batch(self, samples: Samples, rng: np.random.Generator) -> Uncertainty:
        life = self.model.definition.one_sample
        return Uncertainty(life, mode_of(life.batch_likelihood(samples)))

    def infer(self, model: Any, data: Any, seed: int) -> Inference:
        return Inference(self.batch(Samples.of(data), np.random.default_rng(seed)), "posterior mode")


class _Refits:
    """The fit's own test and method, repeated on lives from a known distribution."""

    def __init__(self, fit: Fit, replicates: int, seed: int | None) -> None:
        if not isinstance(fit, Fit) or trials.one_sample(fit.model) is None:
            raise ArgumentError("This check takes the fit of one sample of life data, such as by fl.Weibull.")
        if reason := fit.estimator.why_not_repeatable():
            raise UnanswerableError(reason)
        self.life: OneSample = fit.model.definition.one_sample
        self.data, self.estimator = fit.data, fit.estimator
        self.replicates = validate.whole("replicates", replicates, 20, validate.MAX_RESAMPLES)
        require_affordable(self.replicates, fit.data.n)
        self.rng = np.random.default_rng(fit.seed if seed is None else validate.seed(seed))
        estimate = fit.inference.uncertainty.estimate
        if isinstance(self.estimator, Bayes):  # every engine has the same mode
            self.estimator = _Mode(self.estimator.model)
            estimate = mode_of(self.life.batch_likelihood(Samples.of(self.data)))
        life = self.life.distribution(estimate, {})
        self.estimate, self.fitted = estimate, np.array([life.location[0], life.spread[0]])
        if np.isnan(self.fitted).any():
            raise UnanswerableError(
                "These data give no single best distribution to check. Fix the shape or sigma."
            )

    def measure(self, truth: Callable[[int], Params], statistic: Callable[[Samples, Array], Array]) -> Array:
        """A statistic of each repeat that the method could fit."""
        results = []
        for size in blocks(self.replicates, self.data.n):
            samples = Repeat(self.data).run(self.life.distribution(truth(size), {}), size, self.rng)
            fitted = trials.run(self.estimator, samples, None, self.rng, fitted=True).fitted
            usable = np.isfinite(fitted).all(axis=0)
            if usable.any():
                results.append(statistic(samples.take(usable), fitted[:, usable]))
        if not results:
            raise UnanswerableError(
                "The method refused every simulated repeat of this test, so it cannot be checked."
            )
        return np.concatenate(results)


def require_affordable(replicates: int, n: int) -> None:
    if n > validate.MAX_ROWS or n * replicates > validate.MAX_RESAMPLED_VALUES:
        raise UnanswerableError(
            f"Simulating {replicates:,} tests of {n:,} specimens is past the limit of "
            f"{validate.MAX_ROWS:,} specimens a test and {validate.MAX_RESAMPLED_VALUES:,} in all. "
            "Use fewer replicates, or a part of the data."
        )


def blocks(replicates: int, n: int) -> Iterator[int]:
    block = max(1, min(1000, 500_000 // n))
    return (min(block, replicates - start) for start in range(0, replicates, block))


def percentile_check(
    fit: Fit, level: float = 0.95, replicates: int = 4000, seed: int | None = None
) -> xr.Dataset:
    """Run Dui and Sun's check: does every life lie in the fitted central interval?

    Parameters
    ----------
    fit : Fit
        Of one sample of lives.
    level : float
        The share of the fitted distribution that the interval holds.
    replicates : int
        How many tests to simulate for the false-alarm rate and the p-value.
    seed : int, optional
        Makes the simulation repeatable.

    Returns
    -------
    xarray.Dataset
        The interval's ``lower`` and ``upper`` ends, the counts ``below`` and ``above`` it, the ``verdict``,
        and the ``false_alarm`` rate at which the check rejects this same model when it is true. A posterior
        also gets a predictive ``p_value``: the chance that a repeat of the test has at least as many lives
        outside.

    References
    ----------
    Dui and Sun, "Evaluation of characteristic life's estimation methods for small sample fatigue test data".

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.fit(fl.Weibull(shape=4), fl.LifeData([820, 950, 1010, 1200]))
    >>> percentile_check(fit, replicates=200, seed=1).verdict.item()
    'accept'
    """
    level, refits = validate.probability("level", level), _Refits(fit, replicates, seed)
    family, uncertainty = refits.life.family, fit.inference.uncertainty
    below, above = outside(family, Samples.of(fit.data, condense=False), refits.fitted, level)[:, 0].astype(
        int
    )

    def count(samples: Samples, fitted: Array) -> Array:
        return np.asarray(outside(family, samples, fitted, level).sum(axis=0))

    def posterior(size: int) -> Params:
        return {name: value[:, None] for name, value in uncertainty.draw(refits.rng, size).items()}

    alarms = refits.measure(lambda _: refits.estimate, count) > 0
    (rate, error), p_value = trials.share(alarms), np.nan
    if fit.is_posterior:
        p_value = float((refits.measure(posterior, count) >= below + above).mean()) if below + above else 1.0
    with np.errstate(over="ignore"):  # a vast spread puts the upper end at infinity
        ends = np.exp(
            refits.life.distribution(refits.estimate, {}).log_life(np.array([1 + level, 1 - level]) / 2)
        )[0]
    values = {
        "lower": ends[0],
        "upper": ends[1],
        "below": below,
        "above": above,
        "verdict": VERDICTS[(below > 0) + 2 * (above > 0)],
    }
    rates = {
        "false_alarm": rate,
        "false_alarm_se": error,
        "p_value": p_value,
        "refused": 1 - alarms.size / refits.replicates,
    }
    return xr.Dataset(
        {**values, **rates}, attrs={"level": level, "note": "" if alarms.any() or below + above else NO_POWER}
    )


def _complete_logs(data: LifeData) -> Array:
    if not data.exact.all():
        raise UnanswerableError(
            "EDF tests need every life observed. For censored data, read the probability plot."
        )
    return np.repeat(np.log(data.time), data.count)[None]


def edf_tests(fit: Fit, replicates: int = 4000, seed: int | None = None) -> xr.Dataset:
    """Test a fit by the distance between the lives' empirical distribution function (EDF) and the fitted one.

    The three statistics are Kolmogorov and Smirnov's √n·D, Cramér and von Mises's W², and Anderson and
    Darling's A². They have little power with fewer than 30 lives.

    Parameters
    ----------
    fit : Fit
        Of one sample in which every life was observed.
    replicates : int
        How many samples to simulate and fit again, so that the p-values allow for the fitting.
    seed : int, optional
        Makes the simulation repeatable.

    Returns
    -------
    xarray.Dataset
        For each ``test``, its ``statistic``, its ``p_value`` and its 5% ``critical`` value.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.fit(fl.Weibull(), fl.LifeData([820, 950, 1010, 1200, 1420]))
    >>> bool((edf_tests(fit, replicates=200, seed=1).p_value > 0.05).all())
    True
    """
    refits = _Refits(fit, replicates, seed)
    family = refits.life.family
    y, entry = _complete_logs(fit.data), Samples.of(refits.life.one_per_row(fit.data)).entry
    observed = edf_statistics(family, y, refits.fitted, entry)[0]
    null = refits.measure(
        lambda _: refits.estimate,
        lambda samples, fitted: edf_statistics(family, samples.exact.y, fitted, samples.entry),
    )
    note = LOW_POWER if fit.data.n < 30 else ""
    if edf_is_void(refits.life, fit.data.n):
        null, note = np.broadcast_to(observed, null.shape), NO_POWER
    return xr.Dataset(
        {
            "statistic": ("test", observed),
            "p_value": ("test", edf.p_values(observed, null)),
            "critical": ("test", np.quantile(null, 0.95, axis=0)),
            "refused": 1 - len(null) / refits.replicates,
        },
        {"test": list(edf.TESTS)},
        {"note": note},
    )


def _root_n_d(family: str, y: Array) -> Array:
    """Of log lives against a family fitted to them: by moments if normal, else by maximum likelihood."""
    if family == "weibull":
        weibull = Weibull().definition.one_sample
        life = weibull.distribution(
            mode_of(weibull.batch_likelihood(Samples.of_logs(Rows(y, np.ones(y.shape))))), {}
        )
        cdf = -np.expm1(life.log_sf(y))
    elif family == "exponential":
        lives = np.exp(y - y.max(axis=1, keepdims=True))
        cdf = -np.expm1(-lives / lives.mean(axis=1, keepdims=True))
    else:
        cdf = ndtr((y - y.mean(axis=1, keepdims=True)) / y.std(axis=1, ddof=1, keepdims=True))
    return edf.statistics(cdf)[:, 0]


def family_screen(data: LifeData, replicates: int = 4000, seed: int | None = None) -> xr.Dataset:
    """Test the exponential, normal, lognormal and Weibull families by Kolmogorov and Smirnov's distance.

    Parameters
    ----------
    data : LifeData
        Three or more lives, all observed.
    replicates : int
        How many samples to simulate for each p-value.
    seed : int, optional
        Makes the simulation repeatable.

    Returns
    -------
    xarray.Dataset
        For each ``family``, the distance ``D`` and two p-values. ``p_table`` takes the fitted parameters as
        known, as the drive-axle paper does, and so passes almost anything. ``p_value`` allows for the
        fitting, by simulation.

    References
    ----------
    The drive-axle paper, doi 10.1177/1687814019836849.

    Examples
    --------
    >>> import fewlives as fl
    >>> screen = family_screen(fl.LifeData([820, 950, 1010, 1200, 1420]), replicates=200, seed=1)
    >>> screen.family[screen.p_value < 0.05].values.tolist()
    ['exponential']
    """
    Lognormal().bind(data)
    if data.entry is not None:
        raise UnanswerableError("The screen cannot allow for late entry. Run edf_tests on each family's fit.")
    replicates = validate.whole("replicates", replicates, 20, validate.MAX_RESAMPLES)
    require_affordable(replicates, data.n)
    y, rng = _complete_logs(data), np.random.default_rng(validate.seed(seed))
    if data.n < 3 or np.ptp(y) <= identify.TIE:
        raise UnanswerableError(
            "Any two-parameter family fits two lives, or equal ones. The screen needs three that differ."
        )
    families, rows = ("exponential", "normal", "lognormal", "weibull"), []
    for family in families:
        noise = (Lognormal if "normal" in family else Weibull).family
        null = np.concatenate(
            [_root_n_d(family, noise.draw(rng, (size, data.n))) for size in blocks(replicates, data.n)]
        )
        observed = _root_n_d(family, np.exp(y - y.max()) if family == "normal" else y)[0]
        rows.append(
            [observed / np.sqrt(data.n), edf.table_p_value(observed, data.n), edf.p_values(observed, null)]
        )
    table = {
        name: ("family", column)
        for name, column in zip(("D", "p_table", "p_value"), np.array(rows).T, strict=True)
    }
    return xr.Dataset(table, {"family": list(families)}, {"note": LOW_POWER if data.n < 30 else ""})
