"""Helpers that several test modules use."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mcengine._core.batch import Batch
from mcengine._statistics.catalogue import built_in
from mcengine._statistics.scoring import score_series
from mcengine._tables.table import law_of

ROOT = Path(__file__).parent.parent
#: Standard errors allowed in a seeded statistical test: about one false alarm in 16,000.
Z = 4.0


def shared(name):
    """Return a file of outside data, or skip the test: the project does not carry them."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs the outside file {name}")
    return path


def shared_table(name):
    return np.genfromtxt(shared(name), delimiter=",", names=True, dtype=None, encoding="utf-8")


def rate_error(p, count):
    return math.sqrt(p * (1 - p) / count)


def as_lanes(rows):
    """Lay eight rows out as one group of lanes."""
    return np.ascontiguousarray(np.asarray(rows).T[None])


def scan(family, x, d=0.0, **options):
    """Return a series' statistic and scan, without looking up a p-value."""
    family = built_in(family)
    point = {"n": len(x), "d": d, **family.complete(options)}
    scored = score_series(family, np.asarray(x, float), point)
    findings = scored.findings
    found = SimpleNamespace(
        score=scored.score,
        splits=findings.curve.splits,
        curve=findings.curve.values[0],
        break_index=findings.break_index,
        details=findings.details,
    )
    return found.score * family.factor(point), found


def score_lanes(family, rows, points, d=0.0):
    """Return statistics[point, row] by the route that simulations take."""
    family = built_in(family)
    points = [family.complete(point) for point in points]
    scores = family.scorer(rows.shape[1], points)(Batch((as_lanes(rows),), {"d": d}))
    return scores * np.array([[family.factor({**point, "d": d})] for point in points])


def same_bits(a, b):
    pairs = [
        (law_of(a).contents, law_of(b).contents, name)
        for name in ("critical_values", "standard_errors", "calibrated", "ties")
    ]
    return a.axes == b.axes and all(
        np.array_equal(getattr(x, n), getattr(y, n)) for x, y, n in pairs
    )


def python(code, **options):
    """Run code in a fresh interpreter."""
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


def command(*arguments, **variables):
    """Run the command line in a process of its own."""
    words, env = [sys.executable, "-m", "mcengine", *map(str, arguments)], os.environ | variables
    return subprocess.run(words, capture_output=True, text=True, timeout=200, env=env)


def wait_for(condition):
    """Poll until something happens. The limit only keeps a broken run from hanging."""
    for _ in range(20_000):
        if condition():
            return
        time.sleep(0.01)
    raise TimeoutError
