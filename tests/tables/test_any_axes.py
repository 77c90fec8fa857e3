"""Tables with labels of any type, an infinite node, a null's own axes, or a whole curve."""

import math
from typing import Literal

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from test_export import call

import mcengine as mc
from support import Z

FEW = {"replications": 4000, "jobs": 1}
SHIFTS = {None: 0, 3: 10, "ct": 20}


def saved(tmp_path_factory, statistic, **options):
    path = tmp_path_factory.mktemp("axes") / "t.h5"
    built = mc.build_table(statistic, path=path, **FEW | options)
    table = mc.load_table(path)
    assert table.axes == built.axes
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 3
    return table


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    @mc.statistic(columns=2, outputs=["sum", "count"], batch=True)
    def shifted(x, *, case: Literal[None, 3, "ct"] = None):
        return x[:, 0].sum(axis=-1) + SHIFTS[case], (x[:, 0] > 0).sum(axis=-1) + SHIFTS[case]

    options = {"n": [10, 20, 40, 80], "columns": [2, 4], "case": list(SHIFTS), "extrapolate": True}
    return saved(tmp_path_factory, shifted, output=["sum", "count"], **options)


def test_labels_of_any_type_are_looked_up_and_never_interpolated(labelled):
    for case, shift in SHIFTS.items():
        for n in (20, 33, 1000):
            point = {"n": n, "case": case, "columns": 4}
            gap = labelled.critical_value(0.05, **point) - shift - stats.norm.isf(0.05, scale=2)
            assert abs(gap) < Z * labelled.standard_error(0.05, **point)
            assert labelled.critical_value(0.1, **point, output="count") == shift + 3
        assert abs(labelled.response_surface(0.5, case=case).limit - shift) < 0.3
    by_default = labelled.pvalue(1.0, n=20, case=3)
    assert by_default == labelled.pvalue(1.0, n=20, case=3, columns=2, output="sum")
    with pytest.raises(ValueError, match="columns must be one of 2, 4"):
        labelled.pvalue(1.0, n=20, case=None, columns=3)
    with pytest.raises(ValueError, match="give a value of case"):
        labelled.pvalue(1.0, n=20)


def test_labels_are_laid_out_and_compared(labelled, tmp_path):
    chosen = labelled.to_csv(n=20, case=None, columns=4, output="sum", alpha=0.05).splitlines()
    assert len(chosen) == 2 and "None" in chosen[1]
    across = labelled.to_markdown(n=20, case=3, output="sum", alpha=0.05, columns="columns")
    assert "columns = 2" in across and "columns = 4" in across
    assert "None" in str(labelled) and "count" in labelled.to_latex()
    assert labelled.to_xarray()["case"].values.tolist() == ["None", "3", "ct"]
    assert "columns = 2" in labelled.plot(case=None).get_title()
    path = tmp_path / "printed.csv"
    path.write_text("n,case,columns,alpha,value\n20,None,4,.05,3.29\n20,3,4,.05,13.29\n")
    for source in (path, pd.read_csv(path)):
        comparison = labelled.compare(source)
        assert [point["case"] for point in comparison.points] == [None, 3]
        assert comparison.agrees.all()


@pytest.mark.parametrize("suffix", [".py", ".R"])
def test_labels_are_exported(labelled, suffix, tmp_path):
    labelled.export(path := tmp_path / f"law{suffix}")
    for case, shift in SHIFTS.items():
        values = shift + np.arange(5.0)
        for point in ({"n": 33}, {"n": 20, "columns": 4, "output": "count"}):
            (p,) = call(path, [("pvalue", values, {**point, "case": case})])
            assert_allclose(p, labelled.pvalue(values, case=case, **point), atol=0.001)


def heavy_tails(nu=5.0, phi=0.0):
    return mc.Farima(0, ar=phi, innovations=None if nu == math.inf else mc.StudentT(nu))


@pytest.fixture(scope="module")
def student(tmp_path_factory):
    first = mc.statistic(lambda x: x[:, 0], process=heavy_tails, batch=True)
    return saved(tmp_path_factory, first, n=5, nu=[5, 10, math.inf], phi=[0, 0.3, 0.6])


def test_an_axis_may_end_at_infinity(student):
    for nu in (5, 7, 30, 1e6, math.inf):
        truth = stats.t.isf(0.025, nu) * math.sqrt(1 - 2 / nu)
        point = {"nu": nu, "phi": 0}
        assert abs(student.critical_value(0.025, **point) - truth) < Z * student.standard_error(
            0.025, **point
        )
    assert "inf" in str(student) and "infty" in student.to_latex()
    assert student.plot("nu").get_xticklabels()[-1].get_text() == "∞"
    assert student.compare([{"nu": "inf", "phi": 0, "alpha": 0.025, "value": 1.96}]).agrees.all()
    prepared = mc.pvalue_function(student, nu=math.inf)
    assert_allclose(prepared(2.0, phi=0.4), student.pvalue(2.0, nu=math.inf, phi=0.4), rtol=0.005)
    with pytest.raises(ValueError, match="give one nu"):
        mc.pvalue_function(student, phi=0)


@pytest.mark.parametrize("suffix", [".py", ".R"])
def test_an_infinite_node_is_exported(student, suffix, tmp_path):
    student.export(path := tmp_path / f"law{suffix}")
    values = np.linspace(-2, 3, 6)
    for nu in (7, 50, math.inf):
        (p,) = call(path, [("pvalue", values, {"n": 5, "nu": nu, "phi": 0.2})])
        assert_allclose(p, student.pvalue(values, nu=nu, phi=0.2), atol=0.001)


def test_a_curve_holds_its_statistic_too(tmp_path_factory, tmp_path):
    @mc.statistic
    def partial_sums(x):
        sums = x.cumsum()[:-1]
        return mc.Scan(sums.max(), np.arange(1, len(x)), sums)

    table = saved(tmp_path_factory, partial_sums, n=30, curve=True)
    splits = np.array([1, 9, 29])
    gaps = table.critical_value(0.05, split=splits) - stats.norm.isf(0.05) * np.sqrt(splits)
    assert (np.abs(gaps) < Z * table.standard_error(0.05, split=splits)).all()
    whole = mc.build_table(partial_sums, n=30, **FEW)
    assert table.critical_value(0.05) == whole.critical_value(0.05)
    assert table.pvalue(8.0) == whole.pvalue(8.0)
    assert table.standard_error(0.05) == whole.standard_error(0.05)
    assert mc.pvalue_function(table)(8.0) == mc.pvalue_function(whole)(8.0)
    assert table.compare([{"alpha": 0.05, "value": 9}]).ours[0] == whole.critical_value(0.05)
    assert_array_equal(table.plot().lines[0].get_xdata(), np.arange(1, 30))
    assert len(str(table).splitlines()) > 29

    table.export(path := tmp_path / "curve.py")
    (p,) = call(path, [("pvalue", 3.0, {"n": 30, "split": 9})])
    assert_allclose(p, table.pvalue(3.0, split=9), atol=0.001)
    table.save(path := tmp_path / "edited.h5")
    with h5py.File(path, "r+") as file:
        file["whole/critical_value"][...] = 0
    with pytest.raises(ValueError, match="checksum"):
        mc.load_table(path)
