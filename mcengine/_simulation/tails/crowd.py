"""Adaptive multilevel splitting (Cérou and Guyader, 2007), for one crowd of noises.

The less extreme half of the crowd is dropped, and the rest is copied. The copies then wander under
the Gaussian law, but never back across the level. Each such stage halves the tail probability.

A member that is dropped is recorded with a weight. The weight beyond any value is an unbiased
estimate of its tail probability, ties or none (Bréhier, Gazeau, Goudenège, Lelièvre and Rousset,
2016).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

import mcengine_kernels as kernels
from mcengine_kernels import LANES

from ..._core.layout import Array

#: The members of a crowd.
SIZE = 512
#: The moves in a stage of a smooth statistic, for forecasts.
USUAL_MOVES = 5

_FEWEST_MOVES = 3
_MOST_MOVES = 30
#: A crowd has stopped mixing once so many stages in a row have taken all their moves.
_MOST_UNMIXED = 3
#: A crowd has mixed when its members' ranks have this correlation with their ranks at the start.
_MIXED = 0.3
#: The share of proposals that the size of the step aims to have accepted.
_ACCEPTED = 0.35
_FIRST_STEP = 0.7


class Ending(IntEnum):
    """Why a crowd cannot be trusted further."""

    ARRIVED = 0
    TIES = 1
    NO_MIXING = 2
    NOT_FINITE = 3


@dataclass(frozen=True)
class Trail:
    """All the members that a crowd has dropped, and its last ones."""

    #: As outputs[output, member]. The first output is the one that was split on.
    outputs: Array
    weights: Array
    ending: Ending
    #: The level at which it stalled or stopped mixing, or else infinity.
    valid_to: float


class _Stuck(Exception):
    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class Crowd:
    """Noises that climb the upper tail of a function.

    Parameters
    ----------
    evaluate : callable
        Maps noise[group, t, lane] to outputs[output, member]. The first output is split on.
    fresh : callable
        Returns new standard normal noise for one batch. The batches make up `SIZE` members.
    rng : numpy.random.Generator
        Chooses whom to copy.
    """

    def __init__(
        self,
        evaluate: Callable[[Array], Array],
        fresh: Callable[[], Array],
        rng: np.random.Generator,
    ) -> None:
        self._evaluate = evaluate
        self._fresh = fresh
        self._rng = rng
        self._step = _FIRST_STEP
        batches = [fresh()]
        self._batch_size = len(batches[0]) * LANES
        batches += [fresh() for _ in range(SIZE // self._batch_size - 1)]
        self._outputs = np.concatenate([evaluate(batch) for batch in batches], axis=1)
        self._noise = np.concatenate(batches)

    def climb(self, smallest: float) -> Trail:
        """Split until about half of the crowd lies beyond the tail probability ``smallest``."""
        outputs = []
        weights = []
        probability = 1.0  # of lying beyond the level
        level = -math.inf
        ending = Ending.ARRIVED
        valid_to = math.inf
        unmixed = 0
        try:
            _require_finite(self._outputs)
            while probability > 2 * smallest:
                level = float(np.sort(self._outputs[0])[SIZE // 2 - 1])
                is_dropped = self._outputs[0] <= level
                if is_dropped.all():
                    raise _Stuck(Ending.TIES)
                outputs.append(self._outputs[:, is_dropped])
                weights.append(np.full(is_dropped.sum(), probability / SIZE))
                share_kept = 1 - float(is_dropped.mean())
                probability *= share_kept
                self._replace(is_dropped)
                # A crowd that has stopped mixing goes on, since the others may not have.
                moves = _MOST_MOVES if ending == Ending.ARRIVED else USUAL_MOVES
                unmixed = 0 if self._mix(level, share_kept, moves) else unmixed + 1
                if unmixed == _MOST_UNMIXED and ending == Ending.ARRIVED:
                    ending = Ending.NO_MIXING
                    valid_to = float(outputs[-_MOST_UNMIXED][0].max())
        except _Stuck as stuck:
            if ending == Ending.ARRIVED or stuck.ending == Ending.NOT_FINITE:
                ending = stuck.ending
                valid_to = min(valid_to, level)
        outputs.append(self._outputs)
        weights.append(np.full(SIZE, probability / SIZE))
        return Trail(np.concatenate(outputs, axis=1), np.concatenate(weights), ending, valid_to)

    def _replace(self, is_dropped: Array) -> None:
        """Put copies of the other members in the places of those dropped, as evenly as can be."""
        places = np.flatnonzero(is_dropped)
        parents = np.resize(self._rng.permutation(np.flatnonzero(~is_dropped)), len(places))
        self._outputs[:, places] = self._outputs[:, parents]
        by_member = self._noise.swapaxes(1, 2)
        by_member[np.divmod(places, LANES)] = by_member[np.divmod(parents, LANES)]

    def _mix(self, level: float, share_kept: float, most: int) -> bool:
        """Move the members until they have forgotten their parents, and say if they have."""
        at_start = _ranks(self._outputs[0])
        # Ties leave fewer parents, whose more numerous copies take longer to part.
        fewest = round(_FEWEST_MOVES * -math.log2(share_kept))
        for moves in range(1, most + 1):
            accepted = self._move(level)
            self._step = min(self._step * math.exp(accepted - _ACCEPTED), 1.0)
            if moves >= fewest and _correlation(at_start, _ranks(self._outputs[0])) < _MIXED:
                return True
        return False

    def _move(self, level: float) -> float:
        """Propose a move to every member, and return the share that is accepted.

        The proposal leaves the Gaussian law as it is, so only the level can refuse it.
        """
        accepted = 0
        for first in range(0, SIZE, self._batch_size):
            last = first + self._batch_size
            noise = self._noise[first // LANES : last // LANES]
            proposal = self._fresh()
            proposal *= self._step
            proposal += math.sqrt(1 - self._step**2) * noise
            outputs = self._evaluate(proposal)
            _require_finite(outputs)
            is_accepted = outputs[0] > level
            by_lane = is_accepted.reshape(-1, LANES).astype(np.float64)
            kernels.selection.copy_chosen(proposal, by_lane, noise)
            np.copyto(self._outputs[:, first:last], outputs, where=is_accepted)
            accepted += int(is_accepted.sum())
        return accepted / SIZE


def _require_finite(outputs: Array) -> None:
    if not np.isfinite(outputs).all():
        raise _Stuck(Ending.NOT_FINITE)


def _ranks(values: Array) -> Array:
    """Return ranks about their mean. Tied values share one."""
    ranks = np.searchsorted(np.sort(values), values)
    centred: Array = ranks - ranks.mean()
    return centred


def _correlation(first: Array, second: Array) -> float:
    """Return the correlation of centred values, or 0 where either are constant."""
    scale = math.sqrt((first @ first) * (second @ second))
    return float(first @ second) / scale if scale else 0.0
