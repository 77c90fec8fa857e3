"""A test that independent series have the same d, whatever that d is."""

import numpy as np

import mcengine as mc


def log_periodogram_d(x):
    """Return Geweke and Porter-Hudak's estimate of d for each column."""
    n = x.shape[-2]
    m = int(n**0.65)
    ordinates = np.abs(np.fft.rfft(x, axis=-2)[..., 1 : m + 1, :]) ** 2
    regressor = -2 * np.log(np.sin(np.pi * np.arange(1, m + 1) / n))
    regressor -= regressor.mean()
    return regressor @ np.log(ordinates) / (regressor @ regressor)


@mc.statistic(
    d=None,
    d_range=(-0.1, 0.45),
    columns=2,
    batch=True,
    null="the series have the same memory",
    against="their memories differ",
)
def same_memory(x):
    return np.ptp(log_periodogram_d(x), axis=-1)
