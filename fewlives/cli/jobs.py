"""What a command works on: one sample, or each group of a file in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from fewlives import validate
from fewlives.cli import choosing, output, sources
from fewlives.cli.options import Asking, Modelling, Sampling, flags, given
from fewlives.comparisons.lineup import default_conditions
from fewlives.comparisons.trials import Question
from fewlives.data import Data
from fewlives.errors import ArgumentError, FewlivesError
from fewlives.inference import Bayes
from fewlives.models import Model


@dataclass(frozen=True)
class Job:
    data: Any
    model: Model
    samples: dict[str, Any]  # by group; a single sample has the label ""
    asking: Asking
    methods: list[str] | None
    sampling: Sampling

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
            model = choosing.choose_model(modelling, data.kind, sources.bundled(source))
        if not isinstance(data, model.data_type):
            hint = " For Weibull life on an S-N curve, give --family weibull." * (data.kind == "S-N")
            raise ArgumentError(
                f"{type(model).__name__} fits {model.data_type.kind} data, and these are {data.kind} data. "
                f"Choose another --model.{hint}"
            )
        if getattr(data, "modes", ()) and "mode" not in model.conditions:
            note = "This model takes all failure modes as one. --model competing-risks fits each."
            data = data._with(notes=(*data.notes, note))
        samples = {"": data}
        if data.group is not None and not model.uses_groups(data):
            samples = data.groups()
            if asking.group is not None:
                samples = {"": samples[validate.choice("group", asking.group, samples)]}
                data, asking = samples[""], replace(asking, group=None)
        return cls(data, model, samples, asking, methods, sampling)

    def question(self, data: Any) -> Question:
        question = self.asking.question(**default_conditions(data, {}, [self.model]))
        if stray := set(question.where) - set(self.model.conditions):
            raise ArgumentError(
                f"{flags(stray)} does not apply to {self.model!r} on these data. Leave it out."
            )
        return question

    def estimators(self, data: Any) -> dict[str, Any]:
        named = choosing.choose_estimators(self.methods, self.model, data, self.sampling)
        posteriors = [each for each in named.values() if isinstance(each, Bayes)]
        self.model.bind(data)
        if any(_needs_nuts(each, data) for each in posteriors):
            output.tell("Sampling with NUTS; each model takes 10 to 50 seconds to compile.")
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
