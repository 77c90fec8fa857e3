"""How quantiles settle as n grows: choosing a response surface, and fitting it at each level.

Three kinds of law compete: a polynomial in 1/n, one in 1/sqrt(n), and growth without bound. One
quantile can seldom tell them apart, so the choice rests on five "guide" levels, from both tails
and between. A law whose spread shrinks to nothing, as a mean's does, has one limit for all levels.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._core.layout import Array
from .least_squares import QuantilesByLength, chi_square_pvalue, estimate_correlation, terms_at

#: The fewest lengths that leave a surface something to be tested on.
FEWEST = 4
#: A surface is refused at this p-value.
REFUSAL = 0.001
#: A level drops its shortest length while its test of fit has a p-value under this.
_DOUBT = 0.02

#: The levels that choose the law, far enough apart for their errors to be almost independent.
_GUIDE_LEVELS = (0.02, 0.15, 0.5, 0.85, 0.98)

# Penalties in units of chi-square, set by simulation.
#: For each term, at each guide level.
_TERM_PENALTY = 2.0
#: For a surface in 1/sqrt(n).
_SLOW_PENALTY = 8.0
#: For growth without bound, against a surface in 1/n and against one in 1/sqrt(n).
_GROWTH_PENALTY_FAST = 18.0
_GROWTH_PENALTY_SLOW = 8.0
#: For a limit far from the last simulated quantile: (this * distance / the law's spread)^2.
_DISTANCE_PENALTY = 35.0

#: Log odds for a unit of chi-square: half the usual, as the guides are not quite independent.
_LOG_ODDS = 0.25
#: A spread that falls faster than n to minus this power may be shrinking to nothing.
_SHRINKING = 0.2

_POLYNOMIALS = [step * np.arange(terms) for step in (1.0, 0.5) for terms in (2, 3, 4)]


@dataclass(frozen=True)
class SurfaceFit:
    """At each level, a quantile as the sum of coefficients[level] / n^powers."""

    lengths: Array
    powers: Array
    coefficients: Array
    covariances: Array
    #: Of the test of fit, at each level.
    pvalues: Array
    #: How many of ``lengths``, from the shortest, each level leaves out.
    left_out: Array
    #: Why the surface is not to be used at any level, if so.
    objection: str | None = None

    def at(self, n: Array) -> tuple[Array, Array]:
        """Return the quantiles and their standard errors, as [n, level]."""
        terms = terms_at(n, self.powers)
        variances = np.einsum("ni,lij,nj->nl", terms, self.covariances, terms)
        return terms @ self.coefficients.T, np.sqrt(np.maximum(variances, 0))


def fit_surface(n: Array, values: Array, errors: Array, alphas: Array) -> SurfaceFit:
    """Fit values[n, level], whose first levels are ``alphas``.

    The shortest lengths are left out, one by one, while no kind of law explains the rest.
    """
    least_error = 1e-9 * (np.abs(values).max() or 1.0)
    errors = np.maximum(errors, least_error)
    guides = np.unique([np.abs(alphas - level).argmin() for level in _GUIDE_LEVELS])
    fits = []
    for first in range(min(len(n) - FEWEST, len(n) // 2) + 1):
        kept_values = values[first:].T
        kept_errors = errors[first:].T
        correlation = estimate_correlation(n[first:], kept_values[guides], kept_errors[guides])
        data = QuantilesByLength(n[first:], kept_values, kept_errors, correlation)
        fit, explained = _fit_best_surface(data, guides)
        if explained:
            return fit
        fits.append(fit)
    return fits[0]


def _fit_best_surface(data: QuantilesByLength, guides: Array) -> tuple[SurfaceFit, bool]:
    """Choose a surface and fit it. Say also whether any law explains the guide levels."""
    guide_data = data.at_levels(guides)
    shrinking = _shrinking_surfaces(guide_data)
    surfaces = [powers for powers in shrinking or _POLYNOMIALS if len(powers) < len(data.n)]

    judged = [_judge(guide_data, terms_at(data.n / data.n[0], powers)) for powers in surfaces]
    scores, pvalues = np.transpose(judged)
    is_slow = np.array([powers[1] < 1 for powers in surfaces])
    penalised = scores + np.where(is_slow, _SLOW_PENALTY, 0.0)
    best = int(penalised.argmin())
    fit = _fit_each_level(data, surfaces[best])

    # The surfaces that fit almost as well have other limits, which adds to the error of this one.
    limits = np.array([data.estimate(data.weights(powers))[0][:, 0] for powers in surfaces])
    odds = np.exp(_LOG_ODDS * (penalised[best] - penalised))
    fit.covariances[:, 0, 0] += odds @ (limits - limits[best]) ** 2 / odds.sum()

    if shrinking:
        fit = _with_one_limit(data, fit, centre=int(guides[len(guides) // 2]))
    else:
        fit = _allow_for_truncation(data, fit, guides)
        scores = scores + _distance_penalties(guide_data, limits[:, guides])
    growth_score, growth_pvalue = min(_judge(guide_data, law) for law in _growing_laws(data.n))
    growth_penalties = np.where(is_slow, _GROWTH_PENALTY_SLOW, _GROWTH_PENALTY_FAST)
    if np.all(growth_score + growth_penalties < scores):
        fit = replace(fit, objection="the values do not settle as n grows")
    elif pvalues[best] < REFUSAL:
        fit = replace(fit, objection="no polynomial in 1/n or 1/sqrt(n) follows the values")
    return fit, max(pvalues[best], growth_pvalue) >= REFUSAL


def _judge(guides: QuantilesByLength, columns: Array) -> tuple[float, float]:
    """Return a law's chi-square plus the penalty for its terms, and the p-value of its fit."""
    lengths, terms = columns.shape
    levels = len(guides.values)
    misfit = float(guides.misfit(columns).sum())
    pvalue = float(chi_square_pvalue(misfit, levels * (lengths - terms)))
    return misfit + _TERM_PENALTY * levels * terms, pvalue


