"""A cluster as users run it: `dask scheduler` and two `dask worker` processes on 127.0.0.1."""

import json
import os
import socket
import subprocess
import sys
from importlib import import_module

import psutil
import pytest
from distributed import Client
from numpy.testing import assert_array_equal

import mcengine as mc
from mcengine._simulation.scheduler.cluster import Cluster as Backend
from support import command, same_bits, wait_for

pytestmark = pytest.mark.xdist_group("cluster")
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """The processes work in a folder of their own, and so can import none of a test's modules."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *words):
        options = {"cwd": self.folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(
            psutil.Popen([sys.executable, "-m", "dask", *words, *LOCAL], **options)
        )

    def connect(self):
        file = self.folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False, timeout=60)
        return self.client

    def fill(self):
        """Bring the workers up to two. One has two threads, as Dask's default would give it."""
        for threads in range(sum(each.poll() is None for each in self.processes), 3):
            flags = ["--no-nanny", "--nthreads", str(threads), "--local-directory", self.folder]
            self.start("worker", self.address, *flags)
        wait_for(lambda: len(self.client.nthreads()) == 2)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        with cluster.connect():
            yield cluster
    finally:
        for process in cluster.processes:
            if process.poll() is None:
                process.kill()
            process.wait()


@pytest.fixture
def cluster(running):
    running.fill()
    return running


def test_the_commands_give_the_bits_of_one_worker(cluster, cli, tmp_path):
    path, there = tmp_path / "t.h5", ["--scheduler", cluster.address]
    recipe = {"n": 40, "d": "0,0.4,1", "method": "calibrated", "replications": 70_001}
    serial = mc.build_table("kim", **recipe, jobs=1)
    done = command("build", "kim", *(f"--{k}={v}" for k, v in recipe.items()), "-o", path, *there)
    assert done.returncode == 0, done.stderr
    assert same_bits(mc.load_table(path), serial)
    for words in (
        ["verify", path, "--replications", 2000],
        ["power", "kim", "MemoryBreak(0, 0.3)", "--n", "100,150", "--replications", 3000, "--json"],
    ):
        here, done = cli(*words, "--jobs", 1)[1], command(*words, *there)
        assert (done.returncode, done.stdout) == (0, here), done.stderr
    executed = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2 and all(executed.values())


def test_a_file_reaches_workers_that_cannot_import_it(cluster, tmp_path):
    (tmp_path / "helper.py").write_text("def first(x):\n    return x[0]\n")
    source = "import numba, helper\nf = numba.njit(helper.first)\n"
    (tmp_path / "mine.py").write_text(source)
    flags = ["--n", 5, "--replications", 2000, "-o", tmp_path / "t.h5"]
    done = command("build", f"{tmp_path}/mine.py:f", *flags, "--scheduler", cluster.address)
    assert done.returncode == 0, done.stderr
    here = mc.build_table(lambda x: x[:, 0], n=5, replications=2000, jobs=1)
    assert same_bits(mc.load_table(tmp_path / "t.h5"), here)


def test_remote_workers_run_the_callers_code(cluster, modules):
    options = {"n": 5, "replications": 2000, "scheduler": cluster.address}
    modules("helper", "SCALE = 1\ndef scaled(z):\n    return SCALE * z")
    mine = modules("mine", "def f(x):\n    import helper\n    return helper.scaled(x[:, 0])")
    first = mc.build_table(mine.f, **options).critical_values
    helper = modules("helper", "SCALE = 1\ndef scaled(z):\n    return 2 * SCALE * z")
    assert_array_equal(mc.build_table(mine.f, **options).critical_values, 2 * first)
    helper.SCALE = 4
    assert_array_equal(mc.build_table(mine.f, **options).critical_values, 8 * first)


def test_a_client_serves_a_study_of_ones_own_statistic(cluster):
    count = mc.statistic(lambda x: (x > 0).sum())
    study = {"process": mc.Farima(0) + mc.MeanShift(0.5), "n": [20, 30], "precision": 0.01}
    there = mc.rejection_rate(count, **study, scheduler=cluster.client)
    assert there.to_dict() == mc.rejection_rate(count, **study, jobs=1).to_dict()
    assert cluster.client.status == "running"


def test_a_cluster_screens_as_one_core_does(cluster):
    data = mc.MemoryBreak(0, 0.3).sample(100, 50, rng=1).T
    there, here = mc.screen("kim", data, scheduler=cluster.client), mc.screen("kim", data, jobs=1)
    assert there.to_csv() == here.to_csv() and not here.errors


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("library", ["mcengine", "numpy", "scipy", "numba"])
def test_a_worker_with_another_version_is_refused(cluster, library, late, monkeypatch):
    def claim(version):
        import_module(library).__version__ = version

    some, true = list(cluster.client.nthreads())[: 1 + late], import_module(library).__version__
    if late:  # as if they joined after the first check
        monkeypatch.setattr(Backend, "_check_workers", lambda self: setattr(self, "_threads", 0))
    cluster.client.run(claim, "0.0.1", workers=some)
    try:
        with pytest.raises(ValueError, match=rf"worker has .*{library} (version )?0\.0\.1.*client"):
            mc.build_table("kim", n=40, replications=100, scheduler=cluster.address)
    finally:
        cluster.client.run(claim, true, workers=some)


def test_a_killed_workers_task_is_run_again(cluster, tmp_path):
    home = os.getpid()

    def fatal_once(x):
        if os.getpid() != home and x[:, 0].max() > 3.5:
            try:
                (tmp_path / "died").touch(exist_ok=False)
            except FileExistsError:
                return x[:, 0]
            os.kill(os.getpid(), 9)
        return x[:, 0]

    table = mc.build_table(fatal_once, n=200, replications=40_000, scheduler=cluster.client)
    assert (tmp_path / "died").exists()
    assert same_bits(table, mc.build_table(fatal_once, n=200, replications=40_000, jobs=1))


def test_an_unreachable_scheduler_is_an_error(monkeypatch):
    monkeypatch.setattr("mcengine._simulation.scheduler.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound, so that it is nobody else's, and not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ValueError, match="cannot reach the Dask scheduler"):
            mc.build_table("kim", n=40, replications=100, scheduler=address)


def test_several_series_with_an_estimated_parameter_give_the_bits_of_one_worker(cluster):
    def pair(phi=0.0):
        return [mc.Farima(0, ar=phi), mc.StudentT(5)]

    def first_lag(x):
        return x[1:, 0] @ x[:-1, 0] / (x[:, 0] @ x[:, 0])

    nuisance = mc.Nuisance("phi", first_lag, within=(-0.5, 0.5))
    statistic = mc.statistic(
        lambda x: (x[:, 0].mean(), x.max()),
        process=pair,
        nuisance=nuisance,
        columns=2,
        outputs=["mean", "max"],
    )
    grid = {"n": 20, "output": ["mean", "max"], "replications": 2000}
    serial = mc.build_table(statistic, jobs=1, **grid)
    assert same_bits(serial, mc.build_table(statistic, scheduler=cluster.client, **grid))
