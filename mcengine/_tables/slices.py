"""One slice of a table, ready to read: its stored curves, under the laws in n that apply."""

from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.surface import column_labels
from .atoms import COLUMNS, Atoms
from .lengths.base import CurveReader, LawInN
from .lengths.extension import FittedSurfaces, StatedGrowth
from .lengths.far_tail import FarTail
from .lengths.nearest import NearestLength
from .lengths.scaling import PowerScaling
from .stored import ATOMS, NodeValues, StoredSlice

#: In the order in which they are applied: between the stored lengths first, and then past them.
_LAWS_IN_N: tuple[type[LawInN], ...] = (
    PowerScaling,
    FarTail,
    NearestLength,
    StatedGrowth,
    FittedSurfaces,
)


class Slice:
    """The part of a table at one value of each axis that is not interpolated."""

    def __init__(self, stored: StoredSlice) -> None:
        self.stored = stored
        self._laws = [law(stored) for law in _LAWS_IN_N if law.applies_to(stored)]
        self._readers: dict[str, CurveReader] = {}

    def at_all_lengths(self, field: str) -> NodeValues:
        """Return a field at the nodes that are interpolated: the stored ones and the added ones."""
        held = self.stored.read(field)
        for law in self._laws:
            held = law.add_lengths(held)
        return held

    def reader(self, field: str) -> CurveReader:
        """Return what reads a field at any point of the slice."""
        if field not in self._readers:
            reader: CurveReader = self.stored.surface(self.at_all_lengths(field))
            for law in self._laws:
                reader = law.reader(field, reader)
            self._readers[field] = reader
        return self._readers[field]

    def objection(self, point: Point) -> str | None:
        """Say why a law in n cannot serve some points, if so."""
        for law in self._laws:
            if reason := law.objection(point):
                return reason
        return None

    def atoms(self, coordinates: list[Any]) -> Atoms | None:
        """Return the atoms at the points with these coordinates, if the slice has any."""
        places, _ = self.stored.atoms
        if not len(places):
            return None
        width = COLUMNS * len(places)
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1).astype(float)
        rows = points.reshape(-1, len(coordinates))
        columns = self.reader(ATOMS).values(rows, np.tile(column_labels(width), (len(rows), 1)))
        return Atoms.from_columns(places, columns.reshape(*points.shape[:-1], width))
