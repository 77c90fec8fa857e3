"""What the tests for a change in memory have in common."""

from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.integers import floor

NULL = "the memory d is constant"
CHANGES = {
    "increase": "the memory increases",
    "decrease": "the memory decreases",
    "two-sided": "the memory changes",
    "two-sided-sum": "the memory changes",
}


def log_trimming(point: Point) -> Any:
    """Return the log of the effective tau, [n tau] / n."""
    return np.log(floor(point["n"] * point["tau"]) / point["n"])
