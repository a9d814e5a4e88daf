"""Whether a degradation model has the right form, and which forms the readings allow."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import xarray as xr

from fewlives.comparisons import tables
from fewlives.comparisons.question import Question
from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, FewlivesError, UnanswerableError, announce
from fewlives.inference import Bayes, Fit
from fewlives.inference.engines import ENGINES
from fewlives.inference.engines.base import DeclinedError
from fewlives.inference.results import display
from fewlives.models import Degradation, GammaProcess, GeneralPath, Model, WienerProcess
from fewlives.models.degradation.base import ThresholdModel, ThresholdReadings

CLOSE = 10.0  # a form that is further behind in AIC has next to no support
AGREEING = 0.8  # two bounds disagree if one is below this share of the other
_TIED = 1.03  # rough bounds this close count as equal, and the earlier, plainer form is taken
_MANY_READINGS = 10_000  # past this, a first form that passes is not held against the usual ones
_NOT_FITTED = "not fitted. "
_NUMBERS = ("life", "life_lower", "behind")
_COLUMNS = (*_NUMBERS, "passes", "fits", "verdict")


def readings_model(model: Model) -> ThresholdReadings:
    """The definition of a degradation model."""
    if model.data_type is not DegradationData:
        raise ArgumentError(f"{model!r} is no degradation model. For lives, use fl.family_screen.")
    return cast(ThresholdReadings, model.definition)


def form_checks(fit: Fit) -> xr.Dataset:
    """Every check of a degradation fit's form, passed or not. The failed ones are in ``fit.warnings``.

    ``trend`` asks whether the readings still head for the threshold after the first fifth of the test, and
    fails if its p-value is large. The others hold the readings against 1,000 simulated repeats of the test,
    and fail if theirs is small: the ``curvature`` of the mean path, the growth of the ``scatter``, the
    ``steps`` within each unit, and the ``crossings`` of the threshold.

    Parameters
    ----------
    fit : Fit
        Of any degradation model.

    Returns
    -------
    xarray.Dataset
        By ``check``: its ``p_value`` (NaN where the readings are too few for it), whether it ``failed``, and
        then the ``fault`` in words.

    Examples
    --------
    >>> import fewlives as fl
    >>> data = fl.WienerProcess(10).fix(drift=1, diffusion=0.3).simulate(6, seed=1, times=range(8))
    >>> checks = form_checks(fl.fit(fl.WienerProcess(10), data))
    >>> checks.check.values.tolist(), bool(checks.failed.any())
    (['trend', 'curvature', 'scatter', 'steps', 'crossings'], False)
    """
    if not isinstance(fit, Fit):
        raise ArgumentError("form_checks takes a fit. Write fl.form_checks(fl.fit(model, data)).")
    checks = readings_model(fit.model).form_checks(draws_of(fit), fit.data)
    columns: dict[str, list[Any]] = {
        "p_value": [each.p_value for each in checks],
        "failed": [bool(each.warning) for each in checks],
        "fault": [each.warning for each in checks],
    }
    names = [each.name for each in checks]
    return xr.Dataset({name: ("check", values) for name, values in columns.items()}, {"check": names})


def draws_of(fit: Fit) -> Any:
    """The parameter values from which a fit's test is repeated."""
    uncertainty = fit.inference.uncertainty
    return uncertainty.typical_draws() or uncertainty.estimate


@dataclass(frozen=True, repr=False, eq=False)
class Forms:
    """The result of `choose_form`.

    Attributes
    ----------
    table : xarray.Dataset
        By ``form``: ``life`` and ``life_lower`` answer the question roughly; ``behind`` is its AIC less the
        best; ``passes`` says that no check failed, and ``fits`` that it is also within 10 of the best that
        passes; ``verdict`` says this in words.
    fits : dict of Fit
        Of each form that could be fitted.
    chosen : str
        The form to lead with, whose fit is ``fit``.
    reason : str
        Why that one, in a sentence.

    Examples
    --------
    >>> import fewlives as fl
    >>> data = fl.WienerProcess(10).fix(drift=1, diffusion=0.3).simulate(6, seed=1, times=range(8))
    >>> forms = choose_form(fl.WienerProcess(10), data, [fl.GammaProcess(10)])
    >>> forms.table.passes.values.tolist()
    [True, True]
    """

    question: Question
    table: xr.Dataset
    fits: Mapping[str, Fit]
    chosen: str
    reason: str

    @property
    def fit(self) -> Fit:
        """The fit of the chosen form."""
        return self.fits[self.chosen]

    def rows(self) -> list[list[str]]:
        """The forms that could be fitted as text, headings first."""
        rows = [["form", "life", "lower bound", "behind in AIC", "verdict"]]
        for row in tables.records(self.table.sel(form=list(self.fits))):
            lives = (display.number(row[name], 3) for name in ("life", "life_lower"))
            rows.append([row["form"], *lives, f"{row['behind']:,.1f}", row["verdict"]])
        return rows

    def remarks(self) -> list[str]:
        """Why each of the others could not. Forms with the same reason share a line."""
        names: dict[str, list[str]] = {}
        for row in tables.records(self.table.drop_sel(form=list(self.fits))):
            names.setdefault(row["verdict"].rpartition(_NOT_FITTED)[2], []).append(row["form"])
        return [f"Not fitted ({'; '.join(forms)}): {why}" for why, forms in names.items()]

    def _parts(self) -> tuple[list[str], list[list[str]], list[str]]:
        return [f"The {self.question}"], self.rows(), [self.reason, *self.remarks()]

    def __repr__(self) -> str:
        return display.text_block(*self._parts())

    def _repr_html_(self) -> str:
        return display.html_block(*self._parts())


