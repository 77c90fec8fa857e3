"""Archives, binary formats, and files that are too large."""

import bz2
import gzip
import io
import lzma
import pickle
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import mcengine as mc
from mcengine._files.reader import read_many
from support import ROOT, python

X = np.random.default_rng(3).normal(size=40)
FRAME = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=40), "x": X})
CSV = FRAME.to_csv(index=False).encode()


def read(data, **options):
    return mc.read_series(io.BytesIO(data), **options)


def written(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_dot_", "."), data)
    return file.getvalue()


def netcdf(dataset, engine="h5netcdf"):
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(path := Path(folder, "x.nc"), engine=engine)
        return path.read_bytes()


DATASET = FRAME.set_index("date").to_xarray()
FORMATS = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(Metadata_Country_dot_csv="a,1", API_dot_csv=CSV, README="Rates"),
    "Parquet": lambda: written(FRAME.to_parquet),
    "Parquet, with an index": lambda: written(FRAME.set_index("date")[::-1].to_parquet),
    "old Stata": lambda: written(FRAME.to_stata, write_index=False, convert_dates={"date": "td"}),
    "Stata": lambda: written(FRAME.to_stata, write_index=False, version=118),
    "NetCDF 3": lambda: netcdf(DATASET, "scipy"),
    "NetCDF 4, one station": lambda: netcdf(DATASET.expand_dims(station=["A"])),
}


@pytest.mark.parametrize("make", FORMATS.values(), ids=FORMATS)
def test_a_format_gives_the_very_values(make):
    series = read(data := make())
    assert_array_equal(series, X)
    assert (series.name, series.labels[-1]) == ("x", "2020-02-09")
    with pytest.raises(ValueError, match=r"not a whole (compressed|xlsx|Parquet|Stata|NetCDF)"):
        read(data[: len(data) // 3])


def test_a_file_is_chosen_from_an_archive():
    data = zipped(a_dot_csv="x\n1\n2", b_dot_csv=CSV)
    with pytest.raises(ValueError, match=r"several files .*a\.csv, b\.csv.*--sheet"):
        read(data)
    assert_array_equal(read(data, sheet="b.csv"), X)


def test_a_workbook_whose_early_rows_have_no_summaries():
    book = openpyxl.Workbook()
    book.active.append(["Year", *pd.date_range("2001", periods=12, freq="MS").strftime("%b"), "H1"])
    for i in range(10):
        book.active.append([1990 + i, *np.arange(12) + 12.125 * i, *[5.5] * (i > 6)])
    series = read(zipped(grid_dot_xlsx=written(book.save)), column="all")
    assert (len(series), series[13], series.labels[13]) == (120, 13.125, "1991-02")


def test_netcdf_stations_calendars_and_grids():
    times = xr.date_range("0001-01-01", periods=40, freq="MS", calendar="noleap", use_cftime=True)
    flow = xr.DataArray([X, 2 * X], {"gauge": ["A", "B"], "time": times}, name="flow")
    series = read(netcdf(flow), column="B")
    assert list(series) == list(2 * X) and series.labels[12] == "0002-01-01"
    assert list(read_many(io.BytesIO(netcdf(flow)))) == ["A", "B"]
    with pytest.raises(ValueError, match=r"flow is a grid.*mc\.screen"):
        read(netcdf(flow.expand_dims(level=3)))


def hdf5(file):
    with h5py.File(file, "w") as opened:
        opened["a"] = np.ones((3, 4))


def tar(file):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (FRAME.to_json(orient="records", date_format="iso").encode(), "JSON"),
        (b"[1.5, 2.5, 3.5]", "JSON"),
        (b'<?xml version="1.0"?><a>1</a>', "XML"),
        (written(np.save, X), "NumPy"),
        (written(np.savez, X), "NumPy"),
        (pickle.dumps(X), "pickle"),
        (written(FRAME.to_feather), "Feather"),
        (written(hdf5), "HDF5"),
        (written(tar), "tar"),
        (gzip.compress(b"RDX3\nX\n"), "R data"),
        (b"$FL2@(#) SPSS", "SPSS"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"\xd0\xcf\x11\xe0\xa1", "xls"),
        (zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet"), "OpenDocument"),
        (bytes(range(256)), "binary file"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_any_other_format_is_named(data, name):
    with pytest.raises(ValueError, match=name) as error:
        read(data)
    assert "--encoding" not in str(error.value)


def test_a_missing_library_is_named(monkeypatch):
    data = FORMATS["Stata"]()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"Stata file needs pandas.*\[stata\]"):
        read(data)


def test_a_csv_needs_no_pandas():
    code = (
        "import sys, mcengine as mc; mc.read_series('examples/nile_flow.csv'); print(*sys.modules)"
    )
    assert {"mcengine", "pandas"} & set(python(code, cwd=ROOT).stdout.split()) == {"mcengine"}


@pytest.mark.parametrize(
    ("piece", "message"),
    [
        ("1.5,", "line 1 has .* cells, past the limit"),
        ("2020-01-01;", "past the limit"),
        ("12 ", "past the limit"),
        ('"1",', "past the limit"),
        ("7", "no column of numbers"),
        ("a", "no numbers"),
        ('1"', "no column of numbers|quote"),
    ],
)
def test_one_huge_line_is_refused(piece, message):
    with pytest.raises(ValueError, match=message):
        read(piece.encode() * (1_200_000 // len(piece)))


def test_a_compressed_file_is_held_to_the_limit():
    with pytest.raises(ValueError, match="past the limit of 100 MB"):
        read(gzip.compress(bytes(10**6), 1) * 101)


@pytest.mark.parametrize("form", ["{!r}", "{:.4f}", '"{:,.11f}"', "{:18.14f}", "{:.18e}"])
def test_a_long_file_gives_the_bits_that_float_would(form):
    rng = np.random.default_rng(4)
    values = rng.normal(size=70_000) * 10.0 ** rng.integers(-2, 6, 70_000)
    texts, times = (
        list(map(form.format, values.tolist())),
        pd.date_range("1969", None, 70_000, "7h"),
    )
    series = read("\n".join(map(",".join, zip(times.astype(str), texts, strict=True))).encode())
    assert series.values.tolist() == [float(text.strip('"').replace(",", "")) for text in texts]
    assert_array_equal(series.labels.astype("datetime64[s]"), times)
