"""The random numbers of one batch of replications."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any

import numpy as np

import mcengine_kernels as kernels
from mcengine_kernels import LANES

from .._core.layout import Array

#: Whichever worker runs replication r, its normals come from a generator keyed by r, and all else
#: from one keyed by r // STREAM.
STREAM = 2 * LANES
#: How seeds become draws. Tables record it; those that do not are of scheme 1.
SCHEME = 2

#: Keys the draws of the second column and those after it, apart from the branches of a sum.
_FIRST_COLUMN_BRANCH = 1000
_SHARED_BYTES = 64 << 20


@lru_cache(maxsize=16)
def _words(seed: int, key: tuple[int, ...]) -> Array:
    return np.random.SeedSequence(seed, spawn_key=(2**32 - 1, *key)).generate_state(3, np.uint64)


class Draws:
    """Streams keyed by seed and replication, and the work that processes share on them.

    Every request starts its streams afresh, so all the processes of a batch see the same
    numbers. Paths come as lanes, or as ``rows`` rows from a single stream.
    """

    #: Whether there are no generators, so that a process must make its paths of `normal` alone.
    only_normals = False

    def __init__(
        self, seed: int, key: tuple[int, ...], streams: range, dtype: Any, rows: int = 0
    ) -> None:
        self.seed = seed
        self.key = key
        self.streams = streams
        self.rows = rows
        self.dtype = np.dtype(dtype)
        self._shared: dict[Hashable, Array] = {}
        self._held = 0
        self._of_columns: dict[int, Draws] = {}
        self._longest: Array | None = None  # a shorter draw of normals is the start of this

    def independent(self, branch: int) -> Draws:
        """Return draws for the same replications that are independent of these."""
        return Draws(self.seed, (*self.key, branch), self.streams, self.dtype, self.rows)

    def of_column(self, column: int) -> Draws:
        """Return the draws of one of several series. The first has these very draws."""
        if column == 0:
            return self
        if column not in self._of_columns:
            self._of_columns[column] = self.independent(_FIRST_COLUMN_BRANCH + column)
        return self._of_columns[column]

    def empty(self, length: int) -> Array:
        """Allocate a batch of paths."""
        groups = len(self.streams) * STREAM // LANES
        return np.empty((self.rows, length) if self.rows else (groups, length, LANES), self.dtype)

    def normal(self, length: int) -> Array:
        """Return standard normal paths."""

        def draw() -> Array:
            if not self.rows:
                if self._longest is not None and self._longest.shape[1] >= length:
                    return np.ascontiguousarray(self._longest[:, :length])
                out = self._longest = self.empty(length)
                kernels.streams.normals(_words(self.seed, self.key), self.streams[0] * STREAM, out)
                return out
            # Rows take their one stream's numbers in the order they lie in memory.
            steps = -(-self.rows * length // STREAM)
            groups = STREAM // LANES
            uniform = self._generators()[0].random(((steps + 1) // 2, 2, groups, LANES))
            kernels.streams.box_muller(uniform, out := np.empty((groups, steps, LANES)))
            return out.ravel()[: self.rows * length].reshape(self.rows, length)

        return self.shared(("normal", length), draw)

    def from_rows(self, draw: Callable[[np.random.Generator, int], Array]) -> Array:
        """Return the paths that ``draw(rng, count)`` gives as rows."""
        return self.laid_out(self.rows_by(draw))

    def rows_by(self, draw: Callable[[np.random.Generator, int], Array]) -> Array:
        """Join what ``draw(rng, count)`` gives for each stream, along its first axis."""
        return np.concatenate([draw(rng, self.rows or STREAM) for rng in self._generators()])

    def laid_out(self, rows: Array) -> Array:
        """Return rows[path, t] in the layout and the precision of these draws."""
        paths = rows if self.rows else rows.reshape(-1, LANES, rows.shape[1]).swapaxes(1, 2)
        return np.ascontiguousarray(paths, self.dtype)

    def shared(self, key: Hashable, compute: Callable[[], Array]) -> Array:
        """Compute an array once for the batch, as memory allows. Callers must not change it."""
        found = self._shared.pop(key, None)
        self._shared[key] = result = compute() if found is None else found
        self._held += result.nbytes if found is None else 0
        while len(self._shared) > 3 and self._held > _SHARED_BYTES:
            self._held -= self._shared.pop(next(iter(self._shared))).nbytes
        return result

    def _generators(self) -> list[np.random.Generator]:
        seeds = (np.random.SeedSequence(self.seed, spawn_key=(s, *self.key)) for s in self.streams)
        return [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]


def keep_freed_memory() -> None:
    """Make glibc reuse a batch's temporaries, which it would unmap and then fault in again.

    Freeing one large block raises its thresholds for both. Other allocators are not affected.
    """
    np.empty(31 << 20, np.uint8)
