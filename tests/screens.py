"""The data that the tests of screens share, and their comparison with the single test."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc

X = np.vstack(
    [mc.Farima(0.2).sample(200, 9, rng=1), mc.MemoryBreak(0, 1).sample(200, 4, rng=2)]
).T.copy()
MONTHS = pd.date_range("1990-01-01", periods=200, freq="MS")
FRAME = pd.DataFrame(X, MONTHS, list("abcdefghijklm"))


def awkward():
    """Series that stress the lanes, and each fault that the single test refuses."""
    rng, t = np.random.default_rng(3), np.arange(200.0)
    x = rng.normal(size=200)
    mirrored = np.r_[x[:100], x[99::-1]]
    flat_ends = [np.where(t < 60, 1, x), np.where(t > 140, t, x), np.where(t < 5, 0, x)]
    others = [
        1e150 * x,
        1e-150 * x,
        1e9 + x,
        x + 1e4 * t,
        x.cumsum().cumsum(),
        np.diff(x, prepend=0),
    ]
    discrete = [rng.poisson(1, 200), t % 2, mirrored]
    return np.column_stack([X, np.ones(200), t, *flat_ends, *others, *discrete])


def agrees(found, statistic, columns, rtol=1e-6, **options):
    """Compare a screen with the single test of each series, errors and all."""
    assert len(found.names) == len(columns)
    for i, (name, x) in enumerate(zip(found.names, columns, strict=True)):
        try:
            single = mc.run_test(statistic, x, **options)
        except ValueError as error:
            assert found.errors[name] == str(error)
            assert np.isnan([found.pvalue[i], found.adjusted[i], found.d[i]]).all()
            assert not found.reject[i] and found.break_index[i] == -1
            continue
        assert name not in found.errors
        ours = [found.statistic[i], found.pvalue[i], found.d[i]]
        assert_allclose(
            ours, [single.statistic, single.pvalue, single.d], rtol, 1e-10, err_msg=name
        )
        assert found.break_index[i] == (single.break_index or -1), name
        assert (found.n[i], found.pvalue_is_bound[i]) == (single.n, single.pvalue_is_bound)


def same(a, b, order=slice(None)):
    for name in ("statistic", "pvalue", "adjusted", "d", "break_index"):
        assert_array_equal(getattr(a, name)[order], getattr(b, name))
