"""Names, p-values and labels of a screen, as text and as columns."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._core.layout import Array
from ..._series.order import plain

#: How many errors, or notes on some of the series, are printed.
_REMARKS = 4


def name_text(name: Any) -> str:
    """Write a name, which may be a tuple of coordinates."""
    parts = name if isinstance(name, tuple) else (name,)
    return ", ".join(f"{part:.7g}" if isinstance(part, float) else str(part) for part in parts)


def chance_text(p: float, bound: bool = False) -> str:
    """Write a p-value."""
    text = f"{p:.4f}" if p > 0.999e-4 else f"{p:.1e}"
    if not bound:
        return text
    return f"< {text}" if p < 0.5 else f"> {text}"


def cell_text(value: Any) -> str:
    """Write a value in full, or nothing for NaN and NaT."""
    text = "" if value != value else str(plain(value))
    return text.removesuffix(".0") if isinstance(value, float) else text


def as_column(labels: list[Any]) -> Array:
    """Keep dates as dates and numbers as numbers, with NaT or NaN for None. All else is text."""
    kinds = {type(label) for label in labels} - {type(None)}
    if kinds == {np.datetime64}:
        return np.array(labels, "datetime64")
    if all(issubclass(kind, np.number) for kind in kinds):
        return np.array(labels, float)
    return np.array(["" if label is None else str(plain(label)) for label in labels], object)


def summarise(remarks: Iterable[tuple[Any, str]], everyone: int | None = None) -> list[str]:
    """Give the commonest remarks, each with the series that it is about, unless that is all."""
    about = defaultdict(list)
    for name, text in remarks:
        about[text].append(name)
    ranked = sorted(about.items(), key=lambda each: -len(each[1]))
    lines = []
    shown = _REMARKS + sum(len(names) == everyone for _, names in ranked)
    for text, names in ranked[:shown]:
        who = "; ".join(map(name_text, names[:2]))
        if len(names) > 2:
            who += f" and {len(names) - 2:,} more"
        lines.append(text if len(names) == everyone else f"{who}: {text}")
    rest = len({name for _, names in ranked[shown:] for name in names})
    if rest:
        lines.append(f"The saved table has others, for {rest:,} series.")
    return lines