def _distance_penalties(guides: QuantilesByLength, limits: Array) -> Array:
    """Return each surface's penalty for limits[surface, level] far from the last quantiles."""
    last = guides.values[:, -1]
    distance = np.abs(limits - last).mean(axis=1)
    spread = max(np.ptp(last), guides.errors[:, -1].max())
    penalties: Array = (_DISTANCE_PENALTY * distance / spread) ** 2
    return penalties


def _growing_laws(n: Array) -> list[Array]:
    """Return the columns of laws with no limit: a constant, a rising term, and up to two more."""
    rising_terms = [np.log(np.log(n + 1)), np.log(n)]
    rising_terms += [n**power for power in (0.25, 0.5, 1, 1.5, 2)]
    laws = []
    for count in (1, 2, 3):
        if count + 1 < len(n):
            other_terms = terms_at(n / n[0], np.arange(count))
            laws += [np.column_stack([other_terms, rising]) for rising in rising_terms]
    return laws


def _shrinking_surfaces(guides: QuantilesByLength) -> list[Array]:
    """Return the powers of surfaces for a law whose spread falls to 0, or none for another law."""
    n = guides.n
    spread = np.abs(guides.values[0] - guides.values[-1])
    if not (spread > 0).all():
        return []
    # The log of the spread is a line in log n, apart from a term that fades.
    relative_errors = np.hypot(guides.errors[0], guides.errors[-1]) / spread
    columns = np.column_stack([np.ones(len(n)), -np.log(n), n[0] / n])
    inverse = np.linalg.pinv(columns / relative_errors[:, None])
    power = float(inverse[1] @ (np.log(spread) / relative_errors))
    power_error = float(np.linalg.norm(inverse[1]))

    # A spread that tends to a positive limit falls ever more slowly.
    last_power = np.log(spread[-2] / spread[-1]) / np.log(n[-1] / n[-2])
    last_error = np.hypot(*relative_errors[-2:]) / np.log(n[-1] / n[-2])
    if power < _SHRINKING or last_power < 0.9 * power - 3 * last_error:
        return []

    nearest_half = round(2 * power) / 2
    if nearest_half > 0 and abs(power - nearest_half) < 0.02 + 3 * power_error:
        power = nearest_half
    later_terms: list[list[float]] = [[], [0.5], [1.0], [0.5, 1.0]]
    return [np.array([0.0, power, *(power + step for step in steps)]) for steps in later_terms]


