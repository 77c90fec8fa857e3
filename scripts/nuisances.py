"""Series that real data resemble, by name: each maps a generator to one series."""

import numpy as np
from scipy.signal import lfilter

from mcengine import TimeSeries
from mcengine._processes.fractional import hosking, split_order


def farima(e, d):
    """Return the type I FARIMA(0, d, 0) path whose innovations are e."""
    stationary, order = split_order(d)
    x = hosking(e[None], stationary)[0] if stationary else e
    return x.cumsum() if order else x


def regimes(e, *ds):
    """Return a path whose d takes each value for an equal time, on the same innovations."""
    which = np.arange(len(e)) * len(ds) // len(e)
    return np.choose(which, [farima(e, d) for d in ds])


def ar(e, *phi):
    """Return the autoregression whose innovations are e."""
    return lfilter([1], [1, *(-p for p in phi)], e)


def garch(e, a, b):
    """Return GARCH(1, 1) noise of variance 1."""
    out = np.empty_like(e)
    h = 1.0
    for t, shock in enumerate(e.tolist()):
        out[t] = value = h**0.5 * shock
        h = 1 - a - b + a * value**2 + b * h
    return out


def wave(n, period):
    """Return a sine of amplitude 1."""
    return np.sin(2 * np.pi * np.arange(n) / period + 1)


def after(n, fraction):
    """Return a step of height 1."""
    return 1.0 * (np.arange(n) >= n * fraction)


def run(n, start, width):
    """Return a box of height 1."""
    return 1.0 * ((np.arange(n) >= start) & (np.arange(n) < start + width))


def z(g, n=500):
    """Draw Gaussian noise."""
    return g.standard_normal(n)


def f(g, d, n=500):
    """Draw Gaussian FARIMA(0, d, 0)."""
    return farima(z(g, n), d)


def airline(g):
    """Draw Box and Jenkins's airline model: a random walk whose season wanders too."""
    shocks = lfilter([1, *[0] * 11, -0.6], 1, lfilter([1, -0.4], 1, z(g, 600)))
    return ar(shocks, *[0] * 11, 1).cumsum()[100:]


def dated(x, step):
    """Give monthly ("M") or daily ("D") dates."""
    return TimeSeries(x, (np.datetime64("1980", step) + np.arange(len(x))).astype("datetime64[D]"))


T = np.arange(500)

#: Constant memory, with one common nuisance or a few. n is 500 unless it is given.
COMMON = {
    "AR 0.7": lambda g: ar(z(g), 0.7),
    "A shift of 1 at 3n/4": lambda g: z(g) + after(500, 0.75),
    "Two shifts of 1.5": lambda g: z(g) + 1.5 * run(500, 300, 120),
    "The standard deviation doubles": lambda g: farima(z(g) * (1 + after(500, 0.5)), 0.2),
    "GARCH(0.2, 0.78) shocks": lambda g: farima(garch(z(g), 0.2, 0.78), 0.2),
    "A monthly season": lambda g: f(g, 0.2) + 3 * wave(500, 12),
    "Log-normal values": lambda g: np.exp(f(g, 0.3)),
    "One outlier of 15": lambda g: f(g, 0.3) + 15 * run(500, 400, 1),
    "Daily, seasonal, log-normal, AR 0.7, n = 3,650": lambda g: np.exp(
        0.5 * ar(z(g, 3650), 0.7) + wave(3650, 365.25)
    ),
    "Absolute GARCH returns, n = 2,500": lambda g: np.abs(garch(z(g, 2500), 0.1, 0.85)),
}

