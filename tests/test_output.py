"""Layouts and pictures."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from support import ROOT

TABLE = ROOT / "tests" / "fixtures" / "format-1.h5"
X = mc.MemoryBreak(0, 0.45).sample(300, rng=1)
HOSTILE = "=<b>$\\x_&|%\x1b$"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_a_slice_in_each_format(cli):
    table, point = mc.load_table(TABLE), {"n": 100, "d": 0.1, "functional": "W"}
    value, error = table.critical_value(0.05, **point), table.standard_error(0.05, **point)
    flags = ["--n", 100, "--d", "0,0.1", "--alpha", "0.05,0.01"]
    rows = list(csv.DictReader(io.StringIO(cli("show", TABLE, *flags, "--format", "csv")[1])))
    assert len(rows) == 8 and (rows[4]["d"], rows[4]["functional"]) == ("0.1", "W")
    assert_allclose(float(rows[4]["critical_value"]), value)
    flags += ["--columns", "functional,alpha", "--digits", 1]
    cell = f"{value:.1f} ({error:.1f})"
    assert " ".join(cli("show", TABLE, *flags)[1].split("\n")[-2].split()).startswith(f"0.1 {cell}")
    assert f"| 0.1 | {cell} |" in cli("show", TABLE, *flags, "--format", "markdown")[1]
    latex = cli("show", TABLE, *flags, "--format", "latex")[1]
    for part in (f"0.1 & {cell} &", r"\cmidrule(lr){2-3}\cmidrule(lr){4-5}", r"$d$ & 5\% & 1\%"):
        assert part in latex


def test_a_users_text_stays_text(cli, tmp_path):
    path = tmp_path / "t.h5"
    axes = {"tag": [HOSTILE, "b"]}
    table = mc.build_table(lambda x, tag: x[:, 0], n=[5, 6], axes=axes, replications=100, path=path)
    assert "'=<b>" in cli("show", path, "--format", "csv")[1]
    assert r"=\<b\>\$\\x\_\&\|%" in cli("show", path, "--format", "markdown")[1]
    assert r"\$\textbackslash{}x\_\&\textbar{}\%" in cli("show", path, "--format", "latex")[1]
    assert "\x1b" not in cli("show", path)[1]
    result = mc.kim_test(pd.Series(X, [f"{HOSTILE}{i}" for i in range(300)], name=HOSTILE))
    assert "=&lt;b&gt;" in result._repr_html_() and "\x1b" not in str(result)
    for axes in (result.plot()[0], table.plot()):
        axes.figure.canvas.draw()  # mathematics that does not parse would raise


@pytest.mark.parametrize(("functional", "lines"), [("W", 2), ("I", 1)])
def test_a_result_is_drawn_with_its_break_and_critical_line(functional, lines):
    result = mc.variance_ratio_test(pd.Series(X, range(1701, 2001)), functional=functional)
    given = pyplot.subplots(2)[1]
    top, bottom = result.plot(given)
    assert top is given[0] and len(bottom.lines) == lines
    assert top.lines[1].get_xdata()[0] == result.break_labels[0]
    assert_array_equal(bottom.lines[0].get_xydata().T, [1700 + result.splits, result.curve])
    assert lines == 1 or bottom.lines[1].get_ydata()[0] == result.critical_values[0.05]


def test_the_other_pictures_show_their_numbers():
    table = mc.load_table(TABLE)
    ax = table.plot(alpha=0.05, n=100)
    d, y = ax.lines[0].get_xydata().T
    assert_allclose(y, table.critical_value(0.05, n=100, d=d, functional="I"))
    assert len(ax.collections) == 1
    study = mc.rejection_rate("kim", mc.MemoryBreak(0, 0.4), n=[200, 100], replications=200)
    assert_array_equal(study.plot().lines[0].get_ydata(), study.rate[::-1])
    fit = mc.fit_star(mc.StarMemory(0.1, 0.4, 5).sample(500, rng=1))
    previous, d = fit.plot().lines[0].get_xydata().T
    assert_allclose(d, fit.memory(previous))
    found = mc.estimate_break(X)
    k, ratio = found.plot()[1].lines[0].get_xydata().T
    assert k[np.argmax(ratio)] == found.break_index
