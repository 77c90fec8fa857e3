"""Paths as a function of white noise, which the caller holds and may move."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcengine_kernels import LANES

from .._core.layout import Array
from .base import Process, draw
from .draws import STREAM, Draws

#: Names one of the independent noises that a process draws on.
type _Key = tuple[int, ...]


class NotAFunctionOfNoise(Exception):
    """A process that draws from a generator, and not from normals alone."""


class _GivenDraws(Draws):
    """Draws that take their normals from ``source(key, length)``."""

    only_normals = True

    def __init__(
        self, source: Callable[[_Key, int], Array], key: _Key, streams: range, dtype: Any
    ) -> None:
        super().__init__(0, key, streams, dtype)
        self._source = source

    def independent(self, branch: int) -> Draws:
        return _GivenDraws(self._source, (*self.key, branch), self.streams, self.dtype)

    def normal(self, length: int) -> Array:
        return self._source(self.key, length)

    def rows_by(self, draw: Callable[[np.random.Generator, int], Array]) -> Array:
        raise NotAFunctionOfNoise


class FunctionOfNoise:
    """Maps noise[group, t, lane] of a fixed ``length`` to the columns of a process.

    The independent noises of a sum, or of several series, lie end to end along t.
    """

    def __init__(self, process: Process, n: int) -> None:
        self.process = process
        self.n = n
        self.length = 0
        self._starts: dict[_Key, int] = {}
        for key, length in self._longest_requests().items():
            self._starts[key] = self.length
            self.length += length

    def __call__(self, noise: Array) -> tuple[Array, ...]:
        def source(key: _Key, length: int) -> Array:
            start = self._starts[key]
            return np.ascontiguousarray(noise[:, start : start + length])

        streams = range(len(noise) * LANES // STREAM)
        return draw(self.process, _GivenDraws(source, (), streams, noise.dtype), self.n)

    def _longest_requests(self) -> dict[_Key, int]:
        """Draw once, to see how many normals the process takes of each noise."""
        longest: dict[_Key, int] = {}

        def source(key: _Key, length: int) -> Array:
            longest[key] = max(length, longest.get(key, 0))
            return Draws(0, key, range(1), np.float64).normal(length)

        draw(self.process, _GivenDraws(source, (), range(1), np.float64), self.n)
        return longest


def is_function_of_noise(process: Process, n: int) -> bool:
    """Say whether normals alone decide the paths of a process."""
    try:
        return FunctionOfNoise(process, n).length > 0
    except NotAFunctionOfNoise:
        return False
