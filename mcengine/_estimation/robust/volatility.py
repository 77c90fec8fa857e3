"""The size that each innovation is expected to have."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array


class _Rules(NamedTuple):
    """Eight ways to predict a size from its neighbours, as `kernels.weighted.smooth` takes them."""

    decay: Array
    gain: Array
    #: 1 if later sizes count too, and 0 if only earlier ones do.
    ahead: float


#: Two-sided averages that reach this many values each way.
_REACHES = np.array([[5.0, 8, 13, 20, 32, 50, 100, 250]])
_SLOW = _Rules(decay=np.exp(-1 / _REACHES), gain=np.full((1, 8), 30.0), ahead=1.0)
#: One-sided rules, as in a GARCH(1, 1) on sizes: the weights of the last size and the last level.
_ALPHA = np.array([[0.05, 0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.5]])
_BETA = np.array([[0.9, 0.85, 0.6, 0.75, 0.4, 0.6, 0.1, 0.2]])
_FAST = _Rules(decay=_BETA, gain=_ALPHA / (1 - _ALPHA - _BETA), ahead=0.0)
#: The two-sided average that caps a size reaches 13 values each way.
_CAP_DECAY = math.exp(-1 / 13)
_CAP_GAIN = 30.0
#: The log likelihood that a rule must gain over a constant.
_LEAST_GAIN = 3.0


@dataclass(frozen=True)
class Volatility:
    """``level`` is seasonal and slow; ``scale`` also follows the last few sizes."""

    level: Array
    scale: Array
    #: Which of "seasonal", "changing" and "clustered" the data called for.
    kinds: tuple[str, ...]
    #: Where a changing level jumps, unless it drifts.
    breaks: tuple[int, ...]


def _with_mean_one(size: Array) -> Array:
    scaled: Array = size / size.mean()
    return scaled


def _best_level(size: Array, rules: _Rules) -> Array | None:
    """Return the best rule's prediction of sizes whose mean is 1, if it beats a constant."""
    levels = np.empty((len(size), kernels.LANES))
    work = np.empty((len(size) + 1, kernels.LANES))
    kernels.weighted.smooth(size, rules.decay, rules.gain, rules.ahead, levels, work)
    deviances = work[0].tolist()
    gain = len(size) - min(deviances)
    if gain <= 0:
        return None
    level = levels[:, deviances.index(min(deviances))]
    return level if gain > _LEAST_GAIN * _dispersion(size, level) else None


def _dispersion(size: Array, level: Array) -> float:
    """Return the variance of size / level, which is 1 for the Laplace law."""
    ratio = size / level - 1
    return min(float(ratio @ ratio) / len(size), 2.0)


def _in_steps(size: Array, smooth: Array) -> tuple[Array, tuple[int, ...]]:
    """Split the sizes where their mean jumps; return ``smooth`` and no breaks if it fits better."""
    n = len(size)
    sums = np.append(0.0, size.cumsum())
    price = 1.5 * np.log(n) * _dispersion(size, smooth)

    def cost(start: Any, stop: Any) -> Any:
        return (stop - start) * np.log((sums[stop] - sums[start]) / (stop - start))

    edges = [0, n]
    total = float(n)
    for _ in range(4):
        gains = np.zeros(n)
        for start, stop in pairwise(edges):
            k = np.arange(start + 10, stop - 9)
            gains[k] = cost(start, stop) - cost(start, k) - cost(k, stop)
        if gains.max() < price:
            break
        edges = sorted([*edges, int(gains.argmax())])
        total = total - gains.max() + price
    if len(edges) == 2 or total > (np.log(smooth) + size / smooth).sum() + price:
        return smooth, ()
    level = np.repeat(np.diff(sums[edges]) / np.diff(edges), np.diff(edges))
    # A date can be a few values out, and too much weight does more harm than too little.
    level[5:-5] = np.maximum(level[5:-5], np.maximum(level[:-10], level[10:]))
    return level, tuple(edges[1:-1])


def _by_phase(size: Array, phase: Array) -> Array | None:
    """Return the mean size in each part of the season, if they differ."""
    counts = np.bincount(phase)
    level = ((np.bincount(phase, size) + 2) / (counts + 2))[phase]
    gain = len(size) - (np.log(level) + size / level).sum()
    return level if gain > (_LEAST_GAIN + len(counts)) * _dispersion(size, level) else None


def volatility(errors: Array, phase: Array | None, ties: float) -> Volatility:
    """Multiply a seasonal, a slow and a fast factor, each only if the sizes call for it.

    ``ties`` is the share of values that repeat the one before.
    """
    # A spike must not pass for a spell of high variance, so each size is capped by its neighbours'.
    # Nor must a run of equal values, which any high d fits perfectly, take all the weight.
    work = np.empty((4, len(errors)))
    kernels.sizes.capped_sizes(errors, _CAP_DECAY, _CAP_GAIN, 0.02 + 3 * ties**2, work)
    size = work[0]

    level = np.ones(len(size))
    kinds = []
    breaks: tuple[int, ...] = ()
    seasonal = None if phase is None else _by_phase(size, phase)
    if seasonal is not None:
        level = seasonal
        kinds.append("seasonal")
        size = _with_mean_one(size / seasonal)
    slow = _best_level(size, _SLOW)
    if slow is not None:
        slow, breaks = _in_steps(size, slow)
        level = level * slow
        kinds.append("changing")
        size = _with_mean_one(size / slow)
    scale = level
    fast = _best_level(size, _FAST)
    if fast is not None:
        scale = level * fast
        kinds.append("clustered")
    return Volatility(level, scale, tuple(kinds), breaks)


def spread(z: Array) -> Array:
    """Return a standard deviation that the largest tenth of the values cannot move.

    It is taken along the last axis, which is kept with a length of 1.
    """
    k = int(0.9 * z.shape[-1])
    sizes = np.abs(z)
    sizes.partition(k)
    return np.maximum(sizes[..., k : k + 1] / 1.645, 1e-12)
