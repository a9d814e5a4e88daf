"""How often the warnings of misfit are raised, and what a prior from groups delivers: alarms.py [N]."""

import sys
from functools import partial

import numpy as np

import fewlives as fl

N = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
rng = np.random.default_rng(1)


def rate(label, words, model, simulate):
    """Among the samples that the model takes."""
    raised = []
    for seed in range(N):
        data = simulate(seed)
        try:
            model.bind(data).definition.require_proper(data)
        except fl.UnanswerableError:
            continue
        raised.append(any(words in text for text in model.bind(data).definition.doubts(data)))
    print(f"{label:70} {np.mean(raised):6.1%} of {len(raised)}", flush=True)


def weak_few(seed):
    lives = np.where(rng.random(600) < 0.01, 10 * rng.weibull(0.8, 600), np.inf)
    return fl.LifeData(np.minimum(lives, 2000), lives < 2000)


for n, stop in [(10, 0.5), (600, 0.005), (600, 0.01), (600, 0.05)]:
    for model, truth in [(fl.Weibull(), fl.Weibull(1, 1)), (fl.Lognormal(), fl.Lognormal(2.33, 3))]:
        rate(
            f"weak few, false: {truth}, n = {n}, stop {stop}",
            "weak",
            model,
            partial(truth.simulate, n, stop_time=stop),
        )
rate("weak few, true: 1% of 600", "weak", fl.Weibull(), weak_few)

for life, n in [(fl.Weibull(), 4), (fl.Lognormal(), 4), (fl.Weibull(), 10)]:
    model = fl.Accelerated(life, temperature="arrhenius")
    truth = model.fix(intercept=-17.3, activation_energy=0.79, **{life.parameters()[1].name: 1})
    for words in ("do not follow", "scatter differently"):
        rate(
            f"'{words}', false: {life}, n = {n}",
            words,
            model,
            partial(truth.simulate, n, covariates={"temperature": [85, 105, 125]}, stop_time=8000),
        )

for below in (-5, -20):
    truth = fl.Basquin(knee=250).fix(intercept=40, slope=-5, slope_below=below, sigma=0.3)
    rate(
        f"knee, slopes -5 and {below}",
        "The lives ",
        fl.Basquin(),
        partial(truth.simulate, 3, stresses=[210, 230, 280, 350], stop_time=5e6),
    )

# Six earlier groups of six, then two lives of a new group. ln shape varies between all by this much.
for variation, shift in [(0, 1), (0.3, 1), (0, 0.5)]:
    results = []
    for _ in range(N // 10):
        shapes = 3 * np.exp(rng.normal(0, variation, 7))
        earlier = fl.LifeData(rng.weibull(np.repeat(shapes[1:], 6)), group=np.repeat(range(6), 6))
        pooled = float(fl.MaximumLikelihood(fl.GroupedLife()).fit(earlier).parameter("shape"))
        methods = {"prior": fl.Weibull(fl.scatter_prior(earlier)), "fixed": fl.Weibull(pooled)}
        table = fl.study(
            fl.Weibull(shift * shapes[0], 1), methods, 2, replicates=50, seed=int(rng.integers(2**31))
        ).table
        results.append([*table.coverage.values.ravel(), *table.tightness.values.ravel()])
    print(
        f"variation {variation}, new shape times {shift}: coverage, then tightness (prior, fixed)",
        np.mean(results, 0).round(3),
    )