def _fit_each_level(data: QuantilesByLength, powers: Array) -> SurfaceFit:
    """Fit one surface at every level, each from the shortest length that the level allows.

    A far tail settles later than the guide levels do, and its surface can pass the test of fit
    and yet miss the limit. Its limit then drifts as short lengths are dropped. Any drift beyond
    what the noise explains is added to the limit's error.
    """
    levels = np.arange(len(data.values))
    spare = len(data.n) - len(powers)
    weights = np.zeros((spare + 1, len(levels), len(powers), len(data.n)))
    pvalues = np.zeros((spare, len(levels)))
    for first in range(spare + 1):
        kept = data.without_shortest(first)
        weights[first, :, :, first:] = kept.weights(powers)
        if first < spare:
            misfit = kept.misfit(terms_at(kept.n / kept.n[0], powers))
            pvalues[first] = chi_square_pvalue(misfit, spare - first)

    passes = pvalues >= _DOUBT
    left_out = np.where(passes.any(axis=0), passes.argmax(axis=0), pvalues.argmax(axis=0))
    chosen = weights[left_out, levels]
    coefficients, covariances = data.estimate(chosen)

    drift, noise = data.estimate(weights[left_out + 1, levels] - chosen)
    covariances[:, 0, 0] += np.maximum(drift[:, 0] ** 2 - noise[:, 0, 0], 0)
    return SurfaceFit(
        data.n, powers, coefficients, covariances, pvalues[left_out, levels], left_out
    )


def _allow_for_truncation(data: QuantilesByLength, fit: SurfaceFit, guides: Array) -> SurfaceFit:
    """Widen the errors, or fit again, where the table ends before the leading term takes over.

    A surface is an expansion that is cut short. If its later terms still matter at the last length,
    so may those that were cut, and half their size counts as an error in the limit. If the surface
    also turns round, as in the far tail of Jarque and Bera's statistic, it overshoots. That level
    then gets a surface in 1/n through the last lengths, which stays nearer to the last value.
    """
    last_terms = fit.coefficients * terms_at(data.n[-1], fit.powers)
    later = np.abs(last_terms[:, 2:].sum(axis=1))
    steps = np.diff(fit.at(np.geomspace(data.n[0], 1e4 * data.n[-1], 40))[0], axis=0)
    turns = (steps > 0).any(axis=0) & (steps < 0).any(axis=0)
    overshoots = turns & (later**2 > fit.covariances[:, 0, 0])
    fit.covariances[:, 0, 0] += (later / 2) ** 2
    if not overshoots.any():
        return fit

    cautious_powers = np.arange(3.0)
    left_out = len(data.n) - FEWEST
    last = data.without_shortest(left_out)
    cautious, covariances = last.estimate(last.weights(cautious_powers))
    # The truth is taken to lie between the two limits. If a guide level overshoots, the choice of
    # the surface is itself in doubt, and that holds at every level.
    doubt = ((cautious[:, 0] - fit.coefficients[:, 0]) / 2) ** 2
    covariances[:, 0, 0] += doubt
    if overshoots[guides].any():
        fit.covariances[:, 0, 0] += doubt
    pvalues = chi_square_pvalue(last.misfit(terms_at(last.n / last.n[0], cautious_powers)), 1)

    powers = np.union1d(fit.powers, cautious_powers)
    usual = np.equal.outer(powers, fit.powers).astype(float)
    other = np.equal.outer(powers, cautious_powers).astype(float)
    return SurfaceFit(
        data.n,
        powers,
        np.where(overshoots[:, None], cautious @ other.T, fit.coefficients @ usual.T),
        np.where(
            overshoots[:, None, None],
            other @ covariances @ other.T,
            usual @ fit.covariances @ usual.T,
        ),
        np.where(overshoots, pvalues, fit.pvalues),
        np.where(overshoots, left_out, fit.left_out),
    )


def _with_one_limit(data: QuantilesByLength, fit: SurfaceFit, centre: int) -> SurfaceFit:
    """Give every level the limit of the central one, and fit its other terms again."""
    limit = fit.coefficients[centre, 0]
    limit_variance = fit.covariances[centre, 0, 0]
    coefficients = np.full_like(fit.coefficients, limit)
    covariances = np.zeros_like(fit.covariances)
    for first in np.unique(fit.left_out):
        levels = np.flatnonzero(fit.left_out == first)
        kept = data.at_levels(levels).without_shortest(first)
        weights = kept.weights(fit.powers[1:])
        less_limit = replace(kept, values=kept.values - limit)
        coefficients[levels, 1:], covariances[levels, 1:, 1:] = less_limit.estimate(weights)
        # An error in the limit moves each of the other coefficients too.
        slopes = np.column_stack([np.ones(len(levels)), -weights.sum(axis=-1)])
        covariances[levels] += limit_variance * slopes[:, :, None] * slopes[:, None, :]
    return replace(fit, coefficients=coefficients, covariances=covariances)
