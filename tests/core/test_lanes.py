"""The arithmetic of lanes, and the kernels whose lanes take another route than one series."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
import mcengine_kernels as kernels
from mcengine._core.layout import as_lanes, as_rows
from mcengine._estimation.fits.averaged import SegmentSums
from mcengine._estimation.fits.whittle import LocalWhittle
from mcengine_kernels._aligned import aligned_empty
from mcengine_kernels._lanes import exp, load, store


@numba.njit
def exp_of_lanes(x, out):
    for t in range(len(x)):
        store(out, t, exp(load(x, t)))


def test_exp_is_right_over_its_whole_range():
    ends = [-np.inf, np.inf, np.nan, 0.0, -1e300, 1e300, 709.78, 709.79]
    x = np.append(np.linspace(-760, 720, 80_000), ends).reshape(-1, kernels.LANES)
    found = np.empty_like(x)
    exp_of_lanes(x, found)
    with np.errstate(over="ignore"):
        assert_allclose(found, np.exp(x), rtol=1e-15, atol=1e-323)


def test_aligned_arrays_start_on_a_cache_line():
    assert {aligned_empty((n, 3)).ctypes.data % 64 for n in range(1, 50)} == {0}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_chosen_lanes_are_copied_and_no_others(dtype):
    rng = np.random.default_rng(1)
    source, target = rng.normal(size=(2, 5, 13, kernels.LANES)).astype(dtype)
    is_chosen = rng.random((5, kernels.LANES)) < 0.4
    expected = np.where(is_chosen[:, None], source, target)
    kernels.selection.copy_chosen(source, is_chosen.astype(float), target)
    assert_array_equal(target, expected)


def mixed_rows(n):
    return np.array([mc.Farima(d).sample(n, rng=1) for d in np.linspace(-0.5, 2.4, 16)])


@pytest.mark.parametrize("n", [200, 203])
@pytest.mark.parametrize("detrend", [False, True])
def test_local_whittle_on_lanes_is_that_of_each_series(n, detrend):
    rows = mixed_rows(n)
    fit = LocalWhittle(30, detrend)
    on_lanes = fit(as_lanes(rows))
    assert_allclose(on_lanes, fit(rows), atol=1e-9)
    order = np.random.default_rng(1).permutation(len(rows))
    assert_array_equal(fit(as_lanes(rows[order])), on_lanes[order])


@pytest.mark.parametrize("centre", [False, True])
@pytest.mark.parametrize(
    ("n", "cutoffs"),
    [(333, [3, 4, 9]), (302, [40, 75, 76, 120]), (300, [75, 100, 101, 148, 149]), (333, [160])],
    ids=["resonators", "around a quarter", "to just below a half", "fft"],
)
def test_segment_sums_on_lanes_are_their_periodograms(n, cutoffs, centre):
    lanes = np.random.default_rng(1).normal(size=(n, kernels.LANES))
    found = SegmentSums(n, cutoffs, centre)(lanes)
    for side, x in enumerate((lanes, lanes[::-1])):
        for k in (2, 128, 129, 300):
            segment = x[:k] - x[:k].mean(axis=0) if centre else x[:k]
            sums = np.cumsum(np.abs(np.fft.fft(segment, n, axis=0)[1:]) ** 2, axis=0)
            assert_allclose(found[side, :, k - 1], sums[np.subtract(cutoffs, 1)], rtol=1e-8)


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize(("dtype", "unit"), [(float, 1), (np.float32, 1), (np.float32, 1e6)])
@pytest.mark.parametrize(("n", "trim"), [(1000, 50), (203, 1)])
def test_skipping_splits_misses_no_largest_contrast(n, trim, dtype, unit, scaled):
    rows = np.concatenate([mixed_rows(n), mc.Farima(0.2).sample(n, 200, rng=2)])
    curves = np.zeros((1, n, kernels.LANES))
    largest = np.empty((1, kernels.LANES))
    for group in as_lanes((unit * rows).astype(dtype)):
        sums = SegmentSums(n, [10, 20], centre=trim > 1)(group)
        kernels.contrasts.curve(sums, 0, 1, trim, scaled, curves[0])
        kernels.contrasts.largest(sums, np.array([[0, 1]]), trim, scaled, largest)
        assert_allclose(largest[0], as_rows(curves).max(axis=1), rtol=1e-14)
