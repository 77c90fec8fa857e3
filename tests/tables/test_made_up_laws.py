"""Tables of laws whose truth is known hold their level between and past the nodes, or refuse."""

import math
import runpy
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import mcengine as mc
from mcengine._tables.lengths.ordering import in_order, sorted_if_harmless
from support import Z, rate_error

LENGTHS = [10, 20, 40, 80, 160]
BETWEEN = [11, 14, 27, 57, 79, 113]
PAST = [161, 500, 5000]
REPLICATIONS = 20_000
TAILS = ["upper", "lower", "two-sided"]


@dataclass
class MadeUp:
    """A statistic that is ``of(z, n)``, a rising function of one standard normal z."""

    of: Any
    #: Whether it must be served between the nodes, and past them.
    served_between: bool = True
    served_past: bool = False

    def table(self, tail, seed):
        def statistic(x):
            return self.of(x.sum(axis=1) / math.sqrt(x.shape[1]), x.shape[1])

        options = {"replications": REPLICATIONS, "seed": seed, "extrapolate": True, "jobs": 1}
        return mc.build_table(statistic, n=LENGTHS, tail=tail, **options)


def count(law):
    """Return the function that turns a normal into a draw from ``law(n)``, of whole numbers."""
    return lambda z, n: np.searchsorted(law(n).cdf(np.arange(n + 60)), special.ndtr(z)) + 0.0


def made_up_laws(rng):
    a, b, c = rng.uniform(0.5, 1.5, 3)
    rare = count(lambda n: stats.poisson(a * n / 150))
    return {
        "skewed": MadeUp(lambda z, n: np.exp((0.5 * a + 2 * b / n) * z), served_past=True),
        "slow": MadeUp(lambda z, n: z * (1 + a / n**0.5) - 3 * b / n**0.5),
        "growing": MadeUp(lambda z, n: a * n + n**0.5 * (z + 0.1 * np.exp(z))),
        "growing slowly": MadeUp(lambda z, n: z + a * math.log(n)),
        "shrinking": MadeUp(lambda z, n: b + (z + np.exp(z / 2) / n**0.5) / n**0.5, True, True),
        "shrinking slowly": MadeUp(lambda z, n: c + z / n ** (0.3 * a + 0.1)),
        "binomial": MadeUp(count(lambda n: stats.binom(n, 0.3 * a))),
        "settling count": MadeUp(count(lambda n: stats.poisson(2 * b + 3 / n)), served_past=True),
        "rare count": MadeUp(rare),
        "rare share": MadeUp(lambda z, n: rare(z, n) / n),
        "centred count": MadeUp(lambda z, n: (rare(z, n) - a * n / 150) / (a * n / 150) ** 0.5),
        "yes or no": MadeUp(lambda z, n: (z > 2.4 - 0.2 * b * math.log(n)) + 0.0),
        "floor": MadeUp(lambda z, n: np.maximum(z - c / n**0.5, 0) / n**0.5),
        "fading floor": MadeUp(lambda z, n: np.maximum(z + 0.3 * a * n**0.5, 0)),
        "cap": MadeUp(lambda z, n: np.minimum(z + 0.3 * math.log(n), 2.7 + c / 10)),
        "dead zone": MadeUp(lambda z, n: z - np.clip(z, -8 * b / n**0.5, 1 + 4 / n**0.5)),
        "moving cap": MadeUp(lambda z, n: np.minimum(z, 1 + a / n), served_between=False),
    }


#: The truth is summed over these normals, with these weights.
NORMALS = np.linspace(-5, 5, 4001)
WEIGHTS = stats.norm.pdf(NORMALS) / stats.norm.pdf(NORMALS).sum()


def beyond(values, critical, tail):
    if tail == "two-sided":
        return (values < critical[0]) | (values > critical[1])
    return values > critical if tail == "upper" else values < critical


def true_pvalues(values, tail):
    tidy = values.round(12)
    below = np.append(0, np.cumsum(WEIGHTS))
    lower = below[np.searchsorted(tidy, tidy, side="right")]
    upper = 1 - below[np.searchsorted(tidy, tidy)]
    both = np.minimum(2 * np.minimum(lower, upper), 1)
    return {"upper": upper, "lower": lower, "two-sided": both}[tail]


def check_level(table, law, tail, n):
    values = law.of(NORMALS, n)
    p = table.pvalue(values, n=n)
    truth = true_pvalues(values, tail)
    for alpha in (0.01, 0.05, 0.1):
        critical = np.array(table.critical_value(alpha, n=n))
        assert_array_equal(beyond(values, critical, tail), p <= alpha)
        # Move the critical values outward by their stated errors, and then inward.
        outward = {"upper": 1, "lower": -1, "two-sided": np.array([-1, 1])}[tail]
        shift = Z * outward * np.array(table.standard_error(alpha, n=n))
        # A step has no error of its own, so the error of its probability is allowed for too.
        slack = Z * rate_error(alpha, REPLICATIONS)
        assert WEIGHTS @ beyond(values, critical + shift, tail) <= alpha + slack
        assert WEIGHTS @ beyond(values, critical - shift, tail) >= WEIGHTS @ (truth < 0.7 * alpha)
    if n < LENGTHS[-1]:
        in_a_tail = np.minimum(p, truth) < 0.25
        assert WEIGHTS @ (np.abs(p - truth) * in_a_tail) < 0.01


