"""Which of a block's columns holds the series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .block import Block
from .dates import MONTHS
from .source import option
from .times import counts_rows


def _list_columns(block: Block, chosen: Sequence[int]) -> str:
    listed = [f"{j + 1} {block.names[j][:40]!r}" if block.names[j] else str(j + 1) for j in chosen]
    return ", ".join(listed[:30]) + ", ..." * (len(listed) > 30)


def find_column(block: Block, column: Any) -> int:
    """Return the position of a column given by name, in any case, or by number from 1."""
    if isinstance(column, bool) or not isinstance(column, (str, int, np.integer)):
        raise ValueError(f"a column is a name or a number from 1, not {column!r}")
    if isinstance(column, str):
        for fold in (str, str.casefold):
            for names in block.headers:
                found = [j for j, name in enumerate(names) if fold(name) == fold(column.strip())]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise ValueError(
                        f"several columns have that name ({_list_columns(block, found)}); give "
                        "the number of one"
                    )
    if str(column).isdecimal() and 1 <= int(column) <= len(block.kinds):
        return int(column) - 1
    columns = _list_columns(block, range(len(block.kinds)))
    raise ValueError(f"it has no column {column!r}; its columns are {columns}")


def value_column(block: Block, times: dict[str, int]) -> int:
    """Return the only column of numbers that is neither time nor a row's number."""
    numeric = [j for j, kind in enumerate(block.kinds) if kind == "number"]
    free = [j for j in numeric if j not in times.values()]
    if len(free) > 1 and not block.names[free[0]] and counts_rows(block, free[0]):
        free = free[1:] if block.headers else free
    if len(free) == 1:
        return free[0]
    grid = not block.headers or sum(name.lower() in MONTHS for name in block.names) >= 12
    across = ", or read each line across with --column all" * grid
    raise ValueError(
        f"it has several columns of numbers ({_list_columns(block, free or numeric)}); choose with "
        f"{option('column', 'NAME|NUMBER')}{across}"
    )
