"""The score of constant d against the STAR model.

With d[t] = d + delta G(gamma (x[t-1] - mean)), the derivative of the innovations in delta at 0 is
-(1 - L)^d [G (1 - L)^(-d) z], where z = -log(1 - L) e is minus their derivative in d.
"""

import numpy as np

from ..._core import checks, fourier
from ..._core.fourier import fft_length
from ..._core.layout import Array
from ..._processes.fractional import binomial
from .whittle import LocalWhittle

#: In units of the series' standard deviation: from nearly linear to nearly a threshold.
GAMMAS = np.array([0.5, 1.5, 4.0, 10.0, 30.0])
BOUNDS = (-0.49, 1.49)
_STEPS = 5
MIN_LENGTH = 100
MAX_LENGTH = 2_000_000


def check_length(n: int, longest: int = MAX_LENGTH) -> int:
    """Refuse a series that is too short or too long for the model."""
    if n < MIN_LENGTH:
        raise ValueError(
            f"n = {n} is too short: at least {MIN_LENGTH} values are needed to tell two memories"
        )
    return checks.whole("n", n, 0, longest)


def _dot(a: Array, b: Array) -> Array:
    product: Array = np.einsum("...t,...t->...", a, b)[..., None]
    return product


def _regress_out(y: Array, regressor: Array) -> Array:
    """Return the residuals of each row of y on the same row of the regressor."""
    residuals: Array = y - regressor * (_dot(y, regressor) / _dot(regressor, regressor))
    return residuals


class NullFit:
    """The least-squares fit of a constant d and mean to each of rows[path, t], by Gauss-Newton."""

    def __init__(self, rows: Array) -> None:
        self._n = n = rows.shape[1]
        centred = rows - rows.mean(axis=1, keepdims=True)
        self._x = centred / centred.std(axis=1, keepdims=True)
        series = self._transform(self._x)
        harmonic = self._transform(np.append(0.0, 1 / np.arange(1, n)))
        self.d = LocalWhittle(int(n**0.8), bounds=BOUNDS)(self._x)
        for step in range(_STEPS + 1):
            weights = binomial(-self.d, n)
            self._difference = self._transform(weights)
            self._constant = np.cumsum(weights, axis=1)
            self.residuals = _regress_out(self._path(series * self._difference), self._constant)
            self._z = self._path(self._transform(self.residuals) * harmonic)
            if step < _STEPS:
                z = _regress_out(self._z, self._constant)
                move = (_dot(z, self.residuals) / _dot(z, z))[:, 0]
                self.d = np.clip(self.d + np.clip(move, -0.3, 0.3), *BOUNDS)

    def _transform(self, x: Array) -> Array:
        return fourier.rfft(x, fft_length(self._n))

    def _path(self, spectrum: Array) -> Array:
        return fourier.irfft(spectrum)[..., : self._n]

    def scores(self) -> Array:
        """Return out[gamma, path], in the form that holds when the variance changes."""
        summed = self._path(self._transform(self._z) * self._transform(binomial(self.d, self._n)))
        previous = np.pad(self._x[:, :-1], ((0, 0), (1, 0)))
        z = _regress_out(self._z, self._constant)
        out = []
        for gamma in GAMMAS:
            weighted = self._transform(np.tanh(gamma / 2 * previous) * summed)
            derivative = self._path(weighted * self._difference)
            terms = self.residuals * _regress_out(_regress_out(derivative, self._constant), z)
            out.append(terms.sum(axis=1) ** 2 / _dot(terms, terms)[:, 0])
        return np.array(out)