@pytest.mark.filterwarnings("ignore:extrapolate found no", "ignore:This far past")
@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("name", made_up_laws(np.random.default_rng(0)))
def test_a_table_holds_its_level_or_refuses(name, tail):
    law = made_up_laws(np.random.default_rng([1, TAILS.index(tail)]))[name]
    table = law.table(tail, seed=1)
    for n in BETWEEN + PAST:
        try:
            check_level(table, law, tail, n)
        except ValueError as error:
            assert not (law.served_past if n in PAST else law.served_between), error
            assert "cannot be" in str(error)


def outliers(x):
    return (np.abs(x) > 3).sum(axis=1)


@pytest.mark.parametrize("tail", TAILS)
def test_the_count_of_outliers_between_lengths(tail, tmp_path):
    table = mc.build_table(outliers, n=[50, 100, 200], tail=tail, replications=20_000, jobs=1)
    table.export(tmp_path / "law.py")
    exported = runpy.run_path(tmp_path / "law.py")["pvalue"]
    counts = np.arange(3)
    for n in (51, 70, 150):
        law = stats.binom(n, 2 * stats.norm.sf(3))
        lower, upper = law.cdf(counts), law.sf(counts - 1)
        both = np.minimum(2 * np.minimum(lower, upper), 1)
        truth = {"upper": upper, "lower": lower, "two-sided": both}[tail]
        assert_allclose(table.pvalue(counts, n=n), truth, atol=2 * Z * rate_error(0.2, 20_000))
        assert_allclose(exported(counts, n), table.pvalue(counts, n=n), atol=0.001)


def test_the_limits_of_jarque_and_bera():
    def jarque_bera(x):
        u = x - x.mean(axis=1, keepdims=True)
        squares = u * u
        variance = squares.mean(axis=1)
        skewness = (squares * u).mean(axis=1) / variance**1.5
        kurtosis = (squares * squares).mean(axis=1) / variance**2
        return x.shape[1] / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)

    lengths = [10, 20, 50, 100, 200, 400, 800]
    table = mc.build_table(jarque_bera, n=lengths, extrapolate=True, jobs=1)
    for alpha in (0.1, 0.05, 0.01):
        limit = table.critical_value(alpha, n=math.inf)
        assert limit == pytest.approx(table.response_surface(alpha).limit, abs=1e-4)
        assert abs(limit - stats.chi2.isf(alpha, 2)) < 3 * table.standard_error(alpha, n=math.inf)
        assert 0.8 * alpha < stats.chi2.sf(limit, 2) < 1.2 * alpha


def test_a_variance_settles_at_one():
    lengths = [25, 50, 100, 200, 400]
    table = mc.build_table(
        lambda x: x.var(axis=1), n=lengths, replications=50_000, extrapolate=True, jobs=1
    )
    surface = table.response_surface(0.05)
    assert abs(surface.limit - 1) < Z * surface.standard_errors[0] < 0.02
    truth = stats.chi2.isf(0.05, 1999) / 2000
    assert abs(table.critical_value(0.05, n=2000) - truth) < Z * table.standard_error(0.05, n=2000)
    with pytest.warns(UserWarning, match="could double a p-value"):
        table.pvalue(1.0, n=10**8)


def test_a_noisy_level_never_moves_a_good_one():
    last = np.array([9.0, 7, 5, 4, 3, 2])
    curve = np.array([-20.0, 6.5, 5, 40, 3, 2])
    ordered = in_order(curve[None], np.array([9, 0.3, 0.2, 5, 0.1, 0.1]), last, "upper")
    assert_allclose(ordered[0], [8.3, 6.5, 5, 4, 3, 2])


def test_a_result_between_whole_numbers_of_an_option_says_so():
    @mc.statistic(batch=True)
    def bounds(x, *, case=1, scale=1.0):
        return scale * x[:, 0] + case % 2

    table = mc.build_table(bounds, n=20, case=[1, 3, 5], scale=[1.0, 2.0], replications=500, jobs=1)
    for look_up in (table.critical_value, table.pvalue):
        with pytest.warns(UserWarning, match="case = 4 was not simulated"):
            look_up(0.05, case=[3, 4], scale=1.0)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            look_up(0.05, case=3, scale=1.5)
    x = np.random.default_rng(0).normal(size=20)
    assert "case = 4 was not simulated" in str(mc.run_test(bounds, x, table=table, case=4).notes)
    assert not mc.run_test(bounds, x, table=table, case=3).notes


def test_a_comparison_states_the_error_of_a_law_with_ties():
    table = mc.build_table(outliers, n=[500, 1000], replications=5000, jobs=1)
    comparison = table.compare([{"n": 500, "alpha": 0.05, "value": 3}])
    assert 0 < comparison.standard_error[0] < 1  # under one step of the count


def test_a_curve_is_sorted_only_where_that_moves_no_good_level():
    last = np.array([9.0, 7, 5, 4, 3])
    noise = np.array([4, 3, 2, 1, 0])
    curves = np.array([[6.9, 7, 5, 4, 3], [-20, 7, 5, 4, 3]])
    ordered = sorted_if_harmless(curves, noise, last, np.full(5, 0.2), "upper")
    assert_allclose(ordered, [[7, 6.9, 5, 4, 3], [9, 7, 5, 4, 3]])
