"""Sample a fewlives model with PyMC yourself, and bring the draws back into a fit."""

import arviz as az
import pymc as pm

import fewlives as fl

if __name__ == "__main__":
    model, data = fl.Weibull(), fl.load_dataset("bearing_lives")
    with model.to_pymc(data):
        trace = pm.sample(chains=4, target_accept=0.95, random_seed=1)

    sampled, exact = fl.from_draws(model, data, trace), fl.fit(model, data)
    print(az.summary(sampled.idata, var_names=["shape"], kind="all_median", ci_prob=0.9))
    print(
        f"The life that 90% outlast: {float(sampled.life(0.9)):.0f} h; exactly {float(exact.life(0.9)):.0f} h"
    )
