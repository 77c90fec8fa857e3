"""The parameters of a user's null: as axes, at infinity, and estimated."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcengine as mc
from support import Z, rate_error, same_bits

COUNT = 20_000


def autoregression(phi=0.0):
    return mc.Farima(0, ar=phi)


def first_lag(x):
    e = x - x.mean(axis=-1, keepdims=True)
    return np.vecdot(e[..., 1:], e[..., :-1]) / np.vecdot(e, e)


def kpss(x):
    e = x - x.mean(axis=1, keepdims=True)
    return np.mean(np.cumsum(e, axis=1) ** 2, axis=1) / np.vecdot(e, e)


def with_estimate(estimator=first_lag, process=autoregression):
    nuisance = mc.Nuisance("phi", estimator, within=(-0.5, 0.8))
    return mc.statistic(kpss, batch=True, process=process, nuisance=nuisance)


def test_a_parameter_is_interpolated_between_its_nodes(tmp_path):
    statistic = mc.statistic(lambda x: x[:, 0], batch=True, process=autoregression)
    grid = {"n": 5, "phi": [0, 0.2, 0.4, 0.6], "replications": COUNT, "path": tmp_path / "ar.h5"}
    mc.build_table(statistic, jobs=1, **grid)
    table = mc.load_table(tmp_path / "ar.h5")
    for phi in (0.0, 0.3, 0.55):
        size = stats.norm.sf(table.critical_value(0.05, phi=phi) * math.sqrt(1 - phi**2))
        assert abs(size - 0.05) < Z * rate_error(0.05, COUNT)
    result = mc.run_test(statistic, np.arange(5.0) ** 2, phi=0.3, table=table)
    assert result.critical_values[0.05] == table.critical_value(0.05, phi=0.3)
    assert "ar=(0.3,)" in result.to_dict()["null_hypothesis"]


@pytest.mark.filterwarnings("error")
def test_a_node_may_be_infinite(tmp_path):
    statistic = mc.statistic(lambda x: x[:, 0], batch=True, process=lambda nu=5: mc.StudentT(nu))
    grid = {"n": 2, "nu": [4, 6, 12, math.inf], "replications": 200_000, "path": tmp_path / "t.h5"}
    mc.build_table(statistic, jobs=1, **grid)
    table = mc.load_table(tmp_path / "t.h5")
    for nu in (5, 30, 1000, math.inf):
        law = stats.t(nu, scale=math.sqrt(1 - 2 / nu))
        size = law.sf(table.critical_value(0.01, nu=nu))
        assert abs(size - 0.01) < Z * rate_error(0.01, 200_000)


def test_a_function_is_given_the_parameter_that_it_names():
    def standardised(x, phi):
        return x[0] * math.sqrt(1 - phi**2)

    statistic = mc.statistic(standardised, process=autoregression)
    table = mc.build_table(statistic, n=5, phi=[0.9], replications=5000, jobs=1)
    assert abs(stats.norm.sf(table.critical_value(0.05)) - 0.05) < Z * rate_error(0.05, 5000)


def test_a_built_in_takes_a_family_of_processes(tmp_path):
    grid = {"n": 50, "replications": 1000, "jobs": 1}
    mc.build_table("kpss", process=autoregression, phi=[0, 0.5], path=tmp_path / "k.h5", **grid)
    table = mc.load_table(tmp_path / "k.h5")
    alone = mc.build_table("kpss", process=autoregression(0.5), **grid).critical_value(0.05)
    assert_allclose(table.critical_value(0.05, phi=0.5), alone)
    x = mc.Farima(0).sample(50, rng=1)
    assert_allclose(mc.run_test("kpss", x, table=table, phi=0.5).critical_values[0.05], alone)


def test_kpss_holds_its_level_with_an_estimated_autoregression():
    processes = [autoregression(phi) for phi in (-0.3, 0.2, 0.7)]
    study = mc.rejection_rate(with_estimate(), processes, n=200, replications=COUNT, jobs=1)
    assert np.all(np.abs(study.rate - 0.05) < 0.007)

    x = autoregression(0.5).sample(200, rng=1)
    result = mc.run_test(with_estimate(), x)
    assert_allclose(result.nuisance["phi"], first_lag(x))
    assert result.method == "calibrated" and not result.d_is_estimated
    assert "Parameter phi" in str(result) and "(estimated)" in str(result)
    screened = mc.screen(with_estimate(), np.column_stack([x, x[::-1], -x]))
    assert_allclose(
        [screened.pvalue[0], screened.nuisance["phi"][0]], [result.pvalue, first_lag(x)]
    )
    given = mc.run_test(with_estimate(), x, phi=0.3, replications=500)
    assert (given.nuisance, given.method) == ({"phi": 0.3}, "plug-in")


def test_an_estimator_of_one_series_serves_as_well():
    def one_series(x):
        return float(first_lag(x))

    grid = {"n": 30, "replications": 500, "jobs": 1}
    slow = mc.build_table(with_estimate(one_series), **grid)
    assert same_bits(slow, mc.build_table(with_estimate(), **{**grid, "jobs": 2}))


def test_a_table_of_another_family_or_estimator_is_not_used():
    table = mc.build_table(with_estimate(), n=30, replications=500, jobs=1)
    x = mc.Farima(0).sample(30, rng=1)
    assert mc.run_test(with_estimate(), x, table=table).source.startswith("your table")
    with pytest.raises(ValueError, match="another process"):
        mc.run_test(with_estimate(process=lambda phi=0.0: mc.Farima(0, ma=phi)), x, table=table)
    other = mc.run_test(with_estimate(lambda x: first_lag(x) / 2), x, table=table, replications=500)
    assert "The table was not used" in other.notes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: with_estimate(process=mc.Farima(0)), "process must be a function of it"),
        (lambda: with_estimate(process=lambda rho=0.0: mc.Farima(0)), "no numeric parameter 'phi'"),
        (lambda: mc.Nuisance("phi", first_lag, (1, 0)), "the end of within"),
        (lambda: mc.statistic(kpss, process=lambda alpha=0.1: mc.Farima(0)), "rename the argument"),
        (lambda: mc.build_table(kpss, n=9, process=mc.LocalToUnity), "give the values of c"),
        (lambda: mc.build_table(kpss, n=9, process=autoregression, phi=1), "with phi = 1 gave no"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("c", [-2.0, 0.0, 7.0])
def test_local_to_unity_is_its_recursion(c):
    noise = mc.Farima(0, ma=0.5)
    expected = noise.sample(50, 3, rng=1)
    for t in range(1, 50):
        expected[:, t] += (1 - c / 50) * expected[:, t - 1]
    assert_allclose(mc.LocalToUnity(c, noise).sample(50, 3, rng=1), expected)
