"""Slow, literal twins of the kernels, written straight from the papers' formulas."""

import math
from fractions import Fraction

import numpy as np
from scipy import linalg, optimize, special


def floor(n, fraction):
    return math.floor(n * Fraction(str(fraction)))


def ceil(n, fraction):
    return math.ceil(n * Fraction(str(fraction)))


def residuals(x, trend="c"):
    x = np.asarray(x, np.longdouble)
    x = x - x.mean()
    t = np.arange(len(x)) - (len(x) - 1) / 2
    return x - t * (t @ x) / (t @ t) if trend == "ct" else x


# Lavancier, Leipus, Philippe and Surgailis


def partial_sum_variance(segment, trend, kim):
    k, s = len(segment), np.cumsum(residuals(segment, trend))
    return float(np.sum(s**2) / k**2 - (0 if kim else (np.sum(s) / k**1.5) ** 2))


def variances(x, tau, tau_upper=None, trend="c", kim=False):
    n = len(x)
    splits = range(floor(n, tau), (ceil(n, tau_upper) if tau_upper else n - floor(n, tau)) + 1)
    forward = [partial_sum_variance(x[:k], trend, kim) for k in splits]
    backward = [partial_sum_variance(x[k:][::-1], trend, kim) for k in splits]
    return np.array(forward), np.array(backward)


def variance_ratio(x, functional, alternative, tau, tau_upper=None, trend="c", kim=False):
    forward, backward = variances(x, tau, tau_upper, trend, kim)

    def one_way(above, below):
        length = (tau_upper or 1 - tau) - tau
        ratio = above / below
        return {"W": ratio.max(), "I": length * ratio.mean(), "R": above.min() / below.min()}[
            functional
        ]

    up, down = one_way(backward, forward), one_way(forward, backward)
    both = {"two-sided": max(up, down), "two-sided-sum": up + down}
    return {"increase": up, "decrease": down, **both}[alternative]


# Horváth, Horváth and Hušková


def eta(segment, number):
    s = np.cumsum(residuals(segment))
    return float([abs(s).max(), s.max() - s.min(), s @ s - s.sum() ** 2 / len(s)][number - 1])


def cusum_ratio(x, functional, delta=0.2, nu=None):
    n, number = len(x), int(functional[1])
    first = 2 if nu else ceil(n, delta)
    v, z = [], []
    for k in range(first, n - first + 1):
        before, after = eta(x[:k], number), eta(x[k:][::-1], number)
        v.append((1 - k / n) ** (nu or 0) * before / after if after else math.inf)
        z.append((k / n) ** (nu or 0) * after / before if before else math.inf)
    return {"V": max(v), "Z": max(z), "T": max(v + z)}[functional[0]]


def mean_shift(x):
    fits = [np.concatenate([residuals(x[:k]), residuals(x[k:])]) for k in range(1, len(x))]
    best = int(np.argmin([r @ r for r in fits]))
    return fits[best].astype(float), best + 1


# Wang and Wang


def averaged_periodogram(segment, n, m):
    lam = 2 * np.pi * np.arange(1, m + 1) / n
    dft = np.exp(1j * np.outer(lam, np.arange(len(segment)))) @ np.asarray(segment, float)
    return 2 * np.pi / n * np.sum(abs(dft) ** 2 / (2 * np.pi * len(segment)))


def hurst(segment, n, m, q):
    ratio = averaged_periodogram(segment, n, floor(m, q)) / averaged_periodogram(segment, n, m)
    return 1 - math.log(ratio) / (2 * math.log(q))


def periodogram_curve(x, m, q, form, d=None):
    n, curve = len(x), []
    trim = 1 if form == "paper" else floor(n, 0.05)
    for k in range(trim, n - trim + 1):
        before, after = (x[:k], x[k:]) if form == "paper" else (residuals(x[:k]), residuals(x[k:]))
        t = k / n
        contrast = t * (1 - t) * 2 * math.log(q) * (hurst(before, n, m, q) - hurst(after, n, m, q))
        if form == "paper":
            scale = (
                math.sqrt(n) * averaged_periodogram(before, n, m) / (1 - q ** (2 * (d + 0.5) - 1))
            )
        else:
            scale = math.sqrt(m)
        curve.append(abs(scale * contrast))
    return np.array(curve)


