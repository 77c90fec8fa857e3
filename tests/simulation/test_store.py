"""Nulls that were simulated on the spot, and are kept on disk."""

import os
import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mcengine as mc
from mcengine._simulation import store as storing
from mcengine._simulation.scheduler import runner
from support import ROOT, command

X = mc.Farima(0).sample(30, rng=1)


def first(x):
    return x[:, 0]


def run(function=first, settings=(), **options):
    """Make the statistic anew, so that nothing in this process remembers its null."""
    test = mc.statistic(function, batch=True, **dict(settings))
    return mc.run_test(test, X, **{"replications": 1000} | options)


def test_two_processes_fill_it_at_once_and_a_third_reads_it(store, cli):
    words = ["test", "kim", ROOT / "examples" / "nile_flow.csv", "--tau", 0.4, "--d", 0, "--json"]
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(lambda _: command(*words), range(2)))
    (file,), later, kept = store.iterdir(), cli(*words)[1], ", read from the cache on disk"
    assert kept in later and mc.load_table(file).axes["tau"] == (0.4,)
    assert [done.stdout.replace(kept, "") for done in both] == [later.replace(kept, "")] * 2


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "another"])
def test_a_damaged_entry_heals(store, damage):
    run(seed=2)
    (other,), sound = list(store.iterdir()), run()
    (file,) = set(store.iterdir()) - {other}
    data = file.read_bytes()
    flipped = data[:9000] + bytes([data[9000] ^ 1]) + data[9001:]
    cases = {"empty": b"", "cut": data[:5000], "flipped": flipped, "another": other.read_bytes()}
    file.write_bytes(cases[damage])
    assert run().to_dict() == sound.to_dict()
    assert run().source == "simulated with seed 1, 1,000 replications, read from the cache on disk"


def test_it_is_bounded_and_drops_only_its_own_least_used_files(store, monkeypatch):
    left = store / f".null-{'0' * 32}.h5.abc.part"
    for path in (left, store / "mine.h5"):
        path.write_bytes(b"x")
        os.utime(path, (0, 0))
    run(seed=0)
    monkeypatch.setattr(storing, "MAX_BYTES", 3.5 * next(store.glob("null-*")).stat().st_size)
    for seed in range(1, 7):
        run(seed=seed)
        time.sleep(0.02)  # past the grain of a file's time
        assert "cache" in run(seed=0).source
    assert {mc.load_table(file).seed for file in store.glob("null-*")} == {0, 5, 6}
    assert (store / "mine.h5").exists() and not left.exists()


def test_a_test_runs_where_nothing_can_be_stored(store, monkeypatch):
    (store / "file").touch()
    monkeypatch.setenv("MCENGINE_CACHE", str(store / "file" / "nulls"))
    assert run().to_dict() == run().to_dict()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"tail": "lower"}),
        ({}, {"d": 1}),
        ({"process": mc.StudentT(3)}, {"process": mc.StudentT(4)}),
        ({"process": mc.Scaled(lambda t: 1 + t)}, {"process": mc.Scaled(lambda t: 2 + t)}),
        ({"d": None, "d_range": (-0.45, 0)}, {"d": None, "d_range": (-0.35, 0)}),
    ],
)
def test_another_null_reads_no_old_entry(before, after):
    sources = [run(settings=each).source for each in (before, after, before)]
    assert ["cache" in source for source in sources] == [False, False, True]


def test_a_file_that_the_statistic_reads_counts(tmp_path):
    def scaled(x):
        return x[:, 0] * float((tmp_path / "scale").read_text())

    values = []
    for scale in "12":
        (tmp_path / "scale").write_text(scale)
        values.append(run(scaled).critical_values[0.05])
    assert values[1] == 2 * values[0]


def test_only_a_long_simulation_is_announced(capsys, monkeypatch):
    clock = [0.0]

    def slow(x):
        clock[0] += 0.001 * len(x)
        return np.sin(x[:, 0])

    monkeypatch.setattr(runner.time, "perf_counter", lambda: clock[0])
    run(slow, replications=2500)
    run(slow, replications=30_000, progress=False)
    assert "will take" not in capsys.readouterr().err
    run(slow, replications=30_000)
    said = re.findall(r"null of slow will take about (\d+) seconds", capsys.readouterr().err)
    assert len(said) == 1 and 26 <= int(said[0]) <= 30
