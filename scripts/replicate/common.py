"""What the replication scripts share."""

import argparse
import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mcengine._core.axes import parse_scalar

Cell = dict[str, Any]


def published(name: str) -> list[Cell]:
    """Return the printed cells of one file."""
    with (Path(__file__).parent / "published" / name).open(encoding="utf-8") as file:
        return [{k: parse_scalar(v) for k, v in row.items()} for row in csv.DictReader(file)]


def arguments(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the flags that every script has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="few replications, under a minute")
    parser.add_argument("--jobs", type=int, default=-1)
    return parser


def rate_gap(ours: float, printed: float, count: int, printed_count: int) -> float:
    """Return the difference of two simulated rates, in standard errors."""
    pooled = (ours * count + printed * printed_count + 1) / (count + printed_count + 2)
    return (ours - printed) / math.sqrt(pooled * (1 - pooled) * (1 / count + 1 / printed_count))


def print_rows(title: str, rows: Sequence[Cell]) -> None:
    """Print dictionaries with the same keys as aligned columns."""
    cells = [[f"{v:.4g}" if isinstance(v, float) else str(v) for v in row.values()] for row in rows]
    lines = [list(rows[0]), *cells]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{title}")
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))


def agreement(label: str, rows: Sequence[Cell], tolerance: float) -> Cell:
    """Summarise the cells that are not suspect: how many agree, and the largest gap."""
    gaps = [abs(row["ours"] - row["printed"]) for row in rows if row["status"] != "suspect"]
    share = f"{sum(gap <= tolerance + 1e-9 for gap in gaps) / len(gaps):.0%}"
    return {"table": label, "cells": len(gaps), f"within {tolerance}": share, "largest": max(gaps)}