# Fractional filters


def pi(d, n):
    weights = [1.0]
    for j in range(1, n):
        weights.append(weights[-1] * (d + j - 1) / j)
    return np.array(weights)


def difference(x, d):
    return np.convolve(x, pi(-d, len(x)))[: len(x)]


def autocovariance(d, n):
    h = np.arange(n)
    return (
        special.gamma(1 - 2 * d)
        * special.rgamma(1 - d)
        * special.poch(d, h)
        * special.rgamma(h + 1 - d)
    )


def hosking(e, d):
    """The Durbin-Levinson recursion on the FARIMA autocovariance."""
    gamma = autocovariance(d, len(e))
    x, phi, variance = [math.sqrt(gamma[0]) * e[0]], np.array([]), gamma[0]
    for t in range(1, len(e)):
        last = (gamma[t] - phi @ gamma[t - 1 : 0 : -1]) / variance
        phi = np.append(phi - last * phi[::-1], last)
        variance *= 1 - last**2
        x.append(phi @ x[::-1] + math.sqrt(variance) * e[t])
    return np.array(x)


def rapid_memory(e, d):
    return np.array([pi(d[t], t + 1) @ e[t::-1] for t in range(len(e))])


def gradual_memory(e, d):
    def weight(t, j):
        return math.prod((d[t - i + 1] + i - 1) / i for i in range(1, j + 1))

    return np.array([sum(weight(t, j) * e[t - j] for j in range(t + 1)) for t in range(len(e))])


def garch(z, omega, alpha, beta):
    e, variance = [], omega / (1 - alpha - beta)
    for value in z:
        e.append(value * math.sqrt(variance))
        variance = omega + alpha * e[-1] ** 2 + beta * variance
    return np.array(e)


# Local Whittle estimators


def minimise(objective, low, high, points=200):
    grid = np.linspace(low, high, points)
    i = int(np.argmin([objective(d) for d in grid]))
    bounds = grid[max(i - 1, 0)], grid[min(i + 1, points - 1)]
    found = optimize.minimize_scalar(objective, bounds=bounds, options={"xatol": 1e-11}).x
    return min((objective(d), d) for d in (found, *bounds))


def local_whittle(x, m, trend="c", orders=3, bounds=(-0.5, 2.5)):
    """Each piece's minimiser is the root of its gradient, which is sharper than a search."""
    n, fits = len(x), []
    lam = 2 * np.pi * np.arange(1, m + 1) / n
    nu = np.log(lam) - np.log(lam).mean()
    for p in range(orders):
        y = residuals(np.diff(residuals(x, trend), p)).astype(float)
        power = abs(np.exp(-1j * np.outer(lam, np.arange(len(y)))) @ y) ** 2 / len(y)
        power /= abs(1 - np.exp(1j * lam)) ** (2 * p)
        low = bounds[0] if p == 0 else p - 0.5
        high = bounds[1] if p == orders - 1 else p + 0.5

        def gradient(d, power=power):
            return np.sum(nu * power * lam ** (2 * d))

        if gradient(low) * gradient(high) < 0:
            d = optimize.brentq(gradient, low, high, xtol=1e-14)
        else:
            d = low if gradient(low) > 0 else high
        fits.append((np.log(np.mean(power * lam ** (2 * d))) - 2 * d * np.log(lam).mean(), d))
    return min(fits)[1]


def exact_local_whittle(x, m, trend="c", bounds=(-0.5, 2.0)):
    x, n = residuals(x, trend).astype(float), len(x)
    lam = 2 * np.pi * np.arange(1, m + 1) / n

    def objective(d):
        v = 1 if d <= 0.5 else (1 + math.cos(4 * math.pi * d)) / 2 if d < 0.75 else 0
        dft = np.fft.fft(difference(x - (1 - v) * x[0], d))[1 : m + 1]
        return np.log(np.mean(abs(dft) ** 2)) - 2 * d * np.log(lam).mean()

    return minimise(objective, *bounds)[1]


