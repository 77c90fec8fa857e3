"""``pvalue_function``, whose twin is the table's own look-up."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcengine as mc


@pytest.mark.parametrize(
    ("name", "point", "top"),
    [
        ("variance_ratio", {"n": 663, "tau": 0.1}, 1.45),
        ("kim", {"n": 110, "tau": 0.05, "trend": "ct", "functional": "W"}, 1.45),
        ("kim", {"n": 30_000, "method": "calibrated"}, 1.45),
        ("likelihood_ratio", {"n": 300, "alternative": "increase"}, 1.45),
        ("cusum_ratio", {"n": 500, "method": "asymptotic"}, 0.6),
        ("periodogram", {"n": 700, "m": 40}, 0.6),
    ],
)
def test_it_agrees_with_pvalue(name, point, top):
    f, rng = mc.pvalue_function(name, **point), np.random.default_rng(1)
    d = np.append(rng.uniform(-0.45, top, 20_000), [-0.45, top])
    levels = np.clip(1 / (1 + np.exp(rng.uniform(-10, 10, len(d)))), 1e-4, 0.9999)
    values = mc.critical_value(name, levels, d=d, **point) * rng.uniform(0.9, 1.1, len(d))
    # A one-sided likelihood ratio has an atom at 0, at whose edge the table's own p-value jumps.
    values = np.where(values < 1e-3, 0, values) if name == "likelihood_ratio" else values
    found, expected = f(values, d), mc.pvalue(name, values, d=d, **point)
    if point.get("method") == "asymptotic":
        # So does a limit's, where its quantiles run together as d nears −1/2.
        below, above = (mc.pvalue(name, values * k, d=d, **point) for k in (0.999, 1.001))
        jumps = (below - above > 0.01) & (d < -0.4) & (above > 0.95)
        assert jumps.sum() < 20
        expected = np.where(jumps, np.clip(found, above, below), expected)
    assert_allclose(found, expected, rtol=0.005)
    assert (f(np.inf, 0), f(-1, 0)) == (1e-4, 0.9999) and f([[1], [2]], [0, 0.1]).shape == (2, 2)


@pytest.mark.parametrize("tail", ["upper", "lower", "two-sided"])
@pytest.mark.parametrize("tied", [False, True])
def test_ones_own_table_in_any_tail(tail, tied):
    def total(x):
        return np.sum(x > 0, axis=1) / 3 if tied else x.sum(axis=1)

    table = mc.build_table(total, n=20, d=[0, 0.2], tail=tail, replications=3000, jobs=1)
    values = np.arange(-40, 40) / 3
    for d in (0, 0.2):
        expected = table.pvalue(values, d=d)
        assert_allclose(mc.pvalue_function(table)(values, d), expected, rtol=0.005)
        assert_allclose(mc.pvalue_function(table, d=d)(values), expected, rtol=0.005)


def test_inside_numba():
    f = mc.pvalue_function("variance_ratio", n=663)

    @numba.njit
    def both(values, d):
        return f(values[0], d), f(values, d)

    values = np.array([4.1, 9.0])
    one, many = both(values, 0.3)
    assert_allclose([one, *many], f([4.1, *values], 0.3), rtol=1e-12)
    assert numba.njit(lambda g: g(9, 0))(f) == pytest.approx(f(9, 0))
    for call in (f, both):
        for arguments, message in (((values, 1.5), "outside"), ((values * np.nan, 0.3), "NaN")):
            with pytest.raises(ValueError, match=message):
                call(*arguments)


def test_mistakes():
    for point, message in (({"n": 50}, "n = 50 is outside"), ({"n": [100, 200]}, "one value of n")):
        with pytest.raises(ValueError, match=message):
            mc.pvalue_function("kim", **point)
    with pytest.raises(ValueError, match="give d"):
        mc.pvalue_function("kim", n=500)(3.0)


def test_a_repeated_look_up_is_checked_and_served_as_the_first():
    first = {"n": 150, "tau": 0.05, "trend": "ct", "functional": "W"}
    for change in ({}, {"n": 400}, {"functional": "R"}, {"tau": 0.06}, {}):
        point = first | change
        assert mc.pvalue("kim", 30.0, **point) == mc.pvalue("kim", 30.0, **point | {"d": [0]})[0]
    with pytest.raises(ValueError, match=r"n = 99 is outside.*build a table"):
        mc.pvalue("kim", 30.0, **first | {"n": 99})
