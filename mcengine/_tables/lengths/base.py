"""The interface of a law in n."""

from typing import Protocol

from ..._core.axes import Point
from ..._core.layout import Array
from ..stored import NodeValues, StoredSlice


class CurveReader(Protocol):
    """Reads quantile curves at points, each a row of coordinates."""

    def values(self, points: Array, alphas: Array, /) -> Array:
        """Read the curve of each of points[i] at alphas[i, :]."""

    def probabilities(self, points: Array, values: Array, /) -> Array:
        """Invert ``values``. Past a curve's ends the probability is 0 or 1."""


class LawInN:
    """What is known of a slice at lengths that were not simulated.

    With no such law, a slice is interpolated in log n, and ends at its last length. A law overrides
    only the methods that it needs. `Slice` lists the laws, in the order in which they are applied.
    """

    def __init__(self, stored: StoredSlice) -> None:
        self.stored = stored

    @staticmethod
    def applies_to(stored: StoredSlice) -> bool:
        """Say whether a slice follows this law."""
        raise NotImplementedError

    def add_lengths(self, held: NodeValues) -> NodeValues:
        """Return a field with more nodes in n, between the stored ones or past them."""
        return held

    def reader(self, field: str, usual: CurveReader) -> CurveReader:
        """Return what reads a field, given what would interpolate between its nodes."""
        return usual

    def objection(self, point: Point) -> str | None:
        """Say why the law cannot serve some points, if so."""
        return None