# The two-regime likelihood

GRID = np.arange(-10, 22) / 10


def filtered_residuals(x, d, trend, phi=()):
    n = len(x)
    columns = [x, np.ones(n), *([np.arange(1.0, n + 1)] if trend == "ct" else [])]
    y, *z = (np.convolve(difference(c, d), [1, *(-np.array(phi))])[:n] for c in columns)
    return y - np.array(z).T @ np.linalg.lstsq(np.array(z).T, y, rcond=None)[0]


def quintic(values, row):
    return np.polynomial.Polynomial(
        np.polynomial.polynomial.polyfit(range(-2, 4), values[row - 2 : row + 4], 5)
    )


def least_over_d(sums):
    """Maximise the quintic through 1 / sums, on the side of the best node that it rises toward."""
    y = 1 / sums
    node = 3 + int(np.argmax(y[3:29]))
    rising = 8 * (y[node + 1] - y[node - 1]) >= y[node + 2] - y[node - 2]
    row = min(max(node if rising else node - 1, 3), 27)
    curve = quintic(y, row)
    turns = [u.real for u in curve.deriv().roots() if abs(u.imag) < 1e-12 and 0 < u.real < 1]
    u = max([0.0, 1.0, *turns], key=curve)
    return 1 / max(curve(u), y[node]), row, u


def prewhitening(x, trend):
    n, fits = len(x), []
    series = [filtered_residuals(x, d, trend) for d in GRID]
    gammas = [np.array([r[h:] @ r[: n - h] for h in range(4)]) for r in series]
    for p in range(4):
        phis = np.array([linalg.solve_toeplitz(g[:p], g[1 : p + 1]) if p else [] for g in gammas])
        rests = np.array([g[0] - phi @ g[1 : p + 1] for g, phi in zip(gammas, phis, strict=True)])
        variance, row, u = least_over_d(rests)
        fits.append(
            (n * math.log(variance) + p * math.log(n), [quintic(c, row)(u) for c in phis.T])
        )
    return min(fits)[1]


def likelihood_curve(x, tau, trend="c"):
    n, phi = len(x), prewhitening(x, trend)
    squares = np.array([filtered_residuals(x, d, trend, phi) ** 2 for d in GRID])
    whole, rows = least_over_d(squares.sum(axis=1))[0], []
    for k in range(floor(n, tau), n - floor(n, tau) + 1):
        a, row_a, u_a = least_over_d(squares[:, :k].sum(axis=1))
        b, row_b, u_b = least_over_d(squares[:, k:].sum(axis=1))
        ratio = max(n * math.log(whole / (a + b)), 0)
        rows.append((ratio, GRID[row_a] + u_a / 10, GRID[row_b] + u_b / 10))
    return np.array(rows).T


def likelihood_ratio(curve, alternative):
    ratio, before, after = curve
    kept = {"increase": after > before, "decrease": after <= before, "two-sided": True}[alternative]
    return special.logsumexp(ratio * kept / 2) - math.log(len(ratio))


# Boutahar, Dufrénot and Péguin-Feissolle


def star_memory(previous, d1, d2, gamma, c):
    if math.isinf(gamma):
        return d1 if previous <= c else d2
    return d1 + (d2 - d1) * special.expit(gamma * (previous - c))


def star_path(e, d1, d2, gamma, c, lags):
    x = [0.0]
    for t in range(len(e)):
        past = e[t::-1][: lags + 1]
        x.append(pi(star_memory(x[-1], d1, d2, gamma, c), len(past)) @ past)
    return np.array(x[1:])


def segment_rss(y, trend):
    r = residuals(y, trend)
    return float(r @ r)


def bai_perron(y, breaks, trend, shortest):
    """Try every partition."""
    if breaks == 0:
        return segment_rss(y, trend), ()
    options = []
    for k in range(breaks * shortest, len(y) - shortest + 1):
        rss, earlier = bai_perron(y[:k], breaks - 1, trend, shortest)
        options.append((rss + segment_rss(y[k:], trend), (*earlier, k)))
    return min(options)
