"""The fit of a real series: each kernel and each fast search beside its literal twin."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from scipy.special import binom

import mcengine_kernels as kernels
from mcengine._estimation.robust import grid, regimes
from mcengine._estimation.robust.change import Change
from mcengine._estimation.robust.constant import ConstantFit, autoregressions, regress_on_lags
from mcengine._estimation.robust.fitting import fit_model, fit_models
from mcengine._estimation.robust.grid import RAMP, STEP, Filtered, grid_row
from mcengine._estimation.robust.season import Calendar
from mcengine._estimation.robust.shifts import propose
from mcengine._estimation.robust.spikes import box_norms
from nuisances import farima

N = 120
RNG = np.random.default_rng(0)
X, PRECISION = farima(RNG.standard_normal(N), 0.3), RNG.uniform(0.5, 2, N)
GRID = np.arange(32) / 10 - 1
TERMS = ((STEP, 0), (STEP, 50), (RAMP, 70))


def difference(x, d):
    j = np.arange(len(x))
    weights = np.cumprod(np.where(j > 0, (j - 1 - d) / np.maximum(j, 1), 1))
    assert_allclose(weights[3], -binom(d + 1e-12, 3), atol=1e-9)
    return np.convolve(x, weights)[: len(x)]


def regression(x, d, terms, precision, taps=()):
    """Return the residuals and the coefficients."""
    t, polynomial = np.arange(len(x)), np.zeros(len(x))
    polynomial[[0, *(lag for lag, _ in taps)]] = [1, *(-value for _, value in taps)]
    columns = [(t >= start) * (t - start + 1.0) ** shape for shape, start in terms]
    y, *z = (np.convolve(difference(v, d), polynomial)[: len(x)] for v in (x, *columns))
    root = np.sqrt(precision)
    slopes = np.linalg.lstsq(np.transpose(z * root), y * root)[0]
    return y - slopes @ z, slopes


def test_expand():
    rows = np.array([np.roll(X, shift) for shift in range(11)])
    for x, in_lanes in zip(rows, Filtered.in_lanes(rows), strict=True):
        expected = np.array([difference(x, d) for d in GRID])
        for filtered in (Filtered.of(x), in_lanes):
            assert_allclose(filtered.series.swapaxes(1, 2).reshape(-1, N), expected, atol=1e-10)


@pytest.mark.parametrize("taps", [(), ((1, 0.5), (12, -0.2))])
def test_regress_and_subtract(taps):
    filtered = Filtered.of(X).whiten(taps)
    sums = filtered.sums(TERMS, PRECISION).reshape(4, -1)
    for i in (3, 10, 17, 28):
        for count in (1, 2, 3):
            r, slopes = regression(X, GRID[i], TERMS[:count], PRECISION, taps)
            assert_allclose(sums[count, i], r**2 @ PRECISION, 1e-8)
        residuals, heights = filtered.residuals(TERMS, PRECISION, GRID[i] + 1e-12)
        assert_allclose(grid_row(residuals, i), r, atol=1e-7)
        assert_allclose(grid_row(heights, i), slopes, 1e-6)


def test_accumulate_and_minimise():
    ends = np.array([30, 77, N])
    sums = grid.running_sums(Filtered.of(X).series, PRECISION, ends)
    for end, on_grid, least, d in zip(ends, sums, *grid.minimise_over_d(sums), strict=True):

        def total(d, end=end):
            return difference(X, d)[:end] ** 2 @ PRECISION[:end]

        assert_allclose(on_grid.ravel(), [total(each) for each in GRID], 1e-9)
        best = minimize_scalar(total, bounds=(-0.7, 1.8))
        assert_allclose([least, d], [best.fun, best.x], rtol=1e-4, atol=2e-3)


def test_split_sums():
    r, splits = Filtered.of(X).series, np.array([1, 30, 77])
    spans = [*(slice(k) for k in splits), slice(N), *(slice(k, N) for k in splits)]
    expected = [PRECISION[span] @ r[:, span] ** 2 for span in spans]
    assert_allclose(grid.split_sums(r, PRECISION, splits), expected, 1e-9)


@pytest.mark.parametrize("ahead", [0.0, 1.0])
def test_smooth(ahead):
    size, (decay, gain) = np.abs(X), RNG.uniform(0.2, 0.9, (2, 1, 8))
    out, cost = np.empty((N, 8)), np.empty((N + 1, 8))
    kernels.weighted.smooth(size, decay, gain, ahead, out, cost)
    lags = np.arange(N)[:, None] - np.arange(N)
    for lane in range(8):
        weights = gain[0, lane] * decay[0, lane] ** (abs(lags) - 1.0)
        weights *= (lags > 0) + ahead * (lags < 0)
        level = (1 + weights @ size) / (1 + weights.sum(axis=1))
        assert_allclose(out[:, lane], level, 1e-10)
        assert_allclose(cost[0, lane], np.sum(np.log(level) + size / level), 1e-9)


def test_boxes():
    norms, thresholds = np.arange(1.0, 6), 0.5 + np.arange(5) / 4
    both = [np.array([each[::-1], each]) for each in (X, PRECISION, norms, thresholds)]
    out = kernels.boxes.best_runs(*both)[1]
    single = np.pad(np.maximum(X**2 / PRECISION - thresholds[0], 0), 1)
    edges = np.maximum(single[:-1], single[1:])
    for t in range(N):
        runs = [(0.0,)]
        for width in range(1, min(5, N - t) + 1):
            total = X[t : t + width].sum()
            norm = PRECISION[t : t + width].mean() * norms[width - 1]
            excess = total**2 / norm - thresholds[width - 1]
            if width == 1 or excess > edges[t] + edges[t + width]:
                runs.append((excess, width, total / norm))
        assert_allclose(out[: len(max(runs)), t], max(runs), atol=1e-12)
    assert 0 < np.count_nonzero(out[0]) < N


def test_box_norms():
    steps = np.array([difference(np.ones(N), d) for d in (-0.6, 0.3)])
    for row, d in enumerate((-0.6, 0.3)):
        boxes = [difference(1.0 * (np.arange(N) < width), d) for width in range(1, 8)]
        assert_allclose(box_norms(steps, 7, N)[row], np.sum(np.square(boxes), axis=1))
    assert_allclose(box_norms(steps, 7, 60)[1], np.sum(np.square(boxes), axis=1), rtol=1e-4)


@pytest.mark.parametrize("n", [3, 47, 48, 49, 500, 1201])
def test_correlate(n):
    v, h = RNG.standard_normal((2, 2, n))
    expected = [[v[i, t:] @ h[i, : n - t] for t in range(n)] for i in range(2)]
    assert_allclose(grid.Correlator(h)(v), expected, atol=1e-10)
    assert_allclose(grid.Correlator(h)(v[1:], [1]), expected[1:], atol=1e-10)


@pytest.mark.parametrize("ar", [0.0, 0.6, -0.5])
def test_the_autoregression_has_the_least_bic(ar):
    x = lfilter([1.0], [1.0, -ar], X)
    fine = np.arange(-70, 181) / 100
    root = np.sqrt(PRECISION)
    options = []
    for d in fine:
        r = difference(x, d)
        for order in range(5):
            lags = np.array([np.pad(r, (lag, 0))[:N] for lag in range(1, 5)])[:order]
            phi = np.linalg.lstsq((lags * root).T, r * root)[0]
            squares = (r - phi @ lags) ** 2 @ PRECISION * (1 + 8 / N * phi.sum().clip(0, 1) ** 8)
            options.append((N * np.log(squares) + order * np.log(N), d, phi.tolist()))
    bic, d, phi = min(options)
    (found,) = autoregressions([regress_on_lags(Filtered.of(x).series, PRECISION)], N)
    assert_allclose([found.bic, found.d], [bic, d], atol=0.01)
    assert_allclose([value for _, value in found.taps], phi, atol=0.01)


def test_capped_sizes():
    errors, out = X + 40 * (np.arange(N) == 50), np.empty((4, N))
    kernels.sizes.capped_sizes(errors, 0.9, 30.0, 0.02, out)
    lags = np.abs(np.arange(N)[:, None] - np.arange(N))
    weights = np.where(lags > 0, 30 * 0.9 ** (lags - 1.0), 0)
    root = np.sqrt(np.abs(errors))
    local = (root.mean() + weights @ root) / (1 + weights.sum(axis=1))
    size = np.minimum(np.abs(errors), 6 * local**2)
    size += 0.02 * size.mean()
    assert_allclose(out[0], size / size.mean(), 1e-8)


def test_quasi_differences_and_normal_equations():
    variables, data = RNG.standard_normal((4, N)), np.empty((4, N - 1))
    kernels.sizes.quasi_differences(variables, 0.4, PRECISION, data)
    assert_allclose(data, (variables[:, 1:] - 0.4 * variables[:, :-1]) * PRECISION[1:])
    out = np.empty((2, 3))
    kernels.sizes.solve_normal_equations(data @ data.T, N, out)
    slopes, squares = np.linalg.lstsq(data[:3].T, data[3])[:2]
    variances = squares / N * np.linalg.inv(data[:3] @ data[:3].T).diagonal()
    assert_allclose(out, [slopes, np.sqrt(variances)], 1e-8)


@pytest.mark.parametrize("precision", [PRECISION, np.full(N, 2.0)], ids=["weighted", "constant"])
def test_each_proposed_break_is_the_best_given_those_before(precision):
    x = X + 4 * (np.arange(N) >= 40) - 5 * (np.arange(N) >= 85)
    fit, terms = ConstantFit.of(x, precision, TERMS[:1]), TERMS[:1]
    proposed, nearest = propose([fit], terms, precision[None])[0], round(fit.d, 1)
    assert_allclose(sorted(proposed[:2]), [(STEP, 40), (STEP, 85)], atol=2)

    def cost(term):
        fits = (
            regression(x, d, (*terms, term), precision, fit.taps)[0]
            for d in (nearest, nearest - 0.2)
        )
        return N * np.log(min(r**2 @ precision for r in fits)) + (2.4, 3.0)[term[0]] * np.log(N)

    for term in proposed[:2]:
        assert term == min(
            ((shape, t) for shape in (STEP, RAMP) for t in range(6, N - 6)), key=cost
        )
        terms += (term,)


def test_the_dynamic_programme_finds_the_best_partition():
    r = Filtered.of(X[:48]).series
    sums = grid.running_sums(r, PRECISION[:48], np.arange(49))

    def total(breaks):
        spans = list(pairwise([0, *breaks, 48]))
        if min(b - a for a, b in spans) < 9:
            return np.inf
        return grid.minimise_over_d(np.array([sums[b] - sums[a] for a, b in spans]))[0].sum()

    for count, (cost, breaks) in enumerate(regimes.best_partitions(r, PRECISION[:48], 9, 3)):
        best = min(combinations(range(9, 40), count), key=total)
        assert breaks == list(best) and cost == pytest.approx(total(best))


@pytest.mark.parametrize("alternative", ["two-sided", "increase", "decrease"])
def test_the_statistic_follows_its_definition(alternative):
    """This twin takes the fit's choices, and searches d directly."""
    x = X + 3 * (np.arange(N) >= 40)
    model, splits = fit_model(x, "c", Calendar(np.arange(N))), np.arange(1, N)
    y, w, nulls, changes = model.cleaned, model.precision, [], []
    assert model.proposed and not model.fit.taps
    fine = np.arange(-70, 181) / 100

    def charge(m):
        levels = [np.sum(difference(np.ones(N), d)[:m] ** 2) for d in (*fine, model.fit.d)]
        return np.divide(levels[:-1], levels[-1])[:, None] ** (0.5 / max(m, 10))

    for count in range(len(model.proposed) + 1):
        terms = model.fixed + model.proposed[:count]
        r = np.array([regression(y, d, terms, w)[0] for d in fine])
        for a, b in pairwise(sorted({N, *(start for _, start in terms)})):
            r[:, a:b] *= charge(b - a) / charge(N)
        sums = np.cumsum(r * r * w, axis=1)
        before, after, whole = sums[:, :-1], sums[:, -1:] - sums[:, :-1], sums[:, -1]
        ratio = N * np.log(whole.min() / (before.min(axis=0) + after.min(axis=0)))
        low = whole.argmin() // 10 * 10
        slope = r[low + 10] - r[low]
        score, information = r[whole.argmin()] * slope * w, slope**2 * w
        for k in splits:
            sides = slice(k), slice(k, None)
            white = sum(np.sum(score[s] ** 2) / information[s].sum() ** 2 for s in sides)
            usual = sum(whole.min() / N / information[s].sum() for s in sides)
            ratio[k - 1] /= max(white / usual, 1)
        k = 6 + ratio[5:-5].argmax()
        for side in (slice(k), slice(k, None)):
            score[side] -= information[side] * score[side].sum() / information[side].sum()
        moving = np.convolve(score[1:], np.ones(6), "valid")
        ratio /= np.clip(np.mean(moving**2) / 6 / np.mean(score**2) / 0.85, 1, 1.5)
        up = before.argmin(axis=0) < after.argmin(axis=0)
        ratio *= {"two-sided": 1, "increase": up, "decrease": ~up}[alternative]
        price = sum((2.4, 3.0)[shape] for shape, _ in terms[1:]) * np.log(N)
        nulls.append(N * np.log(whole.min()) + price)
        changes.append(nulls[-1] - 2 * np.log(np.mean(np.exp(ratio[11:-11] / 2))))
    expected = (min(nulls) - min(changes)) / 2
    assert Change.of([model]).scores(12, alternative)[0] == pytest.approx(
        expected, rel=0.02, abs=2e-3
    )


