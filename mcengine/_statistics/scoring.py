"""Scoring one series, and telling one statistic from another by what it does."""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.identity import Digest, digest
from .._core.layout import Array
from .._core.segments import require_variation
from .._processes.base import Process, holds_code
from .definition import Definition, Findings
from .user.function import Own


def score_series(
    statistic: Definition, x: Array, point: Point, d: float | None
) -> tuple[Findings, float]:
    """Check the point, and return the findings with the memory: as given, or its uncut estimate."""
    statistic.check(point if d is None else {**point, "d": d})
    with np.errstate(all="ignore"):
        if d is None and statistic.finds_d:
            used = math.nan
        elif d is None:
            require_variation(x, "ct" if point.get("trend") == "ct" else "c")
            if len(x) < 8:
                raise ValueError(f"n = {len(x)} is too short to estimate d from; give d")
            memory = statistic.memory(point)
            d = memory.of_series(x)
            used = float(memory.cut(d)) if statistic.uses_d else d
        else:
            used = d
        findings = statistic.scan(x, {**point, "d": used})
    d = findings.d if d is None else d
    if not (math.isfinite(findings.score) and math.isfinite(d)):
        cause = (
            f"{statistic.name} gave {findings.score}, with d = {d:.3g}"
            if isinstance(statistic, Own)
            else "a segment has no variation at the frequencies that the test uses, or its values "
            "are too large to square"
        )
        raise ValueError(f"the statistic is undefined for this series: {cause}")
    return findings, d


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
        pairs = zip(self.trials, trials, strict=False)
        return all(None in (a, b) or np.isclose(a, b, 1e-6, 1e-12) for a, b in pairs)  # type: ignore[arg-type]


def _trial(run: Callable[[], Array], count: int) -> list[float | None]:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            first, again = (np.ravel(run())[-count:].tolist() for _ in range(2))
    except Exception:  # the run itself will say what is wrong, and where
        return [None] * count
    return [a if a == b and math.isfinite(a) else None for a, b in zip(first, again, strict=True)]


def identify(
    statistic: Definition, n: int, points: Sequence[Point], processes: Sequence[Process] = ()
) -> Identity:
    """Try a user's function on noise and on a random walk, and the processes that hold code."""
    trials: list[float | None] = []
    own = [each for each in processes if holds_code(each)]
    if isinstance(statistic, Own):
        noise = np.random.RandomState(1).standard_normal((4, n))  # a stream that never changes
        series = np.concatenate([noise[:2], np.cumsum(noise[2:], axis=1)])
        d = [np.full((1, 4), sum(statistic.d_range) / 2)] * statistic.uses_d
        for point in (points[0], points[-1])[: len(points)]:
            trials += _trial(partial(statistic.scorer(n, [point]), series, *d), 4)
    for process in own:
        trials += _trial(partial(process.sample, n, 16, 1), 2)
    # After the trials, which fill any cache that the function keeps.
    return Identity(digest(getattr(statistic, "function", None), *own), tuple(trials))


def identify_process(process: Process, lengths: Sequence[int]) -> Identity:
    """Identify the null of a table, by its code and by paths of the first and the last length."""

    def summaries(n: int) -> Array:
        weights = np.random.RandomState(1).standard_normal(n)  # so that every value counts
        return np.asarray(process.sample(n, 4, 1) @ weights)

    trials = _trial(partial(summaries, lengths[0]), 4) + _trial(partial(summaries, lengths[-1]), 4)
    return Identity(digest(process), tuple(trials))
