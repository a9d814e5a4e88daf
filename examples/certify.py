"""Bound a life from one new test, helped by earlier ones; then save and report it."""

import fewlives as fl

earlier = fl.load_dataset("lugs").groups()["2"]
new = fl.LifeData([205_000], time_unit="cycles", name="redesigned lug")

# The earlier lugs count for half, since the design has changed.
model = fl.Weibull(shape=4, scale=fl.Conjugate.from_data(earlier, shape=4, weight=0.5))
fit = fl.fit(model, new, seed=1)
print(fit)
print(f"With 95% confidence, 95% outlast {float(fit.life(0.95, confidence=0.95)):,.0f} cycles.")

fit.save("lug.nc")
fl.report(fit, "lug.html", reliability=0.95)
