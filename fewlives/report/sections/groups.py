"""The overview of a report on several groups."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from fewlives.comparisons import Comparison, sensitivity, tables
from fewlives.data import LifeData
from fewlives.data.base import plural
from fewlives.errors import FewlivesError
from fewlives.inference import Fit, fit
from fewlives.inference.results.display import number, percent
from fewlives.models import GroupedLife
from fewlives.report import plots, words
from fewlives.report.blocks import Part, Section, Table, Text, picture


def overview(groups: Mapping[str, Comparison], title: str, refusals: Mapping[str, str]) -> Part:
    """``refusals`` says why each of the other groups has no comparison."""
    total = len(groups) + len(refusals)
    firsts = {label: tables.records(each.table)[0] for label, each in groups.items()}
    rows = [["group", "estimator", "life", "lower bound", "delivered", "data"]]
    for label, row in firsts.items():
        answers = [
            number(row["life"]),
            number(row["life_lower"]),
            tables.share(row["delivered"], row["delivered_se"]),
        ]
        rows.append([label, row["estimator"], *answers, groups[label].data.describe()])
    reasons = {label: row["note"] for label, row in firsts.items() if not row["method"]} | dict(refusals)
    doubts = [f"Group {label} has no answer. {why}" for label, why in reasons.items()]
    answer = [f"There are {total} groups, each with its own answer."]
    if bounds := {
        label: row["life_lower"] for label, row in firsts.items() if not np.isnan(row["life_lower"])
    }:
        among = plural(len(bounds), "group") + f" (of {total}) with a bound" * (len(bounds) < total)
        label = min(bounds, key=bounds.__getitem__)
        worst, row = groups[label], firsts[label]
        first, *rest = words.answer(
            worst.fits.get(row["estimator"]), worst.data, worst.question, row["life"], row["life_lower"]
        )
        answer = [
            f"{first[:-1]} in group {label}, the lowest bound of {among}.",
            *rest,
            f"The {percent(worst.question.confidence)} holds for each group, not for all at once.",
        ]
    leads = {label: groups[label].fits.get(row["estimator"]) for label, row in firsts.items()}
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
    columns = {
        name: np.concatenate([getattr(each.data, name) for each in leads])
        for name in ("lower", "upper", "count")
    }
    labels = np.repeat(list(fits), [each.data.count.size for each in leads])
    data = LifeData.from_intervals(
        columns["lower"], columns["upper"], columns["count"], group=labels, time_unit=first.data.time_unit
    )
    with suppress(FewlivesError):  # such as a group with no failure
        joint, name = fit(GroupedLife(sample.model), data, seed=first.seed), sample.spread_name
        if sample.assumptions():
            check = sensitivity(joint)[name]
            text = check["verdict"].item()
            doubts += [f"Taken together: {text}"] * bool(check["p_value"] < 0.05)
        else:
            low, high = joint.interval(name).to_numpy()
            text = (
                f"It is {number(joint.parameter(name))}, from {number(low)} to {number(high)} (95%), "
                "and fl.GroupedLife would use it to tighten each bound."
            )
        reading = f"Groups that share a {name} lie along parallel lines."
        blocks = [
            Text(f"If the groups share one {name}, all their lives bear on it. {text}"),
            picture("Probability plot", reading, plots.probability, joint, wide=True, height=3.8),
        ]
        return [Section("The groups together", blocks)]
    return []
