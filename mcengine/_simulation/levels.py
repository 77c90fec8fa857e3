"""The tail probabilities at which a table holds its quantiles."""

from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array
from .._tables.contents import ALPHAS, FAR_ALPHAS

#: The range of ``smallest_alpha``.
FARTHEST = 1e-10
_NEAREST = 0.05
#: Past the usual levels, plain draws give a quantile only if this many lie beyond it.
FEWEST_BEYOND = 10

_LEVELS = np.append(FAR_ALPHAS, ALPHAS)


def check_smallest_alpha(value: Any) -> float | None:
    """Check a ``smallest_alpha`` argument."""
    if value is None:
        return None
    return checks.real("smallest_alpha", value, FARTHEST, _NEAREST, "[]")


def alphas_for(replications: int, tail: str = "upper", least: float | None = None) -> Array:
    """Return the usual levels that have a draw beyond them, and more as far as ``least``."""
    alphas = ALPHAS.compress(np.minimum(ALPHAS, 1 - ALPHAS) * replications > 1 - 1e-9)
    further = np.empty(0)
    if least is not None and least < alphas[0]:
        further = np.append(least, _LEVELS[(least * (1 + 1e-9) < _LEVELS) & (alphas[0] > _LEVELS)])
    if tail == "two-sided":
        half = alphas[alphas <= 0.5]
        return np.concatenate([further, half, np.round(1 - half[-2::-1], 12), 1 - further[::-1]])
    return np.append(further, alphas)


def round_down(alpha: float) -> float:
    """Return the largest of the tables' levels that is at most ``alpha``, or the farthest."""
    return float(_LEVELS[alpha * (1 + 1e-9) >= _LEVELS].max(initial=FARTHEST))


def least_plain_level(replications: int, least: float) -> float | None:
    """Return how near to ``least`` plain draws can come, if that is past the usual levels."""
    alphas = alphas_for(replications, least=least)
    plain = float(alphas[alphas * replications > FEWEST_BEYOND - 1e-9][0])
    return plain if plain < ALPHAS[0] else None
