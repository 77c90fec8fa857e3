"""The kernels whose arithmetic is in single precision, against the same paths in double."""

import math
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
import naive
from mcengine._processes.base import drawing_plan
from mcengine._processes.farima import _MOST_SINGLE_GAIN
from mcengine._simulation.experiment import _LONGEST_IN_SINGLE_PRECISION as LONGEST
from support import score_lanes

POINTS = [
    {"functional": functional, "alternative": alternative, "tau": tau}
    for functional, alternative, tau in product("WIR", ("increase", "decrease"), (0.02, 0.3))
]


def single_rows(n):
    memories = (-0.5, -0.3, 0, 0.3, 0.49, 0.7, 1, 1.49)
    return np.array([mc.Farima(d).sample(n, rng=i) for i, d in enumerate(memories)], np.float32)


@pytest.mark.parametrize("family", ["variance_ratio", "kim"])
@pytest.mark.parametrize("n", [128, 333])
def test_variance_ratios_match_their_twin(family, n):
    rows = single_rows(n)
    expected = [
        [naive.variance_ratio(x, **point, kim=family == "kim") for x in rows.astype(float)]
        for point in POINTS
    ]
    assert_allclose(score_lanes(family, rows, POINTS), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("family", "points"),
    [("variance_ratio", POINTS), ("kim", POINTS), ("self_normalized_wald", [{}])],
)
@pytest.mark.parametrize(("n", "tolerance"), [(5000, 2e-5), (LONGEST, 1e-4)])
def test_a_long_path_keeps_its_digits(family, points, n, tolerance):
    """Plain sums in single precision would be out by 1e-3 at the one length, 0.1 at the other."""
    rows = single_rows(n)
    expected = score_lanes(family, rows.astype(float), points)
    assert_allclose(score_lanes(family, rows, points), expected, rtol=tolerance)


@pytest.mark.parametrize("alternative", ["two-sided", "two-sided-sum"])
def test_a_two_sided_r_loses_only_the_rounding_of_its_two_variances(alternative):
    rows = single_rows(5000)
    points = [{"functional": "R", "alternative": alternative}]
    expected = score_lanes("variance_ratio", rows.astype(float), points)
    assert_allclose(score_lanes("variance_ratio", rows, points), expected, rtol=2.0**-23)


@pytest.mark.parametrize("family", ["variance_ratio", "kim"])
def test_the_largest_path_does_not_overflow(family):
    """At d = 1.499 a path is nearly a line. Its slope here is 8 standard deviations."""
    t = np.arange(LONGEST)
    slope = 8 * math.sqrt(math.gamma(1 - 2 * 0.499)) / math.gamma(1 - 0.499)
    rows = _MOST_SINGLE_GAIN * (slope * t + mc.Farima(1.4).sample(LONGEST, 8, rng=1))
    rows = rows.astype(np.float32)
    expected = score_lanes(family, rows.astype(float), POINTS)
    assert_allclose(score_lanes(family, rows, POINTS), expected, rtol=1e-4)


@pytest.mark.parametrize(
    "process",
    [
        mc.Farima(1.4, ma=1e9),
        mc.Farima(1.4, ar=(1.998, -0.998001), kind=2),
        mc.Farima(0.3, ar=-0.9999, kind=2),
        mc.MemoryBreak(0, 1.4, ar=0.95),
    ],
    ids=repr,
)
def test_a_process_that_magnifies_its_noise_is_drawn_in_double(process):
    assert drawing_plan([process]) == [(0, False)]


def test_a_huge_unit_leaves_a_table_as_it_is():
    def table(ma):
        process = mc.Farima(1.4, ma=ma)
        return mc.build_table("kim", n=200, process=process, replications=200, jobs=1)

    assert_allclose(table(1e12).critical_values, table(1e9).critical_values, rtol=1e-6)


def test_no_path_depends_on_its_neighbours():
    rows = single_rows(300)
    scores = score_lanes("variance_ratio", rows, POINTS)
    assert_array_equal(score_lanes("variance_ratio", rows[::-1], POINTS), scores[:, ::-1])
