"""The shipped tables: whole, from their recipes, and true to their level."""

import math
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import check_size
import mcengine as mc
from mcengine._simulation.build import gather_recipe
from mcengine._statistics.catalogue import BUILT_IN
from mcengine._tables.shipped import PVALUE_RANGE, tables_folder
from support import Z, python

RECIPES = sorted(tables_folder().glob("*.toml"))
#: This many replications leave an error of 0.11 points in a size of 5%.
FEWEST = 40_000


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda path: path.stem)
def test_each_file_is_whole_and_from_its_recipe(recipe):
    table = mc.load_table(recipe.with_suffix(".h5"))
    assert table.recipe == gather_recipe(recipe, {}).to_dict()
    # Each path of these is fitted alone, and costs as much as a hundred others.
    fitted_alone = ("memory_change", "mean_change", "trend")
    fewest = 20_000 if table.recipe["family"] in fitted_alone else FEWEST
    assert table.replications == table.recipe["replications"] >= fewest
    tail = table.recipe["tail"]
    assert table.pvalue_range == ((2e-4, 1.0) if tail == "two-sided" else PVALUE_RANGE)
    assert (np.diff(table.critical_values) * (-1 if tail == "lower" else 1) <= 0).all()


def test_the_files_are_small():
    files = sorted(tables_folder().glob("*.h5"))
    assert [file.with_suffix(".toml") for file in files] == RECIPES
    assert sum(file.stat().st_size for file in files) < 22e6


@pytest.mark.parametrize("family", check_size.RANGES)
def test_every_corner_is_covered(family):
    axes = [axis for axis in BUILT_IN[family].axes if axis.name != "form"]
    ends = {a.name: a.choices or check_size.FRACTIONS.get(a.name) for a in axes}
    ends = {name: values for name, values in ends.items() if values}
    ends["d"] = check_size.RANGES[family][0]
    n = np.array([*range(100, 141), *range(141, 1000, 29), 6401, 30_000, 10**7])[:, None]
    for values in product(*ends.values()):
        point = dict(zip(ends, values, strict=True))
        found = mc.critical_value(family, [1e-4, 0.01, 0.05, 0.5], n=n, **point)
        assert (np.diff(found) < 0).all()


@pytest.mark.parametrize("family", check_size.RANGES)
def test_sizes_between_the_nodes(family):
    rng = np.random.default_rng(1)
    designs = list(check_size.draw_designs(family, rng, 3, long=False, batches=True))
    for design in designs:
        for size in check_size.in_batches(family, design, 20_000, 1):
            assert abs(size.rate - size.alpha) < size.tolerance + Z * size.error, size


@pytest.mark.parametrize("family", check_size.RANGES)
def test_between_the_nodes_a_test_gives_the_pvalues_whose_size_is_measured(family):
    rng = np.random.default_rng(1)
    (design,) = check_size.draw_designs(family, rng, 1, long=False, batches=False)
    n = design.pop("n")
    true_d = design.pop("d")
    paths = mc.Farima(true_d).sample(n, 16, rng=1)
    same_paths = SimpleNamespace(sample=lambda n, size, rng: paths)
    levels = np.arange(1, 50) / 50
    for d in (true_d, None):
        study = mc.rejection_rate(
            family, same_paths, n=n, d=d, **design, alpha=levels, replications=32, jobs=1
        )
        pvalues = np.array([getattr(mc, f"{family}_test")(x, d=d, **design).pvalue for x in paths])
        assert_allclose(study.rate, np.mean(pvalues[:, None] <= levels, axis=0))


def test_calibration_mends_what_plugging_in_gets_wrong():
    options = {"n": 100, "method": ["calibrated", "plug-in"], "replications": 20_000}
    study = mc.rejection_rate("variance_ratio", mc.Farima(1.0), **options)
    assert abs(study.rate[0] - 0.05) < 0.01 < study.rate[1] - Z * study.se[1] - 0.05


def test_a_fitted_law_reaches_a_longer_series():
    point = {"d": -0.45, "functional": "W", "replications": 100_000, "jobs": 1}
    short = mc.build_table("kim", n=[100, 200, 400, 800], **point, extrapolate=True)
    direct = mc.build_table("kim", n=3200, **point, seed=2)
    # The line through the last three nodes, read this far out, doubles their error.
    error = math.hypot(direct.standard_error(0.05), 2 * short.standard_error(0.05, n=800))
    assert abs(short.critical_value(0.05, n=3200) - direct.critical_value(0.05)) < Z * error
    assert abs(short.critical_value(0.05, n=800) - direct.critical_value(0.05)) > Z * error


def test_m_and_its_exponent_are_one_axis():
    by_m = mc.critical_value("periodogram", 0.05, n=1000, m=[31, 89])
    assert_allclose(by_m, mc.critical_value("periodogram", 0.05, n=1000, m_exponent=[0.5, 0.65]))


def test_a_look_up_loads_only_its_own_file():
    done = python(
        "import mcengine as mc\n"
        "from mcengine._tables.shipped import load_shipped\n"
        "mc.pvalue('kim', 4.1, n=663, d=0.3, trend='ct')\n"
        "print(load_shipped.cache_info().currsize)"
    )
    assert done.stdout == "1\n"


def test_a_point_outside_is_never_clamped():
    for point, message in (({"n": 99}, "n = 99"), ({"n": 500, "tau": 0.02}, "tau = 0.02")):
        with pytest.raises(ValueError, match=f"{message} is outside.*build a table"):
            mc.pvalue("variance_ratio", 4.0, **point)
