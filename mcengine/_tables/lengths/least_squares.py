"""Least squares for quantiles at several lengths, whose errors are correlated across lengths.

Arrays of quantiles and of their errors are [level, length] throughout.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.layout import Array

#: Prior weights for the share of the error that all lengths have in common.
_COMMON_SHARES = {0.0: 6, 0.2: 1, 0.4: 1, 0.6: 1, 0.75: 1, 0.85: 1, 0.92: 1, 0.97: 1, 0.995: 1}


def terms_at(n: Array, powers: Array) -> Array:
    """Return n^-power, with a last dimension for the powers."""
    terms: Array = np.asarray(n, float)[..., None] ** -powers
    return terms


def chi_square_pvalue(misfit: Array | float, freedom: int) -> Array:
    """Return the upper tail of the chi-square law."""
    from scipy.special import chdtrc

    pvalues: Array = chdtrc(freedom, misfit)
    return pvalues


@dataclass(frozen=True)
class QuantilesByLength:
    """Simulated quantiles, their standard errors, and the errors' correlation across lengths."""

    n: Array
    values: Array
    errors: Array
    correlation: Array

    def without_shortest(self, count: int) -> QuantilesByLength:
        """Leave out the first ``count`` lengths."""
        return QuantilesByLength(
            self.n[count:],
            self.values[:, count:],
            self.errors[:, count:],
            self.correlation[count:, count:],
        )

    def at_levels(self, levels: Array) -> QuantilesByLength:
        """Keep the levels with these indices."""
        return QuantilesByLength(self.n, self.values[levels], self.errors[levels], self.correlation)

    def misfit(self, columns: Array) -> Array:
        """Return each level's chi-square about its regression on columns[length, term]."""
        whiten = np.linalg.inv(np.linalg.cholesky(self.correlation))
        return _misfit_and_volume(columns, self.values, self.errors, whiten)[0]

    def weights(self, powers: Array) -> Array:
        """Return w[level, term, length], where weighted least squares gives w @ values."""
        columns = terms_at(self.n / self.n[0], powers)  # scaled, to keep them well conditioned
        inverse = np.linalg.pinv(columns / self.errors[..., None])
        weights: Array = inverse * (self.n[0] ** powers)[:, None] / self.errors[:, None, :]
        return weights

    def estimate(self, weights: Array) -> tuple[Array, Array]:
        """Return the linear estimates weights @ values at each level, and their covariances."""
        scaled = weights * self.errors[:, None, :]
        covariances = scaled @ self.correlation @ scaled.swapaxes(1, 2)
        return np.einsum("lpn,ln->lp", weights, self.values), covariances


def _misfit_and_volume(
    columns: Array, values: Array, errors: Array, whiten: Array
) -> tuple[Array, Array]:
    """Return the chi-square of each level's regression, and the log determinant of its X'X."""
    design = np.broadcast_to(columns, (*values.shape, columns.shape[1]))
    augmented = np.concatenate([design, values[..., None]], axis=-1)
    triangle = np.linalg.qr(whiten @ (augmented / errors[..., None]), mode="r")
    diagonal = np.abs(np.diagonal(triangle, axis1=-2, axis2=-1))
    return diagonal[..., -1] ** 2, 2 * np.log(diagonal[..., :-1]).sum(axis=-1)


def estimate_correlation(n: Array, values: Array, errors: Array) -> Array:
    """Estimate the correlation of the errors at different lengths, which share their draws.

    Where a short path is the start of a long one, it is about the squared ratio of the lengths.
    Where they share their low frequencies, much of the error is common to all, and the quantiles
    lie closer to a smooth curve than their errors allow. Each mixture of these is weighed by the
    restricted likelihood of the scatter about that curve.
    """
    nested = (np.minimum.outer(n, n) / np.maximum.outer(n, n)) ** 2
    independent = np.eye(len(n))
    candidates = []
    prior = []
    for share, weight in _COMMON_SHARES.items():
        for rest in (nested, independent):
            candidates.append(share + (1 - share) * rest)
            prior.append(weight)
    mixtures = np.array(candidates)

    smooth_curve = terms_at(n / n[0], 0.5 * np.arange(min(len(n) - 1, 4)))
    whiten = np.linalg.inv(np.linalg.cholesky(mixtures))[:, None]
    misfit, volume = _misfit_and_volume(smooth_curve, values, errors, whiten)
    deviance = (misfit + volume).sum(axis=1) + len(values) * np.linalg.slogdet(mixtures)[1]
    posterior = np.array(prior) * np.exp((deviance.min() - deviance) / 2)
    return np.tensordot(posterior / posterior.sum(), mixtures, 1)
