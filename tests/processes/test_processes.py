"""Processes against their exact laws and their literal twins."""

import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, linalg, signal, stats

import mcengine as mc
import mcengine_kernels as kernels
import naive
from mcengine._core.fourier import fft_length
from mcengine._core.layout import as_rows
from mcengine._processes.draws import Draws
from mcengine._processes.parse import read_process
from support import Z, as_lanes

E = np.random.default_rng(1).normal(size=700)


@dataclass(frozen=True)
class Fixed:
    """Innovations that are always the start of E."""

    def sample(self, n, size, rng):
        return np.tile(E[:n], (size, 1))


class UnitVectors(Draws):
    """Each unit vector in place of noise: the paths are then a factor of the covariance."""

    def normal(self, length):
        return np.eye(length)


def covariance(process, n):
    factor = process._paths(UnitVectors(0, (), range(1), np.float64, 1), n)
    return factor.T @ factor


@pytest.mark.parametrize("method", ["davies-harte", "hosking"])
@pytest.mark.parametrize(("d", "n"), [(-0.5, 31), (-0.2, 2), (0, 9), (0.49, 16), (0.4, 500)])
def test_the_autocovariance_is_exact(d, n, method):
    expected = linalg.toeplitz(naive.autocovariance(d, n)[:n] if n < 150 else long_gamma(d, n))
    assert_allclose(covariance(mc.Farima(d, method=method), n), expected, rtol=1e-9, atol=1e-12)


def long_gamma(d, n):
    h = np.arange(1, n)
    return naive.autocovariance(d, 1)[0] * np.cumprod([1, *((h - 1 + d) / (h - d))])


@pytest.mark.parametrize("d", [0.5, 1.0, 1.4, 1.5, 2.4])
def test_from_one_half_on_a_path_is_a_cumulative_sum(d):
    summed = np.cumsum(mc.Farima(d - 1).sample(53, 3, rng=2), axis=1)
    assert_allclose(mc.Farima(d).sample(53, 3, rng=2), summed, rtol=1e-9, atol=1e-9)


def test_ar_and_ma_parts_are_stationary_from_the_start():
    psi = signal.lfilter([1, 0.4], [1, -0.7], np.eye(1, 200)[0])
    gamma = linalg.toeplitz(long_gamma(0.2, 210))
    expected = [psi @ gamma[h : h + 200, :200] @ psi for h in range(6)]
    found = covariance(mc.Farima(0.2, ar=0.7, ma=0.4), 6)
    assert_allclose(found, linalg.toeplitz(expected), rtol=1e-9)


