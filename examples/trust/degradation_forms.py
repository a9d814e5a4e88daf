"""How often a degradation bound is too high and carries no warning, and how often each check fails.

python examples/trust/degradation_forms.py SAMPLES [CASE ...]
"""

import sys
from collections import Counter
from math import log
from zlib import crc32

import numpy as np

import fewlives as fl
from fewlives.comparisons.checks.forms import weigh_forms
from fewlives.comparisons.question import Question

QUESTION, TIMES = Question(0.9, 0.95), np.linspace(0, 500, 11)
DEFAULT = fl.Degradation(10, correlated=True)
LINE, POWER = fl.GeneralPath(10), fl.GeneralPath(10, "power")
WIENER, GAMMA = fl.WienerProcess(10, units_vary=True, noisy=True), fl.GammaProcess(10, units_vary=True)


def lines(life, spread=0.25):
    rate = {"log_rate_mean": log(9 / life), "log_rate_sd": spread}
    return LINE.fix(start_mean=1, start_sd=0.2, correlation=0, error_sd=0.15, **rate)


def powers(exponent, life, spread, error):
    rate = {"log_rate_mean": -log(life), "log_rate_sd": spread, "error_sd": error}
    return POWER.fix(log_exponent_mean=log(exponent), log_exponent_sd=0.03, correlation=0, **rate)


# Each truth with the candidate that is right for it. The test ends at about half of the median life.
TRUTHS = {
    "linear": (lines(1000), LINE),
    "accelerating": (powers(2, 1000, 0.15, 0.08), POWER),
    "barely-accelerating": (powers(1.1, 1000, 0.15, 0.3), POWER),
    "slowing": (powers(0.6, 1500, 0.3, 0.15), POWER),
    "wandering": (fl.WienerProcess(10).fix(drift=0.01, diffusion=0.04), WIENER),
    "accumulating": (GAMMA.fix(shape=0.06, scale=1 / 6, scale_cv=0.2), GAMMA),
    "exponential": (
        DEFAULT.fix(mean_intercept=0, mean_slope=0.002, sd_intercept=-1.6, sd_slope=0.002, correlation=0.8),
        DEFAULT,
    ),
}
# A truth and one estimator, for what the truths above do not show. In most of these some units fail.
STRAIGHT = fl.Degradation(10, "linear", True)
CROSSING = STRAIGHT.fix(mean_intercept=1, mean_slope=0.016, sd_intercept=0.3, sd_slope=0.004, correlation=0.9)
PLAIN = fl.WienerProcess(10)
PAIRS = {
    "right-crossing": (CROSSING, fl.Bayes(STRAIGHT, "importance")),
    "right-withdrawn": (lines(500), fl.Bayes(LINE, "importance")),
    "right-likelihood": (PLAIN.fix(drift=0.018, diffusion=0.08), fl.MaximumLikelihood(PLAIN)),
    "right-least-squares": (TRUTHS["exponential"][0], fl.LeastSquares(fl.Degradation(10))),
    "rates-differ": (
        fl.WienerProcess(10, units_vary=True).fix(drift=0.016, diffusion=0.03, drift_sd=0.005),
        fl.Bayes(PLAIN, "importance"),
    ),
    "run-in": (
        fl.WienerProcess(10, "power", True, noisy=True).fix(
            drift=3, drift_sd=1, diffusion=0.01, error_sd=0.4, exponent=0.001
        ),
        fl.Bayes(STRAIGHT, "importance"),
    ),
}


def samples(truth, count):
    """Of 4 to 10 units in turn. Each truth has its own seeds."""
    first = crc32(repr(truth).encode()) // 4
    return (truth.simulate(4 + index % 7, first + index, times=TIMES) for index in range(count))


def show(name, tally):
    shares = (f"{key} {100 * value / tally['fitted']:.1f}" for key, value in tally.items() if key != "fitted")
    print(f"  {name}: of {tally['fitted']}, % {', '.join(shares)}")


def study_forms(truth, right, count):
    """The command line's choice, and each form as if the user had named it."""
    life, tallies, ratios = QUESTION.true_value(truth, truth.truth()), {}, []
    for data in samples(truth, count):
        forms = weigh_forms(DEFAULT, data, None, QUESTION, brief=True)
        ratios.append(float(forms.table.life_lower.sel(form=forms.chosen)) / life)
        for name, form in {"chosen": forms.chosen, **{form: form for form in forms.fits}}.items():
            row, tally = forms.table.sel(form=form), tallies.setdefault(name, Counter())
            warned, verdict = bool(forms.fits[form].warnings), row.verdict.item()
            tally.update(fitted=1, warned=warned, silently_high=int(not warned and row.life_lower > life))
            tally.update(verdict.removeprefix("fails: ").split(", ") if verdict.startswith("fails") else [])
    print(f"  the chosen bound is typically {np.nanmedian(ratios):.2f} of the true life")
    for name, tally in tallies.items():
        show(name + " (right)" * (name == right.definition.form), tally)


def study_checks(truth, estimator, count):
    tally = Counter()
    for data in samples(truth, count):
        try:
            fit = estimator.quiet_fit(data, 0, check=True)
        except fl.UnanswerableError:
            continue
        tally.update(fitted=1, warned=bool(fit.warnings))
        if fit.warnings:
            checks = fl.form_checks(fit)
            tally.update(checks.check[checks.failed].values.tolist())
    show(repr(estimator), tally)


if __name__ == "__main__":
    for case in sys.argv[2:] or [*TRUTHS, *PAIRS]:
        print(case, flush=True)
        (study_forms if case in TRUTHS else study_checks)(*(TRUTHS | PAIRS)[case], int(sys.argv[1]))
