"""The overview of a report on several groups."""

from collections.abc import Mapping
from contextlib import suppress
from functools import reduce

import numpy as np

from fewlives.comparisons import Comparison, sensitivity, tables
from fewlives.data.base import plural
from fewlives.data.joining import joined
from fewlives.errors import FewlivesError, worded
from fewlives.inference import Fit, fit
from fewlives.inference.results.display import apart, number, percent
from fewlives.models import GroupedLife
from fewlives.report import plots
from fewlives.report.blocks import Part, Section, Table, Text, picture
from fewlives.report.headline import Headline


def overview(groups: Mapping[str, Comparison], title: str, refusals: Mapping[str, str]) -> Part:
    """``refusals`` says why each of the other groups has no comparison."""
    total = len(groups) + len(refusals)
    firsts = {label: tables.records(each.table)[0] for label, each in groups.items()}
    leads = {label: groups[label].fits.get(row["estimator"]) for label, row in firsts.items()}
    heads = {
        label: Headline(
            leads[label], each.data, each.question, firsts[label]["life"], firsts[label]["life_lower"]
        )
        for label, each in groups.items()
    }
    rows = [["group", "estimator", "life", "lower bound", "delivered at worst", "data"]]
    for label, row in firsts.items():
        if heads[label].leads_with_calibrated:
            others = (
                each for each in tables.records(groups[label].table) if each["estimator"] == "Calibrated"
            )
            row = next(
                others, {**row, "estimator": "Calibrated", "delivered": np.nan, "delivered_worst": np.nan}
            )
        answers = [*apart([heads[label].life, heads[label].bound]), tables.delivered(row)[0]]
        rows.append([label, row["estimator"], *answers, groups[label].data.describe()])
    reasons = {label: row["note"] for label, row in firsts.items() if not row["method"]} | dict(refusals)
    doubts = [f"Group {label} has no answer. {why}" for label, why in reasons.items()]
    answer = [f"There are {total} groups, each with its own answer."]
    if bounds := {label: head.bound for label, head in heads.items() if not np.isnan(head.bound)}:
        among = plural(len(bounds), "group") + f" (of {total}) with a bound" * (len(bounds) < total)
        worst = heads[label := min(bounds, key=bounds.__getitem__)]
        first, *rest = worst.lines()
        answer = [
            f"{first[:-1]} in group {label}, the lowest bound of {among}.",
            *rest[: None if worst.is_usable else -1],
            f"The {percent(worst.question.confidence)} holds for each group, not for all at once.",
        ]
    return Part(
        title,
        answer,
        doubts,
        [Section("Groups", [Table(rows, lists=1)]), *_together(leads, next(iter(groups.values())), doubts)],
    )


def _together(fits: Mapping[str, Fit | None], first: Comparison, doubts: list[str]) -> list[Section]:
    """One group cannot check an assumed shape, but several can."""
    leads = [each for each in fits.values() if isinstance(each, Fit)]
    if (
        len(leads) < max(2, len(fits))
        or len({each.model for each in leads}) > 1
        or (sample := leads[0].model.definition.one_sample) is None
        or sample.location_prior is not None
    ):
        return []
    with suppress(FewlivesError):  # such as groups in different units
        labelled = (
            each.data._with(group=np.full(each.data.count.size, label, dtype=object))
            for label, each in zip(fits, leads, strict=True)
        )
        data = reduce(joined, labelled)
        joint, name = fit(GroupedLife(sample.model), data, seed=first.seed), sample.spread_name
        if sample.assumptions():
            check = sensitivity(joint)[name]
            text = check["verdict"].item()
            doubts += [f"Taken together: {text}"] * bool(check["p_value"] < 0.05)
        else:
            low, high = joint.interval(name).to_numpy()
            text = (
                f"It is {number(joint.parameter(name))}, from {number(low)} to {number(high)} (95%), "
                f"and {worded('fl.GroupedLife', '--model grouped')} would use it to tighten each bound."
            )
        reading = f"Groups that share a {name} lie along parallel lines."
        blocks = [
            Text(f"If the groups share one {name}, all their lives bear on it. {text}"),
            picture("Probability plot", reading, plots.probability, joint, wide=True, height=3.8),
        ]
        return [Section("The groups together", blocks)]
    return []
