"""A family of your own: the largest extreme value, which makes life Fréchet (inverse Weibull)."""

import fewlives as fl
from fewlives.extend import check_family


class LargestExtreme(fl.Family):
    """Written with ``xp``, the same two functions serve NumPy and PyMC."""

    def log_pdf(self, z, xp):
        return -z - xp.exp(xp.minimum(-z, 600.0))

    def log_sf(self, z, xp):
        return xp.where(z > 30, -z, xp.log(-xp.expm1(-xp.exp(-xp.clip(z, -6.0, 30.0)))))


if __name__ == "__main__":
    check_family(LargestExtreme())
    model, data = fl.Life(LargestExtreme()), fl.load_dataset("bearing_lives")
    fit = fl.fit(model, data, seed=1)
    print(fit)
    methods = {"Fréchet": model, "Weibull": fl.Weibull()}
    comparison = fl.compare(data, methods, seed=1, replicates=200)
    print(comparison)
    print(fl.study(model.fix(mu=7, sigma=0.4), methods, n=5, replicates=500, seed=1))
    fl.report(comparison, "frechet.html")

    curve = fl.fit(
        fl.Basquin(LargestExtreme()), fl.SNData([400, 400, 340, 340], [6.1e4, 1.1e5, 2.3e5, 5.6e5])
    )
    print(f"Under Basquin's law, 90% outlast {float(curve.life(0.9, stress=340)):,.0f} cycles at 340.")
