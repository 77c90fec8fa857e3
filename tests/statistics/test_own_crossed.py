"""Statistics with known laws, put through features that were made for other statistics."""

from runpy import run_path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcengine as mc
from mcengine._cli.entry import main
from support import Z, rate_error

COUNT = 20_000


def squares(x):
    return (x * x).sum(axis=1)


def positives(x):
    return (x > 0).sum(axis=1)


def signed_sum(x, *, negated=False):
    return x.sum(axis=1) * (-1 if negated else 1)


@pytest.mark.parametrize(
    ("function", "law"),
    [
        (squares, stats.chi2(100)),
        (lambda x: -squares(x), stats.pearson3(-np.sqrt(0.08), -100, np.sqrt(200))),
        (lambda x: x.mean(axis=1), stats.norm(0, 0.1)),
        (signed_sum, stats.norm(0, 10)),
    ],
)
def test_a_statistic_that_scales_with_n_between_lengths(function, law, tmp_path):
    table = mc.build_table(function, n=[50, 200], replications=COUNT, jobs=1)
    for alpha in (0.01, 0.05, 0.5, 0.95):
        assert abs(table.pvalue(law.isf(alpha), n=100) - alpha) < Z * rate_error(alpha, COUNT)
    assert_allclose(table.critical_value(table.alphas, n=200), table.critical_values[1].ravel())
    table.export(tmp_path / "law.py")
    exported = run_path(str(tmp_path / "law.py"))["pvalue"]
    assert abs(exported(law.isf(0.05), 100) - table.pvalue(law.isf(0.05), n=100)) < 0.001


@pytest.mark.parametrize("tail", ["upper", "lower", "two-sided"])
def test_a_prepared_look_up_of_counts_over_several_lengths(tail):
    table = mc.build_table(positives, n=[20, 400], tail=tail, replications=COUNT, jobs=1)
    for n in (20, 90, 400):
        counts = np.arange(n + 1)
        expected = table.pvalue(counts, n=n)
        assert_allclose(mc.pvalue_function(table, n=n)(counts), expected, rtol=0.005)


@pytest.mark.parametrize(
    ("function", "doubted"),
    [(squares, True), (lambda x: x.max(axis=1), True), (signed_sum, False), (positives, False)],
)
def test_a_bootstrap_that_cannot_move_the_statistic_says_so(function, doubted):
    statistic, x = mc.statistic(function, batch=True), mc.Farima(0).sample(60, rng=1)
    result = mc.run_test(statistic, x, method="bootstrap", replications=19)
    study = mc.rejection_rate(
        statistic, mc.Farima(0), n=60, method="bootstrap", replications=2, jobs=1
    )
    assert ("Do not trust" in str(result)) == ("Do not trust" in str(study)) == doubted


def test_a_bootstrap_says_that_it_ignores_the_process():
    statistic = mc.statistic(signed_sum, batch=True, process=mc.StudentT(3))
    result = mc.run_test(statistic, np.sin(np.arange(60)), method="bootstrap", replications=19)
    assert "not from StudentT" in result.notes[0]


def test_a_boolean_flag_picks_from_a_stored_table(tmp_path, capsys):
    path = tmp_path / "sum.h5"
    table = mc.build_table(
        signed_sum, n=20, negated=[False, True], replications=2000, jobs=1, path=path
    )
    assert main(["show", str(path), "--negated", "true", "--format", "csv"]) == 0
    assert capsys.readouterr().out.strip() == table.to_csv(negated=True).strip()
    assert main(["export", str(path), "--negated", "true", "-o", str(tmp_path / "sum.py")]) == 0
    exported = run_path(str(tmp_path / "sum.py"))["pvalue"]
    assert abs(exported(7.0, 20) - table.pvalue(7.0, negated=True)) < 0.001


def test_under_a_process_the_paths_are_given_the_series_d():
    def shifted(x, *, d):
        return x[:, 0] + d

    statistic = mc.statistic(shifted, batch=True, d=0.2, process=mc.Farima(0))
    x = np.cos(np.arange(60))
    for d in (0.2, 1.0):
        p = mc.run_test(statistic, x, d=d, replications=COUNT).pvalue
        assert abs(p - stats.norm.sf(1)) < Z * rate_error(0.16, COUNT)
    study = mc.rejection_rate(statistic, mc.Farima(0), n=60, d=[1, None], replications=4000, jobs=1)
    assert np.abs(study.rate - 0.05).max() < Z * rate_error(0.05, 3000)
    table = mc.build_table(statistic, n=60, replications=200, jobs=1)
    with pytest.raises(ValueError, match=r"d = 0\.2, and serves no other d"):
        mc.run_test(statistic, x, d=1.0, table=table)