def usual_forms(model: ThresholdModel) -> list[Model]:
    """The forms that are tried beside a model, as far as they suit its threshold."""
    calls: list[tuple[Any, dict[str, Any]]] = [
        *((Degradation, {"path": path, "correlated": True}) for path in Degradation.paths),
        *((GeneralPath, {"path": path}) for path in GeneralPath.paths),
        *((WienerProcess, {"path": path, "units_vary": True, "noisy": True}) for path in WienerProcess.paths),
        *((GammaProcess, {"path": path, "units_vary": True}) for path in GammaProcess.paths),
    ]
    forms = []
    for kind, settings in calls:
        with suppress(ArgumentError):
            forms.append(kind(model.threshold, direction=model.direction, **settings))
    return forms


def choose_form(
    model: Model,
    data: DegradationData,
    others: Sequence[Model] | None = None,
    reliability: float = 0.9,
    confidence: float = 0.95,
) -> Forms:
    """Fit degradation readings with several forms, check each, and choose the one to lead with.

    The model is kept if it passes its checks, unless another form that fits has a bound below 80% of its
    own. Otherwise the form that fits with the lowest bound is chosen. If none passes, it is the most cautious
    of those that come closest, and its fit carries the warning. The choice is the same on every run.

    Parameters
    ----------
    model : Degradation, GeneralPath, WienerProcess or GammaProcess
        The form to try first.
    data : DegradationData
        The readings of one sample.
    others : list of models, optional
        The other candidates. By default they are every path of those four, with units that vary, and the
        model's own other paths. One that would need NUTS is passed over, unless you give it here and the
        model itself is too large for importance sampling.
    reliability, confidence : float
        The bound by which caution is judged.

    Returns
    -------
    Forms
        The forms side by side, with the chosen one's ``fit``. That fit's warnings are raised.

    Examples
    --------
    >>> import fewlives as fl
    >>> truth = fl.WienerProcess(10, "power").fix(drift=0.1, diffusion=0.1, exponent=2)
    >>> data = truth.simulate(8, seed=1, times=range(6))
    >>> choose_form(fl.WienerProcess(10), data, [fl.WienerProcess(10, "power")]).chosen
    'power Wiener process, units alike'
    """
    if not all(isinstance(each, Model) for each in (model, *(others or ()))):
        raise ArgumentError("choose_form takes models. Write fl.choose_form(fl.GeneralPath(10), data).")
    forms = weigh_forms(model, data, others, Question.checked(reliability, confidence, {}))
    announce(forms.fit.warnings)
    return forms


def weigh_forms(
    model: Model | Fit, data: Any, others: Sequence[Model] | None, question: Question, brief: bool = False
) -> Forms:
    """`choose_form` without its warnings, for a model or fit. ``brief`` skips lives that decide nothing."""
    first = readings_model(model.model if isinstance(model, Fit) else model)
    bound, name = first.model.bind(data), first.form
    large = others is not None and Bayes(bound).engine_for(bound, data).name == "nuts"
    fits, rows = {}, {}
    for label, each in ({name: model} | _others(first, others)).items():
        try:
            fit = each if isinstance(each, Fit) else _fit(each, data, "auto" if large else "importance")
            rows[label], fits[label] = _row(fit), fit
        except FewlivesError as error:
            why = _NOT_FITTED + ("It would need NUTS." if isinstance(error, DeclinedError) else str(error))
            rows[label] = dict.fromkeys(_NUMBERS, np.nan) | {"passes": False, "verdict": why}
        if others is None and data.value.size > _MANY_READINGS and rows[name]["passes"]:
            break
    if not fits:  # NUTS fits the model, or it says why it cannot be fitted
        fits[name] = _fit(first.model, data, "auto")
        rows[name] = _row(fits[name])
    _rank(rows)
    if bound.definition.why_no_life(data):
        chosen = name if name in fits else min(fits, key=lambda label: rows[label]["behind"])
        reason = "The readings show no trend towards the threshold, so no form can give a life."
    else:
        for label, fit in fits.items():
            _add_lives(rows[label], fit, question, brief)
        chosen, reason = _choose({label: rows[label] for label in fits}, name)
    columns = {key: ("form", [row[key] for row in rows.values()]) for key in _COLUMNS}
    return Forms(question, xr.Dataset(columns, {"form": list(rows)}), fits, chosen, reason)


