"""Programs keep working, and stored tables keep opening. Each release has a record in fixtures/."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import interface
import mcengine as mc
import released_statistics
from record_release import BUILD_OPTIONS, BUILDS, LEVELS, SERIES
from support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
CD98DAF = json.loads((FIXTURES / "release-cd98daf.json").read_text())


@pytest.fixture(params=sorted(FIXTURES.glob("release-*.json")), ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def assert_extends(now, then, name):
    """Every old call must bind as it did: the same places, names and defaults, and no new need."""
    assert set(then) <= set(now), name
    placed = [each for each in then if " POSITIONAL" in each]
    assert now[: len(placed)] == placed, name
    assert all(each.count(" ") > 1 or " VAR_" in each for each in set(now) - set(then)), name


def test_every_name_argument_default_and_flag_is_kept(release):
    now = interface.describe()
    for name, parameters in release["calls"].items():
        assert_extends(now["calls"][name], parameters, name)
    for name, members in release["classes"].items():
        for member, parameters in members.items():
            assert_extends(now["classes"][name][member] or [], parameters or [], member)
    for name, flags in release["commands"].items():
        assert set(flags) <= set(now["commands"][name]), name


@pytest.mark.filterwarnings("ignore:The table has one value of q")
def test_its_tables_give_the_same_values(release):
    for file, point, value in release.get("look-ups", []):
        table = mc.load_table(FIXTURES / file)
        assert_allclose(table.critical_value(0.04, **point), value, rtol=1e-9)
        assert_allclose(table.pvalue(value, **point), 0.04, rtol=1e-7)
        assert table.critical_values.shape == table.standard_errors.shape
        assert table.critical_values.shape == (*map(len, table.axes.values()), len(table.alphas))
        assert (table.family, table.seed) == (table.recipe["family"], table.recipe["seed"])
        assert table.versions["mcengine"] and table.pvalue_range[0] * table.replications >= 1


def test_its_tests_give_the_same_results(release):
    for name, options, (statistic, pvalue, d, k), keys in release["results"]:
        result = getattr(mc, name)(SERIES, **options)
        assert_allclose([result.statistic, result.d], [statistic, d], rtol=1e-6)
        # A shipped table may be simulated again.
        assert abs(result.pvalue - pvalue) < 4 * np.sqrt(2 * pvalue * (1 - pvalue) / 100_000)
        assert result.break_index == k and set(keys) <= set(result.to_dict())


@pytest.mark.parametrize("name", ["format-1-extended", "format-1-process"])
def test_its_tables_still_verify(cli, name):
    status, out, _ = cli("verify", FIXTURES / f"{name}.h5", "--cells", 4, "--jobs", 1)
    assert status == 0 and "cells agree" in out


@pytest.mark.parametrize("stored", CD98DAF["stored"], ids=lambda stored: stored["statistic"])
def test_a_table_of_format_2_still_serves_its_statistic(stored):
    table = mc.load_table(FIXTURES / stored["file"])
    assert_allclose(table.critical_value(0.04, **stored["point"]), stored["critical_value"], 1e-9)
    statistic = getattr(released_statistics, stored["statistic"], stored["statistic"])
    options = dict(stored["point"])
    result = mc.run_test(statistic, SERIES[: options.pop("n")], **options, table=table)
    assert_allclose([result.statistic, result.pvalue], stored["result"], rtol=1e-6)


@pytest.mark.parametrize("name", CD98DAF["catalogue"])
def test_each_statistic_of_the_catalogue_gives_the_same_result(name):
    statistic, pvalue, d, k = CD98DAF["catalogue"][name]
    result = mc.run_test(name, SERIES)
    assert_allclose([result.statistic, result.d], [statistic, d], rtol=1e-6)
    # A shipped table may be simulated again.
    assert abs(result.pvalue - pvalue) < 4 * np.sqrt(2 * pvalue * (1 - pvalue) / 40_000)
    assert result.break_index == k


@pytest.mark.parametrize("name", BUILDS)
def test_a_seed_gives_the_releases_table(name):
    """Paths are single precision, so their last digits depend on the FFT and the processor."""
    table = mc.build_table(name, **BUILDS[name], **BUILD_OPTIONS)
    now = pd.read_csv(io.StringIO(table.to_csv(alpha=LEVELS)))
    then = pd.read_csv(io.StringIO(CD98DAF["builds"][name]))
    assert_allclose(now["critical_value"], then["critical_value"], rtol=1e-4)


def test_a_table_of_a_function_that_calls_a_statistic_is_still_used():
    inner = mc.statistic(lambda x: x[0])

    def outer(x):  # cd98daf built the table for such a function, at n = 20
        return inner(x) + 1

    x = np.sin(np.arange(20.0))
    result = mc.run_test(mc.statistic(outer), x, table=FIXTURES / "format-1-nested.h5")
    assert result.replications == 200 and "not used" not in str(result)
