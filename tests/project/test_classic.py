"""The script that regenerates the classic tables."""

import re
import runpy
import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose

from support import ROOT

FOLDER = ROOT / "scripts" / "replicate"


def test_its_fast_statistics_equal_their_definitions():
    fast = runpy.run_path(FOLDER / "classic_statistics.py")
    slow = runpy.run_path(ROOT / "examples" / "dickey_fuller.py")["dickey_fuller"]
    e = np.random.default_rng(1).normal(size=30)
    x, splits = e.cumsum(), range(1, 30)
    for trend in ("n", "c", "ct"):
        assert_allclose(fast["dickey_fuller"](x, trend), slow(np.append(0, x), trend=trend))
    shortest = 10  # rows: [30 (0.01 + 1.8 / sqrt(30))]
    windows = [[slow(x[i:j]) for j in range(i + shortest + 1, 31)] for i in range(30 - shortest)]
    assert_allclose(fast["sadf"](x, False), max(windows[0]))
    assert_allclose(fast["sadf"](x, True), max(map(max, windows)))
    z = (e - e.mean()) / e.std(ddof=1)
    snht = max(k * z[:k].mean() ** 2 + (30 - k) * z[k:].mean() ** 2 for k in splits)
    assert_allclose(fast["snht"](e[None], divisor="n - 1"), snht)
    signs = [np.sign(e[:k, None] - e[k:]).sum() for k in splits]
    assert fast["pettitt"](e[None]) == max(map(abs, signs))
    assert fast["pettitt"](e[None], sides=1) == max(0, *signs)


def test_it_finds_that_pettitts_printed_values_are_one_sided():
    command = [sys.executable, FOLDER / "classic.py", "--quick", "--jobs=1", "--only", "pettitt"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.search(r"two-sided +0 of 6 .*\n.*one-sided +6 of 6", done.stdout)
