"""The fast Fourier transform of real paths, across lanes.

Each lane is its own series, so a butterfly is plain arithmetic, and no lane ever meets another.

A real series x of length 2h is read as the h complex numbers z_j = x_2j + i x_(2j+1). One
complex transform, with the kernel exp(+2 pi i jk / h), serves both directions. It is Cooley and
Tukey's, by decimation in time and in place, for any h = 2^a 3^b 5^c:

1. The first pass puts each z_j in its digit-reversed place. Going back, it also weighs them.
2. Each step merges 2, 3, 4 or 5 neighbouring transforms into a longer one.
3. The last pass copies out what is wanted. Going back, it also takes the cumulative sums.

A spectrum is held as complex lanes, spectrum[group, 2k + (real, imaginary), lane].
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from . import LANES, Array
from ._aligned import aligned_empty
from ._compile import fills, helper, inline, kernel
from ._complex_lanes import conjugate, load_complex, spread, store_complex, times_i
from ._lanes import load, store

#: A transform of this many points is finished before the next is begun, so it stays in cache.
_POINTS_IN_CACHE = 512

_SIN_THIRD = math.sin(2 * math.pi / 3)
_COS_FIFTH = math.cos(2 * math.pi / 5)
_SIN_FIFTH = math.sin(2 * math.pi / 5)
_COS_TWO_FIFTHS = math.cos(4 * math.pi / 5)
_SIN_TWO_FIFTHS = math.sin(4 * math.pi / 5)


# A butterfly transforms the points z[at], z[at + gap], ... in place. All but the first of them
# are first turned by the twiddle factors w[k], w[k + 1], ...


@inline
def _butterfly_of_two(z: Array, at: int, gap: int, w: Array, k: int) -> None:
    a = load_complex(z, at)
    b = load_complex(z, at + gap) * spread(w, k)
    store_complex(z, at, a + b)
    store_complex(z, at + gap, a - b)


@inline
def _butterfly_of_three(z: Array, at: int, gap: int, w: Array, k: int) -> None:
    a = load_complex(z, at)
    b = load_complex(z, at + gap) * spread(w, k)
    c = load_complex(z, at + 2 * gap) * spread(w, k + 1)
    cosines = a - (b + c) * 0.5
    sines = times_i(b - c) * _SIN_THIRD
    store_complex(z, at, a + (b + c))
    store_complex(z, at + gap, cosines + sines)
    store_complex(z, at + 2 * gap, cosines - sines)


@inline
def _butterfly_of_four(z: Array, at: int, gap: int, w: Array, k: int) -> None:
    a = load_complex(z, at)
    b = load_complex(z, at + gap) * spread(w, k)
    c = load_complex(z, at + 2 * gap) * spread(w, k + 1)
    d = load_complex(z, at + 3 * gap) * spread(w, k + 2)
    sines = times_i(b - d)
    store_complex(z, at, (a + c) + (b + d))
    store_complex(z, at + gap, (a - c) + sines)
    store_complex(z, at + 2 * gap, (a + c) - (b + d))
    store_complex(z, at + 3 * gap, (a - c) - sines)


@inline
def _butterfly_of_five(z: Array, at: int, gap: int, w: Array, k: int) -> None:
    b = load_complex(z, at + gap) * spread(w, k)
    e = load_complex(z, at + 4 * gap) * spread(w, k + 3)
    outer_sum = b + e
    outer_difference = times_i(b - e)
    c = load_complex(z, at + 2 * gap) * spread(w, k + 1)
    d = load_complex(z, at + 3 * gap) * spread(w, k + 2)
    inner_sum = c + d
    inner_difference = times_i(c - d)
    a = load_complex(z, at)
    store_complex(z, at, a + outer_sum + inner_sum)
    cosines = a + outer_sum * _COS_FIFTH + inner_sum * _COS_TWO_FIFTHS
    sines = outer_difference * _SIN_FIFTH + inner_difference * _SIN_TWO_FIFTHS
    store_complex(z, at + gap, cosines + sines)
    store_complex(z, at + 4 * gap, cosines - sines)
    cosines = a + outer_sum * _COS_TWO_FIFTHS + inner_sum * _COS_FIFTH
    sines = outer_difference * _SIN_TWO_FIFTHS - inner_difference * _SIN_FIFTH
    store_complex(z, at + 2 * gap, cosines + sines)
    store_complex(z, at + 3 * gap, cosines - sines)


@helper
@fills
def transform(z: Array, steps: Array, twiddles: Array) -> None:
    """Replace z_j, in digit-reversed order, by the sums of z_j exp(2 pi i jk / h), in order."""
    for step in range(len(steps)):
        radix = steps[step, 0]
        gap = steps[step, 1]
        first_twiddle = steps[step, 2]
        for start in range(steps[step, 3], steps[step, 4], radix * gap):
            if radix == 4:
                for j in range(gap):
                    _butterfly_of_four(z, start + j, gap, twiddles, first_twiddle + 3 * j)
            elif radix == 5:
                for j in range(gap):
                    _butterfly_of_five(z, start + j, gap, twiddles, first_twiddle + 4 * j)
            elif radix == 3:
                for j in range(gap):
                    _butterfly_of_three(z, start + j, gap, twiddles, first_twiddle + 2 * j)
            else:
                for j in range(gap):
                    _butterfly_of_two(z, start + j, gap, twiddles, first_twiddle + j)


@kernel
@fills
def _forward(
    paths: Array,
    scale: float,
    places: Array,
    steps: Array,
    twiddles: Array,
    turns: Array,
    z: Array,
    out: Array,
) -> None:
    n = paths.shape[1]
    half = len(turns) - 1
    for g in range(len(paths)):
        x = paths[g]
        spectrum = out[g]
        for j in range(n // 2):
            store_complex(z, places[j], load_complex(x, j))
        for j in range(n // 2, half):
            store(z, 2 * places[j], 0.0)
            store(z, 2 * places[j] + 1, 0.0)
        if n % 2:
            store(z, 2 * places[n // 2], load(x, n - 1))
        transform(z, steps, twiddles)
        # With Z_k for the transform of z, that of x's even values is (Z_k + conj Z_-k) / 2, and
        # that of its odd values is (Z_k - conj Z_-k) / 2i. Here Z_k has come out in z[-k].
        for k in range(len(spectrum) // 2):
            here = load_complex(z, half - k if k > 0 else 0)
            mirror = conjugate(load_complex(z, k if k < half else 0))
            odd = (here - mirror) * conjugate(spread(turns, k))
            store_complex(spectrum, k, (here + mirror + odd) * (0.5 * scale))


@kernel
@fills
def _backward(
    spectra: Array,
    transfers: Array,
    order: int,
    places: Array,
    steps: Array,
    twiddles: Array,
    turns: Array,
    z: Array,
    out: Array,
) -> None:
    n = out.shape[2]
    half = len(turns) - 1
    for g in range(len(spectra)):
        spectrum = spectra[g]
        for f in range(len(transfers)):
            transfer = transfers[f]
            x = out[g, f]
            # This undoes the last pass of `_forward`, for the frequencies k and h - k together.
            for k in range(half // 2 + 1):
                here = load_complex(spectrum, k) * spread(transfer, k)
                mirror = conjugate(load_complex(spectrum, half - k) * spread(transfer, half - k))
                even = here + mirror
                odd = (here - mirror) * spread(turns, k)
                store_complex(z, places[half - k], conjugate(even - odd))
                store_complex(z, places[k], even + odd)
            transform(z, steps, twiddles)
            if order == 0:
                for j in range(n // 2):
                    store_complex(x, j, load_complex(z, j))
                store(x, n - 1, load(z, n - 1))
            else:
                once = twice = 0.0
                for t in range(n):
                    once += load(z, t)
                    twice += once
                    store(x, t, once if order == 1 else twice)


class Plan(NamedTuple):
    """All that depends only on the length, 2h, and on the precision."""

    #: The digit-reversed place of z_j, for j = 0..h, where z_h is z_0 again.
    places: Array
    #: Each step is a radix, a gap, a first twiddle factor, and the start and stop of its points.
    steps: Array
    twiddles: Array
    #: i exp(i pi k / h) for k = 0..h, which joins the transforms of the even and the odd values.
    turns: Array


def _radices(half: int) -> list[int]:
    """Return the factors of ``half`` among 4, 2, 3 and 5, in the order of their steps."""
    radices = []
    for radix in (4, 2, 3, 5):
        while half % radix == 0:
            radices.append(radix)
            half //= radix
    return radices


@lru_cache(maxsize=256)
def takes_length(size: int) -> bool:
    """Say whether ``size`` is 2^a 3^b 5^c, and even."""
    return size > 0 and 2 * math.prod(_radices(size // 2)) == size


def _steps(levels: list[tuple[int, int, int]], start: int, stop: int) -> list[tuple[int, ...]]:
    """List the steps of one transform. Each level is a radix, a gap and a first twiddle factor."""
    if stop - start <= _POINTS_IN_CACHE:
        return [(*level, start, stop) for level in levels]
    gap = levels[-1][1]
    steps = []
    for part in range(start, stop, gap):
        steps += _steps(levels[:-1], part, part + gap)
    return [*steps, (*levels[-1], start, stop)]


@lru_cache(maxsize=8)
def plan_for(size: int, precision: np.dtype[Any]) -> Plan:
    """Return the plan for real paths of this size, or for half as many complex numbers."""
    if not takes_length(size):
        raise ValueError(f"the length of a transform must be even and 2^a 3^b 5^c, not {size}")
    half = size // 2
    places = np.zeros(1, np.int64)
    angles = np.zeros(0)
    levels = []
    for radix in _radices(half):
        gap = len(places)
        levels.append((radix, gap, len(angles)))
        places = np.add.outer(places, gap * np.arange(radix)).ravel()
        angles = np.append(angles, np.outer(np.arange(gap), np.arange(1, radix)) / (radix * gap))
    complex_type = np.result_type(precision, np.complex64)
    return Plan(
        places=np.append(places, 0),
        steps=np.array(_steps(levels, 0, half), np.int64).reshape(-1, 5),
        twiddles=np.exp(2j * np.pi * angles).astype(complex_type),
        turns=(1j * np.exp(1j * np.pi / half * np.arange(half + 1))).astype(complex_type),
    )


def require_lanes(array: Array, longest: int) -> None:
    """Refuse what a kernel would read out of bounds."""
    if array.ndim != 3 or array.shape[2] != LANES or not 0 < array.shape[1] <= longest:
        raise ValueError(f"expected lanes of at most {longest} values, not the shape {array.shape}")


def forward(paths: Array, size: int, count: int, scale: float) -> Array:
    """Return scale times the sum of x_t exp(-2 pi i tk / size), for k < count <= size / 2 + 1."""
    require_lanes(paths, size)
    if count > size // 2 + 1:
        raise ValueError(f"a transform of length {size} does not have {count} frequencies")
    plan = plan_for(size, paths.dtype)
    work = aligned_empty((size, LANES), paths.dtype)
    out = aligned_empty((len(paths), 2 * count, LANES), paths.dtype)
    _forward(np.ascontiguousarray(paths), scale, *plan, work, out)
    return out


def backward(spectra: Array, transfers: Array, n: int, order: int) -> Array:
    """Weigh whole spectra by each transfers[f, k], and return the paths out[group, f, t, lane].

    A path is the sum of X_k exp(2 pi i tk / size) over every frequency, for t < n. Its cumulative
    sum is then taken ``order`` times, which is 0, 1 or 2.
    """
    size = spectra.shape[1] - 2
    require_lanes(spectra, size + 2)
    if transfers.shape[1] != size // 2 + 1 or not 0 < n <= size:
        raise ValueError(
            f"a transform of length {size} cannot take {transfers.shape[1]} weights "
            f"and give {n} values"
        )
    plan = plan_for(size, spectra.dtype)
    transfers = np.ascontiguousarray(transfers, plan.turns.dtype)
    work = aligned_empty((size, LANES), spectra.dtype)
    out = aligned_empty((len(spectra), len(transfers), n, LANES), spectra.dtype)
    _backward(np.ascontiguousarray(spectra), transfers, order, *plan, work, out)
    return out
