"""An experiment: paths of one length from some processes, scored at some points."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from .._core.axes import Point, describe
from .._core.layout import Array, as_rows
from .._core.segments import standardise_rows
from .._processes.base import Process, draw, drawing_plan, holds_code
from .._processes.draws import STREAM, Draws, keep_freed_memory
from .._statistics.definition import Definition, Estimator, Scorer
from .._statistics.failure import FunctionError, function_error
from .._statistics.scoring import Identity, identify
from .._statistics.user.function import Own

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

    statistic: Definition
    n: int
    processes: tuple[Process, ...]
    points: tuple[Point, ...]
    seed: int
    #: The d that is taken as known, for each process. None estimates it on every path.
    d: tuple[float, ...] | None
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

    def own_code(self) -> tuple[Any, ...]:
        """Return the user's function and processes, of those that take part."""
        function = [self.statistic.function] if isinstance(self.statistic, Own) else []
        return (*function, *filter(holds_code, self.processes))

    def identity(self) -> Identity | None:
        """Identify the user's own code, if any takes part."""
        if not self.own_code():
            return None
        return identify(self.statistic, self.n, self.points, self.processes)

    def estimators(self) -> tuple[list[Estimator], Array]:
        """Return the distinct estimators of d, and which of them each point uses."""
        points = self.points if self.d is None else ()
        used = [self.statistic.memory({"n": self.n, **point}).estimator for point in points]
        distinct = list(dict.fromkeys(used))
        return distinct, np.array([distinct.index(each) for each in used], dtype=np.int64)

    def paths(self, start: int, stop: int) -> Iterator[tuple[int, Array]]:
        """Yield each process's position and its paths from ``start``, in whole streams."""
        streams = range(start // STREAM, -(-stop // STREAM))
        draws = {
            single: Draws(self.seed, (self.purpose,), streams, np.float32 if single else np.float64)
            for single in (False, True)
        }
        for i, single in self._plan:
            try:
                yield i, draw(self.processes[i], draws[single], self.n)
            except ValueError as error:
                raise ValueError(f"at {self.where(i)}: {error}") from error

    def run(self, start: int, stop: int) -> Iterator[Chunk]:
        """Score replications start <= r < stop, where ``start`` begins a stream."""
        keep_freed_memory()
        score, (estimators, used) = self.statistic.scorer(self.n, self.points), self.estimators()
        for first in range(start, stop, _CHUNK):
            count = -(-min(_CHUNK, stop - first) // STREAM) * STREAM
            scores = np.empty((*self.shape, count))
            estimates = np.empty((len(self.processes), len(estimators), count))
            for offset in range(0, count, self.batch):
                end = min(offset + self.batch, count)
                for i, paths in self.paths(first + offset, first + end):
                    for j, estimator in enumerate(estimators):
                        estimates[i, j, offset:end] = estimator(self._in_range(paths))
                    d = self._memories(i, estimates[i, :, offset:end], used)
                    try:
                        scores[i, :, offset:end] = score(paths, *d)
                    except FunctionError as error:
                        located = self._locate(error, score, i, first + offset, paths, d)
                        raise located from error.__cause__
                    except ValueError as error:
                        raise ValueError(f"at {self.where(i)}: {error}") from error
            chunk = Chunk(first, scores[..., : stop - first], estimates[..., : stop - first])
            self._require_finite(chunk)
            yield chunk

    def where(self, process: int, point: int | None = None) -> str:
        """Name a grid point in a message."""
        text = repr(self.processes[process]).replace("d=", "d = ", 1)
        named = describe(self.points[point]) if point is not None else ""
        return ", ".join(filter(None, [f"n = {self.n}", text[:200], named]))

    @cached_property
    def _plan(self) -> list[tuple[int, bool]]:
        """The order in which to draw the processes, and whether in single precision."""
        # Rounding suits the built-in kernels. A user's function may not expect it.
        rounded = self.statistic.tabulated and not isinstance(self.statistic, Own)
        rounded = rounded and self.n <= _SINGLE_PRECISION_LENGTH and not self.double_precision
        return [(i, rounded and allowed) for i, allowed in drawing_plan(self.processes)]

    def _memories(self, process: int, estimates: Array, used: Array) -> list[Array]:
        """Return d[point, path] as the scorer's further argument, if it takes one."""
        if not self.statistic.uses_d:
            return []
        if self.d is not None:
            return [np.full((len(self.points), estimates.shape[1]), self.d[process])]
        return [self.statistic.memory({"n": self.n, **self.points[0]}).cut(estimates[used])]

    def _in_range(self, paths: Array) -> Array:
        """Rescale paths for an estimator, where they are in a very large or small unit."""
        if isinstance(self.statistic, Own) and not 1e-30 < np.abs(paths[0]).max() < 1e30:
            return standardise_rows(as_rows(paths))
        return paths

    def _locate(
        self,
        error: FunctionError,
        score: Scorer,
        process: int,
        first: int,
        paths: Array,
        d: list[Array],
    ) -> FunctionError:
        """Score a batch that failed path by path, and report the first replication that fails."""
        rows = as_rows(paths)
        for r, x in enumerate(rows):
            try:
                score(x[None], *(each[:, r : r + 1] for each in d))
            except FunctionError as alone:
                if alone.raised is error.raised:
                    message = f"at {self.where(process)}: {alone}, {self._which(first + r)}"
                    return function_error(error.raised, message, first + r, x.copy())
            except ValueError:  # it does not take a batch of one
                break
        message = (
            f"at {self.where(process)}: {error}, in the batch of {len(rows)} replications from "
            f"{first} of seed {self.seed}, but in none alone (the error's .series holds them all)"
        )
        return function_error(error.raised, message, first, rows)

    def _which(self, replication: int) -> str:
        return f"in replication {replication} of seed {self.seed} (it is the error's .series)"

    def _require_finite(self, chunk: Chunk) -> None:
        if not np.isfinite(chunk.scores).all():
            i, j, r = np.argwhere(~np.isfinite(chunk.scores))[0]
            value = "NaN" if np.isnan(chunk.scores[i, j, r]) else "an infinite value"
            replication = chunk.first + int(r)
            start = replication - replication % STREAM
            paths = dict(self.paths(start, start + STREAM))[i]
            message = (
                f"at {self.where(i, j)}: {self.statistic.name} gave {value} "
                f"{self._which(replication)}; a path with no variation is one cause"
            )
            series = as_rows(paths)[replication - start]
            raise function_error(ValueError, message, replication, series)
