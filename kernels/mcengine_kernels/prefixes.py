"""Fits to x_1..x_k for every k, from running sums. Each result is out[path, k], with k from 0."""

import numpy as np

from . import Array
from ._compile import helper, kernel
from ._lanes import load, sqrt, store
from .variance import scan_level, scan_trend


@helper
def _fit(x: Array, detrend: bool, variance: Array, level: Array, slope: Array) -> None:
    """Fit x_t - x_1 = level + slope t by recursive least squares, and give the mean square left."""
    origin = load(x, 0)
    forecast = b = squares = 0.0
    k = 0.0
    for t in range(len(x)):
        k += 1.0
        inverse = 1.0 / (k * (k + 1.0))
        e = (load(x, t) - origin) - forecast
        gain = (4.0 * k - 2.0 if detrend else k + 1.0) * inverse
        squares += e * e * (1.0 - gain)
        b += e * (6.0 * detrend * inverse)
        fitted = forecast + e * gain
        forecast = fitted + b
        store(variance, t + 1, squares * ((k + 1.0) * inverse))
        store(level, t + 1, fitted - b * k)
        store(slope, t + 1, b)


@helper
def _add_lags(y: Array, lags: int, level: Array, slope: Array, out: Array) -> None:
    """Add the lagged terms of B_q to out[k], for the residuals e = y - level[k] - slope[k] t.

    They are 2 e'Fe / k, where F is the causal filter of Bartlett's weights. It is linear, so only
    y, 1 and t are filtered, each by a moving sum of moving sums.
    """
    box_y = box_1 = box_t = f_y = f_1 = f_t = 0.0
    yy = y1 = yt = ones = t1 = tt = 0.0
    for i in range(len(y)):
        value = load(y, i)
        t = i + 1.0
        yy += value * f_y
        y1 += value * f_1 + f_y
        yt += value * f_t + t * f_y
        ones = ones + f_1
        t1 = t1 + f_t + t * f_1
        tt = tt + t * f_t
        a = load(level, i + 1)
        b = load(slope, i + 1)
        lagged = yy - a * (y1 - a * ones - b * t1) - b * (yt - b * tt)
        store(out, i + 1, load(out, i + 1) + lagged * (2.0 / (t * (lags + 1.0))))
        f_y = f_y + (lags * value - box_y)
        f_1 = f_1 + (lags - box_1)
        f_t = f_t + (lags * t - box_t)
        full = 1.0 * (i >= lags)
        box_y += value - full * load(y, max(i - lags, 0))
        box_1 = box_1 + (1.0 - full)
        box_t = box_t + (t - full * (t - lags))


@kernel
def variances(paths: Array, detrend: bool) -> Array:
    """Return the mean square of the residuals."""
    shape = (paths.shape[1] + 1,) + paths.shape[2:]
    out = np.zeros((len(paths),) + shape)
    level = np.empty(shape)
    slope = np.empty(shape)
    for g in range(len(paths)):
        _fit(paths[g], detrend, out[g], level, slope)
    return out


@kernel
def kpss(paths: Array, detrend: bool, lags: int) -> Array:
    """Return the sum of the residuals' squared partial sums, over k^2 B_q."""
    n = paths.shape[1]
    lanes = paths.shape[2:]
    out = np.zeros((len(paths), n + 1) + lanes)
    y = np.empty((n,) + lanes)
    work = np.empty((3, n + 1) + lanes)
    long_run = work[0]
    level = work[1]
    slope = work[2]
    for g in range(len(paths)):
        _fit(paths[g], detrend, long_run, level, slope)
        if lags:
            for t in range(n):
                store(y, t, load(paths, (g, t)) - load(paths, (g, 0)))
            _add_lags(y, lags, level, slope, long_run)
        if detrend:
            scan_trend(paths[g], 0, 1, n, out[g])
        else:
            scan_level(paths[g], 0, 1, n, 0.0, None, out[g])
        for k in range(1, n + 1):
            store(out, (g, k), load(out, (g, k)) / load(long_run, k))
    return out


