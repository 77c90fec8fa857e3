"""Values that a statistic takes with a large probability, between the nodes of a table.

Interpolating quantiles suits a law that moves. An atom that stays at one value, as a count's 0
does, changes its probability instead. So that probability is interpolated too, in log odds, and
it overrules the quantile curve wherever the two disagree.

Everything here is for the upper tail. The lower tail is the upper tail of minus the statistic.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.layout import Array
from .lengths.least_squares import terms_at
from .steps import Steps

#: An atom holds at least this share of the draws, and this many.
_LEAST_SHARE = 0.002
_FEWEST_DRAWS = 5
#: An atom that moves cannot be read between nodes if less than this probability lies beyond it:
#: a tiny error in its place would turn a large p-value into a small one.
_IN_THE_TAIL = 0.2
#: Log odds that move by more than this over a table's last three lengths have not settled.
_SETTLED = 0.25
#: The columns that each atom has in `tabulate_atoms`.
COLUMNS = 4


@dataclass(frozen=True)
class Atoms:
    """The atoms at some points. The probabilities and the flags are [..., atom]."""

    #: Rows of the least value, the greatest, and the slack within which a value ties with them.
    places: Array
    #: P(X >= atom) and P(X > atom).
    at: Array
    beyond: Array
    #: Whether the atom has this place at all the nodes around the point.
    stays: Array
    #: Whether a node around the point has the atom in its tail, and another has it elsewhere.
    unreadable: Array

    @classmethod
    def from_columns(cls, places: Array, columns: Array) -> Atoms:
        """Read interpolated columns, laid out as in `tabulate_atoms`."""
        at, beyond, held, in_tail = np.split(columns, COLUMNS, axis=-1)
        stays = held > 1 - 1e-9
        at_or_beyond = 1 / (1 + np.exp(-at))
        strictly_beyond = 1 / (1 + np.exp(-np.minimum(beyond, at)))
        return cls(places, at_or_beyond, strictly_beyond, stays, ~stays & (in_tail > 1e-9))

    def correct_pvalues(self, p: Array, value: Array, only_raise: bool) -> Array:
        """Hold the p-values of a curve between those of the atoms on either side of the value."""
        for j, (least, greatest, slack) in enumerate(self.places):
            stays = self.stays[..., j]
            is_beyond = value > greatest + slack
            if not only_raise:
                ceiling = np.where(is_beyond, self.beyond[..., j], self.at[..., j])
                p = np.where(stays & (value >= least - slack), np.minimum(p, ceiling), p)
            p = np.where(stays & ~is_beyond, np.maximum(p, self.at[..., j]), p)
        return p

    def correct_quantiles(self, values: Array, alpha: Array, only_raise: bool) -> Array:
        """Move critical values so that they reject just where `correct_pvalues` does."""
        for j, (least, greatest, slack) in enumerate(self.places):
            stays = self.stays[..., j]
            rejects = self.at[..., j] <= alpha
            if not only_raise:
                ceiling = np.where(rejects, least - max(2 * slack, 1e-300), greatest)
                applies = stays & (self.beyond[..., j] <= alpha)
                values = np.where(applies, np.minimum(values, ceiling), values)
            values = np.where(stays & ~rejects, np.maximum(values, greatest), values)
        return values


def tabulate_atoms(
    tallies: Sequence[Steps | None], curves: Array, alphas: Array, sign: int
) -> tuple[Array, Array]:
    """Return the places of the atoms of some cells, and columns[cell] to interpolate.

    The columns are four blocks, each with one for every atom: the log odds of P(X >= atom) and of
    P(X > atom); 1 if the cell has the atom there, or has lost it; and 1 if it lies in the cell's
    tail, amid a continuous law. A cell without ties has no tally, and only its curve is known.
    """
    cells = []
    for steps, curve in zip(tallies, curves, strict=True):
        cells.append(
            _Tally.of_steps(steps, sign) if steps else _Tally.of_curve(sign * curve, alphas)
        )
    places = _join_overlapping(np.concatenate([cell.atoms() for cell in cells]))
    columns = np.array([cell.columns(places) for cell in cells])
    # An end of a lattice that moves is left to the curves.
    _, _, held, in_tail = columns.swapaxes(0, 1)
    matters = (held.sum(axis=0) > 1) | in_tail.any(axis=0)
    return places[matters], columns[..., matters].reshape(len(cells), -1)


def extend_atoms(n: Array, columns: Array, longer: Array, replications: int) -> Array:
    """Carry columns[n, ...] to longer lengths, by a line in 1/n through the last three.

    An atom whose place or probability is still moving is marked as unreadable there.
    """
    at, beyond, held, in_tail = np.split(columns[-3:], COLUMNS, axis=-1)
    powers = np.arange(2.0)
    line = terms_at(longer, powers) @ np.linalg.pinv(terms_at(n[-3:], powers))
    log_odds = np.stack([at, beyond])
    variances = (2 + 2 * np.cosh(log_odds)) / replications
    noise = np.sqrt(variances[:, 0] + variances[:, -1])
    has_moved = np.abs(log_odds[:, -1] - log_odds[:, 0]) > _SETTLED + 3 * noise
    has_faded = np.abs(log_odds[:, -1]) > -np.log(_LEAST_SHARE / 2)
    unsettled = (has_moved & ~has_faded).any(axis=0) & (held[-1] > 0)
    stays = np.where(unsettled, 0.0, held[-2:].min(axis=0))
    matters = np.where(unsettled, 1.0, in_tail[-1])
    blocks = [np.tensordot(line, at, 1), np.tensordot(line, beyond, 1), stays, matters]
    return np.concatenate(np.broadcast_arrays(*blocks), axis=-1)


def _join_overlapping(places: Array) -> Array:
    """Merge the places that are one atom, as seen in several cells."""
    joined: list[Array] = []
    for place in places[np.argsort(places[:, 0])]:
        if joined and place[0] <= joined[-1][1] + joined[-1][2]:
            joined[-1][1:] = np.maximum(joined[-1][1:], place[1:])
        else:
            joined.append(place)
    return np.reshape(joined, (-1, 3))


@dataclass(frozen=True)
class _Tally:
    """One cell's rows, rising, each with its slack and its count."""

    places: Array
    counts: Array

    @classmethod
    def of_steps(cls, steps: Steps, sign: int) -> _Tally:
        ends = np.sort(sign * steps.rows[:, :2], axis=1)
        places = np.column_stack([ends, steps.slack])
        return cls(places[::sign], steps.rows[::sign, 2])

    @classmethod
    def of_curve(cls, falling: Array, alphas: Array) -> _Tally:
        """Stand in for a continuous law, by one draw at each of many even levels."""
        count = round(1 / max(alphas[0], 1e-4))
        values = np.interp((np.arange(count)[::-1] + 0.5) / count, alphas, falling)
        return cls(np.column_stack([values, values, np.zeros(count)]), np.ones(count))

    def _heavy(self) -> Array:
        heavy: Array = self.counts >= max(_LEAST_SHARE * self.counts.sum(), _FEWEST_DRAWS)
        return heavy

    def _isolated(self) -> Array:
        """Mark the heavy rows amid a continuous law, as against the steps of a lattice."""
        padded = np.pad(self.counts, 1)
        neighbour = np.maximum(padded[:-2], padded[2:])
        is_light = neighbour <= max(_LEAST_SHARE / 2 * self.counts.sum(), 1)
        isolated: Array = self._heavy() & is_light & (_FEWEST_DRAWS * neighbour <= self.counts)
        return isolated

    def atoms(self) -> Array:
        """Return the places of the isolated rows, and of the two end rows if they are heavy."""
        is_atom = self._isolated()
        is_atom[[0, -1]] = self._heavy()[[0, -1]]
        atoms: Array = self.places[is_atom]
        return atoms

    def columns(self, places: Array) -> Array:
        """Return [block, atom], as `tabulate_atoms` describes."""
        least, greatest, slack = places.T
        first = np.searchsorted(self.places[:, 1], least - slack)
        stop = np.searchsorted(self.places[:, 0], greatest + slack, side="right")
        draws_from = np.append(np.cumsum(self.counts[::-1])[::-1], 0)
        total = draws_from[0]
        at = (1 + draws_from[first]) / (2 + total)
        beyond = (1 + draws_from[stop]) / (2 + total)

        def holds(marked: Array) -> Array:
            """Say whether any of each atom's rows is marked."""
            running = np.append(0, np.cumsum(marked))
            found: Array = running[stop] > running[first]
            return found

        isolated = holds(self._isolated())
        at_an_end = (first == 0) | (stop == len(self.counts))
        has_it = isolated | (at_an_end & holds(self._heavy()))
        # An atom at an end has faded away if the law lies wholly to one side, and has no other.
        has_lost_it = at_an_end & ~self._has_an_atom_on_the_side(first == 0)
        in_tail = isolated & (beyond < _IN_THE_TAIL)
        return np.array([_log_odds(at), _log_odds(beyond), has_it | has_lost_it, in_tail])

    def _has_an_atom_on_the_side(self, lower: Array) -> Array:
        heavy = self._heavy()
        found: Array = np.where(lower, heavy[0], heavy[-1])
        return found


def _log_odds(p: Array) -> Array:
    odds: Array = np.log(p / (1 - p))
    return odds
