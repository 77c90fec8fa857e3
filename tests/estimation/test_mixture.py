"""The mixture of models, and what is built on it, beside dense and literal twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special, stats
from scipy.fft import dct

from mcengine._estimation.robust import cosine, trend
from mcengine._estimation.robust.mean_shifts import scan_dates, shortest_level
from mcengine._estimation.robust.mixture import Mixture, Spectrum, cubic_weights
from mcengine._estimation.robust.shocks import Tails
from mcengine._estimation.stretches import interpolated
from nuisances import f

N = 60
X = f(np.random.default_rng(0), 0.3, N)
T = np.arange(N, dtype=float)
FREQUENCIES = np.pi * T[1:] / N


def coefficients(y):
    return dct(y, norm="ortho")[1:]


def regression(spectrum, *regressors):
    """Return the last coefficient, the sum of squares and the matrix of products."""
    root = spectrum**-0.5
    z = np.transpose([coefficients(each) * root for each in regressors])
    slopes, squares = np.linalg.lstsq(z, coefficients(X) * root)[:2]
    return slopes[-1], squares[0], z.T @ z


def test_the_cosine_transform():
    assert_allclose(cosine.transform(X), coefficients(X), atol=1e-12)
    assert_allclose(cosine.inverse(coefficients(X)), X - X.mean(), atol=1e-12)
    step = cosine.step_amplitudes(N) * np.sin(17 * FREQUENCIES)
    assert_allclose(step, coefficients(1.0 * (T >= 17)), atol=1e-12)


def test_each_kind_of_model_is_fitted_by_generalised_least_squares():
    spectrum, step = Spectrum(X), 1.0 * (T >= 20)
    mixture = Mixture(spectrum, [spectrum.transform(step), spectrum.transform(T)], restricted=True)
    slopes, errors = mixture.last_coefficient()
    column = int(np.flatnonzero(mixture.models.d == 0.3)[0])
    wave = np.exp(1j * FREQUENCIES)
    memory = np.abs(1 - wave) ** -0.6
    spectra = {
        0: memory,
        15: memory / np.abs(1 - 0.5 * wave) ** 2,
        23: memory * np.abs(1 - 0.6 * wave) ** 2,
        44: memory + 32,
    }
    for row, values in spectra.items():
        slope, squares, products = regression(values, step, T)
        variance = squares / (N - 3) * np.linalg.inv(products)[-1, -1]
        determinants = np.log(values).sum() + np.linalg.slogdet(products)[1]
        log_likelihood = -(determinants + (N - 3) * np.log(squares)) / 2
        found = slopes[row, column], errors[row, column], mixture.log_likelihood[row, column]
        assert_allclose(found, [slope, np.sqrt(variance), log_likelihood], 1e-8)
        assert_allclose(mixture.models.precision((row, column)), 1 / values)


def test_the_scan_gives_each_dates_gain():
    values = np.abs(1 - np.exp(1j * FREQUENCIES)) ** -0.8
    gains, known = scan_dates(Spectrum(X), 1 / values, [30]), 1.0 * (T >= 30)
    for k in range(N + 1):
        if min(k, abs(k - 30), N - k) < shortest_level(N):
            assert gains[k] == -np.inf
        else:
            ratio = regression(values, known)[1] / regression(values, known, 1.0 * (k <= T))[1]
            assert gains[k] == pytest.approx((N - 1) / 2 * np.log(ratio), abs=1e-9)


@pytest.mark.parametrize("d", [-0.3, 0.0, 0.4, 1.0, 1.3])
def test_the_slopes_exact_variance(d):
    precision = np.abs(1 - np.exp(1j * FREQUENCIES)) ** (2 * d)
    basis = np.transpose([coefficients(unit) for unit in np.eye(N)])
    information = precision @ coefficients(T) ** 2
    weights = precision * coefficients(T) @ basis / information
    on_differences = weights @ np.tri(N, N - 1, -1)
    lags, e = np.arange(N - 1), d - 1 + 1e-9
    covariances = special.gamma(1 - 2 * e) / special.gamma(e) / special.gamma(1 - e)
    covariances *= special.gamma(lags + e) / special.gamma(lags + 1 - e)
    exact = on_differences @ linalg.toeplitz(covariances) @ on_differences
    assert trend._variance_factors(N, (d,))[0] == pytest.approx(exact * information, 1e-5)


def test_cubics_are_interpolated_exactly():
    places = np.linspace(0, 9, 31)
    assert_allclose((T[:10] - 4) ** 3 @ cubic_weights(10, places), (places - 4) ** 3, atol=1e-10)


def test_heavy_tails_are_made_normal_and_normal_ones_left_alone():
    shares = (np.arange(2000) + 0.5) / 2000
    normal, heavy = stats.norm.ppf(shares), 3 * stats.t.ppf(shares, 4)
    assert Tails(normal).degrees == np.inf and Tails(heavy).degrees == 4
    assert_allclose(Tails(heavy).as_normal(heavy), normal, atol=0.01)


@pytest.mark.parametrize("decimals", [16, 3, 2])
def test_an_interpolated_stretch_is_marked(decimals):
    x = 20 + f(np.random.default_rng(1), 0.3, 500)
    x[199:241] = np.linspace(x[199], x[240], 42)
    marked = interpolated(x.round(decimals))
    assert marked[200:240].mean() > 0.9 and np.count_nonzero(marked) < 60


def test_values_filled_in_here_and_there_are_marked():
    x = f(np.random.default_rng(1), 0.3, 501)
    x[301::2] = (x[300:-1:2] + x[302::2]) / 2
    assert np.flatnonzero(interpolated(x)).tolist() == list(range(301, 501, 2))


@pytest.mark.parametrize("decimals", [16, 2, 1, 0])
@pytest.mark.parametrize("d", [0, 1, 1.4])
def test_rounding_is_not_taken_for_interpolation(d, decimals):
    rng = np.random.default_rng(2)
    assert not any(interpolated(f(rng, d).round(decimals)).any() for _ in range(50))