@kernel
def squares_over_steps(paths: Array, detrend: bool, lags: int) -> Array:
    """Return the residuals' sum of squares, over k^2 times B_q of their k - 1 differences."""
    n = paths.shape[1]
    lanes = paths.shape[2:]
    out = np.zeros((len(paths), n + 1) + lanes)
    steps = np.empty((n - 1,) + lanes)
    work = np.zeros((4, n + 1) + lanes)
    long_run = work[0]
    level = work[1]
    slope = work[2]
    zero = work[3]
    for g in range(len(paths)):
        _fit(paths[g], detrend, out[g], level, slope)
        total = squares = 0.0
        for count in range(1, n):
            step = load(paths, (g, count)) - load(paths, (g, count - 1))
            b = load(slope, count + 1)
            store(steps, count - 1, step)
            total += step
            squares += step * step
            store(long_run, count, (squares - 2.0 * b * total) * (1.0 / count) + b * b)
        if lags:
            _add_lags(steps, lags, slope[1:], zero, long_run)
        for k in range(2, n + 1):
            store(out, (g, k), load(out, (g, k)) / (load(long_run, k - 1) * (k - 1.0)))
    return out


@helper
def _last_t_ratio(gram: Array, freedom: int, out: Array, k: int) -> None:
    """Regress the last column on the rest by elimination; put the last one's t-ratio in out[k]."""
    last = len(gram) - 1
    for pivot in range(last):
        inverse = 1.0 / load(gram, (pivot, pivot))
        for i in range(pivot + 1, last + 1):
            ratio = load(gram, (i, pivot)) * inverse
            for j in range(pivot + 1, i + 1):
                store(gram, (i, j), load(gram, (i, j)) - ratio * load(gram, (j, pivot)))
    variance = load(gram, (last - 1, last - 1)) * load(gram, (last, last)) / freedom
    store(out, k, load(gram, (last, last - 1)) / sqrt(variance))


@kernel
def dickey_fuller(paths: Array, detrend: bool, lags: int, rho: float) -> Array:
    """Return the t-ratio of y_{t-1} for the step y_t - y_{t-1}, with ``lags`` earlier steps.

    y = x - a - b t, fitted to the quasi-differences x_t - rho x_{t-1} and to x_1. The columns are
    1, t, the earlier steps, x_{t-1} and the step. Their products are summed once, and a and b are
    taken out of those sums at each k.
    """
    n = paths.shape[1]
    lanes = paths.shape[2:]
    size = lags + 2
    out = np.zeros((len(paths), n + 1) + lanes)
    row = np.empty((size + 2,) + lanes)
    gram = np.empty((size, size) + lanes)
    for g in range(len(paths)):
        x = paths[g]
        sums = np.zeros((size + 2, size + 2) + lanes)
        cc = ct = tt = 1.0  # the first row is (1, 1), and x_1 is the origin
        cx = tx = 0.0
        for t in range(2, n + 1):
            now = load(x, t - 1) - load(x, 0)
            before = load(x, t - 2) - load(x, 0)
            c = 1.0 - rho
            trend = t - rho * (t - 1.0)
            quasi = now - rho * before
            cc = cc + c * c
            ct = ct + c * trend
            tt = tt + trend * trend
            cx = cx + c * quasi
            tx = tx + trend * quasi
            if t < size:
                continue
            store(row, 0, 1.0)
            store(row, 1, t - 1.0)
            for j in range(lags):
                store(row, j + 2, load(x, t - 2 - j) - load(x, t - 3 - j))
            store(row, size, before)
            store(row, size + 1, now - before)
            for i in range(size + 2):
                for j in range(i + 1):
                    store(sums, (i, j), load(sums, (i, j)) + load(row, i) * load(row, j))
            b = (cc * tx - ct * cx) * (detrend / (cc * tt - ct * ct))
            a = (cx - b * ct) * (1.0 / cc)
            for i in range(size):  # the level loses a + b (t - 1), and a step loses b
                p, q = (a, b) if i == lags else (b, 0.0 * b)
                with_1 = load(sums, (i + 2, 0)) - p * load(sums, (0, 0)) - q * load(sums, (1, 0))
                with_t = load(sums, (i + 2, 1)) - p * load(sums, (1, 0)) - q * load(sums, (1, 1))
                for j in range(i + 1):
                    r, s = (a, b) if j == lags else (b, 0.0 * b)
                    fitted = p * load(sums, (j + 2, 0)) + q * load(sums, (j + 2, 1))
                    fitted += r * with_1 + s * with_t
                    store(gram, (i, j), load(sums, (i + 2, j + 2)) - fitted)
            _last_t_ratio(gram, t - 2 * lags - 2, out[g], t)
    return out
