"""An experiment: paths of one length from some processes, scored at some points."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .._core.axes import Point, describe
from .._core.layout import Array
from .._process.base import Process
from .._process.draws import STREAM, Draws, keep_freed_memory
from .._statistic.family import Estimator, Family

#: The most cells in one experiment. It bounds memory, whatever the size of the grid.
CELLS_AT_ONCE = 2048

_BATCH_VALUES = 131_072
_CHUNK = 1024
_SINGLE_PRECISION_LENGTH = 200_000


class Purpose(IntEnum):
    """Keys the streams, so that a study never meets the draws that made its critical values."""

    TABLE = 0
    STUDY = 1
    VERIFICATION = 2


@dataclass(frozen=True)
class Chunk:
    """scores[process, point, r] and estimates[process, estimator, r] from replication ``first``."""

    first: int
    scores: Array
    estimates: Array


@dataclass(frozen=True)
class Experiment:
    """Replication r is a function of the seed and r alone, whoever computes it and when."""

    family: Family
    n: int
    processes: tuple[Process, ...]
    points: tuple[Point, ...]
    seed: int
    estimate_d: bool = False
    purpose: Purpose = Purpose.TABLE
    double_precision: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.processes), len(self.points)

    @property
    def batch(self) -> int:
        """Paths made at a time: a power of two that keeps the work in cache."""
        return min(max(1 << (_BATCH_VALUES // self.n).bit_length() >> 1, STREAM), _CHUNK)

    @property
    def work(self) -> int:
        """The rough cost of one replication."""
        return self.n * len(self.processes)

    def estimators(self) -> tuple[list[Estimator], Array]:
        """Return the distinct estimators of d, and which of them each point uses."""
        used = [self.family.estimator(self.n, p) for p in self.points] if self.estimate_d else []
        distinct = list(dict.fromkeys(used))
        return distinct, np.array([distinct.index(each) for each in used], dtype=np.int64)

    def run(self, start: int, stop: int) -> Iterator[Chunk]:
        """Score replications start <= r < stop, where ``start`` is a multiple of the batch."""
        keep_freed_memory()
        score, (estimators, _) = self.family.scorer(self.n, self.points), self.estimators()
        order = sorted(range(len(self.processes)), key=lambda i: self.processes[i]._neighbours())
        dtypes = [self._dtype(process) for process in self.processes]
        for first in range(start, stop, _CHUNK):
            offsets = range(0, min(_CHUNK, stop - first), self.batch)
            scores = np.empty((*self.shape, len(offsets) * self.batch))
            estimates = np.empty((len(self.processes), len(estimators), scores.shape[2]))
            for offset in offsets:
                streams = range((first + offset) // STREAM, (first + offset + self.batch) // STREAM)
                draws = {
                    dtype: Draws(self.seed, (self.purpose,), streams, dtype)
                    for dtype in set(dtypes)
                }
                columns = slice(offset, offset + self.batch)
                for i in order:
                    try:
                        paths = self.processes[i]._paths(draws[dtypes[i]], self.n)
                        scores[i, :, columns] = score(paths)
                    except ValueError as error:
                        raise ValueError(f"at {self.where(i)}: {error}") from error
                    for j, estimator in enumerate(estimators):
                        estimates[i, j, columns] = estimator(paths)
            chunk = Chunk(first, scores[..., : stop - first], estimates[..., : stop - first])
            self._require_finite(chunk)
            yield chunk

    def where(self, process: int, point: int | None = None) -> str:
        """Name a grid point in a message."""
        text = repr(self.processes[process]).replace("d=", "d = ", 1)
        named = describe(self.points[point]) if point is not None else ""
        return ", ".join(filter(None, [f"n = {self.n}", text[:200], named]))

    def _dtype(self, process: Process) -> type:
        single = self.family.allows_single_precision and process._allows_single_precision()
        short = self.n <= _SINGLE_PRECISION_LENGTH
        return np.float32 if single and short and not self.double_precision else np.float64

    def _require_finite(self, chunk: Chunk) -> None:
        if not np.isfinite(chunk.scores).all():
            i, j, r = np.argwhere(~np.isfinite(chunk.scores))[0]
            value = "NaN" if np.isnan(chunk.scores[i, j, r]) else "an infinite value"
            raise ValueError(
                f"at {self.where(i, j)}: {self.family.title} gave {value} in replication "
                f"{chunk.first + r}; a path with no variation is one cause"
            )
