"""Engle and Granger's test: the Dickey-Fuller t of the first series' residuals on the others."""

from typing import Literal

import numpy as np

import mcengine as mc


@mc.statistic(
    tail="lower",
    d=1.0,
    columns=2,
    batch=True,
    null="the series are random walks that are not cointegrated",
    against="they are cointegrated",
)
def engle_granger(x, *, trend: Literal["n", "c", "ct"] = "c", lags=0):
    n = x.shape[-2]
    terms = np.vander(np.arange(n) / n, ("n", "c", "ct").index(trend))
    terms = np.broadcast_to(terms, (*x.shape[:-1], terms.shape[1]))
    # The last column of Q is proportional to the residuals of the last variable on the others.
    q, _ = np.linalg.qr(np.concatenate([terms, x[..., 1:], x[..., :1]], axis=-1))
    u = q[..., -1]
    steps = np.diff(u)
    lagged_steps = [steps[..., lags - j : n - 1 - j] for j in range(1, lags + 1)]
    regression = np.stack([*lagged_steps, u[..., lags:-1], steps[..., lags:]], axis=-1)
    r = np.linalg.qr(regression, mode="r")
    residual_sd = np.abs(r[..., -1, -1]) / np.sqrt(n - 2 - 2 * lags)
    return np.sign(r[..., -2, -2]) * r[..., -2, -1] / residual_sd
