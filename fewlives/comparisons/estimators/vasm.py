"""The virtual augmented sample method (VASM), followed by a bootstrap."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import gamma

from fewlives import validate
from fewlives.comparisons.estimators import resampling as resample
from fewlives.comparisons.estimators.batched import LifeEstimator, incomplete
from fewlives.comparisons.estimators.bootstrap import Bootstrap
from fewlives.errors import ArgumentError, the_posterior
from fewlives.inference import Estimator
from fewlives.inference.engines.exact.posteriors import mode_of
from fewlives.inference.results.inference import Inference
from fewlives.models import LifeModel, Lognormal, Model, Weibull
from fewlives.models.families import EXTREME_VALUE
from fewlives.models.life import identify
from fewlives.models.samples import Samples
from fewlives.validate import Array

type Positions = Iterator[tuple[Array, Array]]

_BLOCK = 16  # samples at a time, so that their replicates stay in the processor's cache


@dataclass(frozen=True, repr=False)
class Vasm(LifeEstimator):
    """The virtual augmented sample method: pad a tiny sample with virtual points, then bootstrap it.

    The virtual points keep the sample's mean and deviation. They carry no information, so the bounds deliver
    far less confidence than they claim. ``fit.details`` holds ``virtual_sample`` and the replicates.

    Parameters
    ----------
    model : Lognormal or Weibull
        A given sigma replaces the sample's. The Weibull form is a reconstruction; see the manual.
    size : int
        The size after padding. A sample with no room for a virtual pair is bootstrapped as it is.
    resamples : int
        How many bootstrap samples to draw.
    resampling : {"interpolated", "plain", "tail"}, optional
        By default it is interpolated, or plain where there is no padding.
    interval : {"percentile", "bias-corrected"}
        How a bound is read from the replicates.
    coefficient, exponent : float
        Pair i lies ``coefficient * (i - 1)**exponent + ξ`` deviations from the mean, where ξ is chosen to
        keep the deviation.
    tail : int
        How many of the largest values the exponential tail replaces, from 1 to 5.
    scale_from : {"mean", "mle"}
        For Weibull, whether each resample's scale comes from its mean or from maximum likelihood.

    References
    ----------
    Shao, Lu, Wang and Xiang (2019), Frattura ed Integrità Strutturale 48, 757–767.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = Vasm(fl.Lognormal()).fit(fl.load_dataset("excavator"), seed=1)
    >>> fit.details["virtual_sample"].size, round(float(fit.life(0.9, confidence=0.75)), -2)
    (12, 3000.0)
    """

    title = "VASM"
    models = (Lognormal, Weibull)

    size: int = 12
    _: KW_ONLY
    resamples: int = 10_000
    resampling: str | None = None
    interval: str = "percentile"
    coefficient: float = 0.017
    exponent: float = 3.0
    tail: int = 3
    scale_from: str = "mean"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            size=validate.whole("size", self.size, 3, 10_000),
            resamples=validate.whole("resamples", self.resamples, 10, validate.MAX_RESAMPLES),
            coefficient=validate.number("coefficient", self.coefficient),
            exponent=validate.positive("exponent", self.exponent),
            tail=validate.whole("tail", self.tail, most=5),
        )
        validate.choice("resampling", self.resampling or "plain", resample.RESAMPLERS)
        validate.choice("interval", self.interval, ("percentile", "bias-corrected"))
        validate.choice("scale_from", self.scale_from, ("mean", "mle"))
        if self.resampling == "tail" and self.size < self.tail + 3:
            raise ArgumentError(f"A tail of {self.tail} needs a size of at least {self.tail + 3}.")

    @classmethod
    def beside(cls, model: Model) -> dict[str, Estimator]:
        usual = super().beside(model)
        if not usual or model.definition.link == EXTREME_VALUE:
            return usual
        return usual | {"VASM, exponential tail": replace(usual["VASM"], size=14, resampling="tail")}  # type: ignore[call-arg]

    @property
    def _is_weibull(self) -> bool:
        return self.life.family == EXTREME_VALUE

    def _scheme(self, n: int) -> tuple[int, str]:
        """The size that is resampled, and how."""
        padded = self.size - n >= 2
        return self.size if padded else n, self.resampling or ("interpolated" if padded else "plain")

    def _virtual(self, samples: Samples) -> tuple[Array, Array, Array, Array]:
        """The virtual samples about their location, that location, their spread, and ξ.

        Lognormal samples are log lives less their mean; Weibull ones are lives over their fitted scale.
        """
        rows = samples.exact
        n = int(rows.n.max())
        size = self._scheme(n)[0]
        y = np.sort(np.repeat(rows.y.ravel(), rows.count.ravel().astype(int)).reshape(-1, n), axis=1)
        if self._is_weibull:
            fitted = self.life.distribution(mode_of(self.life.batch_likelihood(samples)), {})
            template = (-np.log1p(-np.arange(1, size + 1) / (size + 1)))[None]
            lives = (template / template.mean()) ** fitted.spread if size > n else np.exp(y - fitted.location)
            return lives, fitted.location[:, 0], fitted.spread[:, 0], np.zeros(len(y))
        mean, known = y.mean(axis=1), self.life.log_spread_prior
        sd = np.full(len(y), np.exp(known)) if isinstance(known, float) else y.std(axis=1, ddof=1)
        if size == n:
            return y - mean[:, None], mean, sd, np.zeros(len(y))
        steps = self.coefficient * np.arange((size - n) // 2) ** self.exponent
        virtual, offset = resample.augment(y - mean[:, None], size, sd, steps)
        return virtual, mean, sd, offset

    def refusals(self, samples: Samples) -> Array:
        n = int(samples.n.max())
        (size, scheme), free = self._scheme(n), self.life.log_spread_prior is None
        too_many = (
            f"{size:,} lives × {self.resamples:,} resamples is past the limit of "
            f"{validate.MAX_RESAMPLED_VALUES:,}."
        )
        reasons = identify.first_reason(
            len(samples),
            incomplete("VASM", samples),
            (size * self.resamples > validate.MAX_RESAMPLED_VALUES, f"{too_many} Use fewer resamples."),
            (
                free and n == 1,
                f"One life shows no scatter. {identify.spread_remedy(self.life.predictor, priors=False)}",
            ),
            (
                (free or size == n) & (identify.scatter_seen(self.life.predictor, samples) <= identify.TIE),
                "The lives are all equal, so there is nothing to resample. "
                f"Use {the_posterior()} with a known shape or sigma.",
            ),
        )
        usable = reasons == ""
        if usable.any():
            virtual = self._virtual(samples.take(usable))[0]
            points = resample.knots(virtual, scheme, self.tail)
            reasons[usable] = identify.first_reason(
                len(virtual),
                (
                    np.isnan(virtual).any(axis=1),
                    f"No real ξ keeps the standard deviation at size {size}: "
                    "the points are too spread out already. "
                    "Use a smaller size or coefficient, or a larger sigma.",
                ),
                (
                    (scheme == "tail") & (points[:, -1] <= points[:, -2]),
                    "No exponential tail keeps this sample's mean. Use a longer tail, or another resampling.",
                ),
            )
        return reasons

    @property
    def batch_size(self) -> int:
        """A batch shares its resampling positions. Fresh ones this often keep that from mattering."""
        return max(1, min(self.resamples // 10, 10_000_000 // self.resamples))

    def batch(self, samples: Samples, rng: np.random.Generator) -> Bootstrap:
        virtual, origin, spread, _ = self._virtual(samples)
        alike = 1 if (virtual == virtual[0]).all() and (spread == spread[0]).all() else len(virtual)
        virtual, own = virtual[:alike], spread[:alike]
        size, scheme = self._scheme(int(samples.n.max()))
        points = resample.knots(virtual, scheme, self.tail)
        positions = resample.positions(rng, self.resamples, size, scheme, self.tail)
        location, sds = np.empty((alike, self.resamples)), None
        if self._is_weibull:
            self._scales(points, own, positions, location)
            centre = self._log_scale(virtual, own)
        else:
            free = self.life.log_spread_prior is None
            sds = np.empty((1, self.resamples)) if free and len(samples) == 1 else None
            mean_sd = _moments(points, positions, location, free, sds)
            centre, spread = np.zeros(alike), np.broadcast_to(mean_sd, spread.shape) if free else spread
        corrected = self.interval != "percentile"
        if len(samples) == 1:
            original = np.column_stack([centre + origin, own])
            return Bootstrap(self.life, location + origin, spread, original, corrected, sds)
        return Bootstrap(self.life, location, spread, np.column_stack([centre, own]), corrected, sds, origin)

    def _scales(self, points: Array, spread: Array, positions: Positions, out: Array) -> None:
        """Fill ``out`` with each resample's log scale."""
        for columns, index, fraction in _numbered(positions):
            if self.scale_from == "mean":
                means = points @ resample.moment_weights(index, fraction, points.shape[1])[0].T
                out[:, columns] = np.log(means / gamma(1 + spread[:, None]))
                continue
            for row, knots in enumerate(points):
                lives = knots[index] * (1 - fraction) + knots[index + 1] * fraction
                out[row, columns] = self._log_scale(lives, spread[row : row + 1])

    def _log_scale(self, lives: Array, spread: Array) -> Array:
        """The log Weibull scale of lives along the last axis."""
        if self.scale_from == "mean":
            return np.asarray(np.log(lives.mean(axis=-1) / gamma(1 + spread)))
        return np.asarray(spread * np.log((lives ** (1 / spread[..., None])).mean(axis=-1)))

    def describe(self, result: Any, samples: Samples) -> Inference:
        n, (virtual, origin, _, offset) = int(samples.n[0]), self._virtual(samples)
        (size, scheme), weibull = self._scheme(n), self._is_weibull
        details = xr.Dataset(
            {
                "virtual_sample": (
                    "point",
                    virtual[0] * np.exp(origin) if weibull else np.exp(virtual[0] + origin),
                ),
                self.life.location_variable: ("resample", result.location[0]),
                **({} if result.sds is None else {"sigma": ("resample", result.sds[0])}),
                **({} if weibull or size == n else {"xi": offset[0]}),
                "spread": result.spread[0],
                "original": ("part", result.original[0]),
            }
        )
        notes, doubts = [], []
        if size == n:
            notes.append(f"{n} lives need no virtual points, so this is an ordinary bootstrap.")
        else:
            notes.append(
                "Virtual points add no information, so VASM delivers less confidence than it claims; "
                "compare measures how much."
            )
        if (weibull and size > n) or scheme == "tail":
            notes.append("This variant is a reconstruction: its paper does not give the formulas.")
        if weibull and self.life.log_spread_prior is None:
            doubts.append(
                "VASM treats the Weibull shape as known, and has used its estimate from these few lives. "
                "Give shape=."
            )
        method = f"VASM {n} → {size}" if size > n else "bootstrap"
        return Inference(
            result,
            f"{method}, {scheme} resampling, {self.interval} bounds",
            tuple(doubts),
            tuple(notes),
            details,
        )

    def reload(self, model: LifeModel, data: Any, seed: int, saved: Inference) -> Inference:
        rows = {name: np.asarray(value)[None] for name, value in saved.details.data_vars.items()}
        corrected = self.interval != "percentile"
        bootstrap = Bootstrap(
            self.life,
            rows[self.life.location_variable],
            rows["spread"],
            rows["original"],
            corrected,
            rows.get("sigma"),
        )
        return replace(saved, uncertainty=bootstrap)


