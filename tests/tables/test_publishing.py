"""A printed table beside ours, and tables for a paper under real TeX."""

import csv
import io
import json
import math
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcengine as mc
from support import ROOT, Z

COUNT = 20_000


def build(function, n=(10, 20, 40, 80, 160), replications=COUNT, **options):
    return mc.build_table(function, n=n, replications=replications, jobs=1, **options)


def student(x):
    return x.mean(axis=1) / x.std(axis=1, ddof=1) * math.sqrt(x.shape[1])


def sizes_are(comparison, truth):
    return (np.abs(comparison.true_size - truth) < Z * np.sqrt(2 * np.array(truth) / COUNT)).all()


@pytest.fixture(scope="module")
def table():
    return build(student)


@pytest.fixture(scope="module")
def study():
    processes = [
        mc.Farima(0.2, ar=[0.5, 0.1], ma=0.3, innovations=mc.StudentT(5)) + mc.LinearTrend(1, 0.01),
        mc.Garch(0.1, 0.1, 0.8),
    ]
    options = {"n": [20, 30, 40, 50], "alpha": [0.1, 0.05, 0.01], "replications": 100, "jobs": 1}
    return mc.rejection_rate(student, processes, table=build(student), **options)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_wrong_printed_value_is_found_and_given_its_true_size(tail):
    sign, values = 1 if tail == "upper" else -1, [1.833, 1.645, 1.699, 1.645]
    frame = pd.DataFrame({"n": [10, 10, 30, math.inf], "alpha": 0.05, "value": values})
    table = build(student, tail=tail)
    found = table.compare(frame.assign(value=sign * frame.value))
    assert found.agrees.tolist() == [True, False, True, True]
    assert sizes_are(found, stats.t.sf(values, frame.n - 1))
    ours, error = table.critical_value(0.05, n=10), table.standard_error(0.05, n=10)
    assert_allclose(found.gap[1], (ours - sign * 1.645) / error)


def test_both_sides_ties_and_the_printed_values_own_error(table):
    rows = [{"n": 10, "alpha": 0.05, "value": value} for value in (-2.262, 1.96)]
    both = build(student, tail="two-sided").compare(rows)
    assert [point["side"] for point in both.points] == ["lower", "upper"]
    assert both.agrees.tolist() == [True, False] and sizes_are(both, [0.05, 0.0817])
    counts = build(lambda x: (x > 0).sum(axis=1), n=20)
    tied = counts.compare([{"alpha": 0.05, "value": value} for value in (14, 13)])
    assert tied.agrees.tolist() == [True, False]
    assert sizes_are(tied, stats.binom.sf([14, 13], 20, 0.5))
    exact, rough = (
        table.compare([{"n": 10, "alpha": 0.05, "value": 1.7, **more}]).gap[0]
        for more in ({}, {"replications": COUNT / 3})
    )
    assert_allclose(rough, exact / 2)


def test_the_command_compares_a_file_and_names_what_it_cannot(table, cli, tmp_path):
    table.save(ours := tmp_path / "t.h5")
    (printed := tmp_path / "p.csv").write_text("n;level;value\n10;5%;1,83\n5;5%;2,13\n20;1%;99\n")
    status, out, errors = cli("compare", ours, printed)
    assert status == 0 and "1 of 2 agree" in out and re.search(r"99\.00 .* < 0\.0\d+% +no", out)
    assert "line 3: n = 5 is outside" in errors
    rows = json.loads(cli("compare", ours, printed, "--json")[1])["rows"]
    lines = list(csv.DictReader(io.StringIO(cli("compare", ours, printed, "--format", "csv")[1])))
    assert rows[0]["ours"] == table.critical_value(0.05, n=10) and rows[1]["size_is_bound"]
    assert_allclose(float(lines[0]["true_size"]), rows[0]["true_size"])
    refused = {
        "n,alpha\n10,0.05": "needs the axes, alpha and value",
        "n,alpha,value\n10,0.05,x": "line 2: value must be a number",
        "n,alpha,value\n10,5,1.8": "line 2: alpha must lie",
        "alpha,value\n0.05,1.8": "give a value of n",
    }
    for text, message in refused.items():
        printed.write_text(text)
        status, _, errors = cli("compare", ours, printed)
        assert status == 2 and message in errors


def test_tables_studies_and_comparisons_have_all_three_formats(table, study, tmp_path):
    comparison = table.compare([{"n": n, "alpha": 0.05, "value": 1.645} for n in (10, 20)])
    first = {table: table.critical_value(0.1, n=10), study: study.rate.flat[0]}
    for each, value in (first | {comparison: comparison.ours[0]}).items():
        for write in (each.to_latex, each.to_markdown):
            text = write(path := tmp_path / "out")
            assert path.read_text(encoding="utf-8") == text and f"{value:.3f} (" in text
        assert np.isclose(pd.read_csv(io.StringIO(each.to_csv())).select_dtypes(float), value).any()


def test_a_caption_is_in_words_and_no_error_prints_as_zero():
    table = mc.load_table(ROOT / "tables" / "variance_ratio-c.h5")
    point = {"n": 400, "d": [0, 0.2], "functional": "I", "alternative": "increase", "digits": 1}
    text, other = table.to_latex(tau=0.1, **point), table.to_latex(tau=0.05, **point)
    caption, label = re.search(r"\\caption\{(.*)\}\\label\{(.*)\}", text).groups()
    assert r"$\tau$ = 0.1" in caption and "_" not in caption and label not in other
    assert "(0.0" in text and not re.search(r"\(0\.0*\)", text)
    assert r"\caption{$I_n$}\label{t:a}" in table.to_latex(
        caption="$I_n$", label="t:a", tau=0.1, **point
    )


@pytest.mark.parametrize("points", [10, 12])
def test_every_table_fits_the_page_under_real_tex(points, table, study, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("needs TeX, as from the Debian package texlive-latex-recommended")
    shipped = mc.load_table(ROOT / "tables" / "variance_ratio-c.h5")
    one = {"n": 400, "alternative": "increase"}
    tags = ["=<b>$\\x_&|%#{~^\x1b", "W" * 90, "é ñ 漢 [1]", "several long words " * 6]
    odd = build(lambda x, tag: 1e9 * x[:, 0], [5, 6], 200, axes={"tag": tags}, tail="two-sided")
    rows = [{"n": n, "alpha": 0.05, "value": 1.7} for n in (*range(10, 70), math.inf)]
    parts = [
        shipped.to_latex(**one, tau=0.1, d=[0, 0.4, 1.4], columns="functional,alpha"),
        shipped.to_latex(**one, functional="W", columns="tau"),
        shipped.to_latex(d=1.4, n=100, tau=[0.05, 0.1], digits=6),
        odd.to_latex(),
        odd.to_latex(columns="tag"),
        study.to_latex(),
        study.to_latex(columns="process"),
        table.to_latex(),
        table.compare(rows).to_latex(),
        *(table.to_latex(n=list(range(10, 10 + count))) for count in range(24, 32)),
    ]
    assert "longtable" in parts[1] and "longtable" not in parts[7]
    head = rf"\documentclass[{points}pt]{{article}}\usepackage{{booktabs,longtable}}"
    body = "\\clearpage\n".join(parts)
    (tmp_path / "paper.tex").write_text(f"{head}\\begin{{document}}\n{body}\\end{{document}}")
    for _ in range(2):  # a long table learns its widths in the first run
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-2000:]
        assert not re.findall("(?:Overfull|Float too large|.*multiply.defined).*", done.stdout)
