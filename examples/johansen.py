"""Johansen's trace and largest-eigenvalue tests that there is no cointegration."""

from typing import Literal

import numpy as np

import mcengine as mc


def basis_of_residuals(y, regressors):
    """Return orthonormal columns that span the residuals of y."""
    q, _ = np.linalg.qr(np.concatenate([*regressors, y], axis=-1))
    return q[..., -y.shape[-1] :]


@mc.statistic(
    d=1.0,
    columns=2,
    outputs=["trace", "max"],
    batch=True,
    null="the series are random walks that are not cointegrated",
    against="they have a cointegrating relation",
)
def johansen(x, *, trend: Literal["n", "c"] = "n", lags=0):
    steps = np.diff(x, axis=-2)
    rows = steps.shape[-2] - lags
    regressors = [steps[..., lags - j : lags - j + rows, :] for j in range(1, lags + 1)]
    if trend == "c":
        regressors.append(np.ones_like(steps[..., lags:, :1]))
    of_steps = basis_of_residuals(steps[..., lags:, :], regressors)
    of_levels = basis_of_residuals(x[..., lags:-1, :], regressors)
    correlations = np.linalg.svd(of_steps.mT @ of_levels, compute_uv=False)  # the canonical ones
    terms = -rows * np.log1p(-(correlations**2))
    return terms.sum(axis=-1), terms[..., 0]
