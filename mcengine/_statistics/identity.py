"""Telling one statistic or process of a user's from another, by its code and by what it does."""

import math
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._core.axes import Point, grid_points
from .._core.batch import Batch, split_columns
from .._core.identity import Digest, digest
from .._core.layout import Array
from .._processes.base import Process, holds_code
from .definition import Definition


@dataclass(frozen=True)
class Identity:
    """A user's statistic and processes: what their code can reach, and what it gives on trial.

    The trial catches what the code does not show: a file that it reads, or a constant that Numba
    froze. Checkpoints, stored nulls, tables and workers all compare this one thing.
    """

    code: Digest
    #: None stands for a trial that failed, or that does not repeat itself.
    trials: tuple[float | None, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return what a file keeps. Byte code belongs to one version of Python."""
        python = "{}.{}".format(*sys.version_info)
        code = self.code.text if self.code.whole else None
        record: dict[str, Any] = {"code": code, "python": python, "trials": list(self.trials)}
        if self.code.holds_statistic:
            record["holds_statistic"] = True
        return record

    def behaves_as(self, trials: Sequence[float | None]) -> bool:
        """Say whether trials that were made elsewhere agree, to rounding."""
        for ours, theirs in zip(self.trials, trials, strict=False):
            if ours is None or theirs is None:
                continue
            if not np.isclose(ours, theirs, rtol=1e-6, atol=1e-12):
                return False
        return True


def _trial(run: Callable[[], Array], count: int) -> list[float | None]:
    """Run something twice, and return its last values wherever they repeat."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            first, again = (np.ravel(run())[-count:].tolist() for _ in range(2))
    except Exception:  # the run itself will say what is wrong, and where
        return [None] * count
    return [a if a == b and math.isfinite(a) else None for a, b in zip(first, again, strict=True)]


def _trial_batch(statistic: Definition, n: int, known: Point) -> Batch:
    """Return two white noises and two random walks, with the columns that the statistic takes."""
    parameters = statistic.trial_parameters()
    unknown = statistic.null.unknown
    parameters |= {k: v for k, v in known.items() if unknown is None or k != unknown.name}
    columns = [parameters[axis.name] for axis in statistic.null.column_axes]
    noise = np.random.RandomState(1).standard_normal(
        (4, n, *columns)
    )  # a stream that never changes
    return Batch.of(np.concatenate([noise[:2], np.cumsum(noise[2:], axis=1)]), parameters)


def _trials_of_function(
    statistic: Definition, n: int, points: Sequence[Point], known: Point
) -> list[float | None]:
    """Try a user's function at the first and the last point."""
    trials: list[float | None] = []
    if statistic.own_code():
        batch = _trial_batch(statistic, n, known)
        ends = [points[0]] if len(points) == 1 else [points[0], points[-1]]
        for point in ends:
            trials += _trial(partial(statistic.scorer(n, [point]), batch), 4)
    return trials


def code_of_run(statistic: Definition, processes: Sequence[Process] = ()) -> tuple[Any, ...]:
    """Return all of a user's functions and objects that take part in a run."""
    return (*statistic.own_code(), *statistic.null.own_code(), *filter(holds_code, processes))


def identify(
    statistic: Definition,
    n: int,
    points: Sequence[Point],
    known: Point,
    processes: Sequence[Process] = (),
) -> Identity | None:
    """Identify the user's code in a run, if there is any."""
    if not code_of_run(statistic, processes):
        return None
    trials = _trials_of_function(statistic, n, points, known)
    for process in filter(holds_code, processes):
        trials += _trial(partial(process.sample, n, 16, 1), 2)
    # The hash comes after the trials, which fill any cache that the function keeps.
    return Identity(digest(*code_of_run(statistic, processes)), tuple(trials))


def identify_on_grid(statistic: Definition, axes: Mapping[str, Sequence[Any]]) -> Identity:
    """Identify a user's function alone, as a table over these axes does."""
    first_nodes = {name: nodes[0] for name, nodes in statistic.null.known_in(axes).items()}
    points = grid_points(statistic.options_in(axes))
    trials = _trials_of_function(statistic, axes["n"][0], points, first_nodes)
    return Identity(digest(*statistic.own_code()), tuple(trials))


def identify_null(statistic: Definition, axes: Mapping[str, Sequence[Any]]) -> Identity:
    """Identify the null of a table, by its code and by paths at the first and the last node."""
    null = statistic.null

    def summaries(end: int) -> Array:
        n = axes["n"][end]
        process = null.process({name: axes[name][end] for name in ("n", *null.names)})
        weights = np.random.RandomState(1).standard_normal(n)  # so that every value counts
        columns = split_columns(process.sample(n, 4, 1))
        return np.asarray(sum(j * rows for j, rows in enumerate(columns, 1)) @ weights)

    trials = _trial(partial(summaries, 0), 4) + _trial(partial(summaries, -1), 4)
    return Identity(digest(*null.own_code()), tuple(trials))


def stored_identity(statistic: Definition, axes: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Return the entries by which a table's recipe knows a user's function and her null again."""
    if not statistic.own_code():
        return {}
    record = identify_on_grid(statistic, axes).to_dict()
    if statistic.null.own_code():
        record["process"] = identify_null(statistic, axes).to_dict()
    return {"identity": record}