def assorted_series(n):
    """Return series that between them need every part of the fit, and different rounds of it."""
    rng, t = np.random.default_rng(3), np.arange(n)
    changes = [
        lambda x: x,
        lambda x: x + 3 * np.sin(2 * np.pi * t / 12),
        lambda x: x + 12 * (t % 94 == 20) - 12 * (t % 94 == 60),
        lambda x: x + 6 * (t > n // 3) - 5 * (t > n // 2),
        lambda x: x * np.where(t > n // 2, 4, 1),
        lambda x: np.exp(2 * x),
        lambda x: np.exp(x.cumsum() / 10),
        lambda x: np.repeat(x[::4], 4),
        lambda x: lfilter([1.0], [1.0, 0.6], x),
        lambda x: lfilter([1.0], [1.0, *np.zeros(6), -0.6], x),
    ]
    return np.array([change(farima(rng.standard_normal(n), 0.2)) for change in changes * 2])


@pytest.mark.parametrize(("n", "trend"), [(240, "c"), (240, "ct"), (1280, "c")])
def test_a_series_is_fitted_among_others_as_it_is_alone(n, trend):
    rows, calendar = assorted_series(n), Calendar(np.arange(n))
    together = list(fit_models(rows, trend, calendar))
    assert {model.form for model in together} == {"values", "ranks", "logs"}
    assert all(any(found) for found in zip(*(model.parts() for model in together), strict=True))
    alone = [fit_model(x, trend, calendar) for x in rows]
    for among, single in zip(together, alone, strict=True):
        assert (among.form, among.parts()) == (single.form, single.parts())
        assert among.proposed == single.proposed
    scores = Change.of(together).scores(n // 10, "two-sided")
    assert_array_equal(scores, [Change.of([one]).scores(n // 10, "two-sided")[0] for one in alone])

    def as_simulated(rows):
        fits = fit_models(rows, trend, calendar, simulated=True)
        return Change.of(fits).scores(n // 10, "two-sided")

    assert_allclose(as_simulated(rows), scores)
    assert_array_equal(as_simulated(rows[::-1])[::-1], as_simulated(rows))
