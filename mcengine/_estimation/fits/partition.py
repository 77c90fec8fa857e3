"""Reading the least-squares partitions of a series out of their dynamic programme."""

from ..._core.layout import Array

#: The programme takes O(n²) time for each break but the last.
MAX_LENGTH = 200_000


def trace_back(previous: Array, count: int) -> tuple[int, ...]:
    """Return the best ``count`` breaks, from the first output of ``best_partitions``."""
    ends = [previous.shape[1] - 1]
    for b in range(count, 0, -1):
        ends.append(int(previous[b, ends[-1]]))
    return tuple(ends[:0:-1])
