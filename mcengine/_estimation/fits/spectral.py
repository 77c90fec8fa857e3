"""The log-periodogram and Hou-Perron estimates of d, each with its standard error."""

from collections.abc import Iterable

import numpy as np

from ..._core.layout import Array


def log_periodogram(lambdas: Array, ordinates: Array) -> tuple[float, float]:
    """Regress log I_j on -2 log(2 sin(lambda_j / 2)), as Geweke and Porter-Hudak do."""
    if ordinates.min() < 1e-26 * ordinates.max():
        raise ValueError(
            f"the periodogram is zero at frequency {ordinates.argmin() + 1}, so it has no "
            "logarithm; the series repeats itself exactly. Try method='lw'"
        )
    x = -2 * np.log(2 * np.sin(lambdas / 2))
    x -= x.mean()
    return float(x @ np.log(ordinates) / (x @ x)), float(np.pi / np.sqrt(6 * (x @ x)))


def hou_perron(ordinates: Array, bounds: tuple[float, float]) -> tuple[float, float]:
    """Minimise log mean(I_j / h_j) + mean log h_j, with h_j = lambda_j^-2d + theta lambda_j^-2 / n.

    Neither the scale of h nor that of theta matters, so h_j = j^-2d + theta j^-2 here. The
    objective can have two minima, and is searched from the best d at each of several theta.
    """
    from scipy.optimize import minimize

    j = np.arange(1.0, len(ordinates) + 1)
    log_j = np.log(j)
    shifts = j**-2

    def spectrum(d: float, log1p_theta: float) -> tuple[Array, Array]:
        """Return h, and the derivatives of its log."""
        memory = np.exp(-2 * d * log_j)
        h = memory + np.expm1(log1p_theta) * shifts
        return h, np.array([-2 * log_j * memory, np.exp(log1p_theta) * shifts]) / h

    def objective(at: Iterable[float]) -> tuple[float, Array]:
        h, slopes = spectrum(*at)
        z = ordinates / h
        return np.log(z.mean()) + np.log(h).mean(), slopes @ (1 - z / z.mean()) / len(j)

    starts = (
        min(([d, theta] for d in np.linspace(*bounds, 13)), key=lambda at: objective(at)[0])
        for theta in (0.0, 2.0, 5.0, 9.0, 14.0)
    )
    settings = {"jac": True, "bounds": [bounds, (0, 40)], "tol": 1e-13}
    best = min((minimize(objective, at, **settings) for at in starts), key=lambda fit: fit.fun).x
    # The information on d that is left once the scale, and a theta above 0, are fitted.
    slopes = spectrum(*best)[1]
    of_d, of_theta = slopes - slopes.mean(axis=1, keepdims=True)
    if best[1] > 0:
        of_d = of_d - of_theta * (of_d @ of_theta) / (of_theta @ of_theta)
    return float(best[0]), float(1 / np.linalg.norm(of_d))
