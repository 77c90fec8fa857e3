"""One series written several values to a line."""

import re

import numpy as np

from .._core.layout import Array
from .block import Block
from .dates import MONTHS
from .source import option
from .times import counts_rows


def runs_across(block: Block) -> bool:
    """Say whether the file is surely such a series: its last line is then short."""
    *full, (_, last) = block.rows
    width = len(block.kinds)
    return (
        set(block.kinds) == {"number"}
        and len(last) < width
        and all(len(cells) == width for _, cells in full)
        and not (block.headers and all(len(name.split()) == 1 for name in block.names))
        and not counts_rows(block, 0)
    )


def read_across(block: Block) -> tuple[list[str], list[int], Array | None]:
    """Return the cells and their lines, and the months of a grid that has a year to a line."""
    width = len(block.kinds)
    for line, cells in block.rows[:-1]:
        if len(cells) != width:
            raise ValueError(
                f"line {line} has {len(cells)} cells where the others have {width}; mend it, or "
                f"pass over it with {option('skip', 'LINES')}"
            )
    first = int(block.kinds[0] != "number" or (width > 1 and counts_rows(block, 0)))
    months = [MONTHS.get(name.lower()) for name in block.names[1:13]]
    monthly = first and (width == 13 or months == [*range(1, 13)])
    rows = [(line, cells[0], cells[first : 13 if monthly else None]) for line, cells in block.rows]
    if block.kinds[0] == "number" and first and float(rows[0][1]) > float(rows[-1][1]):
        rows.reverse()
    labels = [f"{year}-{i:02}" for _, year, cells in rows for i in range(1, len(cells) + 1)]
    return (
        [cell for _, _, cells in rows for cell in cells],
        [line for line, _, cells in rows for _ in cells],
        np.array(labels) if monthly and block.kinds[0] == "number" else None,
    )


def years_in_title(block: Block, count: int) -> Array | None:
    """Return the years of a title such as "Rainfall, 1813-1912", if they are as many as values."""
    for _, cells in block.above:
        for first, last in re.findall(r"\b(\d{3,4}) ?(?:-|–|to) ?(\d{4})\b", " ".join(cells)):
            if int(last) - int(first) + 1 == count:
                return np.arange(int(first), int(last) + 1)
    return None
