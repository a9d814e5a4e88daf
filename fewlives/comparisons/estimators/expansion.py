"""Polynomial chaos: a random response as a series of polynomials that are orthogonal for its germ."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fewlives import validate
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.validate import Array

BASES = ("hermite", "laguerre", "legendre", "charlier")


def _polynomials(basis: str, parameter: float, order: int, x: Array) -> Array:
    k, x = np.arange(order + 1), np.asarray(x, dtype=float)[..., None]
    if basis == "charlier":
        terms = (special.binom(k, j) * special.poch(x - j + 1, j) * (-1 / parameter) ** j for j in k)
        return np.asarray(sum(terms))
    if basis == "laguerre":
        return np.asarray(special.eval_genlaguerre(k, parameter - 1, x))
    return np.asarray((special.eval_hermitenorm if basis == "hermite" else special.eval_legendre)(k, x))


def _gauss_rule(basis: str, parameter: float, size: int) -> tuple[Array, Array]:
    if basis == "charlier":  # from the three-term recurrence, after Golub and Welsch
        k = np.arange(size)
        nodes, vectors = np.linalg.eigh(np.diag(k + parameter) + np.diag(np.sqrt(k[1:] * parameter), -1))
        return nodes, vectors[0] ** 2
    if basis == "laguerre":
        nodes, weights = special.roots_genlaguerre(size, parameter - 1)
    else:
        nodes, weights = (special.roots_hermitenorm if basis == "hermite" else special.roots_legendre)(size)
    return nodes, weights / weights.sum()


@dataclass(frozen=True)
class Expansion:
    """A response in one of four bases.

    The germ is standard normal for "hermite", Gamma with shape ``parameter`` for "laguerre" (1 gives
    the exponential), uniform on -1 to 1 for "legendre", and Poisson with mean ``parameter`` for "charlier".

    Examples
    --------
    >>> germ = np.array([-1.0, 0.0, 0.5, 2.0])
    >>> Expansion.fit(germ, germ**2).moments().round(3).tolist()  # chi-square with one degree of freedom
    [1.0, 2.0, 2.828, 15.0]
    """

    coefficients: Array
    basis: str = "hermite"
    parameter: float = 1.0

    @classmethod
    def fit(
        cls,
        germ: ArrayLike,
        response: ArrayLike,
        order: int = 3,
        basis: str = "hermite",
        parameter: float = 1.0,
    ) -> Self:
        """The least-squares expansion."""
        validate.choice("basis", basis, BASES)
        x, order = validate.numbers("germ", germ), validate.whole("order", order, most=10)
        y = validate.numbers("response", response)
        if x.shape != y.shape:
            raise ArgumentError(f"There are {x.size} germ values for {y.size} responses. Give one each.")
        design = _polynomials(basis, validate.positive("parameter", parameter), order, x.ravel())
        norms = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        coefficients, _, rank, _ = np.linalg.lstsq(design / norms, y.ravel() - y.mean(), rcond=1e-12)
        if rank <= order:
            raise UnanswerableError(
                f"An expansion of order {order} needs {order + 1} clearly different values. Lower the order."
            )
        return cls(coefficients / norms + y.mean() * (np.arange(order + 1) == 0), basis, parameter)

    def __call__(self, germ: Array) -> Array:
        return np.asarray(
            _polynomials(self.basis, self.parameter, self.coefficients.size - 1, germ) @ self.coefficients
        )

    def moments(self) -> Array:
        """Mean, variance, skewness and kurtosis (3 for a normal), exact for the series."""
        nodes, weights = _gauss_rule(self.basis, self.parameter, 2 * self.coefficients.size)
        deviation = self(nodes) - self.coefficients[0]
        second, third, fourth = (weights @ deviation**power for power in (2, 3, 4))
        return np.array([self.coefficients[0], second, third / second**1.5, fourth / second**2])
