"""The report of a simulation study."""

from fewlives.comparisons import Study
from fewlives.inference.results.display import percent
from fewlives.report import plots
from fewlives.report.blocks import Block, Part, Section, Table, Text, picture

_PLOTS = {
    "coverage": (
        "Coverage",
        "How often the bound or the interval held. "
        "Under the dashed line, a method claims more than it delivers.",
    ),
    "tightness": (
        "Tightness",
        "The median bound as a share of the true value. Closer to 1 is better only where coverage holds.",
    ),
    "bias": ("Bias", "The mean of ln(estimate / true value). Above zero is optimistic."),
    "rmse": ("Error", "The root mean square of ln(estimate / true value)."),
}


def _verdict(study: Study) -> list[str]:
    table, claimed = study.table, study.question.claimed
    cases = [dim for dim in table.dims if dim != "estimator"]
    short = (table["coverage"] + 3 * table["coverage_se"] < claimed).any(cases)
    bounded, lowest = table["coverage"].notnull().any(cases), table["coverage"].fillna(2).min(cases)
    names = table["estimator"]
    if not bounded.any():
        return ["No estimator gave a bound, so there is no coverage to judge."]
    holding = names[bounded & ~short].to_numpy().tolist()
    failing = [
        f"{name} (down to {lowest.sel(estimator=name).item():.0%})"
        for name in names[short].to_numpy().tolist()
    ]
    return [
        f"{len(holding)} of {int(bounded.sum())} estimators with a bound delivered the claimed "
        f"{percent(claimed)} {'at every size' if len(cases) == 1 else 'in every case'}.",
        *[f"Within three Monte Carlo errors of it, or above: {'; '.join(holding)}."] * bool(holding),
        *[f"Short of it: {'; '.join(failing)}."] * bool(failing),
    ]


def study_part(study: Study, title: str) -> Part:
    estimators = [
        ["estimator", "what it is"],
        *([name, str(each)] for name, each in study.estimators.items()),
    ]
    cases = study.table["coverage"].size // len(study.estimators) * (study.table["coverage"].ndim > 2)
    height = max(3.0, 0.8 + 0.19 * len(study.estimators), 0.8 + 0.25 * cases)
    pictures = [
        picture(*texts, plots.study, study, name, wide=True, height=height) for name, texts in _PLOTS.items()
    ]
    reading = (
        "Each figure has its Monte Carlo standard error. "
        "Coverage, bias and error are over the samples that a method answered."
    )
    refusals = [Text(text, "hint") for text in study.remarks() if text not in study.warnings]
    sections = [
        Section("Design", [*(Text(f"{line}.") for line in study.summary()), Table(estimators, lists=1)]),
        Section("Results", [*pictures, Table(study.rows(), reading=reading), *refusals]),
    ]
    if rows := study.check_rows():
        reading = (
            "How often each check rejects: false alarms where the estimator's model is the truth, "
            "and power where it is not. “paper” uses Dui and Sun's critical values."
        )
        blocks: list[Block] = [
            picture(
                "Percentile check",
                "How often it rejects.",
                plots.study,
                study,
                "percentile_alarm",
                wide=True,
                height=height,
            ),
            Table(rows, reading=reading),
        ]
        sections.append(Section("Checks", blocks))
    return Part(title, _verdict(study), study.warnings, sections)
