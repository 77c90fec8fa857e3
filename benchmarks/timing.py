"""Timing a job beside its rival."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Job = Callable[[], Any]


@dataclass(frozen=True)
class Figure:
    """One line of the report. ``ratio`` is the rival's median over ours, so more is better."""

    job: str
    rival: str
    ours: float
    theirs: float
    ratio: float
    #: The least and the greatest ratio of single rounds, or value if there is no rival.
    spread: tuple[float, float]
    target: float
    unit: str = "s"


def seconds(job: Job, calls: int = 1) -> float:
    """Return the time of one call."""
    start = time.perf_counter()
    for _ in range(calls):
        job()
    return (time.perf_counter() - start) / calls


def compare(job: str, rival: str, pairs: list[tuple[float, float]], target: float) -> Figure:
    """Summarise some rounds, each of which is our time and the rival's."""
    ours = statistics.median(mine for mine, _ in pairs)
    theirs = statistics.median(other for _, other in pairs)
    ratios = [other / mine for mine, other in pairs]
    return Figure(job, rival, ours, theirs, theirs / ours, (min(ratios), max(ratios)), target)


def measurement(job: str, values: list[float], unit: str) -> Figure:
    """Summarise a figure that has no rival and no aim."""
    median = statistics.median(values)
    return Figure(job, "", median, median, 1.0, (min(values), max(values)), 1.0, unit)


@dataclass(frozen=True)
class Clock:
    """How long a run is. A quick one checks the answers, and its times mean little."""

    quick: bool

    def size(self, full: int, quick: int) -> int:
        """Choose the size of a job."""
        return quick if self.quick else full

    def race(
        self,
        job: str,
        rival: str,
        ours: Job,
        theirs: Job,
        target: float,
        *,
        calls: int = 1,
        rounds: int = 5,
        scale: float = 1.0,
    ) -> Figure:
        """Time two warm jobs in turn, so that both meet the same noise.

        ``scale`` multiplies the rival's time, where it did only a share of the work.
        """
        calls = self.size(calls, min(calls, 3))
        pairs = [
            (seconds(ours, calls), scale * seconds(theirs, calls))
            for _ in range(self.size(rounds, 1))
        ]
        return compare(job, rival, pairs, target)