#: Constant memory, with harder ones.
HARD = {
    "AR −0.7": lambda g: ar(z(g), -0.7),
    "AR(2) with a cycle": lambda g: ar(z(g), 1.3, -0.7),
    "MA −0.6, d = 0.3": lambda g: lfilter([1, -0.6], 1, f(g, 0.3)),
    "A random walk in noise": lambda g: 0.3 * f(g, 1) + z(g),
    "A shift of 0.5": lambda g: z(g) + 0.5 * after(500, 0.75),
    "A shift of 2, d = 0.3": lambda g: f(g, 0.3) + 2 * after(500, 0.3),
    "Five shifts at random": lambda g: z(g) + (T[:, None] > g.integers(0, 500, 5)) @ z(g, 5) * 1.5,
    "A gradual shift of 4": lambda g: f(g, 0.1) + 2 * np.tanh((T - 300) / 40),
    "A trend, not declared": lambda g: f(g, 0.2) + T / 150,
    "A random walk whose drift changes": lambda g: (z(g) + 0.5 * after(500, 0.6)).cumsum(),
    "The standard deviation falls to a tenth": lambda g: farima(
        z(g) * (10 - 9 * after(500, 0.2)), 0.2
    ),
    "Stochastic volatility, d = 1": lambda g: (z(g) * np.exp(ar(0.25 * z(g), 0.95))).cumsum(),
    "t(3) shocks": lambda g: farima(g.standard_t(3, 500), 0.2),
    "Exponential shocks, d = 0.9": lambda g: farima(g.exponential(size=500) - 1, 0.9),
    "Monthly dates and no season": lambda g: dated(f(g, 0.2), "M"),
    "Daily dates and a weak year, n = 1,000": lambda g: dated(
        f(g, 0.2, 1000) + 0.5 * wave(1000, 365.25), "D"
    ),
    "A peak each December": lambda g: f(g, 0.3) + 6 * (T % 12 == 11),
    "A period of 52.18, d = 1": lambda g: f(g, 1) + 20 * np.exp(wave(500, 52.18)),
    "A season of three cycles": lambda g: f(g, 0.2) + 2 * wave(500, 170),
    "A season in the variance too": lambda g: (
        farima(z(g) * (1.5 + wave(500, 12)), 0.2) + 3 * wave(500, 12)
    ),
    "Seasonal AR 0.8": lambda g: ar(f(g, 0.2, 800), *[0] * 11, 0.8)[300:],
    "The airline model": airline,
    "Growth, with a season in proportion": lambda g: np.exp(
        0.05 * f(g, 0.3) + 0.2 * wave(500, 12) + T / 300
    ),
    "A season that triples": lambda g: f(g, 0.2) + (1 + 2 * after(500, 0.5)) * wave(500, 12),
    "Daily rain, n = 1,500": lambda g: (
        np.maximum(ar(z(g, 1500), 0.4) + 0.7 * wave(1500, 365.25) - 0.5, 0) ** 1.5
    ),
    "Half zeros, and a shift": lambda g: np.maximum(f(g, 0.3) - 0.3 + after(500, 0.6), 0),
    "A shift as the standard deviation doubles": lambda g: (
        farima(z(g) * (1 + after(500, 0.5)), 0.2) + 2 * after(500, 0.5)
    ),
    "t(1.5) shocks": lambda g: farima(g.standard_t(1.5, 500), 0.3),
    "Prices": lambda g: np.exp(0.05 * f(g, 1)),
    "Half zeros": lambda g: np.maximum(f(g, 0.2), 0) ** 2,
    "Four fifths zeros, d = 0.3": lambda g: np.maximum((x := f(g, 0.3)) - np.quantile(x, 0.8), 0),
    "Nine tenths zeros, n = 300": lambda g: g.exponential(size=300) * (g.random(300) < 0.1),
    "Poisson counts, d = 0.3": lambda g: 1.0 * g.poisson(np.exp(0.6 * f(g, 0.3))),
    "Zeros and ones, d = 0.3": lambda g: 1.0 * (f(g, 0.3) > 0),
    "1% outliers of 8": lambda g: f(g, 0.3) + 8 * (g.random(500) < 0.01),
    "5% outliers of 5, late in a random walk": lambda g: (
        f(g, 1) + 5 * (g.random(500) < 0.05) * after(500, 0.7)
    ),
    "A patch of 20 outliers": lambda g: f(g, 0.2) + 3 * run(500, 60, 20),
    "A pulse that decays": lambda g: f(g, 0.1) + ar(10 * run(500, 400, 1), 0.8),
    "A season and a shift, then skew": lambda g: np.exp(
        0.7 * (f(g, 0.2) + 1.5 * wave(500, 12) + after(500, 0.6))
    ),
    "Skew, then a season and a shift": lambda g: (
        np.exp(0.7 * f(g, 0.3)) + 2 * (wave(500, 12) + after(500, 0.6))
    ),
    "A season, a shift, GARCH and outliers": lambda g: (
        farima(garch(z(g), 0.1, 0.85), 0.3)
        + 2 * (wave(500, 7.3) + after(500, 0.3))
        + 8 * (g.random(500) < 0.01)
    ),
}

#: Memory that changes midway.
CHANGES = {
    "d from 0 to 0.2": lambda g: regimes(z(g), 0, 0.2),
    "d from 0 to 0.2, with a shift": lambda g: regimes(z(g), 0, 0.2) + after(500, 0.75),
    "d from 0 to 0.2, with a season": lambda g: regimes(z(g), 0, 0.2) + 3 * wave(500, 12),
    "d from 0 to 0.4": lambda g: regimes(z(g), 0, 0.4),
    "d from 0 to 0.4, with a shift": lambda g: regimes(z(g), 0, 0.4) + after(500, 0.75),
    "d from 0 to 0.4, with a season": lambda g: regimes(z(g), 0, 0.4) + 3 * wave(500, 12),
    "d from 0.4 to 0": lambda g: regimes(z(g), 0.4, 0),
}

#: Series for diagnose, each with at most one thing to find.
DIAGNOSED = {
    "Gaussian, d = 0.3": lambda g: f(g, 0.3),
    "t(5) shocks, d = 0.3": lambda g: farima(g.standard_t(5, 500), 0.3),
    "d from 0 to 0.4": CHANGES["d from 0 to 0.4"],
    **{
        name: COMMON[name]
        for name in (
            "A monthly season",
            "One outlier of 15",
            "A shift of 1 at 3n/4",
            "The standard deviation doubles",
        )
    },
}
