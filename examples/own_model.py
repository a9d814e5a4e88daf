"""A PyMC model of your own: Weibull life that begins only after a failure-free time."""

import numpy as np

import fewlives as fl


class LateStart(fl.CustomModel):
    """Weibull life after a failure-free time of up to 1,000 hours."""

    def build(self, time, failed):
        """The priors and the likelihood. The arguments name the columns of the data that it needs."""
        import pymc as pm

        shape = pm.LogNormal("shape", np.log(2), 0.3)
        scale = pm.LogNormal("scale", np.log(2500), 0.7)
        start = pm.Uniform("start", 0, 1000)

        def logp(time, failed, shape, scale, start):
            z = pm.math.maximum(time - start, 1e-9) / scale
            return failed * (pm.math.log(shape / scale) + (shape - 1) * pm.math.log(z)) - z**shape

        pm.CustomDist("life", failed, shape, scale, start, logp=logp, observed=time)

    def life(self, reliability, shape, scale, start):
        """The life that this share outlasts, in NumPy. Every answer follows from it."""
        return start + scale * (-np.log(reliability)) ** (1 / shape)


if __name__ == "__main__":
    model, data = LateStart(), fl.load_dataset("bearing_lives")
    fit = fl.fit(model, data, seed=1, progress=False)
    print(fit)
    fit.save("late_start.nc")  # it opens again without this class, and runs no code

    comparison = fl.compare(data, {"late start": fit, "Weibull": fl.Weibull()}, seed=1, replicates=200)
    print(comparison)
    fl.report(comparison, "late_start.html")

    # Each replicate is a run of NUTS, so a real study takes minutes: give it more, and an executor.
    truth = model.fix(shape=2, scale=2500, start=600)
    methods = {"late start": fl.Bayes(model, draws=300, tune=300), "Weibull": fl.Weibull()}
    print(fl.study(truth, methods, n=7, replicates=10, seed=1))
