"""The command line."""

import io
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from support import ROOT, same_bits

NILE, INFLATION = (ROOT / "examples" / name for name in ("nile_flow.csv", "us_inflation.csv"))


def test_build_then_look_up_and_test(cli, tmp_path):
    path = tmp_path / "t.h5"
    flags = ["--n", 202, "--d", "-0.4:1.2:0.4", "--replications", "1e3", "--seed", 3]
    status, out, err = cli("build", "variance-ratio", *flags, "-o", path)
    table = mc.build_table(
        "variance_ratio", n=202, d="-0.4,0,0.4,0.8,1.2", replications=1000, seed=3
    )
    assert (status, out) == (0, f"{table}\n") and "%|" not in err
    assert same_bits(mc.load_table(path), table)
    value = table.critical_value(0.05, d=-0.1)
    assert cli("lookup", path, "--alpha", 0.05, "--d", -0.1)[1] == f"{value:.6g}\n"
    assert cli("lookup", path, "--value", value, "--d", -0.1)[1] == "0.05\n"
    assert cli("lookup", path, "--value", 1e9, "--d", 0)[1] == "< 0.001\n"
    result = mc.variance_ratio_test(mc.read_series(INFLATION), table=path)
    status, out, err = cli("test", "variance-ratio", INFLATION, "--table", path)
    assert out == f"{result}\n" and "inflation: 202 values, 1959-Q2 to 2009-Q3; 0 rows" in err


def test_a_dry_run_writes_nothing(cli, tmp_path):
    flags = ["--n", "50,100", "--d", "0:0.4:0.1", "-o", tmp_path / "t.h5", "--dry-run"]
    status, out, _ = cli("build", "kim", *flags, "--precision", 0.01)
    assert status == 0 and "Cells         10 (2 n × 5 d)" in out and "seconds" in out
    assert not list(tmp_path.iterdir())


def test_lookup_in_the_shipped_tables(cli):
    found = json.loads(cli("lookup", "cusum-ratio", "--value", 5, "--n", 500, "--json")[1])
    assert found["pvalue"] == mc.pvalue("cusum_ratio", 5, n=500) and not found["pvalue_is_bound"]


@pytest.mark.parametrize(
    ("command", "function", "options"),
    [
        ("test cusum-ratio --d estimated", mc.cusum_ratio_test, {"d": None}),
        ("test periodogram --m-exponent 0.7", mc.periodogram_test, {"m_exponent": 0.7}),
        ("test likelihood-ratio --trend ct", mc.likelihood_ratio_test, {"trend": "ct"}),
        ("test star --replications 19", mc.star_test, {"replications": 19}),
        ("estimate d --bounds -0.2,1", mc.estimate_d, {"bounds": (-0.2, 1)}),
        ("estimate break", mc.estimate_break, {}),
        ("estimate star --c estimated", mc.fit_star, {"c": None}),
        ("estimate bai-perron --breaks estimated", mc.bai_perron, {"breaks": None}),
    ],
)
def test_commands_mirror_the_functions(cli, command, function, options):
    expected = function(mc.read_series(INFLATION), **options)
    assert json.loads(cli(*command.split(), INFLATION, "--json")[1]) == expected.to_dict()
    assert cli(*command.split(), INFLATION)[1] == f"{expected}\n"


def test_simulate_pipes_into_estimate(cli, monkeypatch):
    out = cli("simulate", "Farima(0.3, ar=0.2) + MeanShift(1)", "--n", 300, "--seed", 4)[1]
    x = (mc.Farima(0.3, ar=0.2) + mc.MeanShift(1)).sample(300, rng=4)
    assert_array_equal(np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1)[:, 1], x)
    monkeypatch.setattr(sys, "stdin", io.StringIO(out))
    assert_allclose(json.loads(cli("estimate", "d", "-", "--json")[1])["d"], mc.estimate_d(x).d)


def test_power_and_pictures(cli, tmp_path):
    flags = ["--n", "100,200", "--replications", 300, "-o", tmp_path / "p.csv"]
    cli("power", "kim", "MemoryBreak(0, 0.4)", *flags, "--plot", tmp_path / "p.png")
    study = mc.rejection_rate("kim", mc.MemoryBreak(0, 0.4), n=[100, 200], replications=300)
    assert (tmp_path / "p.csv").read_text() == study.to_csv()
    cli("test", "cusum-ratio", NILE, "--plot", tmp_path / "t.png")
    cli("show", "kim-c", "--n", 500, "--plot", tmp_path / "s.png")
    assert all((tmp_path / f"{name}.png").read_bytes()[1:4] == b"PNG" for name in "pts")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("build kimm --n 50 -o t.h5", "did you mean 'kim'"),
        ("build kim --n 50 --taus 0.1 -o t.h5", "did you mean '--tau'"),
        ("build kim --n 50 --delta 0.1 -o t.h5", "unknown axis 'delta'"),
        ("build kim --n fifty -o t.h5", "n must be a whole number"),
        ("build kim --n 50", "-o FILE"),
        ("build kim --n 50 -o NILE", "exists and is not a table"),
        ("build missing.toml -o t.h5", "missing.toml: No such file"),
        ("show missing.h5", "missing.h5: No such file"),
        ("show NILE", "not an mcengine table"),
        ("show kim-c --rows foo", "unknown axis 'foo'"),
        ("lookup kim --n 500", "give --alpha"),
        ("lookup kim --n 500 --alpha five", "alpha must be a number"),
        ("test kim .", "Is a directory"),
        ("test kim NILE --delta 0.1", "--delta does not apply to test kim"),
        ("test kim NILE --column depth", "1 'year', 2 'volume'"),
        ("test kim NILE --plot p.doc", "must be one of 'png'"),
        ("estimate d NILE --bounds 1", "bounds must be a pair"),
        ("simulate Farima() --n 5", "cannot read the process"),
        ("power kim Farima(0)", "n is required"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(cli, tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    nile = shutil.copy(NILE, tmp_path)
    status, out, err = cli(*(nile if word == "NILE" else word for word in command.split()))
    assert (status, out) == (2, "") and message in err


def test_a_closed_pipe_is_quiet():
    command = [sys.executable, "-m", "mcengine", "show", "kim-c", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"n,d,")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_smallest_alpha_reaches_a_far_pvalue(cli, tmp_path):
    flags = ["--n", 100, "--replications", 2000, "--jobs", 1, "--smallest-alpha", 1e-6]
    status, _, errors = cli("build", "kpss", *flags, "-o", tmp_path / "t.h5")
    assert status == 0, errors
    assert mc.load_table(tmp_path / "t.h5").pvalue_range[0] == pytest.approx(1e-6)
    status, out, errors = cli("test", "kpss", NILE, *flags[2:], "--lags", 0, "--json")
    assert status == 0, errors
    assert json.loads(out)["pvalue"] < 1e-5
