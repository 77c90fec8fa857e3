"""Random numbers on lanes: each replication has a generator of its own, eight side by side.

The generator is Doty-Humphrey's SFC64, as in NumPy. Box and Muller's transform has no branches,
and so suits vectors better than a ziggurat does.
"""

import math
from typing import Any

import numpy as np
from numba import extending, types
from numba.core import cgutils

from . import LANES, Array
from ._aligned import aligned_empty
from ._compile import fills, inline, kernel
from ._lanes import Lanes, load, log, sqrt, store
from ._vector_math import DOUBLES, INTEGERS

# Taylor's series in x^2, highest power first.
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(7, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
#: The pairs of normals that are made at a time.
_BLOCK = 32
#: The numbers that a new generator discards.
_WARM_UP = 12


def _emit_step(builder: Any, words: list[Any]) -> Any:
    """Step the generators whose words (a, b, c, counter) are at these addresses. Return 52 bits."""

    def constant(value: int) -> Any:
        return INTEGERS([value] * LANES)

    a, b, c, counter = (builder.load(word) for word in words)
    output = builder.add(builder.add(a, b), counter)
    rotated = builder.or_(builder.shl(c, constant(24)), builder.lshr(c, constant(40)))
    builder.store(builder.xor(b, builder.lshr(b, constant(11))), words[0])
    builder.store(builder.add(c, builder.shl(c, constant(3))), words[1])
    builder.store(builder.add(rotated, output), words[2])
    builder.store(builder.add(counter, constant(1)), words[3])
    bits_of_one = constant(1023 << 52)
    return builder.bitcast(builder.or_(builder.lshr(output, constant(12)), bits_of_one), DOUBLES)


@extending.intrinsic  # type: ignore[untyped-decorator]
def _fill_uniform(_: Any, state: Any, count: Any, out: Any) -> Any:
    """Step the generators of state[word, lane], and fill out[:count, lane] uniformly on [1, 2)."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def rows(array: Any, value: Any, vector: Any) -> Any:
            data = context.make_array(array)(context, builder, value).data
            return builder.bitcast(data, vector.as_pointer())

        state_rows = rows(state, values[0], INTEGERS)
        out_rows = rows(out, values[2], DOUBLES)
        saved = [builder.gep(state_rows, [cgutils.intp_t(word)]) for word in range(4)]
        # Local copies of the words can stay in registers.
        words = [cgutils.alloca_once_value(builder, builder.load(at, align=8)) for at in saved]
        with cgutils.for_range(builder, values[1]) as loop:
            builder.store(_emit_step(builder, words), builder.gep(out_rows, [loop.index]), align=8)
        for word, at in zip(words, saved, strict=True):
            builder.store(builder.load(word), at, align=8)
        return context.get_dummy_value()

    return types.none(state, types.intp, out), lower


@inline
def _mix(z: Any) -> Any:
    """SplitMix64's bijection, which leaves neighbouring integers unrelated."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def _on_circle(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Return the cosine and sine of 2 pi turns, for |turns| <= 1/2, from a quarter of the angle."""
    x = turns * (np.pi / 2)
    square = x * x
    cosine = _COSINE[0]
    sine = _SINE[0]
    for k in range(1, 8):
        cosine = cosine * square + _COSINE[k]
        sine = sine * square + _SINE[k]
    sine *= x
    for _ in range(2):  # double the angle
        cosine, sine = 1.0 - 2.0 * sine * sine, 2.0 * sine * cosine
    return cosine, sine


@inline
def _store_pair(x: Array, t: int, radius: Lanes, turns: Lanes) -> None:
    """Put a point's two coordinates in x[t] and, if there is room, in x[t + 1]."""
    cosine, sine = _on_circle(turns)
    store(x, t, radius * cosine)
    if t + 1 < len(x):
        store(x, t + 1, radius * sine)


@kernel
@fills
def _normals(key: Array, first: int, state: Array, work: Array, out: Array) -> None:
    n = out.shape[1]
    for g in range(len(out)):
        for lane in range(LANES):
            step = np.uint64(first + g * LANES + lane) * np.uint64(0x9E3779B97F4A7C15)
            for word in range(3):
                state[word, lane] = _mix(key[word] + step)
            state[3, lane] = 1
        _fill_uniform(state, _WARM_UP, work)
        x = out[g]
        for start in range(0, n, 2 * _BLOCK):
            # Short loops, whose rounds the processor can overlap, beat one long one.
            pairs = min(_BLOCK, (n - start + 1) // 2)
            _fill_uniform(state, 2 * pairs, work)
            for i in range(pairs):
                store(work, 2 * i, log(2.0 - load(work, 2 * i)))
            for i in range(pairs):
                radius = sqrt(-2.0 * load(work, 2 * i))
                _store_pair(x, start + 2 * i, radius, load(work, 2 * i + 1) - 1.5)


def normals(key: Array, first: int, out: Array) -> None:
    """Fill out[group, t, lane] for the replications from ``first`` on. A longer draw extends it.

    A replication's generator starts from its number, mixed with each of the three words of ``key``.
    """
    state = np.empty((4, LANES), np.uint64)
    _normals(key, first, state, aligned_empty((2 * _BLOCK, LANES)), out)


@kernel
@fills
def box_muller(uniform: Array, out: Array) -> None:
    """Turn uniform[pair, 2, group, lane] on [0, 1) into the normals out[group, t, lane]."""
    for pair in range(len(uniform)):
        for g in range(len(out)):
            radius = sqrt(-2.0 * log(1.0 - load(uniform, (pair, 0, g))))
            _store_pair(out[g], 2 * pair, radius, load(uniform, (pair, 1, g)) - 0.5)
