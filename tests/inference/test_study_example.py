"""A study as its author meets it: the example's paper, and the command line."""

import runpy
import shutil
import subprocess

import numpy as np
import pytest

import mcengine as mc
from support import ROOT

EXAMPLE = ROOT / "examples" / "unit_root_study.py"


def test_the_example_writes_a_section_that_compiles(tmp_path, monkeypatch):
    pytest.importorskip("statsmodels")
    assert len(EXAMPLE.read_text().splitlines()) < 60
    monkeypatch.chdir(tmp_path)
    size, power, bias = runpy.run_path(str(EXAMPLE))["write_section"](replications=32)
    assert size.rate[0, 0] > 0.4  # Dickey and Fuller's test fails under a negative MA root
    assert np.all(power.rate[:, -1] > power.rate[:, 0])
    assert abs(bias.bias[0, 1] + 5.38 / 100) < 3 * bias.se["bias"][0, 1]  # E n(root - 1) -> -5.38
    if not shutil.which("pdflatex"):
        pytest.skip("needs TeX, as from the Debian package texlive-latex-recommended")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "section"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log


def test_the_command_line_takes_the_parameters_of_a_process(cli):
    flags = [
        "--d1",
        "0",
        "--d2",
        "0.2,0.4",
        "--n",
        "100",
        "--replications",
        "500",
        "--format",
        "csv",
    ]
    arguments = {"n": 100, "d1": 0, "d2": [0.2, 0.4], "replications": 500}
    study = mc.rejection_rate("kim", mc.MemoryBreak, size_adjusted={"d2": 0}, **arguments)
    for null in ("d2=0", "MemoryBreak(d1=0, d2=0)"):
        _, printed, _ = cli("power", "kim", "MemoryBreak", *flags, "--size-adjusted", null)
        assert printed == study.to_csv()
    flags[2:4] = ["--d2=0.2, 0.4"]
    assert cli("power", "kim", "MemoryBreak", *flags, "--size-adjusted=d2=0")[1] == study.to_csv()
    status, _, errors = cli("power", "kim", "MemoryBreak", *flags, "--att", "0.3")
    assert status == 2 and "did you mean 'at'" in errors
