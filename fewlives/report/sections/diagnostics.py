"""The ArviZ diagnostics of a posterior."""

from contextlib import suppress
from typing import Any

import arviz as az
import numpy as np
import xarray as xr
from scipy.special import expit

from fewlives.errors import UnanswerableError
from fewlives.inference import Fit
from fewlives.inference.engines.nuts.convergence import MAX_R_HAT, MIN_BFMI, MIN_ESS
from fewlives.inference.results.display import number
from fewlives.report import diagnosis, plots
from fewlives.report.blocks import Block, Section, Table, Text, picture
from fewlives.report.sections.subject import Subject


def diagnostics_section(subject: Subject) -> Section:
    fit = subject.fit
    if not fit.is_posterior or not fit.model.definition.variables():
        return Section(
            "Diagnostics",
            [
                Text(
                    "This fit has no posterior of a free parameter, so ArviZ has nothing to diagnose.", "hint"
                )
            ],
        )
    sampled, free = fit.inference.is_sampled, sum(not p.fixed for p in fit.model.parameters())
    grid: dict[str, Any] = {
        "panels": True,
        "wide": free > 1,
        "height": 0.3 + 1.8 * -(-min(free, diagnosis.MOST_PARAMETERS) // 4),
    }
    first = f" Only the first {diagnosis.MOST_PARAMETERS} are drawn." * (free > diagnosis.MOST_PARAMETERS)
    check = (
        "The black line is the data, and each faint one a data set drawn from the fit. "
        "The data should lie among them."
    )
    blocks = [
        _summary(fit, sampled),
        picture(
            "Posterior",
            f"The dot is the median and the bar the central 90%; the furthest tails are cut off.{first}",
            plots.posterior,
            fit,
            **grid,
        ),
        *_priors(fit),
        picture(
            "Predictive check",
            check + f" At n = {fit.data.n} it means next to nothing." * (fit.data.n < 5),
            plots.predictive_check,
            fit,
        ),
        *_loo(fit),
    ]
    if sampled:
        blocks += [
            picture(
                "Ranks",
                f"Each line is a chain. Chains that agree stay within the grey 99% envelope.{first}",
                plots.ranks,
                fit,
                **grid,
            ),
            picture(
                "Energy",
                "The two curves should be about as wide. "
                "A much narrower transition means that NUTS explores the tails slowly.",
                plots.energy,
                fit,
                height=2.6,
            ),
        ]
    return Section("Diagnostics", [*blocks, *_models(subject)])


def _priors(fit: Fit) -> list[Block]:
    try:
        count = min(len(diagnosis.prior_and_posterior(fit)), diagnosis.MOST_PARAMETERS)
    except UnanswerableError:
        return []
    reading = "Where the two look alike, the data said little, and the answer rests on the prior."
    grid: dict[str, Any] = {"panels": True, "wide": count > 1, "height": 0.3 + 1.8 * -(-count // 4)}
    return [picture("Prior and posterior", reading, plots.prior_and_posterior, fit, **grid)]


def _summary(fit: Fit, sampled: bool) -> Table:
    draws = diagnosis.working_draws(fit)
    variables = xr.Dataset(
        {f"p{index}": (("chain", "draw"), values) for index, (_, values) in enumerate(draws)}
    )
    with diagnosis.hushed():
        table = az.summary(
            xr.DataTree.from_dict({"posterior": variables}),
            kind="all_median",
            ci_kind="eti",
            ci_prob=0.9,
            round_to="none",
        )
    rows = [
        ["parameter", "median", "5%", "95%", *["ESS of the median", "ESS of the tails", "R-hat"] * sampled]
    ]
    for (parameter, _), row in zip(draws, table.to_dict("records"), strict=True):
        restore = {"linear": np.asarray, "log": np.exp, "logit": expit}[parameter.scale]
        with np.errstate(over="ignore"):
            rows.append(
                [parameter.label, *(number(restore(row[key])) for key in ("median", "eti90_lb", "eti90_ub"))]
            )
        if sampled:
            rows[-1] += [f"{row['ess_median']:,.0f}", f"{row['ess_tail']:,.0f}", number(row["r_hat"])]
    size = f"{fit.inference.chains * fit.inference.draws:,}"
    if sampled:
        reading = (
            f"{size} draws in {fit.inference.chains} chains, "
            f"with {int(fit.inference.details['divergences'])} "
            "divergences. Trust them when none diverge, "
            f"R-hat is at most {MAX_R_HAT} and each ESS at least {MIN_ESS}."
        )
        if "bfmi" in (details := fit.inference.details):
            reading += f" E-BFMI is {float(details['bfmi']):.2f}, and should be at least {MIN_BFMI}."
        if "at_max_treedepth" in details:
            reading += f" {int(details['at_max_treedepth']):,} draws reached the greatest tree depth."
    elif "pareto_k" in (details := fit.inference.details):
        reading = (
            f"Importance sampling began with {int(details['points']):,} weighted points, worth "
            f"{float(details['effective_size']):,.0f} independent draws, with a Pareto k of "
            f"{float(details['pareto_k']):.2f}, and added more where an answer needed them. This table is of "
            f"{size} draws resampled from them for ArviZ. There are no chains, so R-hat, "
            "rank and energy plots "
            "do not apply."
        )
    else:
        reading = (
            f"{size} independent draws of the exact posterior, made for ArviZ alone: the answers above do "
            "not use them. There are no chains, so R-hat, rank and energy plots do not apply."
        )
    return Table(rows, "Summary", f"{reading} Quantiles are shown because a posterior mean may not exist.")


def _loo(fit: Fit) -> list[Block]:
    try:
        result = diagnosis.loo(fit)
    except UnanswerableError as error:
        return [Text(f"Leave-one-out cross-validation: not shown. {error}", "hint")]
    point, high = fit.model.definition.likelihood_dim, int((result.pareto_k > result.good_k).sum())
    reading = (
        f"Leaving out one {point} at a time gives elpd {result.elpd:.1f} ± {result.se:.1f}, "
        f"with {result.p:.1f} effective parameters. "
    )
    reading += (
        f"{high} of {result.n_data_points} lie above the line: the fit leans on them, "
        "and the elpd is unreliable."
        if high
        else f"No k is above the line, so no one {point} dominates the fit."
    )
    return [picture("LOO and Pareto k", reading, plots.pareto_k, fit)]


def _models(subject: Subject) -> list[Block]:
    """The posteriors that predict the same points, ranked by LOO."""
    results, explained = {}, subject.fit.model.definition.explains(subject.data)
    for name, fit in subject.fits.items():
        if fit.inference.engine and fit.model.definition.explains(subject.data) == explained:
            with suppress(UnanswerableError):
                results[name] = diagnosis.loo(fit)
    if len(results) < 2:
        return []
    with diagnosis.hushed():
        table = az.compare(results, round_to="none")
    rows = [["model", "elpd", "behind the best", "high Pareto k"]]
    for name, row in table.iterrows():
        gap = abs(row["elpd_diff"])
        high = int((results[name].pareto_k > results[name].good_k).sum())
        rows.append([name, f"{row['elpd']:.1f}", f"{gap:.1f} ± {row['dse']:.1f}" if gap else "0", str(high)])
        if name == subject.name and gap > max(4, 2 * row["dse"]):
            subject.warnings.append(
                f"“{table.index[0]}” predicts these data clearly better than the model behind this answer "
                f"(LOO, {gap:.1f} ± {row['dse']:.1f}). Compare their bounds."
            )
    reading = (
        "A higher elpd predicts better. A gap under 4, or under twice its error, "
        "does not tell the models apart."
    )
    return [Table(rows, "Models compared by LOO", reading)]
