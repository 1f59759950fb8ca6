"""Recovers a diffusivity D and a delay tau from noisy measurements of a population.

    python3 fit.py
"""
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares  # type: ignore[import]

import mora

problem = mora.Problem(equation="u_t = D*u_xx + u*(1 - u(t - tau))", domain=[0, "pi"],
                       boundary={"all": "u = 0"}, initial="sin(x)/5", time=12,
                       let={"D": 0.1, "tau": 1.2})

# Five sensors are read 48 times, with errors of 0.01.
places, times, noise = np.linspace(0.3, 2.7, 5), np.linspace(0.25, 12, 48), 0.01
data = problem.solve()(x=places, t=times)
data += np.random.default_rng(1).normal(scale=noise, size=data.shape)


def misfit(guess: NDArray[np.float64]) -> NDArray[np.float64]:
    solution = problem.solve(D=guess[0], tau=guess[1], tol=1e-5)
    return np.ravel(solution(x=places, t=times) - data) / noise


# The mesh and the steps change with the parameters, so differences must stand clear of `tol`.
fit = least_squares(misfit, [0.3, 0.7], bounds=([0.01, 0.1], [1, 3]), diff_step=1e-3, xtol=1e-5)
deviations = np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))
for name, value, deviation in zip(["D", "tau"], fit.x, deviations):
    print(f"{name} = {value:.4f} +- {deviation:.4f}")
