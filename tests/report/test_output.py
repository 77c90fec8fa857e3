"""Layouts and pictures."""

import csv
import html
import io
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from support import ROOT, command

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


@pytest.mark.parametrize("name", ["a\r=1+1", "a\n=1+1", "a\r\n=1+1", 'a,"b"\r'])
def test_a_line_break_in_a_name_stays_in_its_csv_cell(name):
    text = mc.screen("kpss", {name: X}).to_csv()
    _, row = csv.reader(io.StringIO(text, newline=""))
    assert row[0] == name
    assert len(pd.read_csv(io.StringIO(text, newline=""))) == 1


@pytest.mark.parametrize("form", ["markdown", "csv", "latex"])
def test_a_printed_table_loses_no_character_under_cp1252(form, tmp_path):
    axes = {"tau": [0.1, 0.2], "place": ["Łódź", "Zürich"]}
    path = tmp_path / "t.h5"
    table = mc.build_table(lambda x, tau, place: x[:, 0], n=5, axes=axes, replications=100)
    table.save(path)
    printed = command("show", path, "--format", form, PYTHONIOENCODING="cp1252").stdout
    if form == "markdown":
        assert printed.isascii()
        printed = html.unescape(printed)
        assert "τ" in printed
    assert printed == getattr(table, f"to_{form}")()


def test_a_symbol_that_the_terminal_lacks_is_spelled_out():
    done = command("show", "γ−1", PYTHONIOENCODING="cp1252")
    assert "gamma-1 is neither a file nor a shipped table" in done.stderr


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


@pytest.mark.parametrize("functional", ["W", "I"])
def test_a_result_is_drawn_with_its_break_its_statistic_and_the_critical_line(functional):
    result = mc.variance_ratio_test(pd.Series(X, range(1701, 2001)), functional=functional)
    given = pyplot.subplots(2)[1]
    top, bottom = result.plot(given)
    assert top is given[0] and top.lines[1].get_xdata()[0] == result.break_labels[0]
    assert_array_equal(bottom.lines[0].get_xydata().T, [1700 + result.splits, result.curve])
    assert bottom.lines[1].get_ydata()[0] == result.critical_values[0.05]
    on_curve = functional == "W"
    mark = bottom.collections[0].get_offsets() if on_curve else bottom.lines[2].get_xydata()
    assert mark[0, 1] == result.statistic


def test_a_statistic_in_other_units_than_its_curve_has_a_scale_of_its_own():
    result = mc.run_test(
        mc.statistic(lambda x: mc.Scan(x[0], [1, 2], [90, 99])), X, replications=200
    )
    (scale,) = drawn(result.plot())[1].child_axes
    assert scale.lines[0].get_ydata()[0] == result.critical_values[0.05]
    assert scale.collections[0].get_offsets()[0, 1] == X[0]


def drawn(axes):
    """Draw a figure, and check that its legends, titles and ticks are on it and clear."""
    figure = np.ravel(axes)[0].figure
    figure.draw_without_rendering()
    for ax in figure.axes:
        words = [each.get_window_extent() for each in (ax.get_legend(), ax.title) if each]
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
            labels = (tick.label1 for tick in ticks if low <= tick.get_loc() <= high)
            boxes = [t.get_window_extent() for t in labels if t.get_visible() and t.get_text()]
            assert not any(a.padded(2).overlaps(b) for a, b in combinations(boxes, 2))
        words = [box.padded(-0.5) for box in words if box.width]
        assert not any(a.overlaps(b) for a, b in combinations([*words, ax.bbox], 2))
        assert all(figure.bbox.contains(*corner) for box in words for corner in box.corners())
    return axes


@pytest.mark.parametrize("step", ["s", "h", "D", "MS", None])
def test_no_ticks_touch_on_any_axis_of_time(step):
    index = (
        pd.date_range("2001-03-05", periods=300, freq=step) if step else range(10**7, 10**7 + 300)
    )
    drawn(mc.kim_test(pd.Series(X, index)).plot())


def test_processes_are_named_briefly_and_joined_only_along_a_number():
    def plot(processes):
        return drawn(
            mc.rejection_rate("kim", processes, n=[100, 101], replications=100).plot("process")
        )

    ax = plot([mc.MemoryBreak(0, d) for d in (0.4, 0.1, 0.2)])
    assert ax.get_xlabel() == "d₂" and list(ax.lines[0].get_xdata()) == [0.1, 0.2, 0.4]
    ax = plot([mc.Farima(0.2, ar=0.5), mc.Farima(0.2) + mc.MeanShift(1), mc.MemoryBreak(0, 0.4)])
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names[0] == "FARIMA (AR = 0.5)" and len(set(names)) == 3
    assert {each.lines[0].get_linestyle() for each in ax.containers} == {"None"}


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_bai_perron_gives_and_draws_its_residuals(trend):
    y = 1000 + 7 * X
    found, t = mc.bai_perron(y, trend=trend), np.arange(300)
    pieces = np.split(t, found.break_indices)
    fit = np.concatenate([np.polyval(np.polyfit(i, y[i], len(trend) - 1), i) for i in pieces])
    assert_allclose(found.residuals, y - fit, atol=1e-8)
    assert_allclose(found.residuals @ found.residuals, found.rss)
    top, bottom = drawn(found.plot())
    assert_allclose(np.concatenate([line.get_ydata() for line in top.lines[-3:]]), fit)
    assert_allclose(bottom.lines[0].get_ydata(), y - fit, atol=1e-8)


@pytest.mark.parametrize("method", ["nelw", "gph", "averaged-periodogram"])
def test_an_estimate_of_d_is_drawn_as_a_slope_and_beside_other_bandwidths(method):
    estimate = pickle.loads(pickle.dumps(mc.estimate_d(X, method=method, m=30)))
    top, bottom = drawn(estimate.plot())
    assert len(top.lines[0].get_xdata()) == 30
    assert_allclose(np.polyfit(*np.log(top.lines[-1].get_xydata().T), 1)[0], -2 * estimate.d)
    m, d = bottom.lines[0].get_xydata()[-1]
    assert m == 90 and d == mc.estimate_d(X, method=method, m=90).d
    assert estimate.plot(alone := pyplot.subplots()[1]) is alone


def test_the_other_pictures_show_their_numbers():
    table = mc.load_table(TABLE)
    ax = drawn(table.plot(alpha=0.05, n=100))
    d, y = ax.lines[0].get_xydata().T
    assert_allclose(y, table.critical_value(0.05, n=100, d=d, functional="I"))
    assert len(ax.collections) == 1
    study = mc.rejection_rate("kim", mc.MemoryBreak(0, 0.4), n=[200, 100], replications=200)
    assert_array_equal(drawn(study.plot()).lines[0].get_ydata(), study.rate[::-1])
    fit = mc.fit_star(mc.StarMemory(0.1, 0.4, 5).sample(500, rng=1))
    previous, d = drawn(fit.plot()).lines[0].get_xydata().T
    assert_allclose(d, fit.memory(previous))
    found = mc.estimate_break(X)
    k, ratio = drawn(found.plot())[1].lines[0].get_xydata().T
    assert k[np.argmax(ratio)] == found.break_index
