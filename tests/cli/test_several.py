"""The command line with several series, several outputs, a null's own parameters and curves."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mcengine as mc
from support import ROOT

CODE = """
from typing import Literal

import numpy as np

import mcengine as mc


@mc.statistic(columns=2, outputs=["slope", "gap"], batch=True)
def pair(x, *, power: Literal[1, 2, None] = None):
    first, second = x[..., 0], x[..., 1]
    slope = np.sum(first * second, axis=1) / np.sum(second**2, axis=1)
    return slope, np.mean(np.abs(first - 2 * second) ** (power or 0.5), axis=1)


def first_lag(x):
    return np.corrcoef(x[1:], x[:-1])[0, 1]


@mc.statistic(
    process=lambda phi=0.0: mc.Farima(0, ar=phi),
    nuisance=mc.Nuisance("phi", first_lag, within=(-0.5, 0.8)),
)
def mean(x):
    return x.mean() / x.std()


@mc.statistic
def bent(x, *, curve=1.0):
    return curve * x[0]
"""
FRAME = pd.DataFrame(
    np.random.default_rng(1).normal(size=(60, 3)).round(3),
    pd.period_range("2001-01", periods=60, freq="M", name="date"),
    ["A", "B", "C"],
)
FEW = ("--replications", 300, "--jobs", 1)


@pytest.fixture
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CODE)
    return runpy.run_path("mine.py")


def statistic_from(cli, *arguments):
    status, out, errors = cli("test", *arguments, *FEW, "--json")
    assert status == 0, errors
    return json.loads(out)["statistic"]


@pytest.mark.parametrize("layout", ["wide", "long", "side by side"])
def test_columns_come_in_the_order_asked(cli, code, layout):
    if layout == "wide":
        FRAME[::-1].to_csv("x.csv")
    elif layout == "long":
        FRAME.reset_index().melt("date", var_name="series").to_csv("x.csv", index=False)
    else:
        pd.concat([FRAME[name].reset_index() for name in FRAME], axis=1).to_csv(
            "x.csv", index=False
        )
    flags = ("--column", "C,a", "--output", "gap", "--power", "None")
    _, gap = code["pair"](FRAME[["C", "A"]].to_numpy()[None])
    assert_allclose(statistic_from(cli, "mine.py:pair", "x.csv", *flags), gap[0])


def test_columns_are_aligned_before_they_are_differenced(cli, code):
    frame = FRAME[["A", "B"]].copy()
    frame.iloc[:4, 0] = np.nan
    frame.iloc[30, 1] = np.nan
    frame.to_csv("x.csv")
    status, _, errors = cli("test", "mine.py:pair", "x.csv")
    assert status == 2 and "2003-07" in errors and "--missing drop" in errors
    found = statistic_from(cli, "mine.py:pair", "x.csv", "--missing", "drop", "--transform", "diff")
    slope, _ = code["pair"](frame.dropna().diff().to_numpy()[None, 1:])
    assert_allclose(found, slope[0])


def test_output_names_an_output_or_a_file(cli, code):
    build = ("build", "mine.py:pair", "--n", "20,30", "--columns", "2,3", *FEW)
    for flags, file, outputs in (
        (("--output", "slope,gap", "-o", "a.h5"), "a.h5", ["slope", "gap"]),
        (("--output", "b.h5", "--output=gap"), "b.h5", ["gap"]),
        (("--output", "c.h5", "--output-name", "gap"), "c.h5", ["gap"]),
    ):
        status, _, errors = cli(*build, *flags)
        assert status == 0, errors
        assert list(mc.load_table(file).axes["output"]) == outputs
    value = mc.load_table("a.h5").critical_value(0.05, n=30, columns=3, output="gap")
    point = ("--columns", 3, "--output", "gap")
    assert cli("lookup", "a.h5", "--n", 30, "--alpha", 0.05, *point)[1] == f"{value:.6g}\n"
    shown = cli("show", "a.h5", "--alpha", 0.05, *point, "--format", "csv")[1].splitlines()
    assert len(shown) == 3 and f"{value:.10g}" in shown[2]
    assert cli("export", "a.h5", *point, "-o", "cv.py")[0] == 0
    assert_allclose(runpy.run_path("cv.py")["pvalue"](value, n=30), 0.05, rtol=0.02)
    assert cli("show", "a.h5", *point, "--plot", "a.png")[0] == 0


@pytest.mark.parametrize("command", ["test", "screen"])
@pytest.mark.parametrize(("word", "phi"), [("0.3", 0.3), ("estimated", None)])
def test_a_parameter_of_the_null_is_a_flag(cli, code, command, word, phi):
    FRAME["A"].to_csv("x.csv")
    status, out, errors = cli(command, "mine.py:mean", "x.csv", "--phi", word, *FEW, "--json")
    assert status == 0, errors
    result = mc.run_test(code["mean"], FRAME["A"], phi=phi, replications=300)
    assert_allclose(json.loads(out)["pvalue"], result.pvalue)


def test_curve_is_a_switch_unless_it_is_the_users_option(cli, code):
    flags = ("--n", 30, *FEW, "-o", "t.h5")
    assert cli("build", f"{ROOT}/examples/gsadf.py:gsadf", *flags, "--curve")[0] == 0
    assert len(mc.load_table("t.h5").axes["split"]) > 10
    assert cli("build", "mine.py:bent", *flags, "--curve", "1,2")[0] == 0
    assert list(mc.load_table("t.h5").axes["curve"]) == [1, 2]
