"""Lengths added between a table's own, for the levels of its far tail.

A far quantile moves with n much faster than the body of its law does, as Student's does with few
degrees of freedom, and a cubic in log n would miss it.
"""

import numpy as np

from ..._core.layout import Array
from ..._core.surface import interpolate_along
from ..stored import ATOMS, ERRORS, NodeValues, StoredSlice
from .base import LawInN
from .scaling import finer_lengths

#: The scales of n that compete: log n, and n to minus these powers.
_POWERS = (0.0, 0.5, 1.0)


class FarTail(LawInN):
    """Interpolates the log of each far quantile's distance from the end of the body.

    It does so on the scale of n that best predicts each stored length from the others.
    """

    @staticmethod
    def applies_to(stored: StoredSlice) -> bool:
        return stored.contents.body_end > 0 and len(stored.nodes.get("n", ())) > 2

    def add_lengths(self, held: NodeValues) -> NodeValues:
        if held.field in ERRORS:
            return held
        stored = self.stored
        n = np.array(stored.nodes["n"], float)
        lengths = finer_lengths(stored.nodes["n"])
        values = held.values
        if held.nodes["n"] != lengths:  # no earlier law has added them
            values = _interpolate(n, values, np.array(lengths), power=0.0)
        if held.field == ATOMS:
            return held.with_lengths(lengths, values)

        first_in_body = int(np.searchsorted(stored.contents.alphas, stored.contents.body_end))
        curves = stored.sign * stored.read(held.field).values
        distances = curves[..., :first_in_body] - curves[..., [first_in_body]]
        is_open = (distances > 0).all(axis=(0, -1), keepdims=True)  # and not closed by an atom
        logs = np.log(np.where(is_open, distances, 1.0))
        power = min(_POWERS, key=lambda power: _prediction_error(n, logs, power))
        found = np.exp(_interpolate(n, logs, np.array(lengths), power))

        far = values[..., [first_in_body]] + stored.sign * found
        values = values.copy()
        values[..., :first_in_body] = np.where(is_open, far, values[..., :first_in_body])
        return held.with_lengths(lengths, values)


def _interpolate(n: Array, values: Array, lengths: Array, power: float) -> Array:
    """Carry values[n, ...] to other lengths, by cubics in log n or in n^-power."""

    def scale(lengths: Array) -> Array:
        rising: Array = -(lengths**-power) if power else np.log(lengths)
        return rising

    rows = values.reshape(len(n), -1)
    found = interpolate_along(scale(n), rows, scale(lengths.astype(float)))
    return found.reshape(len(lengths), *values.shape[1:])


def _prediction_error(n: Array, values: Array, power: float) -> float:
    """Return the sum of squared errors in predicting each inner length from all the others."""
    total = 0.0
    for i in range(1, len(n) - 1):
        predicted = _interpolate(np.delete(n, i), np.delete(values, i, axis=0), n[[i]], power)
        total += float(np.sum((predicted[0] - values[i]) ** 2))
    return total
