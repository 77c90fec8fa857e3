"""A user's own function as a whole test."""

import csv
import pickle
import runpy
from functools import partial

import numba
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc
from support import ROOT, Z, command, rate_error, same_bits

EXAMPLES = {
    name: ROOT / "examples" / f"{name}.py" for name in ("dickey_fuller", "gsadf", "pettitt")
}
dickey_fuller, gsadf, pettitt = (runpy.run_path(str(p))[name] for name, p in EXAMPLES.items())
NILE = ROOT / "examples" / "nile_flow.csv"
X = mc.Farima(0.1).sample(60, rng=1)


def test_the_examples_are_short():
    assert all(len(path.read_text().splitlines()) < 30 for path in EXAMPLES.values())


def test_dickey_fuller_agrees_with_mackinnons_surface():
    with (ROOT / "scripts/replicate/published/classic_tables.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["statistic"].endswith("t_surface")]
    table = mc.build_table(dickey_fuller, n=[26, 101], trend=["c", "ct"], replications=20_000)
    for trend in ("c", "ct"):
        for alpha in (0.01, 0.05, 0.1):
            terms = {
                int(row["parameters"][-1]): float(row["value"])
                for row in rows
                if f"trend={trend};" in row["parameters"] and float(row["level"]) == alpha
            }
            point = {"n": np.array([26, 101]), "trend": trend}  # a row fewer than the levels
            surface = sum(b / (point["n"] - 1.0) ** power for power, b in terms.items())
            gaps = table.critical_value(alpha, **point) - surface
            assert np.all(np.abs(gaps) < 3 * table.standard_error(alpha, **point))


def test_gsadf_is_the_largest_t_over_the_windows():
    x, shortest = np.cumsum(X[:40]), int(40 * (0.01 + 1.8 / np.sqrt(40)))
    ts = [dickey_fuller(x[i : j + 1]) for j in range(40) for i in range(j - shortest + 1)]
    result = mc.run_test(gsadf, x, replications=500)
    assert_allclose([result.statistic, result.curve.max()], max(ts))
    assert mc.run_test(gsadf, x + 1.2 ** np.arange(40), replications=500).reject


def test_pettitt_dates_the_nile_and_draws_it():
    result = mc.run_test(pettitt, mc.read_series(NILE), replications=1000)
    assert (result.statistic, result.break_labels, result.reject) == (1617, (1898, 1899), True)
    assert "reject the null at 5%: the level changes" in str(result)
    assert result.plot()[1].lines[1].get_ydata()[0] == result.critical_values[0.05]
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    pyplot.close("all")


def spread(x, *, power=2):
    return np.sum(np.abs(x) ** power, axis=-1)


def test_a_series_a_batch_and_numba_give_one_table():
    compiled = numba.njit(lambda x, power=2, name="a": np.sum(np.abs(x) ** power))
    forms = [mc.statistic(spread), mc.statistic(spread, batch=True), spread, mc.statistic(compiled)]
    tables = [mc.build_table(f, n=9, power=[1, 2], replications=2000, jobs=1) for f in forms]
    for table in tables:
        assert_allclose(table.critical_values.ravel(), tables[0].critical_values.ravel())
    gap = tables[0].critical_value(0.05, power=2) - stats.chi2.isf(0.05, 9)
    assert abs(gap) < Z * tables[0].standard_error(0.05, power=2)
    assert forms[0](X, power=1) == spread(X, power=1)


def test_both_tails(cli, tmp_path):
    both, path = mc.statistic(spread, tail="two-sided", batch=True), tmp_path / "t.h5"
    mc.build_table(both, n=60, replications=80_000, jobs=1, path=path)
    table = mc.load_table(path)
    pair, errors = table.critical_value(0.05), table.standard_error(0.05)
    assert np.all(np.abs(pair - stats.chi2.ppf([0.025, 0.975], 60)) < Z * np.array(errors))
    assert_allclose(table.pvalue(pair), 0.05)
    for scale, rejects in ((0.6, True), (1.1, False), (1.7, True)):
        result = mc.run_test(both, scale * X, table=table)
        assert result.reject == rejects and result.critical_values[0.05] == pair
    size = mc.rejection_rate(both, mc.Farima(0), n=60, table=table, replications=20_000)
    assert abs(size.rate - 0.05) < Z * np.hypot(size.se, rate_error(0.05, 80_000))
    assert f"{pair[0]:.2f} (" in cli("show", path)[1] and " and " in str(result)
    result.plot()
    pyplot.close("all")


def kpss(x):
    e = x - x.mean(axis=1, keepdims=True)
    return np.mean(np.cumsum(e, axis=1) ** 2, axis=1) / np.sum(e * e, axis=1)


def scaled_range(x, *, d):
    return np.ptp(np.cumsum(x - x.mean())) / (x.std() * len(x) ** (0.5 + d))


@pytest.mark.parametrize(
    "test",
    [
        mc.statistic(kpss, d=None, batch=True),
        mc.statistic(lambda x: -np.log(kpss(x)), tail="lower", d=None, batch=True),
    ],
)
def test_an_estimated_d_is_calibrated(test):
    processes = [mc.Farima(d) for d in (-0.3, 0, 0.17, 0.35)]
    study = mc.rejection_rate(test, processes, n=300, replications=20_000, jobs=1)
    assert np.all(np.abs(study.rate - 0.05) < 0.007)
    result = mc.run_test(test, mc.Farima(0.2).sample(300, rng=1))
    assert (result.method, result.d_is_estimated) == ("calibrated", True)


def test_a_function_is_given_d():
    test, few = mc.statistic(scaled_range, d=None, d_range=(0, 0.3)), {"replications": 1000}
    assert mc.run_test(test, X, d=0.2, **few).statistic == scaled_range(X, d=0.2)
    for x in (X, np.cumsum(X)):
        result = mc.run_test(test, x, **few)
        assert result.statistic == scaled_range(x, d=np.clip(result.d, 0, 0.3))
    table = mc.build_table(test, n=60, replications=10_000, jobs=1)
    known = mc.build_table(test, n=60, d=0.2, replications=10_000, jobs=1)
    assert table.critical_value(0.05, d=0.2) == known.critical_value(0.05)
    with pytest.raises(ValueError, match=r"with this table, d must lie in \[0, 0.3\]"):
        mc.run_test(test, X, d=0.4, table=table)
    sizes = mc.rejection_rate(
        test, mc.Farima(0.2), n=60, d=[0.2, None], table=table, replications=5000
    )
    assert np.all(np.abs(sizes.rate - 0.05) < Z * np.hypot(sizes.se, rate_error(0.05, 10_000)))


def test_a_null_process_of_ones_own():
    first = mc.statistic(lambda x: x[:, 0], process=mc.StudentT(1), batch=True)
    result = mc.run_test(first, [6.314, *X])
    assert abs(result.pvalue - 0.05) < Z * rate_error(0.05, 20_000) and "Memory" not in str(result)
    with pytest.raises(ValueError, match="d and kind do not apply"):
        mc.run_test(first, X, d=0.3)


def test_several_statistics_judge_the_same_series():
    own, options = mc.statistic(spread, batch=True), {"n": [100, 120], "replications": 500}
    study = mc.rejection_rate([own, "kim"], mc.MemoryBreak(0, 0.4), power=1, tau=0.2, **options)
    assert study.axes["statistic"] == ("spread", "kim")
    for rate, test, option in zip(
        study.rate, (own, "kim"), ({"power": 1}, {"tau": 0.2}), strict=True
    ):
        alone = mc.rejection_rate(test, mc.MemoryBreak(0, 0.4), **option, **options)
        assert_array_equal(rate, alone.rate)
    with pytest.raises(ValueError, match="unknown axis 'delta'"):
        mc.rejection_rate([own, "kim"], mc.Farima(0), delta=0.1, **options)


def test_the_catalogue_holds_statistics():
    x = mc.Farima(0.1).sample(200, rng=1)
    for name, test in mc.catalogue().items():
        assert isinstance(test, mc.Statistic) and test.name == name and test.null
        assert_allclose(test(x), mc.run_test(name, x).statistic, rtol=1e-12)
    kim = mc.catalogue()["kim"]
    assert kim(x, tau=0.2) == mc.kim_test(x, tau=0.2).statistic
    assert same_bits(*(mc.build_table(each, n=40, replications=100) for each in (kim, "kim")))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (partial(mc.statistic, spread, tail="both"), "tail must be one of"),
        (partial(mc.statistic, spread, d_range=(0.4, 0)), "the end of d_range"),
        (partial(mc.statistic, lambda x, seed=1: 0), "rename the argument 'seed'"),
        (partial(mc.run_test, mc.statistic(spread), X, powr=1), "did you mean 'power'"),
        (partial(mc.run_test, mc.statistic(spread), X, power="a"), "power must be a number"),
        (partial(mc.run_test, mc.statistic(lambda x: x), X), "must return one real number"),
        (partial(mc.run_test, mc.statistic(lambda x: np.nan), X), "undefined.*gave nan"),
        (partial(mc.run_test, mc.statistic(lambda x, *, k: k), X), "argument: 'k'"),
        (partial(mc.run_test, mc.statistic(lambda x: np.ma.masked), X), "masked"),
        (partial(mc.build_table, lambda x: np.ma.masked_less(x[:, 0], -2), n=9), "masked"),
        (partial(mc.build_table, np.sum, n=9), "wrap a function of one series"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_command_line_loads_a_file(cli, tmp_path):
    name, path = f"{EXAMPLES['dickey_fuller']}:dickey_fuller", tmp_path / "t.h5"
    flags = ["--n", 100, "--trend", "c,ct", "--replications", 1000, "--jobs", 2]
    assert command("build", name, *flags, "-o", path).returncode == 0
    table = mc.build_table(dickey_fuller, n=100, trend=["c", "ct"], replications=1000, jobs=1)
    assert same_bits(mc.load_table(path), table)
    result = mc.run_test(dickey_fuller, mc.read_series(NILE), trend="ct", table=path)
    assert cli("test", name, "--trend", "ct", NILE, "--table", path)[1] == f"{result}\n"
    assert result.notes == () and "--lags" in cli("test", name, "--help")[1]
    assert "skipped" in cli("verify", path)[1]
    assert "2 cells agree" in cli("verify", path, "--statistic", name, "--replications", 1000)[1]
    flags = ["--n", 100, "--replications", 200, "--table", path]
    assert "1.0000" in cli("power", name, "Farima(0)", *flags)[1]
    assert "did you mean 'dickey_fuller'" in cli("test", name[:-1], NILE)[2]
    assert "cusum-ratio" in cli("list")[1]


def test_a_recipe_never_loads_code(cli, tmp_path):
    (tmp_path / "f.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "r.toml").write_text(f"family = '{tmp_path}/f.py:f'\nn = 50")
    status, _, errors = cli("build", tmp_path / "r.toml", "--dry-run")
    assert status == 2 and "unknown statistic" in errors and not (tmp_path / "ran").exists()
