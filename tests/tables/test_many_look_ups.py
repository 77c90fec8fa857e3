"""Many look-ups at once give the answers of single ones, which are their literal twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from mcengine._core.sweep import MANY

COUNT = 2 * MANY + 3


def in_small_parts(read, queries, **point):
    """Read in parts too small for any shortcut."""
    arrays = {name: value for name, value in point.items() if np.ndim(value)}
    parts = []
    for part in np.array_split(np.arange(COUNT), 10):
        parts.append(read(queries[part], **point | {k: v[part] for k, v in arrays.items()}))
    return np.concatenate(parts, axis=-1)


def check(critical_value, pvalue, least, **point):
    rng = np.random.default_rng(2)
    alphas = np.exp(rng.uniform(np.log(least), np.log(0.999), COUNT))
    alphas[:500] = rng.choice([least, 0.01, 0.05, 0.5], 500)
    critical = np.array(critical_value(alphas, **point))
    expected = in_small_parts(lambda *a, **k: np.array(critical_value(*a, **k)), alphas, **point)
    assert_allclose(critical, expected, rtol=1e-12, atol=1e-13)
    values = critical.reshape(-1, COUNT)[-1]
    assert_array_equal(pvalue(values, **point)[:500], pvalue(values[:500], **first(point, 500)))
    values = values * rng.choice([1, 1, 0.5, 2, -1, 1e9, np.inf], COUNT)
    assert_allclose(pvalue(values, **point), in_small_parts(pvalue, values, **point), rtol=1e-9)


def first(point, count):
    return {name: value[:count] if np.ndim(value) else value for name, value in point.items()}


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("variance_ratio", {"n": 663, "tau": 0.12}),
        ("variance_ratio", {"n": 400, "tau": 0.1, "method": "calibrated"}),
        ("kim", {"n": 30_000, "tau": 0.17}),
        ("likelihood_ratio", {"n": 131}),
        ("periodogram", {"n": 777}),
    ],
)
def test_a_shipped_table_at_many_d(name, point):
    d = np.random.default_rng(1).uniform(-0.45, 0.6, COUNT)
    d[::7] = d[::7].round(1).clip(-0.4)

    def critical_value(alphas, **at):
        return mc.critical_value(name, alphas, **at)

    def pvalue(values, **at):
        return mc.pvalue(name, values, **at)

    check(critical_value, pvalue, 1e-4, d=d, **point)


@pytest.mark.parametrize("tail", ["lower", "two-sided"])
def test_a_noisy_table_of_your_own_along_d_or_n(tail):
    def slope(x):
        return (x[:, -1] - x[:, 0]) / x.std(axis=1)

    options = {"tail": tail, "replications": 1000, "jobs": 1}
    rng = np.random.default_rng(1)
    table = mc.build_table(slope, n=[10, 20, 40], d=[0, 0.2, 0.4, 1], **options)
    check(table.critical_value, table.pvalue, 0.002, n=27, d=rng.uniform(0, 1, COUNT))
    check(table.critical_value, table.pvalue, 0.002, n=27, d=0.3)
    table = mc.build_table(slope, n=[10, 20, 40], **options)
    check(table.critical_value, table.pvalue, 0.002, n=rng.integers(10, 41, COUNT))
