"""What a command works on: one sample, or each group of a file in turn."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from fewlives import validate
from fewlives.cli import choosing, forms, output, sources
from fewlives.cli.options import Asking, Modelling, Reading, Sampling, flags, given, seed_of
from fewlives.comparisons.lineup import usual_question
from fewlives.comparisons.question import Question
from fewlives.data import Data
from fewlives.errors import ArgumentError, FewlivesError
from fewlives.inference import Bayes, Fit
from fewlives.models import Model


@dataclass(frozen=True)
class Job:
    data: Any
    model: Model
    samples: dict[str, Any]  # by group; a single sample has the label ""
    asking: Asking
    methods: list[str] | None
    sampling: Sampling
    own_models: dict[str, Model] = field(default_factory=dict)  # by group, where a form was chosen for it

    @classmethod
    def of(
        cls,
        source: str,
        data: Any,
        modelling: Modelling,
        sampling: Sampling,
        asking: Asking,
        methods: list[str] | None,
    ) -> "Job":
        if not isinstance(data, Data):
            raise ArgumentError(
                f"{source} holds a saved {type(data).__name__.lower()}. "
                f"Open it with: fewlives report {source}"
            )
        asking.question()
        if methods and all("(" in method for method in methods) and not given(modelling):
            model = choosing.choose_estimator(methods[0], Model()).model
        else:
            if methods and methods[0].lower() == "dixon-mood" and modelling.model is None:
                modelling = replace(modelling, model="fatigue-strength")
            model = choosing.choose_model(modelling, data.kind, sources.bundled(source), data)
        if not isinstance(data, model.data_type):
            hint = " For Weibull life on an S-N curve, give --family weibull." * (data.kind == "S-N")
            raise ArgumentError(
                f"{type(model).__name__} fits {model.data_type.kind} data, and these are {data.kind} data. "
                f"Choose another --model.{hint}"
            )
        if getattr(data, "modes", ()) and "mode" not in model.conditions:
            note = "This model takes all failure modes as one. --model competing-risks fits each."
            data = data._with(notes=(*data.notes, note))
        if unnamed := [n for n in model.conditions if n in data.covariates and n not in asking.settings()]:
            note = (
                f"The answer is at the lowest {unnamed[0]} tested. Give that of use with --at "
                f"{unnamed[0]}=VALUE."
            )
            data = data._with(notes=(*data.notes, note))
        samples = {"": data}
        if data.group is not None and not model.uses_groups(data):
            samples = data.groups()
            if asking.group is not None:
                samples = {"": samples[validate.choice("group", asking.group, samples)]}
                data, asking = samples[""], replace(asking, group=None)
        if forms.is_open(modelling, methods, data):
            data, samples, own = forms.for_each(model, data, samples, modelling, asking.question())
            return cls(data, model, samples, asking, methods, sampling, own)
        return cls(data, model, samples, asking, methods, sampling)

    def question(self, data: Any, cycles: float | None = None) -> Question:
        asked = self.asking.question()
        if stray := [name for name in asked.where if name not in self.model.conditions]:
            option = flags(stray[:1]) if hasattr(self.asking, stray[0]) else f"--at {stray[0]}"
            raise ArgumentError(f"{option} does not apply to {self.model!r} on these data. Leave it out.")
        return usual_question(data, [self.model], asked.reliability, asked.confidence, asked.where, cycles)

    def estimators(self, data: Any, stop_time: float | None = None) -> dict[str, Any]:
        model = next((own for key, own in self.own_models.items() if self.samples[key] is data), self.model)
        named = choosing.choose_estimators(self.methods, model, data, self.sampling, stop_time)
        posteriors = [each for each in named.values() if isinstance(each, Bayes)]
        model.bind(data)
        if any(_needs_nuts(each, data) for each in posteriors):
            output.tell("Sampling with NUTS; a new model first takes 10 to 60 seconds to compile.")
        return named

    def require_single(self, option: Any) -> None:
        if option is not None and "" not in self.samples:
            raise ArgumentError(
                "A saved file holds one result, and these data give one a group. Add --group."
            )

    def each[T](self, work: Callable[[Any], T]) -> tuple[dict[str, T], dict[str, str]]:
        """The result of each sample, and why any group has none."""
        results, refusals = {}, {}
        for label, data in self.samples.items():
            try:
                results[label] = work(data)
            except FewlivesError as error:
                if not label or isinstance(error, ArgumentError):
                    raise
                refusals[label] = str(error)
        return results, refusals


def _needs_nuts(estimator: Bayes, data: Any) -> bool:
    try:
        return estimator.engine_for(estimator.model.bind(data), data).name == "nuts"
    except FewlivesError:  # its fit gives the reason
        return False


def announce(data: Any) -> None:
    output.say(f"Read {data.name + ': ' if data.name else ''}{data.describe()}.")
    output.remarks((), data.notes)


def refuse_changes(source: str, *groups: Any, **others: Any) -> None:
    """A saved result is answered as it was fitted."""
    if changed := [name for group in groups for name in given(group)] + [
        name for name, v in others.items() if v is not None
    ]:
        raise ArgumentError(
            f"{source} is a saved result, so {flags(changed)} cannot change it. Start from the data."
        )


def finish(refusals: dict[str, str]) -> None:
    if refusals:
        raise FewlivesError(
            " ".join(f"Group {label} has no answer: {why}" for label, why in refusals.items())
        )


def fitting(
    source: str,
    reading: Reading,
    modelling: Modelling,
    sampling: Sampling,
    asking: Asking,
    method: str | None,
    seed: int | None,
) -> tuple[Job, Callable[[Any], Fit]]:
    """The job for a command that takes data or a saved fit, and what gives the fit of each of its samples."""
    opened = sources.open_source(source, reading, modelling)
    if isinstance(opened, Fit):
        refuse_changes(source, modelling, sampling, method=method, seed=seed)
        return Job(opened.data, opened.model, {"": opened.data}, asking, None, sampling), lambda _: opened
    job, chosen = Job.of(source, opened, modelling, sampling, asking, [method or "posterior"]), seed_of(seed)
    return job, lambda data: next(iter(job.estimators(data).values())).fit(data, chosen)


def heading(label: str, data: Any) -> None:
    output.say("", *[f"Group {label}: {data.describe()}."] * bool(label))


def as_json(records: dict[str, Any], refusals: dict[str, str]) -> None:
    output.as_json(
        records.get("") or {"groups": records | {label: {"error": why} for label, why in refusals.items()}}
    )
