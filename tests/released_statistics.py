"""A user's statistics, for which a release wrote tables. An edit here would orphan those tables."""

import numpy as np

import mcengine as mc


@mc.statistic(tail="two-sided", batch=True)
def autocorrelation(x, *, lag=1):
    u = x - x.mean(axis=1, keepdims=True)
    return np.sum(u[:, lag:] * u[:, :-lag], axis=1) / np.sum(u * u, axis=1)


@mc.statistic
def rises(x):
    return np.sum(np.diff(x) > 0)


@mc.statistic(tail="lower", d=1.0)
def relative_range(x):
    return np.ptp(x) / np.std(np.diff(x)) / np.sqrt(len(x))
