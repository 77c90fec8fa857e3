"""Where each series of a screen breaks: as an index, as dates, and on one axis of time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core.layout import Array
from ..._series.panel import SeriesBlock
from ..._series.series import TimeSeries, time_axis
from ..._statistics.definition import UNDATED
from .scores import Scoring


@dataclass
class Breaks:
    """The breaks by position. Those that were put off are dated when they are asked for."""

    #: These have each series' start, n and break_index.
    records: Array
    labels: list[Array | None]
    undated: list[SeriesBlock]
    scoring: Scoring

    def indices(self, positions: Array) -> Array:
        """Return the break indices of some series."""
        indices = self.records["break_index"]
        wanted = np.zeros(len(self.records), bool)
        wanted[positions] = indices[positions] == UNDATED
        for batch in self.undated if wanted.any() else ():
            if len(rows := np.flatnonzero(wanted[batch.positions])):
                found = replace(self.scoring, dated=True)(batch.part(rows))
                indices[found.positions] = found.records["break_index"]
        if not (indices == UNDATED).any():
            self.undated = []
        return np.asarray(indices[positions])

    def span(self, i: int) -> TimeSeries:
        """Return the dates of one series, with no values."""
        start, n = self.records[["start", "n"]][i]
        labels = self.labels[i]
        return TimeSeries(np.empty(n), None if labels is None else labels[start : start + n])

    def sides(self, positions: Array) -> list[list[Any]]:
        """Return the labels of the last values before the breaks, and of the first after them."""
        k = self.indices(positions)
        labels = [self.labels[i] for i in positions]
        places = list(zip(labels, k > 0, self.records["start"][positions] + k, strict=True))
        return [
            [own[at - back] if found and own is not None else None for own, found, at in places]
            for back in (1, 0)
        ]

    def times(self, positions: Array) -> tuple[Array, str]:
        """Return times[series, (start, break, end)] on an axis that all share, and its name."""
        own = self.records[positions]
        labels = [self.labels[i] for i in positions]
        places = np.column_stack([np.ones_like(own["n"]), self.indices(positions), own["n"]])
        places += own["start"][:, None]
        distinct = {id(each): each for each in labels}
        axes: dict[int, Any] = {
            key: None if each is None else time_axis(TimeSeries(each, each))
            for key, each in distinct.items()
        }
        kinds = {None if axis is None else axis.dtype.kind == "M" for axis in axes.values()}
        if kinds not in ({True}, {False}):
            return places, "last observation before the break"
        times = [axes[id(each)][at - 1] for each, at in zip(labels, places, strict=True)]
        return np.array(times), "date of the break"
