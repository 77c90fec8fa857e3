"""The table file: whole, portable, and never misread."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from mcengine._tables.file import read_table, write_table
from support import ROOT, Z, same_bits

VERSION_1 = ROOT / "tests" / "fixtures" / "format-1.h5"
VERSION_2 = VERSION_1.with_name("format-2.h5")


@pytest.fixture
def path(tmp_path):
    return shutil.copy(VERSION_1, tmp_path / "table.h5")


def test_format_1_still_opens():
    table = mc.load_table(VERSION_1)
    assert (table.family, table.seed, table.replications) == ("kim", 2**100, 2000)
    assert table.axes["d"] == (0.0, 0.2, 0.4) and table.axes["functional"] == ("W", "I")
    with h5py.File(VERSION_1) as file:
        assert_array_equal(table.critical_values, file["critical_value"])
        assert_array_equal(table.standard_errors, file["standard_error"])
        stored = file["calibrated"][1, 1, 0, 1, 0, 0, 0, list(file["alpha"]).index(0.05)]
    point = {"n": 100, "d": 0.2, "functional": "I", "method": "calibrated"}
    assert_allclose(table.critical_value(0.05, **point), stored)


def test_the_format_1_recipe_still_builds_that_table():
    built, stored = mc.build_table(VERSION_1.with_suffix(".toml")), mc.load_table(VERSION_1)
    assert built.recipe == stored.recipe
    # The file is of the first scheme of streams, so the two are independent simulations.
    inner = (stored.alphas >= 0.01) & (stored.alphas <= 0.99)
    gaps = (built.critical_values - stored.critical_values)[..., inner]
    assert np.all(
        np.abs(gaps) < Z * np.hypot(built.standard_errors, stored.standard_errors)[..., inner]
    )
    assert built.versions["streams"] == "2" and "streams" not in stored.versions


@mc.statistic(tail="two-sided", batch=True)
def share(x, *, above=0.0):
    return np.mean(x > above, axis=1)


def test_format_2_still_opens_and_knows_its_function():
    """It is build_table(share, n=[20, 40], above=[0.0, 0.5], replications=2000)."""
    table = mc.load_table(VERSION_2)
    with h5py.File(VERSION_2) as file:
        assert file.attrs["format_version"] == 2
        cell, least, greatest, count = file["ties/tallies"][()].T
    assert_array_equal(least, greatest)
    assert_array_equal(np.bincount(cell.astype(int), count), [2000] * 4)
    rank = 1 + count[(cell == 0) & (least >= 0.7)].sum()
    assert table.pvalue(0.7, n=20, above=0.0) == 2 * rank / 2001
    assert table.critical_value(0.05, n=20, above=0.0) == (0.3, 0.7)
    assert mc.run_test(share, np.arange(40.0), table=VERSION_2).source.startswith(str(VERSION_2))
    noise = np.random.RandomState(1).standard_normal((2, 20))
    assert_array_equal(table.recipe["identity"]["trials"][:2], share(noise))


def test_a_saved_table_is_the_same(tmp_path):
    axes = {"on": [True, False], "name": ["é", "b"], "k": [1, 2.5]}
    table = mc.build_table(lambda x, on, name, k: k * x[:, 0], n=5, axes=axes, replications=200)
    table.save(tmp_path / "t.h5")
    loaded = mc.load_table(tmp_path / "t.h5")
    assert same_bits(loaded, table) and loaded.recipe == table.recipe
    assert {each.name for each in tmp_path.iterdir()} - {"t.h5.lock"} == {"t.h5"}


@pytest.mark.parametrize(
    ("file", "point", "alpha"),
    [
        (VERSION_1, {"n": 100, "d": 0.2, "functional": "W"}, 0.05),
        (VERSION_2, {"n": 40, "above": 0.5}, 0.025),
    ],
)
def test_xarray_labels_the_file(file, point, alpha):
    import xarray

    table = mc.load_table(file)
    upper = np.max(table.critical_value(0.05, **point))
    with xarray.open_dataset(file, engine="h5netcdf") as opened:
        for data in (opened, table.to_xarray()):
            assert_allclose(data["critical_value"].sel(point | {"alpha": alpha}).item(), upper)


def test_no_flipped_byte_goes_unnoticed(path):
    data = path.read_bytes()
    for position in [*range(64), *range(64, len(data), 37), len(data) - 1]:
        path.write_bytes(data[:position] + bytes([data[position] ^ 0x10]) + data[position + 1 :])
        with pytest.raises(ValueError, match=r"table\.h5"):
            mc.load_table(path)


@pytest.mark.parametrize("keep", [0, 5, 30, 2000, -5000, -1])
def test_a_cut_file_is_refused(path, keep):
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(ValueError, match=r"table\.h5.*(damaged|cut off)"):
        mc.load_table(path)


def edit(path, change):
    path.write_bytes(path.read_bytes()[:-48])  # as a program that rewrites the file would
    with h5py.File(path, "r+") as file:
        change(file)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.attrs.modify("format_version", 9), "format version 9.*upgrade"),
        (lambda file: file.attrs.pop("format"), "not an mcengine table"),
        (lambda file: file["d"].write_direct(np.array([0, 0.2, 0.5])), "checksum"),
        (lambda file: file.attrs.modify("replications", 9), "checksum"),
    ],
)
def test_an_edited_file_is_refused(path, change, message):
    edit(path, change)
    with pytest.raises(ValueError, match=message):
        mc.load_table(path)


def other_hdf5(path):
    with h5py.File(path, "w", libver="latest") as file:
        file["x"], file.attrs["about"] = [1, 2], "from an mcengine table"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (other_hdf5, "is not a table"),
        (lambda path: path.write_bytes(b"CDF\x01" + bytes(28)), "is not a table"),
        (lambda path: edit(path, lambda file: file.create_dataset("mine", data=[1])), "changed it"),
        (lambda path: path.chmod(0o444), "read-only"),
    ],
)
def test_only_a_table_is_replaced(path, cli, spoil, message):
    table = mc.load_table(path)
    spoil(path)
    before, flags = path.read_bytes(), ["--n", 100, "-o", path]
    status, _, errors = cli("build", "kim", *flags)
    assert status == 2 and message in errors
    with pytest.raises(ValueError, match=message):
        table.save(path)
    assert (
        cli("power", "kim", "Farima(0)", *flags)[0] == cli("simulate", "Farima(0)", *flags)[0] == 2
    )
    assert path.read_bytes() == before
    assert [each for each in path.parent.iterdir() if each.suffix != ".lock"] == [path]


@pytest.mark.parametrize("keep", [0, 5000, None])
def test_an_empty_a_cut_or_a_whole_table_is_replaced(path, keep):
    path.write_bytes(path.read_bytes()[:keep])
    mc.load_table(VERSION_2).save(path)
    assert mc.load_table(path).family == "custom"


def test_many_threads_read_from_a_read_only_folder(path):
    path.chmod(0o444)
    path.parent.chmod(0o555)
    table, point = mc.load_table(path), {"n": 70, "d": 0.1, "functional": "W"}

    def read(i):
        return (table if i % 2 else mc.load_table(path)).pvalue(20.0, **point)

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(read, range(64)))) == 1
    path.parent.chmod(0o755)


def test_verify_passes_a_sound_table_and_fails_the_others(path, cli):
    status, out, _ = cli("verify", path, "--jobs", 1, "--seed", "1e3")
    assert status == 0 and "12 cells agree" in out
    sound = read_table(path)
    for values, message in (
        (1.5 * sound.critical_values, "FAILED  fresh draws disagree at n = "),
        (sound.critical_values[..., ::-1], "FAILED  the quantiles"),
    ):
        write_table(replace(sound, critical_values=values), path)
        status, out, _ = cli("verify", path, "--jobs", 1)
        assert status == 1 and message in out
    path.write_bytes(path.read_bytes()[:5000])
    assert cli("verify", path)[0] == 1
