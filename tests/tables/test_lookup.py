"""Interpolation, its inverse, and the edges of a table."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from mcengine._core.surface import Surface
from support import Z, same_bits

GRID = {"n": [100, 200, 400], "d": [0, 0.1, 0.2, 0.3], "tau": [0.04, 0.05, 0.07, 0.1]}


@pytest.fixture(scope="module")
def table():
    return mc.build_table("variance_ratio", **GRID, functional="W", replications=20_000, jobs=1)


POINTS = st.fixed_dictionaries(
    {"n": st.integers(100, 400), "d": st.floats(0, 0.3), "tau": st.floats(0.05, 0.1)}
)


def test_the_nodes_are_returned(table):
    found = table.critical_value(table.alphas, n=200, d=0.1, tau=0.07)
    assert_allclose(found, table.critical_values[1, 1, 0, 0, 0, 2, 0], rtol=1e-12)


@given(point=POINTS, alpha=st.floats(1e-4, 0.9999))
def test_pvalue_inverts_critical_value(table, point, alpha):
    assert_allclose(table.pvalue(table.critical_value(alpha, **point), **point), alpha, rtol=1e-9)


@given(point=POINTS)
def test_critical_values_fall_with_alpha(table, point):
    assert (np.diff(table.critical_value(np.geomspace(1e-4, 0.9999, 300), **point)) < 0).all()


def test_a_smooth_surface_is_reproduced():
    """The literal function that the nodes came from is the twin of the interpolation."""
    alphas = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 0.9])
    x, y = np.array([0, 0.3, 1, 1.2, 2]), np.array([-1, 0, 0.5, 2])

    def exact(x, y, alpha):
        rising = 9 * (x + y) - 0.3 * x**2 + x * y + 0.2 * y**2  # turns would be flattened
        return rising - (2 + x) * np.log(alpha / (1 - alpha))

    nodes = exact(x[:, None, None], y[:, None], alphas)
    surface = Surface([x, y[None]], nodes, alphas, 1, logged=False)
    points = np.random.default_rng(1).uniform([0, -1, 0.001], [2, 2, 0.9], (200, 3))
    found = surface.values(points[:, :2].copy(), points[:, 2:].copy())
    assert_allclose(found[:, 0], exact(*points.T), atol=1e-8)


def test_the_effective_trimming_is_interpolated(table):
    point = {"n": 119, "d": 0.15, "tau": 0.05}
    direct = mc.build_table("variance_ratio", **point, functional="W", replications=40_000, seed=2)
    error = math.hypot(direct.standard_error(0.05), table.standard_error(0.05, **point))
    assert abs(table.critical_value(0.05, **point) - direct.critical_value(0.05)) < Z * error
    assert table.critical_value(0.05, **point) == table.critical_value(
        0.05, **point | {"tau": 0.045}
    )


def test_values_do_not_jump_at_a_node_of_n(table):
    assert_allclose(*table.critical_value(0.05, n=[200, 201], d=0.1, tau=0.1), rtol=0.01)


def test_arguments_broadcast(table):
    found = table.pvalue([[20.0], [40.0]], n=[100, 150, 333], d=0.12, tau=0.08)
    each = [[table.pvalue(v, n=n, d=0.12, tau=0.08) for n in (100, 150, 333)] for v in (20, 40)]
    assert_array_equal(found, each)


def test_many_points_at_once_match_the_same_points_singly(table):
    rng = np.random.default_rng(1)
    n = rng.choice([100, 200, *range(101, 400, 7)], 3000)
    d, tau = rng.uniform([0, 0.05], [0.3, 0.1], (3000, 2)).round(2).T
    alphas = np.clip(1 / (1 + np.exp(rng.uniform(-10, 10, 3000))), *table.pvalue_range)
    values = table.critical_value(alphas, n=n, d=d, tau=tau) * rng.choice([1, 1, 0.5, 2], 3000)
    points = zip(values, n, d, tau, strict=True)
    singly = [table.pvalue(v, n=a, d=b, tau=c) for v, a, b, c in points]
    assert_allclose(table.pvalue(values, n=n, d=d, tau=tau), singly, rtol=1e-9)


def test_past_the_ends_the_pvalue_is_a_bound(table):
    point = {"n": 100, "d": 0, "tau": 0.1}
    high, low = table.critical_value(table.pvalue_range, **point)
    found = table.pvalue([math.inf, 2 * high, high, low, low / 2, 0, -1], **point)
    assert_allclose(found, [1e-4] * 3 + [0.9999] * 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"d": 0.31}, "d = 0.31 is outside the table, whose d is 0 to 0.3"),
        ({"n": 401}, "n = 401 is outside the table, whose n is 100 to 400"),
        ({"tau": [0.1, 0.15]}, "tau = 0.15 is outside"),
        ({"functional": "I"}, "functional = 'I' is not in the table"),
        ({"tau": None}, "give a value of tau"),
        ({"dd": 0}, "unknown axis 'dd'"),
        ({"d": math.nan}, "without NaN"),
        ({"n": 150.5}, "whole number"),
        ({"alpha": 1e-5}, "alpha = 1e-05 is outside"),
        ({"method": "calibrated"}, "not calibrated"),
    ],
)
def test_a_point_outside_is_refused(table, change, message):
    with pytest.raises(ValueError, match=message):
        table.critical_value(**{"alpha": 0.05, "n": 200, "d": 0.1, "tau": 0.1} | change)


def test_nothing_is_interpolated_across_the_jump():
    wide = mc.build_table("kim", n=40, d=[1.3, 1.4, 1.5, 1.6], replications=500)
    narrow = mc.build_table("kim", n=40, d=[1.3, 1.4], replications=500)
    assert_allclose(wide.critical_value(0.5, d=1.35), narrow.critical_value(0.5, d=1.35), rtol=1e-3)
    for d in (1.42, 1.47, [1.42]):
        with pytest.raises(ValueError, match="the law jumps"):
            wide.critical_value(0.05, d=d)


def test_a_table_pickles(table):
    assert same_bits(pickle.loads(pickle.dumps(table)), table)


def test_a_lone_fraction_that_rounds_otherwise_is_reported():
    table = mc.build_table("periodogram", n=137, m=[10, 16], replications=200)
    x = mc.Farima(0).sample(137, rng=1)
    assert mc.periodogram_test(x, m=12, d=0, table=table).notes == ()
    assert "one value of q" in mc.periodogram_test(x, m=11, d=0, table=table).notes[0]
    table = mc.build_table("kim", n=[100, 200], tau=0.05, replications=200)
    with pytest.warns(UserWarning, match="one value of tau.*at n = 119"):
        table.critical_value(0.05, n=[100, 119, 160])
