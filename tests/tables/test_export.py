"""Exports give their table's numbers, under Python and under real R."""

import ast
import json
import math
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcengine as mc
from support import ROOT

HOSTILE = 'a"b\'\\\n`{x}` """ #%$,é\U0001f600'
FIXTURES = ROOT / "tests" / "fixtures"


def own(function, n=(20, 40, 80, 160), **options):
    return mc.build_table(function, n=n, replications=4000, jobs=1, **options)


def hostile():
    def function(x, **axes):
        return x[:, 0] * (1 + axes["value"]) + len(axes["lambda"]) + axes["a"] + axes["é"]

    function.__name__ = '\n coding: x """\nstop("run")'
    axes = {"lambda": [HOSTILE, "b"], "value": [0, 1, 3], "a": [True, False], "é": [1]}
    return own(function, n=[5, 6], axes=axes, tail="lower")


def count(x):
    return (x > 0.5).sum(axis=1)


def student(x):
    return x.mean(axis=1) / x.std(axis=1) * x.shape[1] ** 0.5


def shipped(name):
    return lambda: mc.load_table(ROOT / "tables" / name)


def old(name):
    return lambda: mc.load_table(FIXTURES / name)


#: A table, what to export of it, and points to read: on nodes and between them.
CASES = {
    "hostile": (hostile, {}, [{"n": 5, "lambda": HOSTILE, "value": 1.7, "a": True}]),
    "extended": (
        lambda: own(student, tail="two-sided", extrapolate=True),
        {},
        [{"n": n} for n in (20, 55, 161, 10**5, math.inf)],
    ),
    "whole": (lambda: own(count, tail="two-sided"), {}, [{"n": 40}, {"n": 57}]),
    "tied": (
        lambda: own(lambda x: x[:, 0].round(3) / 3, n=40, tail="lower", d=[0, 0.2]),
        {},
        [{"n": 40, "d": 0.2}, {"n": 40, "d": 0.1}],
    ),
    "atom": (
        lambda: own(lambda x: np.maximum(x.mean(axis=1) - 0.1, 0), tail="two-sided"),
        {},
        [{"n": 21}, {"n": 40}, {"n": 111}],
    ),
    "rare": (lambda: own(lambda x: (x > 2.8).sum(axis=1), tail="lower"), {}, [{"n": 57}]),
    "jump": (
        lambda: own("kim", n=50, d=[1.2, 1.3, 1.4, 1.5, 1.6], kind=[1, 2]),
        {},
        [
            {"n": 50, "d": 1.35, "kind": 1},
            {"n": 50, "d": 1.55, "kind": 1},
            {"n": 50, "d": 1.47, "kind": 2},
        ],
    ),
    "shipped": (
        shipped("variance_ratio-c.h5"),
        {"method": "calibrated", "functional": "I", "alternative": "increase", "d": [0.3, 0.45]},
        [{"n": 119, "d": 0.33, "tau": 0.05}, {"n": 30_000, "d": 0.45, "tau": 0.123}],
    ),
    "old": (old("format-1-extended.h5"), {}, [{"n": 777, "d": 0.1, "m_exponent": 0.6}]),
    "process": (old("format-1-process.h5"), {}, [{"n": 47}]),
}


def in_r(value):
    if value is None:
        return "NULL"
    if isinstance(value, str):
        return f"intToUtf8({in_r([ord(c) for c in value])})"
    return (
        f"c({','.join(map(in_r, value))})"
        if np.ndim(value)
        else str(value).upper().replace("INF", "Inf")
    )


def run_r(path, lines):
    if not shutil.which("Rscript"):
        pytest.skip("needs R, as from the Debian package r-base-core")
    script = path.with_name("use.R")
    script.write_text("\n".join([f"source({json.dumps(str(path))})", *lines]))
    command = ["Rscript", "--vanilla", "--default-packages=NULL", script]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout.splitlines()


def call(path, requests):
    """Return the answer to each (function, query, point), as one flat array."""
    if path.suffix == ".py":
        names = runpy.run_path(path)
        return [np.ravel(names[name](query, **point)) for name, query, point in requests]
    calls = (
        f"{name}({in_r(query)}, {', '.join(f'`{k}` = {in_r(v)}' for k, v in point.items())})"
        for name, query, point in requests
    )
    lines = run_r(path, [f'cat(sprintf("%.17g", {each}), "\\n")' for each in calls])
    return [np.array(line.split(), float) for line in lines]


