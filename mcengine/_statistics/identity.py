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
from .._core.batch import Batch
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
        return {"code": code, "python": python, "trials": list(self.trials)}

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


def _trial_batch(statistic: Definition, n: int) -> Batch:
    """Return two white noises and two random walks."""
    noise = np.random.RandomState(1).standard_normal((4, n))  # a stream that never changes
    rows = np.concatenate([noise[:2], np.cumsum(noise[2:], axis=1)])
    return Batch((rows,), statistic.trial_parameters())


def identify(
    statistic: Definition, n: int, points: Sequence[Point], processes: Sequence[Process] = ()
) -> Identity:
    """Try a user's function at the first and the last point, and the processes that hold code."""
    trials: list[float | None] = []
    if statistic.own_code():
        batch = _trial_batch(statistic, n)
        ends = [points[0]] if len(points) == 1 else [points[0], points[-1]]
        for point in ends:
            trials += _trial(partial(statistic.scorer(n, [point]), batch), 4)
    own_processes = [each for each in processes if holds_code(each)]
    for process in own_processes:
        trials += _trial(partial(process.sample, n, 16, 1), 2)
    # The hash comes after the trials, which fill any cache that the function keeps.
    return Identity(digest(*statistic.own_code(), *own_processes), tuple(trials))


def identify_on_grid(statistic: Definition, axes: Mapping[str, Sequence[Any]]) -> Identity:
    """Identify a user's function as a table over these axes does."""
    return identify(statistic, axes["n"][0], grid_points(statistic.options_in(axes)))


def identify_null(statistic: Definition, axes: Mapping[str, Sequence[Any]]) -> Identity:
    """Identify the null of a table, by its code and by paths at the first and the last node."""
    null = statistic.null

    def summaries(end: int) -> Array:
        n = axes["n"][end]
        process = null.process({name: axes[name][end] for name in null.names})
        weights = np.random.RandomState(1).standard_normal(n)  # so that every value counts
        return np.asarray(process.sample(n, 4, 1) @ weights)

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
