"""Tables that reach into a far tail, made here from exact laws."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from test_export import call

import mcengine as mc
from mcengine._tables.contents import ALPHAS, FAR_ALPHAS
from mcengine._tables.table import law_of

LENGTHS = [25, 35, 50, 70, 100, 200]
TAILS = ["upper", "lower", "two-sided"]
LEVELS = np.array([1e-10, 3.3e-10, 1e-8, 7e-7, 4e-5, 1e-4, 0.003, 0.05])


def student(x):
    return x.mean(axis=1) / x.std(axis=1, ddof=1) * math.sqrt(x.shape[1])


def exact_table(tail, function=student, quantile=None, n=LENGTHS, **recipe):
    """Build a table, and put Student's quantiles in place of its own."""
    built = mc.build_table(function, n=n, tail=tail, replications=10_000, jobs=1)
    contents = law_of(built).contents
    freedom = np.array(n)[:, None] - 1
    alphas = np.append(FAR_ALPHAS[1:], ALPHAS)
    values = stats.t.isf(alphas, freedom)
    if tail == "lower":
        values = -values
    if tail == "two-sided":
        half = np.append(FAR_ALPHAS, ALPHAS[ALPHAS <= 0.5])
        upper = stats.t.isf(half, freedom)
        alphas = np.append(half, 1 - half[-2::-1])
        values = np.hstack([upper, -upper[:, -2::-1]])
    values = values.reshape(*built.critical_values.shape[:-1], -1)
    far = replace(
        contents,
        recipe=contents.recipe | {"smallest_alpha": 1e-10} | recipe,
        alphas=alphas,
        critical_values=quantile(values) if quantile else values,
        standard_errors=0.002 * (1 + np.abs(values)),
    )
    return mc.Table(far)


def true_values(tail, levels, n):
    if tail == "two-sided":
        return np.outer([-1, 1], stats.t.isf(levels / 2, n - 1))
    return stats.t.isf(levels, n - 1) if tail == "upper" else stats.t.ppf(levels, n - 1)


@pytest.fixture(scope="module", params=TAILS)
def far(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("far") / "t.h5"
    exact_table(request.param).save(path)
    return request.param, mc.load_table(path)


def test_far_pvalues_are_right_on_and_between_the_nodes(far):
    tail, table = far
    assert table.pvalue_range[0] == 1e-10
    for n, tolerance in {25: 0.001, 100: 0.001, 29: 0.05, 60: 0.05, 140: 0.05}.items():
        ratios = table.pvalue(true_values(tail, LEVELS, n), n=n) / LEVELS
        assert_allclose(ratios, 1, atol=tolerance)
        back = table.pvalue(np.array(table.critical_value(LEVELS, n=n)), n=n)
        assert_allclose(back / LEVELS, 1, atol=1e-9)
    assert table.pvalue(-1e3 if tail == "lower" else 1e3, n=50) == 1e-10
    with pytest.raises(ValueError, match="whose alpha is 1e-10"):
        table.critical_value(1e-11, n=50)


def test_a_prepared_look_up_reaches_as_far(far):
    _, table = far
    values = np.linspace(-12, 12, 2001)
    assert_allclose(mc.pvalue_function(table, n=29)(values), table.pvalue(values, n=29), rtol=0.005)


@pytest.mark.parametrize("suffix", [".py", ".R"])
def test_an_export_reaches_as_far(far, suffix, tmp_path):
    _, table = far
    table.export(path := tmp_path / f"law{suffix}")
    values = np.linspace(-12, 12, 97)
    point = {"n": 29}
    p, critical = call(path, [("pvalue", values, point), ("critical_value", LEVELS, point)])
    assert_allclose(p, table.pvalue(values, **point), rtol=0.03)
    assert_allclose(critical, np.ravel(table.critical_value(LEVELS, **point)), rtol=0.001)


def test_a_far_tail_is_not_extended_past_the_last_length():
    table = exact_table("upper", extrapolate=True)
    assert_allclose(table.pvalue(stats.t.isf(0.01, 999), n=1000), 0.01, rtol=0.05)
    for refused in (lambda: table.pvalue(5.0, n=1000), lambda: table.critical_value(1e-6, n=201)):
        with pytest.raises(ValueError, match="not extended to tail probabilities under"):
            refused()


def test_a_law_with_an_atom_has_a_far_tail_too(tmp_path):
    table = exact_table("upper", lambda x: np.maximum(student(x), 0), lambda q: np.maximum(q, 0))
    table.export(path := tmp_path / "law.py")
    values = np.linspace(0, 9, 301)
    for n in (50, 60):
        assert_allclose(table.pvalue(stats.t.isf(1e-8, n - 1), n=n), 1e-8, rtol=0.05)
        p = table.pvalue(values, n=n)
        assert p[0] > 0.999 and (np.diff(p) <= 0).all()
        assert_allclose(call(path, [("pvalue", values, {"n": n})])[0], p, rtol=0.03)
        for alpha in LEVELS[1:]:
            assert_array_equal(values > table.critical_value(alpha, n=n), p <= alpha)


def test_a_table_says_why_its_tail_ends():
    table = exact_table("upper", tail_note="The tail ends where the draws stopped mixing.")
    assert "stopped mixing" in str(table) and "stopped mixing" in table.to_latex(alpha=1e-8)


@pytest.mark.filterwarnings("error")
def test_a_far_level_between_two_lone_lengths_comes_with_a_warning():
    table = exact_table("upper", n=[25, 50])
    assert_allclose(table.pvalue(stats.t.isf(1e-8, 24), n=25), 1e-8, rtol=0.01)
    assert_allclose(table.pvalue(stats.t.isf(0.05, 34), n=35), 0.05, rtol=0.02)
    with pytest.warns(UserWarning, match="At n = 35 the far tail"):
        table.pvalue(7.0, n=35)
    with pytest.warns(UserWarning, match="At n = 35 the far tail"):
        table.critical_value(1e-8, n=35)
