"""An experiment: paths of one length from some processes, scored at some points."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from .._core.axes import Point, describe
from .._core.batch import Batch
from .._core.layout import Array
from .._processes.base import Process, column_count, draw, drawing_plan
from .._processes.draws import STREAM, Draws, keep_freed_memory
from .._processes.null import Estimation
from .._statistics.definition import Definition, Scorer
from .._statistics.failure import FunctionError, function_error
from .._statistics.identity import Identity, code_of_run, identify

#: The most cells in one experiment. It bounds memory, whatever the size of the grid.
CELLS_AT_ONCE = 2048

#: The values in a batch of paths, so that the work on it stays in cache.
_BATCH_VALUES = 131_072
#: The replications in a chunk.
_CHUNK = 1024
_LONGEST_IN_SINGLE_PRECISION = 200_000


class Purpose(IntEnum):
    """Keys the streams, so that a study never meets the draws that made its critical values."""

    TABLE = 0
    STUDY = 1
    VERIFICATION = 2
    FAR_TAIL = 10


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
    #: For each process, the parameters of the null that the statistic takes as known. If they
    #: leave out the null's unknown parameter, it is estimated from every path.
    known: tuple[Point, ...]
    purpose: Purpose = Purpose.TABLE
    double_precision: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of processes and of points. Each pair of the two is a cell."""
        return len(self.processes), len(self.points)

    @property
    def batch_size(self) -> int:
        """The paths that are made at a time, which is a power of two."""
        fitting = 1 << (_BATCH_VALUES // self._values_of_a_path).bit_length() >> 1
        return min(max(fitting, STREAM), _CHUNK)

    @property
    def task_unit(self) -> int:
        """The replications of which a task takes a whole multiple."""
        return self.batch_size

    @property
    def work(self) -> int:
        """The rough cost of one replication."""
        return self._values_of_a_path * len(self.processes)

    @property
    def _values_of_a_path(self) -> int:
        return self.n * column_count(self.processes[0])

    @property
    def is_estimating(self) -> bool:
        """Whether the null's unknown parameter is estimated from every path."""
        return self.statistic.null.is_estimated(self.known[0])

    def estimations(self) -> tuple[list[Estimation], Array]:
        """Return the distinct ways of estimating, and which of them each point uses."""
        points = self.points if self.is_estimating else ()
        used = [self.statistic.estimation({"n": self.n, **point}) for point in points]
        distinct = {each.estimator: each for each in used}
        positions = [list(distinct).index(each.estimator) for each in used]
        return list(distinct.values()), np.array(positions, dtype=np.int64)

    def precision_of(self, process: int) -> Any:
        """Return the type of the numbers in a process's paths."""
        return dict(self._drawing_order)[process]

    def own_code(self) -> tuple[Any, ...]:
        """Return the user's functions and processes, of those that take part."""
        return code_of_run(self.statistic, self.processes)

    def identity(self) -> Identity | None:
        """Identify the user's own code, if any takes part."""
        return identify(self.statistic, self.n, self.points, self.known[0], self.processes)

    def batches(self, start: int, stop: int) -> Iterator[tuple[int, Batch]]:
        """Yield each process's position and its paths from ``start``, in whole streams."""
        streams = range(start // STREAM, -(-stop // STREAM))
        draws = {
            precision: Draws(self.seed, (self.purpose,), streams, precision)
            for precision in (np.float32, np.float64)
        }
        for i, precision in self._drawing_order:
            try:
                columns = draw(self.processes[i], draws[precision], self.n)
            except ValueError as error:
                raise ValueError(f"at {self.where(i)}: {error}") from error
            yield i, Batch(columns, self.known[i])

    def run(self, start: int, stop: int) -> Iterator[Chunk]:
        """Score replications start <= r < stop, where ``start`` begins a stream."""
        keep_freed_memory()
        scorer = self.statistic.scorer(self.n, self.points)
        estimations, _ = self.estimations()
        for first in range(start, stop, _CHUNK):
            wanted = min(_CHUNK, stop - first)
            count = -(-wanted // STREAM) * STREAM
            scores = np.empty((*self.shape, count))
            estimates = np.empty((len(self.processes), len(estimations), count))
            for offset in range(0, count, self.batch_size):
                end = min(offset + self.batch_size, count)
                for i, batch in self.batches(first + offset, first + end):
                    try:
                        for j, estimation in enumerate(estimations):
                            estimates[i, j, offset:end] = estimation.estimate(batch)
                        scores[i, :, offset:end] = scorer(batch)
                    except FunctionError as error:
                        located = self._locate(error, scorer, batch, i, first + offset)
                        raise located from error.__cause__
                    except ValueError as error:
                        raise ValueError(f"at {self.where(i)}: {error}") from error
            chunk = Chunk(first, scores[..., :wanted], estimates[..., :wanted])
            self._require_finite(chunk)
            yield chunk

    def where(self, process: int, point: int | None = None) -> str:
        """Name a grid point in a message."""
        parts = [f"n = {self.n}", repr(self.processes[process]).replace("=", " = ", 1)[:200]]
        if point is not None and self.points[point]:
            parts.append(describe(self.points[point]))
        return ", ".join(parts)

    @cached_property
    def _drawing_order(self) -> list[tuple[int, Any]]:
        """The order in which to draw the processes, and the precision of each."""
        may_round = (
            self.statistic.allows_single_precision
            and self.n <= _LONGEST_IN_SINGLE_PRECISION
            and not self.double_precision
        )
        return [
            (i, np.float32 if may_round and allowed else np.float64)
            for i, allowed in drawing_plan(self.processes)
        ]

    def _locate(
        self, error: FunctionError, scorer: Scorer, batch: Batch, process: int, first: int
    ) -> FunctionError:
        """Score a batch that failed path by path, and report the first replication that fails."""
        rows = self.statistic.as_given(batch)
        for r, x in enumerate(rows):
            try:
                alone_batch = Batch.of(x[None], batch.known)
                for estimation in self.estimations()[0]:
                    estimation.estimate(alone_batch)
                scorer(alone_batch)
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
        if np.isfinite(chunk.scores).all():
            return
        i, j, r = np.argwhere(~np.isfinite(chunk.scores))[0]
        value = "NaN" if np.isnan(chunk.scores[i, j, r]) else "an infinite value"
        replication = chunk.first + int(r)
        start = replication - replication % STREAM
        batch = dict(self.batches(start, start + STREAM))[i]
        series = self.statistic.as_given(batch)[replication - start]
        message = (
            f"at {self.where(i, j)}: {self.statistic.name} gave {value} "
            f"{self._which(replication)}; a path with no variation is one cause"
        )
        raise function_error(ValueError, message, replication, series)
