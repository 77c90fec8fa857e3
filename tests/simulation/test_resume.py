"""Builds that are really killed, and go on to the same table."""

import errno
import fcntl
import os
import signal
import subprocess
import sys

import psutil
import pytest
from numpy.testing import assert_array_equal

import mcengine as mc
from mcengine._simulation.experiment import Experiment
from mcengine._simulation.scheduler import checkpoint, runner
from support import same_bits, wait_for

RECIPE = {"n": "40,44,48", "d": "0,0.4,1", "method": "calibrated", "replications": 70_001}
#: Short tasks and slow, frequent checkpoints make a build of a second behave like one of hours.
PROGRAM = """
import sys, time
from mcengine._cli import main
from mcengine._simulation.scheduler import runner
save = runner.Checkpoint.save
runner.Checkpoint.save = lambda *arguments: (save(*arguments), time.sleep(0.1))
runner.CHECKPOINT_SECONDS, runner._TASK_SECONDS = 0.05, (0.03, 0.03)
sys.exit(main())
"""


@pytest.fixture(scope="module")
def unbroken():
    return mc.build_table("kim", **RECIPE, jobs=1)


@pytest.fixture
def start(tmp_path):
    """Start the build as a process. Whatever is left of it is ended after the test."""
    started = []

    def run(jobs):
        flags = [f"--{name}={value}" for name, value in RECIPE.items()]
        command = ["build", "kim", *flags, f"--jobs={jobs}", "-o", tmp_path / "t.h5"]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
        started.append(psutil.Popen([sys.executable, "-c", PROGRAM, *command], **options))
        return started[-1]

    yield run
    for process in started:
        if process.poll() is None:
            process.kill()
        process.communicate()


def wait_for_checkpoints(folder, count):
    wait_for(lambda: len(list(folder.glob("t.h5.checkpoint/*.npz"))) >= count)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def counted(monkeypatch):
    """Count the replications that this process runs."""
    counts, run = [], Experiment.run

    def counting(self, start, stop):
        counts.append(stop - start)
        return run(self, start, stop)

    monkeypatch.setattr(Experiment, "run", counting)
    return counts


@pytest.mark.xdist_group("kills")
def test_kills_lose_no_finished_work(tmp_path, start, unbroken, counted):
    earlier = mc.build_table("kim", n=40, replications=100, path=tmp_path / "t.h5")
    for files, jobs, how in ((1, 2, signal.SIGKILL), (2, 2, signal.SIGINT), (3, 1, signal.SIGKILL)):
        build = start(jobs)
        wait_for_checkpoints(tmp_path, files)
        workers = build.children(recursive=True)
        build.send_signal(how)
        errors = build.communicate(timeout=60)[1]
        if how == signal.SIGINT:
            assert build.returncode == 130 and "same command again" in errors
            assert "Traceback" not in errors
        wait_for(lambda workers=workers: all(map(is_gone, workers)))
        assert same_bits(mc.load_table(tmp_path / "t.h5"), earlier)
    assert same_bits(mc.build_table("kim", **RECIPE, path=tmp_path / "t.h5", jobs=1), unbroken)
    assert sum(counted) < 100 + RECIPE["replications"]
    assert sorted(os.listdir(tmp_path)) == ["t.h5", "t.h5.lock"]


@pytest.mark.xdist_group("kills")
def test_a_dead_worker_and_a_second_build_do_no_harm(tmp_path, start, unbroken):
    build = start(2)
    wait_for_checkpoints(tmp_path, 1)
    next(p for p in build.children() if "LokyProcess" in " ".join(p.cmdline())).kill()
    with pytest.raises(ValueError, match="another run is already writing"):
        mc.build_table("kim", n=40, replications=100, path=tmp_path / "t.h5")
    errors = build.communicate(timeout=200)[1]
    assert build.returncode == 0, errors
    assert same_bits(mc.load_table(tmp_path / "t.h5"), unbroken)


SMALL = {"n": [40, 50, 60], "replications": 2000, "jobs": 1}


def fill_the_disk(monkeypatch, job):
    """Run a job on a disk that has room for two files."""
    writes, fsync = iter(range(2)), os.fsync

    def full(descriptor):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left") as caught:
        patch.setattr(os, "fsync", full)
        patch.setattr(runner, "CHECKPOINT_SECONDS", 1e9)
        job()
    assert "again to resume" in caught.value.__notes__[0]


@pytest.mark.parametrize("change", ["none", "seed", "kernels", "streams", "damage"])
def test_only_sound_checkpoints_of_the_same_work_are_used(tmp_path, monkeypatch, counted, change):
    path, seed = tmp_path / "t.h5", 2 if change == "seed" else 1
    fill_the_disk(monkeypatch, lambda: mc.build_table("kim", **SMALL, path=path))
    if change == "kernels":
        monkeypatch.setattr(checkpoint, "code_digest", lambda: "other")
    if change == "streams":
        monkeypatch.setattr(checkpoint, "SCHEME", 1)
    if change == "damage":
        file = next(tmp_path.glob("*/*.npz"))
        file.write_bytes(file.read_bytes().replace(b"\x00", b"\x01", 900))
    counted.clear()
    table = mc.build_table("kim", **SMALL, path=path, seed=seed)
    assert sum(counted) == {"none": 2000, "damage": 4000}.get(change, 6000)
    assert same_bits(table, mc.build_table("kim", **SMALL, seed=seed))


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    (tmp_path / "t.h5.lock").write_text("1\nanother-node\n")  # as a killed run may leave it
    with pytest.warns(UserWarning, match="no file locks"):
        table = mc.build_table("kim", **SMALL, path=tmp_path / "t.h5")
    assert same_bits(mc.load_table(tmp_path / "t.h5"), table)


def test_a_lock_that_cannot_be_opened_blames_no_other_run(tmp_path):
    (tmp_path / "t.h5.lock").mkdir()
    with pytest.raises(OSError, match=r"t\.h5\.lock"):
        mc.build_table("kim", **SMALL, path=tmp_path / "t.h5")


def test_a_build_syncs_then_clears_only_its_own_work_then_unlocks(tmp_path, monkeypatch):
    events, delete, mine = [], checkpoint._delete, tmp_path / "t.h5.checkpoint" / "notes.npz"

    def deleting(path):
        events.append(path.suffix)
        delete(path)

    mine.parent.mkdir()
    mine.touch()
    monkeypatch.setattr(checkpoint, "_delete", deleting)
    monkeypatch.setattr(checkpoint, "sync_folder", events.append)
    mc.build_table("kim", **SMALL, path=tmp_path / "t.h5")
    assert events == [tmp_path, ".npz", ".npz", ".npz"] and mine.exists()
    with (tmp_path / "t.h5.lock").open() as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # raises, if it is still held


def test_a_study_resumes(tmp_path, monkeypatch, counted):
    def study(path):
        return mc.rejection_rate("kim", mc.Farima(0), **SMALL | {"n": [100, 110, 120]}, path=path)

    fill_the_disk(monkeypatch, lambda: study(tmp_path / "s.csv"))
    counted.clear()
    resumed = study(tmp_path / "s.csv")
    assert sum(counted) == 2000  # one length
    assert_array_equal(resumed.rate, study(None).rate)
    assert (tmp_path / "s.csv").read_text() == resumed.to_csv()


def test_a_worker_that_always_dies_is_an_error():
    caller = os.getpid()

    def fatal_in_a_worker(x):
        return x[:, 0] if os.getpid() == caller else os._exit(1)

    with pytest.raises(RuntimeError, match="a worker died 3 times"):
        mc.build_table(fatal_in_a_worker, n=9, replications=100, jobs=2)