@pytest.mark.parametrize("d", [-0.5, 0.3, 0.49])
def test_hosking_matches_the_recursion(d):
    path = mc.Farima(d, innovations=Fixed()).sample(90, rng=0)
    assert_allclose(path, naive.hosking(E[:90], d), rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("d", [-0.3, 0.5, 1.4, 2.2])
def test_type_two_is_the_truncated_filter(d):
    path = mc.Farima(d, kind=2, innovations=Fixed()).sample(90, rng=0)
    assert_allclose(path, naive.difference(E[:90], -d), rtol=1e-8, atol=1e-11)


def test_both_parts_of_a_break_filter_the_same_innovations():
    path = mc.MemoryBreak(0.2, 0.8, at=0.29, innovations=Fixed()).sample(100, rng=0)
    after = np.cumsum(naive.hosking(E[:100], -0.2))
    assert_allclose(path, [*naive.hosking(E[:100], 0.2)[:29], *after[29:]], rtol=1e-8)
    assert_allclose(covariance(mc.MemoryBreak(0.3, 0.3), 20), covariance(mc.Farima(0.3), 20))


@pytest.mark.parametrize("profile", [mc.Ramp(-0.3, 1.4), mc.Step(0.1, 0.77), lambda u: u * u])
@pytest.mark.parametrize("change", ["rapid", "gradual"])
def test_changing_memory(change, profile):
    path = mc.ChangingMemory(profile, change, innovations=Fixed()).sample(60, rng=0)
    twin = naive.rapid_memory if change == "rapid" else naive.gradual_memory
    assert_allclose(path, twin(E[:60], profile(np.arange(1, 61) / 60)), rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("gamma", [0.5, 50, math.inf])
def test_star_memory(gamma):
    expected = naive.star_path(E[:200], 0.15, 0.35, gamma, 0.2, 30)
    path = mc.StarMemory(0.15, 0.35, gamma, 0.2, 30, innovations=Fixed()).sample(70, rng=0)
    assert_allclose(path, expected[130:], rtol=1e-8)
    lanes = kernels.star.generate(as_lanes([E[:200]] * 8), 0.15, 0.35, float(gamma), 0.2, 30)
    assert_allclose(lanes[0, :, 5], expected, rtol=1e-8)


def test_garch():
    assert_allclose(kernels.filters.garch(E[None], 0.5, 0.1, 0.7)[0], naive.garch(E, 0.5, 0.1, 0.7))
    squares = mc.Garch(0.5, 0.1, 0.7).sample(1, 20_000, rng=3) ** 2
    assert abs(squares.mean() - 2.5) < Z * squares.std() / math.sqrt(20_000)


def test_the_simple_parts():
    def path(process):
        return process.sample(8, rng=0)

    e = E[:8]
    assert_array_equal(path(mc.MeanShift(2, at=0.25)), [0, 0, 2, 2, 2, 2, 2, 2])
    assert_allclose(
        path(mc.LinearTrend(1, 0.5) + mc.MeanShift(1)), [1.5, 2, 2.5, 3, 4.5, 5, 5.5, 6]
    )
    assert_allclose(path(mc.Scaled(mc.Step(1, 2), innovations=Fixed())), e * np.repeat([1, 2], 4))
    to, back = (path(mc.RandomWalkBreak(way, innovations=Fixed())) for way in ("to", "from"))
    assert_allclose(to, [*e[:3], *np.cumsum(e[3:])])
    assert_allclose(back, [*(e[t:4].sum() for t in range(4)), *e[4:]])


def test_transforms_have_fast_lengths():
    for n in (*range(1, 300), 5003, 10**7 + 19):
        assert fft_length(n) == 2 * fft.next_fast_len(n, real=True)


def test_each_replications_normals_come_from_its_own_sfc64():
    def mix(z):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            z = (z ^ z >> shift) * factor % 2**64
        return z ^ z >> 31

    key, out = [5, 2**64 - 1, 2**40], np.empty((2, 71, 8))
    kernels.streams.normals(np.array(key, np.uint64), 32, out)
    for r, path in enumerate(as_rows(out), 32):
        source = np.random.SFC64()
        words = [mix((word + r * 0x9E3779B97F4A7C15) % 2**64) for word in key]
        source.state = source.state | {"state": {"state": np.array([*words, 1], np.uint64)}}
        u, v = ((source.random_raw(12 + 72)[12:] >> 12) / 2**52).reshape(-1, 2).T
        z = np.sqrt(-2 * np.log(1 - u)) * np.exp(2j * np.pi * (v - 0.5))
        assert_allclose(path, z.view(float)[:71], atol=1e-11)


def test_neighbouring_streams_are_uncorrelated_and_normal():
    def rows(seed=1, key=(0,)):
        return as_rows(Draws(seed, key, range(256), np.float64).normal(128))

    x = rows()
    pairs = [(x[:-lag], x[lag:]) for lag in (1, 2, 8, 16)] + [(x[:, :-1], x[:, 1:])]
    pairs += [(x[:-1, :1], x[1:, :1]), (x, rows(seed=2)), (x, rows(key=(1,)))]
    for a, b in pairs:
        for power in (1, 2):
            assert abs(np.corrcoef(a.ravel() ** power, b.ravel() ** power)[0, 1]) < Z / a.size**0.5
    assert min(stats.kstest(part.ravel(), "norm").pvalue for part in (x, x[:, 0])) > 1e-4


@pytest.mark.parametrize("d", [-0.5, 0, 0.3, 0.49])
def test_the_autocovariance_is_exact_on_lanes(d):
    class OnLanes(Draws):
        def normal(self, length):
            return np.ascontiguousarray(np.eye(32, length).reshape(4, 8, -1).swapaxes(1, 2))

    factor = as_rows(mc.Farima(d)._paths(OnLanes(0, (), range(2), np.float64), 15))
    expected = linalg.toeplitz(naive.autocovariance(d, 15)[:15])
    assert_allclose(factor.T @ factor, expected, rtol=1e-9, atol=1e-12)


def test_paths_move_smoothly_through_white_noise():
    draws = Draws(1, (), range(1), np.float64)
    assert_allclose(*(mc.Farima(d)._paths(draws, 50) for d in (0, 1e-6)), atol=1e-4)


def test_box_muller_matches_its_formula():
    u, out = np.random.default_rng(4).random((50, 2, 1, 8)), np.empty((1, 100, 8))
    kernels.streams.box_muller(u, out)
    z = np.sqrt(-2 * np.log(1 - u[:, 0, 0])) * np.exp(2j * np.pi * (u[:, 1, 0] - 0.5))
    assert_allclose(out[0], np.stack([z.real, z.imag], axis=1).reshape(100, 8), atol=1e-12)


def test_noise_has_its_law():
    normal, student = (p.sample(50_000, rng=5) for p in (mc.Farima(0), mc.StudentT(3)))
    assert stats.kstest(normal, "norm").pvalue > 1e-4
    assert stats.kstest(student * math.sqrt(3), stats.t(3).cdf).pvalue > 1e-4
    total = (mc.Farima(0) + mc.Farima(0) + mc.Farima(0)).sample(50_000, rng=5)
    assert abs(total.var() / 3 - 1) < Z * math.sqrt(2 / 50_000)


def test_global_random_state_is_left_alone():
    np.random.seed(1)  # noqa: NPY002
    first, state = mc.Farima(0.3).sample(97, 2, rng=7), np.random.random()  # noqa: NPY002
    np.random.seed(1)  # noqa: NPY002
    assert np.random.random() == state  # noqa: NPY002
    assert_array_equal(mc.Farima(0.3).sample(97, 2, rng=7), first)


@pytest.mark.parametrize(
    "process",
    [
        mc.Farima(0.3, ar=[0.5], innovations=mc.Scaled(mc.Step(1, 2), innovations=mc.StudentT(5))),
        mc.MemoryBreak(-0.2, 1.1, kind=2) + mc.MeanShift(-1, 0.75),
        mc.ChangingMemory(mc.Ramp(0, 0.4), "gradual"),
        mc.StarMemory(0.1, 0.3, math.inf),
    ],
)
def test_a_process_survives_text_and_pickle(process):
    assert read_process(repr(process)) == process == pickle.loads(pickle.dumps(process))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mc.Farima(2.5), r"d must lie in \[-0.5, 2.5\)"),
        (lambda: mc.Farima(math.nan), "d must"),
        (lambda: mc.Farima(0, ar=1.0), "not stationary"),
        (lambda: mc.Farima(0).sample(10**6, 10**6), "past the limit"),
        (lambda: mc.Garch(1, 0.5, 0.5), r"alpha \+ beta"),
        (lambda: mc.ChangingMemory(0.3), "function of t / n"),
        (lambda: read_process("Farma(0.3)"), "did you mean 'Farima'"),
        (lambda: read_process("Farima(0.3).sample(5)"), "cannot read the process"),
    ],
)
def test_bad_processes_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_burn_in_does_not_move_a_break_in_the_innovations():
    noise = mc.MeanShift(1) + mc.LinearTrend(0, 0)
    assert_allclose(mc.Farima(0, ar=0.5, innovations=noise).sample(4), [0, 0, 1, 1.5], atol=1e-12)
    with pytest.raises(ValueError, match="tied to the sample's own time"):
        mc.Farima(0, ar=0.5, innovations=mc.MemoryBreak(0, 0.3)).sample(50)


def test_a_subclass_needs_only_sample():
    class Ones(mc.Process):
        def sample(self, n, size=None, rng=None):
            return np.ones((size, n))

    assert_array_equal((Ones() + mc.MeanShift(1)).sample(2), [1, 2])
