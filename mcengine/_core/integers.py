"""Floors and ceilings as in exact arithmetic: 0.29 × 100 is 29, and 1000^(1/3) is 10."""

from typing import Any

_SLACK = 1e-12


def floor(x: Any) -> Any:
    """Round a positive float or array down, keeping its type."""
    return x * (1 + _SLACK) // 1


def ceil(x: Any) -> Any:
    """Round a positive float or array up, keeping its type."""
    return -(x * (_SLACK - 1) // 1)
