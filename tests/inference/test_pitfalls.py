"""Faults that are known from other tools for tests and tables."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcengine as mc

NOISE = np.random.default_rng(4).standard_normal(120)


def first(x):
    return x[:, 0]


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_a_bound_points_the_right_way_and_the_edge_is_inside(tail, sign):
    test = mc.statistic(first, batch=True, tail=tail)
    table = mc.build_table(test, n=40, replications=100_000, jobs=1)
    for p, outwards, mark in zip(table.pvalue_range, (sign, -sign), "<>", strict=True):
        for step in (-1, 0, 1):
            x = np.append(table.critical_value(p) + 0.2 * step * outwards, NOISE[:39])
            result = mc.run_test(test, x, table=table)
            assert result.pvalue_is_bound == (step > 0) == (f"{mark} {p:g}" in str(result))
            assert result.reject == (mark == "<")
            assert np.isclose(result.pvalue, p, rtol=1e-9, atol=0) == (step >= 0)


def test_the_pvalue_of_a_count_includes_its_ties():
    test = mc.statistic(lambda x: (x > 0).sum(axis=1), batch=True)
    table = mc.build_table(test, n=20, replications=100_000, jobs=1)
    counts = np.array([10, 11, 14])
    exact = stats.binom.sf(counts - 1, 20, 0.5)  # 0.588 for 10 or more
    errors = np.sqrt(exact * (1 - exact) / 100_000)
    assert (np.abs(table.pvalue(counts) - exact) < 4 * errors).all()


def test_the_same_call_twice_gives_the_same_result():
    test = mc.statistic(first, batch=True)
    once, again = (mc.run_test(test, NOISE, replications=2000) for _ in range(2))
    assert once.pvalue == again.pvalue and f"seed {once.seed}" in str(once)


def test_a_table_is_read_while_it_is_rebuilt(tmp_path):
    path = tmp_path / "t.h5"
    old = mc.build_table(first, n=9, replications=1000, jobs=1, path=path).critical_value(0.05)

    def shifted(x):
        return x[:, 0] + 100 * mc.load_table(path).critical_value(0.05)

    new = mc.build_table(shifted, n=9, replications=1000, jobs=1, path=path)
    assert_allclose(new.critical_value(0.05), 101 * old, rtol=1e-3)


def test_workers_do_not_start_threads_of_their_own(monkeypatch, tmp_path):
    names = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL")]
    for name in names:
        monkeypatch.setenv(name, "7")

    def threads(x):
        (tmp_path / str(os.getpid())).write_text(" ".join(os.environ[name] for name in names))
        return x[:, 0]

    mc.build_table(threads, n=[200, 300], replications=20_000, jobs=2)
    workers = [path for path in tmp_path.iterdir() if path.name != str(os.getpid())]
    assert {path.read_text() for path in workers} == {"1 1 1"}
