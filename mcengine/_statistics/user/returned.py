"""What a user's function may return: numbers or Scans, for one output or for several."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._core import checks
from ..._core.layout import Array
from ..definition import NO_BREAK


class Scan(NamedTuple):
    """What a statistic returns in place of a number, if it has a curve to show.

    A function of a batch returns one Scan for all its paths. The statistic, the curve and the break
    index then have a first axis over the paths.

    Attributes
    ----------
    statistic : float
    splits, curve : ndarray
        The scanned k, each a number of observations before a split, and the quantity at each.
    break_index : int, optional
        The number of observations before the likeliest break.
    """

    statistic: float
    splits: Any
    curve: Any
    break_index: int | None = None


@dataclass(frozen=True)
class Output:
    """One output of a function, for some paths."""

    values: Array
    #: Whether the function gave True or False.
    is_boolean: bool = False
    #: A Scan for each path, or one for all of them, if the function gave such.
    scans: list[Scan] | Scan | None = None

    def curves(self, name: str) -> tuple[Array, Array] | None:
        """Return the splits, and the curves as values[path, split]."""
        if self.scans is None:
            return None
        if isinstance(self.scans, Scan):
            splits = np.asarray(self.scans.splits)
            if splits.ndim == 2 and (splits == splits[0]).all():
                splits = splits[0]
            curves = np.asarray(self.scans.curve, float)
            if splits.ndim != 1 or curves.shape != (len(self.values), len(splits)):
                raise ValueError(
                    f"the Scan of {name} must have a curve for each path with a value for each "
                    f"split, not the shape {curves.shape} for the splits {splits.shape}"
                )
            return splits, curves
        splits = np.asarray(self.scans[0].splits)
        for scan in self.scans:
            if splits.ndim != 1 or np.shape(scan.curve) != np.shape(scan.splits):
                raise ValueError(
                    f"the Scan of {name} must have a value of its curve for each split, not "
                    f"the shapes {np.shape(scan.curve)} and {np.shape(scan.splits)}"
                )
            if scan.splits is not splits and not np.array_equal(scan.splits, splits):
                raise ValueError(f"the splits of {name} differ from one series to another")
        return splits, np.array([scan.curve for scan in self.scans], float)

    def breaks(self, n: int) -> Array | None:
        """Return each path's break index."""
        if self.scans is None:
            return None
        if not isinstance(self.scans, Scan):
            given: Any = [scan.break_index for scan in self.scans]
        elif not np.iterable(self.scans.break_index):
            given = [self.scans.break_index] * len(self.values)
        else:
            given = self.scans.break_index
        if len(given) != len(self.values):
            raise ValueError(
                f"the Scan has {len(given)} break indices for {len(self.values)} paths"
            )
        indices = np.full(len(given), NO_BREAK)
        for i, index in enumerate(given):
            if index is not None:
                indices[i] = checks.whole("the Scan's break_index", index, 1, n - 1)
        return indices
