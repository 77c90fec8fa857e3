"""The FFT across lanes, against the sums that define it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine_kernels as kernels
from mcengine._core import fourier
from mcengine._core.fourier import fft_length

PRECISIONS = [(np.float32, 2e-6), (np.float64, 1e-13)]
#: Every padded length up to 400, and two that are split to stay in cache.
SIZES = [*sorted({fft_length(n) for n in range(1, 201)}), 1080, 2048]


def noise(n, dtype=np.float64):
    return np.random.default_rng(n).normal(size=(2, n, kernels.LANES)).astype(dtype)


def literal_transform(lanes, size):
    k = np.arange(size // 2 + 1)
    t = np.arange(lanes.shape[1])
    return np.exp(-2j * np.pi * (np.outer(k, t) % size) / size) @ lanes


def literal_filter(lanes, weights):
    """Return y_t, the sum of weights[t - s] x_s around a circle as long as the weights."""
    lags = np.subtract.outer(np.arange(len(weights)), np.arange(lanes.shape[1]))
    return weights[lags] @ lanes


@pytest.mark.parametrize(("dtype", "tolerance"), PRECISIONS)
def test_the_transform_is_its_sum(dtype, tolerance):
    for size in SIZES:
        for n in (size, size - 1, size // 2):
            lanes = noise(n, dtype)
            parts = size * fourier.lane_spectra(lanes, size)
            assert parts.dtype == dtype
            found = parts[:, ::2] + 1j * parts[:, 1::2]
            assert_allclose(found, literal_transform(lanes, size), rtol=0, atol=tolerance * n**0.5)


@pytest.mark.parametrize(("dtype", "tolerance"), PRECISIONS)
def test_a_filter_is_its_convolution(dtype, tolerance):
    for size in SIZES:
        lanes = noise(size, dtype)
        filters = np.random.default_rng(1).normal(size=(2, size)) / size**0.5
        spectra = fourier.lane_spectra(lanes, size)
        expected = np.stack([literal_filter(lanes, weights) for weights in filters], axis=1)
        for n in (size, size - 1, 1):
            found = fourier.lane_filters(spectra, np.fft.rfft(filters), n)
            assert_allclose(found, expected[:, :, :n], rtol=0, atol=tolerance)


@pytest.mark.parametrize("size", [20_000, 2 * 3**9, 2**17])
def test_a_long_transform_agrees_with_numpy(size):
    lanes = noise(size)
    parts = fourier.lane_spectra(lanes, size)
    expected = np.fft.rfft(lanes, axis=1) / size
    assert_allclose(parts[:, ::2] + 1j * parts[:, 1::2], expected, rtol=0, atol=1e-15)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("order", [1, 2])
def test_summing_in_the_last_pass_gives_the_bits_of_summing_afterwards(dtype, order):
    spectra = fourier.lane_spectra(noise(45, dtype), 90)
    transfers = np.fft.rfft([0.9 ** np.arange(45)], 90)
    expected = fourier.lane_filters(spectra, transfers, 45).astype(np.float64)
    for _ in range(order):
        expected = np.cumsum(expected, axis=2)
    assert_array_equal(fourier.lane_filters(spectra, transfers, 45, order), expected.astype(dtype))


def test_no_lane_meets_another():
    def filtered(lanes):
        return fourier.lane_filters(fourier.lane_spectra(lanes, 60), np.ones((1, 31)), 30)

    lanes = noise(30)
    spoilt = lanes.copy()
    spoilt[0, :, 0] = np.nan
    spoilt[1, :, 0] *= 1e200
    assert_array_equal(filtered(spoilt)[..., 1:], filtered(lanes)[..., 1:])


@pytest.mark.parametrize("n", [50, 45, 14, 101])
def test_the_lowest_frequencies_of_any_length_and_layout(n):
    lanes = noise(n)
    for m in (3, n // 2):
        expected = literal_transform(lanes, n)[:, : m + 1]
        parts = np.stack([expected.real, expected.imag], axis=2)
        assert_allclose(fourier.lowest_frequencies(lanes, m), parts, atol=1e-12)
        assert_allclose(fourier.lowest_frequencies(lanes[..., 0], m), parts[..., 0], atol=1e-12)


@pytest.mark.parametrize(("dtype", "tolerance"), PRECISIONS)
def test_a_length_with_large_factors_is_transformed_as_its_sum(dtype, tolerance):
    for n in (*range(2, 70), 503, 663, 1234):
        lanes = noise(n, dtype)
        expected = literal_transform(lanes, n)
        for m in {1, int(n**0.65), n // 2} & set(range(n // 2 + 1)):
            parts = fourier.lowest_frequencies(lanes, m)
            found = parts[:, :, 0] + 1j * parts[:, :, 1]
            assert_allclose(found, expected[:, : m + 1], rtol=0, atol=tolerance * n**0.5)


def test_a_long_prime_length_agrees_with_numpy():
    lanes = noise(100_003)
    parts = fourier.lowest_frequencies(lanes, 2000)
    expected = np.fft.rfft(lanes, axis=1)[:, :2001]
    assert_allclose(parts[:, :, 0] + 1j * parts[:, :, 1], expected, rtol=0, atol=1e-11)


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="must be even and"):
        fourier.lane_spectra(noise(7), 14)
    with pytest.raises(ValueError, match="at most 8 values"):
        fourier.lane_spectra(noise(9), 8)
    with pytest.raises(ValueError, match="cannot take 4 weights"):
        fourier.lane_filters(fourier.lane_spectra(noise(8), 8), np.ones((1, 4)), 8)
    with pytest.raises(ValueError, match="cannot give 3 frequencies"):
        kernels.chirp.forward(noise(7), 3, 16)


def test_the_transform_is_right_on_a_processor_without_wide_vectors():
    program = """
import numpy as np
from mcengine._core import fourier

lanes = np.random.default_rng(1).normal(size=(1, 239, 8)).astype(np.float32)
delay = np.fft.rfft([[0.0, 1.0]], 240)
delayed = fourier.lane_filters(fourier.lane_spectra(lanes, 240), delay, 240)
np.testing.assert_allclose(delayed[:, 0, 1:], lanes, rtol=0, atol=2e-6)
parts = fourier.lowest_frequencies(lanes, 30)
dft = np.fft.rfft(lanes.astype(float), axis=1)[:, :31]
np.testing.assert_allclose(parts[:, :, 0] + 1j * parts[:, :, 1], dft, rtol=0, atol=3e-5)
"""
    generic = {**os.environ, "NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-c", program], check=True, env=generic)