@pytest.fixture(scope="module", params=CASES)
def case(request):
    make, chosen, points = CASES[request.param]
    return make(), chosen, points


@pytest.mark.filterwarnings("ignore:The table has one value", "ignore:value = 1.7 was not")
@pytest.mark.parametrize("suffix", [".py", ".R"])
def test_an_export_gives_its_tables_numbers(case, suffix, tmp_path):
    (table, chosen, points), path = case, tmp_path / f"law{suffix}"
    table.export(path, **chosen)
    text = path.read_text(encoding="ascii")
    assert len(text) < 300_000 and f"seed {table.seed}" in text and "Measured error" in text
    fixed = {name: value for name, value in chosen.items() if isinstance(value, str)}
    levels = np.geomspace(table.pvalue_range[0], 0.98, 40)
    for point in points:
        critical = np.ravel(table.critical_value(levels, **fixed, **point))
        values = np.concatenate([critical, critical * 1.01, [-1e9, 1e9]])
        p, back = call(path, [("pvalue", values, point), ("critical_value", levels, point)])
        expected = table.pvalue(values, **fixed, **point)
        assert (np.abs(p - expected) <= np.where(expected < 0.01, 0.03 * expected, 0.001)).all()
        assert_allclose(back, critical, rtol=0, atol=0.002 * np.ptp(critical))


@pytest.mark.filterwarnings("ignore:The table has one value")
def test_an_export_follows_its_table_where_noisy_tails_have_crossed(tmp_path):
    table = own("kim", n=[50, 60, 70, 80], d=[0, 0.2, 0.4], extrapolate=True)
    table.export(path := tmp_path / "law.py")
    rng = np.random.default_rng(1)
    points = {"n": rng.integers(80, 400, (150, 1)), "d": rng.uniform(0, 0.4, (150, 1))}
    values = table.critical_value(np.geomspace(table.pvalue_range[0], 0.01, 25), **points)
    flat = -np.diff(np.log(values)) < 1e-4
    (p,) = call(path, [("pvalue", values, points)])
    assert flat.sum() > 20
    assert_allclose(p, table.pvalue(values, **points).ravel(), rtol=0.03)


REFUSED = {
    "outside the table, whose n is 50 to 100": {"n": 101},
    "outside the table, whose n": {"n": math.inf},
    "whole number": {"n": 60.5},
    "outside the table, whose d": {"d": 0.41},
    "outside the table, whose tau": {"tau": 0.2},
    "functional must be one of": {"functional": "R"},
    "no axis lag": {"lag": 1},
}


def test_an_export_refuses_what_its_table_does_not_cover(cli, tmp_path):
    point, table = {"n": 60, "d": 0.1, "functional": "W"}, FIXTURES / "format-1.h5"
    for name in ("law.py", "law.R"):
        assert cli("export", table, "-o", tmp_path / name)[0] == 0
    tree = ast.parse((tmp_path / "law.py").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, (ast.Import, ast.ImportFrom))]
    assert list(map(ast.unparse, imports)) == ["import numpy as np"]
    requests = {message: ("pvalue", 3.0, point | change) for message, change in REFUSED.items()}
    requests["give a value of d"] = ("pvalue", 3.0, {"n": 60, "functional": "W"})
    requests["alpha is outside"] = ("critical_value", 1e-6, point)
    requests["must be"] = ("pvalue", "3", point)
    for message, request in requests.items():
        with pytest.raises(ValueError, match=message):
            call(tmp_path / "law.py", [request])
    calls = (
        f"{name}({in_r(query)}, {', '.join(f'{k} = {in_r(v)}' for k, v in at.items())})"
        for name, query, at in requests.values()
    )
    lines = [f'cat(tryCatch({each}, error = conditionMessage), "\\n")' for each in calls]
    for message, line in zip(requests, run_r(tmp_path / "law.R", lines), strict=True):
        assert message in line


def test_an_export_stops_where_no_surface_fits_and_names_a_bad_request(tmp_path):
    with pytest.warns(UserWarning, match="no response surface"):
        table = own(count, extrapolate=True)
    table.export(path := tmp_path / "law.py")
    with pytest.raises(ValueError, match="whose n is 20 to 160"):
        call(path, [("pvalue", 50, {"n": 161})])
    with pytest.raises(ValueError, match=r"end in \.py or \.R"):
        table.export(tmp_path / "law.h5")
    for message, chosen in {"is outside": {"n": 10}, "unknown axis": {"lag": 1}}.items():
        with pytest.raises(ValueError, match=message):
            table.export(path, **chosen)