def _others(first: ThresholdReadings, others: Sequence[Model] | None) -> dict[str, Model]:
    named: dict[str, Model] = {}
    for other in [*usual_forms(first.model), *first.other_paths()] if others is None else others:
        definition = readings_model(other)
        if definition.model.threshold != first.model.threshold:
            raise ArgumentError("The forms have different thresholds. Give them all the same one.")
        if definition.form != first.form and definition.form not in named:
            named[definition.form] = other
        elif others is not None:  # the same form with other priors
            named[f"{definition.form} ({len(named) + 2})"] = other
    return named


def _fit(model: Model, data: Any, engine: str) -> Fit:
    if engine == "importance" and not ENGINES[engine].supports(model.bind(data).definition, data):
        raise DeclinedError("These are too many units for importance sampling.")
    return Bayes(model, engine, progress=False).quiet_fit(data, 0, check=True)


def _row(fit: Fit) -> dict[str, Any]:
    definition, draws = readings_model(fit.model), draws_of(fit)
    own = [text for text in fit.warnings if text not in fit.data.doubts]
    failed = [each.name for each in definition.form_checks(draws, fit.data) if each.warning] if own else []
    # Over a posterior the deviance exceeds its least by the number of parameters; AIC adds as much again.
    free = sum(not each.fixed for each in fit.model.parameters())
    with np.errstate(all="ignore"):
        deviance = -2 * definition.marginal_log_likelihood(draws, fit.data)
    aic = np.median(deviance) + free * (1 if deviance.size > 1 else 2)
    if np.isnan(aic):
        raise UnanswerableError("Its likelihood cannot be worked out for these readings.")
    verdict = f"fails: {', '.join(failed)}" if failed else f"doubted. {own[0]}" if own else "fits"
    return dict.fromkeys(_NUMBERS, np.nan) | {"behind": aic, "passes": not own, "verdict": verdict}


def _add_lives(row: dict[str, Any], fit: Fit, question: Question, brief: bool) -> None:
    rough = fit.inference.uncertainty.sketch
    if not brief:
        row["life"] = rough.point(question.quantity)[0]
    if fit.has_bounds and (not brief or row["passes"] or row["behind"] <= CLOSE):
        row["life_lower"] = rough.lower(question.quantity, np.full(1, question.confidence))[0]


def _rank(rows: dict[str, dict[str, Any]]) -> None:
    best = np.nanmin([row["behind"] for row in rows.values()])
    best_passing = min((row["behind"] for row in rows.values() if row["passes"]), default=np.inf)
    for row in rows.values():
        row["fits"] = bool(row["passes"] and row["behind"] <= best_passing + CLOSE)
        row["behind"] -= best
        if row["passes"] and not row["fits"]:
            row["verdict"] = "passes, but others fit far better"


def _choose(rows: dict[str, dict[str, Any]], first: str) -> tuple[str, str]:
    """``rows`` are the forms that have a fit."""
    fitting = [name for name, row in rows.items() if row["fits"]]
    close = [name for name, row in rows.items() if row["behind"] <= CLOSE]
    bounds = {name: np.fmin(rows[name]["life_lower"], np.inf) for name in fitting or close}
    lowest = next(name for name, bound in bounds.items() if bound <= _TIED * min(bounds.values()))
    if not fitting:
        return lowest, f"No form passes its checks. The most cautious of the closest is used ({lowest})."
    if first in rows and rows[first]["passes"]:
        own, other = rows[first]["life_lower"], rows[lowest]["life_lower"]
        if not other < AGREEING * own:
            return first, f"The first form ({first}) passes its checks, and no other that fits disagrees."
        return lowest, (
            f"The first form ({first}) passes its checks, with a bound of {display.number(own)}. Another "
            f"that fits ({lowest}) is more cautious, so it is used."
        )
    fault = "does not pass its checks" if first in rows else "has no quick fit to these readings"
    if len(fitting) == 1:
        return lowest, f"The first form ({first}) {fault}. The one that fits is used ({lowest})."
    highest = display.number(max(rows[name]["life_lower"] for name in fitting))
    return lowest, (
        f"The first form ({first}) {fault}. Of {len(fitting)} that fit, with bounds up to {highest}, "
        f"the most cautious is used ({lowest})."
    )
