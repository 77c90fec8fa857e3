"""Tables against laws that are known, and the same bits by any route."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc
from mcengine._simulation.accumulator import KeptDraws
from mcengine._simulation.build import gather_recipe
from mcengine._simulation.levels import alphas_for
from mcengine._simulation.plan import plan
from mcengine._simulation.quantiles import Quantiles, quantiles
from support import Z, python, same_bits, shared_table


def kpss(x, lags=0):
    e = x - x.mean(axis=1, keepdims=True)
    variance = np.mean(e * e, axis=1)
    for h in range(1, lags + 1):
        variance += 2 * (1 - h / (lags + 1)) * np.sum(e[:, h:] * e[:, :-h], axis=1) / x.shape[1]
    return np.mean(np.cumsum(e, axis=1) ** 2, axis=1) / x.shape[1] / variance


def dickey_fuller(x):
    y, z = (a - a.mean(axis=1, keepdims=True) for a in (np.diff(x), x[:, :-1]))
    slope = np.vecdot(y, z) / np.vecdot(z, z)
    variance = np.sum((y - slope[:, None] * z) ** 2, axis=1) / (y.shape[1] - 2)
    return slope * np.sqrt(np.vecdot(z, z) / variance)


def first_value(x):
    return x[:, 0]


def assert_within_error(table, alphas, expected, **point):
    gaps = table.critical_value(alphas, **point) - np.array(expected)
    assert np.all(np.abs(gaps) < Z * table.standard_error(alphas, **point))


def test_kpss_gives_its_limit():
    table = mc.build_table(kpss, n=1000, axes={"lags": [0, 4]}, replications=30_000, jobs=1)
    assert_within_error(table, [0.1, 0.05, 0.01], [0.347, 0.461, 0.743], lags=0)


def test_dickey_fuller_gives_mackinnons_values():
    """MacKinnon (2010), with a constant, at 100 observations."""
    table = mc.build_table(dickey_fuller, n=101, d=1, tail="lower", replications=50_000, jobs=1)
    assert_within_error(table, [0.01, 0.05, 0.1], [-3.4975, -2.8909, -2.5824])
    assert table.pvalue(-99) == 1e-4 and table.pvalue(99) == 0.9999


def test_a_binned_table_gives_the_normal_law_and_its_errors():
    table = mc.build_table(first_value, n=2, replications=200_000, jobs=1)
    exact, a = stats.norm.isf(table.alphas), table.alphas
    errors = np.sqrt(a * (1 - a) / 200_000) / stats.norm.pdf(exact)
    assert np.all(np.abs(table.critical_values.ravel() - exact) < Z * errors)
    spacings = 4 * np.sqrt(200_000 * a * (1 - a))  # the order statistics that an error rests on
    assert np.all(np.abs(np.log(table.standard_errors.ravel() / errors)) < Z / np.sqrt(spacings))


@pytest.mark.parametrize("pilot", [8192, 65_536])
@pytest.mark.parametrize("shape", [np.negative, lambda z: np.exp(4 * z), np.reciprocal])
def test_bins_cost_under_a_tenth_of_the_monte_carlo_error(shape, pilot):
    recipe, count = gather_recipe(lambda x: shape(x[:, 0]), {"n": 2}), 102_400
    experiment, alphas = plan(recipe)[0].run.experiment, alphas_for(count)
    state = KeptDraws(count).collect(experiment, 0, count)
    exact, errors = quantiles(state, count, alphas, "upper")
    counter, _ = Quantiles(most=pilot).next_stage(experiment, state, pilot, count)
    for start, stop in ((81_920, count), (pilot, 81_920)):
        counter.merge(state, counter.collect(experiment, start, stop), start)
    binned = quantiles(state, count, alphas, "upper")[0]
    # Both errors are standard deviations, so they are compared as such.
    assert np.sqrt(np.mean(((binned - exact) / errors) ** 2)) < 0.05
    assert np.all((np.abs(binned - exact) < 0.1 * errors)[0, alphas >= 5e-4])


def test_bins_hold_a_law_with_an_atom():
    def floored(x):
        return np.maximum(x[:, 0], 0) + 1e-30 * np.sign(x[:, 1]) - 1e-18 * (x[:, 1] < -4.1)

    table = mc.build_table(floored, n=2, replications=300_000, jobs=1)
    assert abs(table.critical_value(0.9)) < 1e-12
    assert_within_error(table, [0.05], [stats.norm.isf(0.05)])


def test_kims_quantiles_match_harvey_leybourne_and_taylor():
    rows = shared_table("reference/kim_critical_values.csv")
    rows = rows[(rows["n"] == 500) & (rows["level"] > 0.02)]
    assert len(rows) >= 12
    for row in rows:
        point = {"trend": "c" if row["trend"] == "none" else "ct", "n": 500, "tau": 0.2}
        point["functional"] = "W" if row["functional"] == "max" else "I"
        point["alternative"] = {"0to1": "increase", "1to0": "decrease"}.get(row["direction"])
        expected = row["cv"] * (0.6 if point["functional"] == "I" else 1)
        assert_allclose(mc.critical_value("kim", row["level"], **point), expected, rtol=0.03)


@pytest.mark.xdist_group("workers")
def test_workers_do_not_change_a_bit():
    recipe = {"n": [40, 44], "d": [0, 0.4, 1], "method": "calibrated", "replications": 70_001}
    serial, parallel = (mc.build_table("kim", **recipe, seed=2**100, jobs=j) for j in (1, 2))
    assert same_bits(serial, parallel)
    other = mc.build_table("kim", n=40, replications=1000, seed=2)
    assert not same_bits(other, mc.build_table("kim", n=40, replications=1000, seed=3))


def test_a_cell_does_not_depend_on_the_rest_of_the_grid():
    alone = mc.build_table("kim", n=60, d=0.3, replications=500)
    among = mc.build_table("kim", n=[40, 60], d=[0, 0.3], trend=["ct", "c"], replications=500)
    assert_array_equal(among.critical_values[1, 1, 1], alone.critical_values[0, 0, 0])


def test_precision_decides_the_replications():
    table = mc.build_table("kim", n=40, precision=0.006, jobs=1)
    assert 0.003 < table.standard_error(0.05) / table.critical_value(0.05) <= 0.006
    with pytest.warns(UserWarning, match="precision 0.001 was not reached in 2,000"):
        mc.build_table("kim", n=40, precision=0.001, replications=2000)


def test_any_process_can_be_the_null():
    table = mc.build_table(first_value, n=2, process=mc.StudentT(1), replications=20_000)
    assert_within_error(table, [0.25, 0.05], stats.cauchy.isf([0.25, 0.05]))
    assert "d" not in table.axes


def test_functions_from_main_reach_the_workers():
    done = python(
        "import numba, numpy as np, mcengine as mc\n"
        "@numba.njit\n"
        "def f(x, power): return np.abs(x[:, 0]) ** power\n"
        "a, b = (mc.build_table(f, n=9, axes={'power': [1, 2]}, replications=3000, jobs=j)"
        " for j in (1, 2))\n"
        "print(np.array_equal(a.critical_values, b.critical_values))"
    )
    assert done.stdout == "True\n", done.stderr


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, k: x[:, 0] + 1 // (k - 2), "ZeroDivisionError"),
        (lambda x, k: x[:, 0] * (math.nan if k == 2 else 1), "gave NaN"),
        (lambda x, k: x if k == 2 else x[:, 0], "one real number for each path"),
    ],
)
def test_a_failing_function_names_the_grid_point(function, message):
    with pytest.raises(ValueError, match=f"n = 30.*d = 0.2.*k = 2.*{message}"):
        mc.build_table(function, n=30, d=0.2, axes={"k": [1, 2]}, replications=100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 100, "tua": 0.1}, "unknown axis 'tua'.*n, d, trend"),
        ({"d": 0}, "n is required"),
        ({"n": 100, "d": 3}, "d must lie in"),
        ({"n": 10}, "at least 30 values"),
        ({"n": 10**9}, "past the limit"),
        ({"n": 100, "d": "0:1:1e-9"}, "past the limit"),
        ({"n": "100:999:1", "d": "0:0.9:0.001", "functional": "W,I"}, "number of cells"),
        ({"n": 100, "replications": 5}, "at least 100"),
        ({"n": 100, "jobs": 0}, "jobs must"),
        ({"n": 100, "path": "/no/such/folder/t.h5"}, "folder does not exist"),
        ({"n": 100, "method": "calibrated"}, "three or more values of d"),
    ],
)
def test_bad_recipes_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        mc.build_table("variance_ratio", **options)


def test_a_toml_recipe_is_the_same_as_its_arguments(tmp_path):
    path = tmp_path / "r.toml"
    path.write_text('family = "kim"\nn = 50\nd = "0:0.2:0.1"\nreplications = 300\nseed = 4\n')
    direct = mc.build_table("kim", n=50, d=[0, 0.1, 0.2], replications=300, seed=5)
    assert same_bits(mc.build_table(path, seed=5), direct)
    path.write_text('family = "kim"\nn = 50\nreplication = 300\n')
    with pytest.raises(ValueError, match="did you mean 'replications'"):
        mc.build_table(path)