def _numbered(positions: Positions) -> Iterator[tuple[slice, Array, Array]]:
    done = 0
    for index, fraction in positions:
        yield slice(done, done + len(index)), index, fraction
        done += len(index)


def _moments(points: Array, positions: Positions, means: Array, with_sd: bool, sds: Array | None) -> Array:
    """Fill in each resample's mean, and for a single sample its deviation. Returns the mean deviations."""
    total, products = np.zeros(len(points)), resample.products(points)
    for columns, index, fraction in _numbered(positions):
        weights, size = resample.moment_weights(index, fraction, points.shape[1]), index.shape[1]
        linear, quadratic = (np.ascontiguousarray(each.T) for each in weights)
        unbiased, scratch = np.sqrt(size / (size - 1)), np.empty((2, _BLOCK, len(index)))
        for start in range(0, len(points), _BLOCK):
            rows = slice(start, start + _BLOCK)
            mean = np.matmul(points[rows], linear, out=means[rows, columns])
            if with_sd:
                sd, square = scratch[:, : len(mean)]
                np.matmul(products[rows], quadratic, out=sd)
                sd -= np.square(mean, out=square)
                np.sqrt(np.abs(sd, out=sd), out=sd)  # rounding can take a zero variance below zero
                total[rows] += sd.sum(axis=1) * unbiased
                if sds is not None:
                    sds[:, columns] = sd * unbiased
    return np.asarray(total / means.shape[1])
