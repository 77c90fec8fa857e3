"""Two laws that carry a table past its largest n: the statistic's own, and fitted surfaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.axes import Point, describe
from ..._core.layout import Array
from ..._statistics.growth import fading_allowance
from ..atoms import extend_atoms
from ..contents import open_grid
from ..stored import ATOMS, ERRORS, NodeValues, StoredSlice
from .base import LawInN
from .ordering import in_order, sorted_if_harmless
from .settling import fit_surface

#: The longest series that a table serves past its last n.
LONGEST = 10**9
#: The n that stands for the limit.
LIMIT = 10**15


def longer_lengths(last: int) -> Array:
    """Return the nodes to add after the last simulated one."""
    lengths = last * 2.0 ** np.array([1, 2, 3, 4, 6, 8, 11, 14])
    return np.array([*lengths[lengths < LONGEST], LONGEST, LIMIT])


class StatedGrowth(LawInN):
    """The statistic's `Growth` says how its quantiles move past the last n."""

    @staticmethod
    def applies_to(stored: StoredSlice) -> bool:
        return stored.contents.recipe["extrapolate"] and stored.statistic.growth.is_known

    def add_lengths(self, held: NodeValues) -> NodeValues:
        longer = longer_lengths(held.nodes["n"][-1])
        if held.field in ERRORS:  # those of the last node: the law's own error is not known
            return held.followed_by(longer, np.repeat(held.values[-1:], len(longer), axis=0))

        stored = self.stored
        known = self._without_rounding("critical_values")
        logged = stored.is_logged(known)
        to_scale = np.log if logged else np.asarray
        known = to_scale(known)
        allowance = np.zeros_like(known[-1])
        if held.field == "calibrated":
            allowance = to_scale(self._without_rounding("calibrated")[-1]) - known[-1]

        nodes = {**stored.nodes, "n": [*stored.nodes["n"], *longer]}
        extended = stored.statistic.growth.extend(stored.fixed | open_grid(nodes), known, allowance)
        noise = np.abs(stored.contents.alphas - 0.5)  # the further out, the fewer draws lie beyond
        errors = stored.read("standard_errors").values[-1]
        if logged:
            errors = errors / np.exp(known[-1])
        last = known[-1] + allowance
        curves = sorted_if_harmless(extended, noise, last, 2 * errors, stored.statistic.tail)
        return held.followed_by(longer, np.exp(curves) if logged else curves)

    def _without_rounding(self, field: str) -> Array:
        """Interpolate each n's curves to unrounded fractions, to keep rounding out of the fit."""
        stored = self.stored
        held = stored.read(field)
        log_n = np.log(stored.nodes["n"]).reshape(-1, *[1] * (len(stored.nodes) - 1))
        unrounded = stored.coordinates({**stored.nodes, "n": [LIMIT]})[1:]
        points = np.stack(np.broadcast_arrays(log_n, *unrounded), axis=-1)
        points = points.reshape(-1, len(stored.nodes))
        alphas = np.tile(stored.contents.alphas, (len(points), 1))
        return stored.surface(held).values(points, alphas).reshape(held.values.shape)


@dataclass(frozen=True)
class _Predictions:
    """The surfaces of a slice at `longer_lengths`, as [n, ..., level]."""

    values: Array
    errors: Array
    #: Why no surface fits, by a cell's place on the axes other than n.
    objections: dict[tuple[int, ...], str]


class FittedSurfaces(LawInN):
    """Nobody has stated a law in n, so a response surface is fitted at each level of each cell."""

    @staticmethod
    def applies_to(stored: StoredSlice) -> bool:
        is_known = stored.statistic.growth.is_known
        return stored.contents.recipe["extrapolate"] and not is_known

    def add_lengths(self, held: NodeValues) -> NodeValues:
        stored = self.stored
        longer = longer_lengths(held.nodes["n"][-1])
        if held.field == ATOMS:
            n = np.array(stored.nodes["n"], float)
            columns = stored.read(ATOMS).values
            values = extend_atoms(n, columns, longer, stored.contents.replications)
        elif held.field in ERRORS:
            # A level that had to be replaced is no better known than the distance that it moved.
            moved = self._curves("critical_values") - self._predictions.values
            values = np.hypot(self._predictions.errors, moved)
        else:
            values = self._curves(held.field)
        return held.followed_by(longer, values)

    def objection(self, point: Point) -> str | None:
        stored = self.stored
        is_past = point["n"] > stored.nodes["n"][-1]
        if not np.any(is_past):
            return None
        other_axes = {name: nodes for name, nodes in stored.nodes.items() if name != "n"}
        for cell, reason in self._predictions.objections.items():
            # A point relies on a cell if it lies short of that cell's neighbours on every axis.
            relies_on_cell = is_past
            at = dict(stored.fixed)
            for (name, nodes), i in zip(other_axes.items(), cell, strict=True):
                below, at[name], above = [-np.inf, *nodes, np.inf][i : i + 3]
                is_near = (below < point[name]) & (point[name] < above)
                relies_on_cell = relies_on_cell & (is_near | (point[name] == at[name]))
            if np.any(relies_on_cell):
                telling = {name: at[name] for name in at if len(stored.contents.axes[name]) > 1}
                return f"at {describe(telling)}, {reason}" if telling else reason
        return None

    def _curves(self, field: str) -> Array:
        """Return the known or the calibrated curves at `longer_lengths`."""
        stored = self.stored
        last_n = stored.nodes["n"][-1]
        last = stored.read(field).values[-1]
        last_known = stored.read("critical_values").values[-1]
        allowance = fading_allowance(np.append(last_n, longer_lengths(last_n)), last - last_known)
        predicted = self._predictions
        return in_order(predicted.values + allowance, predicted.errors, last, stored.statistic.tail)

    @cached_property
    def _predictions(self) -> _Predictions:
        stored = self.stored
        n = np.array(stored.nodes["n"], float)
        longer = longer_lengths(stored.nodes["n"][-1])
        known = stored.read("critical_values").values
        known_errors = stored.read("smooth_errors").values
        values = np.empty((len(longer), *known.shape[1:]))
        errors = np.empty_like(values)
        objections = {}
        for cell in np.ndindex(known.shape[1:-1]):
            along_n = (slice(None), *cell)
            curves = known[along_n]
            fit = fit_surface(n, curves, known_errors[along_n], stored.contents.alphas)
            values[along_n], errors[along_n] = fit.at(longer)
            if fit.objection:
                objections[cell] = fit.objection
                # The cell is never served, but its first added node sets a slope inside the table.
                step = (curves[-1] - curves[-2]) / np.log2(n[-1] / n[-2])
                values[along_n] = curves[-1] + step
        return _Predictions(values, errors, objections)
