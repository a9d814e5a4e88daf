"""Put your own estimator through the same study as the built-in ones."""

from dataclasses import dataclass

import numpy as np

import fewlives as fl


@dataclass
class SafeLife:
    typical: float
    factor: float

    def life(self, reliability, confidence=None):
        return self.typical / (self.factor if confidence else 1)


@dataclass
class ScatterFactor:
    """A rule of thumb: divide the geometric mean life by a fixed factor."""

    factor: float

    def fit(self, data, seed=None):
        if not data.exact.all():
            raise ValueError("A scatter factor needs every life observed.")  # counted as a refusal
        return SafeLife(np.exp(np.average(np.log(data.time), weights=data.count)), self.factor)


methods = {"factor of 3": ScatterFactor(3), "posterior": fl.Lognormal(sigma=fl.Range(0.3, 1.2))}
print(fl.study(fl.Lognormal(mu=0, sigma=0.6), methods, n=[1, 3], replicates=2000, seed=1))
