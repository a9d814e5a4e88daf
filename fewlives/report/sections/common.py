"""Sections that every kind of data gets: the model, the comparison and what was assumed."""

from typing import Any

from fewlives.comparisons import Comparison, sensitivity, tables
from fewlives.inference.results import display
from fewlives.inference.results.display import number
from fewlives.report import no_life, plots, words
from fewlives.report.blocks import Block, Section, Table, Text, picture
from fewlives.report.headline import Headline
from fewlives.report.sections.subject import Subject


def model_section(subject: Subject) -> Section:
    fit = subject.fit
    blocks: list[Block] = [
        Text(f"{fit.model.formula()}."),
        Text(f"Method: {fit.method}, for {fit.estimator.model!r}."),
    ]
    if fit.inference.engine:
        blocks.append(Table([["quantity", "prior"], *map(list, fit.model.priors(fit.data).items())], lists=1))
    rows, reading = display.parameter_table(fit), ""
    if "activation_energy" in (row[0] for row in rows):
        reading = "The activation energy is in eV."
    elif logs := [row for row in display.parameter_values(fit) if row["name"] in ("mu", "sigma")]:
        reading = (
            "Logs are natural. In base 10: "
            + ", ".join(f"{row['name']} = {number(row['estimate'] / 2.302585092994046)}" for row in logs)
            + "."
        )
    return Section(
        "Model", [*blocks, Table(rows, reading=reading), *(Text(note, "hint") for note in fit.notes)]
    )


def comparison_section(comparison: Comparison, lead: str = "", unusable: Headline | None = None) -> Section:
    names = comparison.table["estimator"].to_numpy().tolist()
    unit = words.unit_of(comparison.question, comparison.data)
    title = f"The {comparison.question}" + f", in {unit}" * bool(unit)
    height = 1.1 + 0.3 * len(names)
    blocks = [
        *([Text(f"{unusable.claim()} That is all that these data show by themselves.")] if unusable else []),
        *[Text(no_life.BESIDE_LIVES, "hint")] * no_life.applies(comparison.fits.get(lead)),
        Table(comparison.rows(), title, marked=names.index(lead) + 1 if lead in names else 0),
        picture(
            "Forest plot",
            "The dot is a method's estimate, and the bar ends at its lower bound. "
            "A short bar is no merit unless the method delivers its confidence.",
            plots.forest,
            comparison,
            height=height,
        ),
        picture(
            "Claimed and delivered",
            "How often each bound held in simulated repeats of this test: the bar at the worst "
            "plausible truth, "
            "and the dot at the best fit. Orange falls clearly short of the claim, which is the dashed line.",
            plots.delivered,
            comparison,
            height=height,
        ),
    ]
    methods = [
        ["estimator", "what it is"],
        *([row["estimator"], row["method"]] for row in tables.records(comparison.table) if row["method"]),
    ]
    return Section(
        "Comparison",
        [*blocks, *(Text(text, "hint") for text in comparison.remarks()), Table(methods, lists=1)],
    )


def parts_section(subject: Subject) -> Section | None:
    if not (records := words.part_lives(subject.fit, subject.question)):
        return None
    key = next(iter(records[0]))
    reading = (
        "Time from each unit's last reading until its own path meets the threshold; 0 if it is there already."
        * (key == "unit")
    )
    return Section(f"By {key}", [Table(words.part_table(records, subject.question), reading=reading)])


def sensitivity_section(subject: Subject) -> Section | None:
    fit, question = subject.fit, subject.question
    if not fit.model.assumptions() or fit.estimator.why_not_repeatable():
        return None
    blocks: list[Block] = []
    asked: dict[str, Any] = {**question.where, "cycles": question.time}
    for name, result in sensitivity(fit, question.reliability, question.confidence, **asked).items():
        verdict = result["verdict"].item()
        if result["p_value"] < 0.05 and not any(f"assumed {name} " in text for text in subject.warnings):
            subject.warnings.append(verdict)
        reading = [verdict, result.attrs["doubts"]]
        if "prior_sensitivity" in result:
            prior, likelihood = (float(result[f"{group}_sensitivity"]) for group in ("prior", "likelihood"))
            meaning = (
                "the prior matters little"
                if prior < 0.05
                else "the prior decides it"
                if likelihood < 0.05
                else "both matter, so check that they agree"
            )
            reading.append(
                f"ArviZ's power-scaling sensitivity is {prior:.2f} to the priors and {likelihood:.2f} to the "
                f"data; against its threshold of 0.05, {meaning}."
            )
        title = f"If {name} is not as assumed ({result.attrs['assumption']})"
        blocks.append(
            picture(
                title,
                " ".join(filter(None, reading)),
                plots.sensitivity,
                result,
                words.unit_of(question, fit.data),
            )
        )
    return Section("Sensitivity", blocks)
