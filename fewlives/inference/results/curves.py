"""Questions that only some fits answer: acceleration, strength, p-S-N lines and remaining life."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fewlives import validate
from fewlives.errors import ArgumentError, UnanswerableError, announce, the_posterior
from fewlives.inference.results.asking import ENDS, Asker
from fewlives.inference.results.uncertainty import Chains, require_tail
from fewlives.models.definition import Definition
from fewlives.models.quantities import Quantity, required_label
from fewlives.numerics import quantile, solve
from fewlives.validate import Array


def sketched(fit: Any) -> Any:
    """The same fit, with no more accuracy than a drawn curve needs."""
    return replace(fit, inference=replace(fit.inference, uncertainty=fit.inference.uncertainty.sketch))


def _tested(fit: Any) -> tuple[Definition, Array]:
    if "stress" not in fit.model.conditions:
        raise UnanswerableError("Only an S-N fit relates life to stress. Fit fl.Basquin to fl.SNData.")
    return fit.model.definition, np.unique(fit.data.stress[fit.data.failed])


def acceleration_factor(
    fit: Any, use: Any, confidence: ArrayLike | None, level: float | None, test: dict[str, Any]
) -> xr.DataArray:
    if not isinstance(use, Mapping) or not test:
        raise ArgumentError(
            "Give the use condition as a dict, and then the test's: "
            "fit.acceleration_factor({'temperature': 55}, temperature=125)."
        )
    place = Asker(fit, dict(use)).one_place()
    return Asker(fit, {**place, **test}, confidence, level).ask("acceleration_factor", {}, use=place)


def strength(
    fit: Any, cycles: ArrayLike, reliability: float, confidence: float | None, level: float | None = None
) -> xr.DataArray:
    if level is not None:
        side = Asker(fit, {}, confidence, level).side[0]
        ends = [strength(fit, cycles, reliability, each) for each in (side, 1 - side)]
        return xr.concat(ends, "end", coords="different", compat="equals").assign_coords(end=ENDS).T
    definition, tested = _tested(fit)
    lives, reliability = (
        validate.positives("cycles", cycles),
        validate.probability("reliability", reliability),
    )
    if confidence is not None:
        confidence = validate.probability("confidence", confidence)
    asked = {"reliability": np.array(reliability)}
    if definition.gives_strength:
        # The model itself refuses a life other than its own.
        fit.inference.uncertainty.plug_in(
            Quantity("reliability", np.log(lives).reshape(-1, 1), {"stress": 1.0})
        )
        asker = Asker(fit, {}, confidence)
        return _labelled(fit, lives, np.full(lives.shape, asker.told(asker.ask("strength", asked)).item()))
    middle, target = np.log(tested).mean(), np.log(lives.ravel())

    asked_of = [sketched(fit)]  # first the quick form of the fit, to come close

    def log_life(x: float) -> float:
        where = {"stress": np.exp(np.clip(x, middle - 12, middle + 12))}
        return float(np.log(Asker(asked_of[-1], where, confidence).ask("life", asked)))

    def log_lives(x: Array) -> Array:
        lives = np.where(x > middle, -np.inf, np.inf)  # kept where a step lands beyond the method's reach
        for index, trial in enumerate(x):
            with suppress(UnanswerableError):
                lives[index] = log_life(trial)
        return lives

    def shortfall(x: Array) -> Array:
        return np.asarray(np.arcsinh(target - log_lives(x)))

    tolerance = fit.inference.uncertainty.root_tolerance
    with np.errstate(divide="ignore"):
        log_life(middle)  # a method with no such answer says so here
        x = solve(shortfall, np.full(target.shape, middle), 0.15, tolerance)
        if asked_of[0].inference.uncertainty is not fit.inference.uncertainty:
            slope = np.nan_to_num(shortfall(x + 0.01) - shortfall(x - 0.01)) / 0.02
            asked_of.append(fit)
            x = solve(shortfall, np.clip(x, middle - 12, middle + 12), 1 / np.clip(slope, 1, 1e3), tolerance)
        missed = np.abs(shortfall(x)) > fit.inference.uncertainty.resolution
        if missed.any():
            # A bound can peak and then fall with the stress, as doubt grows; a step may have passed the peak.
            floor = _peak(log_lives, middle)
            start = np.full(target.shape, max(middle, floor))
            x = np.maximum(solve(lambda x: shortfall(np.maximum(x, floor)), start, 0.15, tolerance), floor)
            missed = np.abs(shortfall(x)) > fit.inference.uncertainty.resolution
    if missed.any() and (sturdier := fit.inference.uncertainty.sturdier) is not None:
        announce(["Wald bounds break down at this life, so this one is by likelihood ratio."])
        return strength(
            replace(fit, inference=replace(fit.inference, uncertainty=sturdier)),
            cycles,
            reliability,
            confidence,
        )
    if missed.any():
        other = "give the slope a prior" if fit.is_posterior else f"use {the_posterior()}"
        raise UnanswerableError(
            f"No stress gives {lives.ravel()[missed][0]:g} cycles at this reliability and confidence: this "
            f"method's curve is too uncertain there. Lower the confidence, or {other}."
        )
    return _labelled(fit, lives, np.exp(x).reshape(lives.shape))


def _labelled(fit: Any, lives: Array, stress: Array) -> xr.DataArray:
    definition, dims = fit.model.definition, ["cycles"] * lives.ndim
    coords = {
        "cycles": lives,
        "extrapolated": (dims, definition.extrapolated(fit.data, lives, {"stress": stress})),
    }
    return xr.DataArray(stress, coords, dims, "strength")


def _peak(log_lives: Callable[[Array], Array], middle: float) -> float:
    """The log stress with the longest finite life, on ever finer grids."""
    best, reach = middle - 1, 2.0
    for _ in range(4):
        grid = best + np.linspace(-reach, reach, 17)
        lives = log_lives(grid)
        best, reach = grid[np.argmax(np.where(np.isfinite(lives), lives, -np.inf))], reach / 8
    return float(best)


def sn_line(fit: Any, reliability: ArrayLike, confidence: float | None) -> xr.Dataset:
    """A least-squares line for each segment. A line for a bound is lowered until it never exceeds it."""
    definition, tested = _tested(fit)
    reliabilities = validate.probabilities("reliability", reliability)
    breaks = [stress for stress in definition.breaks if tested[0] < stress < tested[-1]]
    ends = [tested[0], *breaks, tested[-1]] if tested.size > 1 else [tested[0] / 1.1, tested[0] * 1.1]
    lines = []
    for low, high in pairwise(ends):
        stress = np.geomspace(low, high, 17)
        if confidence is None and not definition.breaks and 1 < tested.size <= 17:
            stress = tested
        life = fit.life(reliabilities.ravel(), confidence, stress=stress).to_numpy()
        if not (np.isfinite(life) & (life > 0)).all():
            raise UnanswerableError(
                "Life is infinite at a tested stress, so no line fits. Ask for life(stress=)."
            )
        slope, intercept = np.polyfit(np.log10(stress), np.log10(life), 1)
        gap = np.log10(life) - intercept - slope * np.log10(stress)[:, None]
        shift = 0.0 if confidence is None else gap.min(axis=0)
        lines.append([-slope, intercept + shift, np.abs(gap - shift).max(axis=0)])
    names, values = ("m", "lg_C", "largest_gap"), np.swapaxes(np.array(lines), 0, 1)
    table = xr.Dataset(
        {name: (("segment", "reliability"), value) for name, value in zip(names, values, strict=True)},
        {
            "reliability": reliabilities.ravel(),
            "from_stress": ("segment", ends[:-1]),
            "to_stress": ("segment", ends[1:]),
        },
    )
    return table.squeeze(
        [
            dim
            for dim, keep in (("segment", definition.breaks), ("reliability", reliabilities.ndim))
            if not keep
        ]
    )


def unit_log_lives(fit: Any) -> dict[str, Array]:
    """Draws of when each tested unit meets the threshold, if the model follows its units."""
    posterior = fit.inference.uncertainty
    if not fit.model.definition.follows_units:
        return {}
    if isinstance(posterior, Chains):
        params = posterior.params
    elif posterior.is_posterior:
        params = posterior.draw(np.random.default_rng(0), 16_000)
    else:
        typical = posterior.typical_draws() or posterior.estimate
        params = {name: np.resize(value[:, 0], (16_000, *value.shape[2:])) for name, value in typical.items()}
    return dict(fit.model.definition.unit_log_life(params, fit.data))


def remaining_life(fit: Any, unit: Any, confidence: ArrayLike | None) -> xr.DataArray:
    data, log_lives = fit.data, unit_log_lives(fit)
    if not log_lives:
        raise UnanswerableError(
            "Remaining life needs a model that follows each unit: GeneralPath, WienerProcess or GammaProcess."
        )
    units = np.asarray(unit, dtype=str)
    bounds = np.asarray(0.5) if confidence is None else validate.confidences("confidence", confidence)
    values = []
    for label in units.ravel().tolist():
        own = log_lives[required_label({"unit": label}, "unit", list(log_lives))]
        require_tail(own.size, bounds, "draws")
        lives = np.exp(quantile(own[None], 1 - bounds.ravel()))
        values.append(np.maximum(lives - data.time[data.unit == label].max(), 0.0))
    coords = {"unit": units, **({} if confidence is None else {"confidence": bounds})}
    dims = [dim for dim, labels in coords.items() if labels.ndim]
    return xr.DataArray(np.reshape(values, units.shape + bounds.shape), coords, dims, "remaining_life")
