import math
import os
import subprocess
import sys
import time

import pytest

from feynkappa.batch.runner import Runner
from feynkappa.batch.tasks import Failure, Task
from feynkappa.errors import Cancelled, FeynkappaError


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("feynkappa.batch.runner.cores", lambda jobs: jobs or 2)


def roots(count):
    return [Task(f"root{k}", math.sqrt, (k * k,)) for k in range(count)]


def test_an_interrupted_run_resumes():
    def interrupt(stage, fraction, left):
        if fraction >= 0.4:
            raise Cancelled

    with pytest.raises(Cancelled), Runner(jobs=1) as runner:
        runner.run(roots(10), "roots", interrupt)
    with Runner(jobs=1) as runner:
        assert runner.run(roots(10) * 2, "roots") == {f"root{k}": k for k in range(10)}
        assert runner.computed == 6


def test_a_failure_or_a_dead_process_loses_nothing_else():
    bad = [Task("raises", math.sqrt, (-1,)), Task("dies", os._exit, (1,))]
    with Runner(jobs=2) as runner:
        results = runner.run(bad + roots(6), "roots")
        assert "ValueError" in results.pop("raises").reason
        assert "died" in results.pop("dies").reason
        assert results == {f"root{k}": k for k in range(6)}
        # Failures are not stored, so that the next run tries again.
        assert isinstance(runner.run(bad[:1], "again")["raises"], Failure)
        assert runner.computed == 9


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from feynkappa.batch.local import LocalProcesses, Task\n"
        "list(LocalProcesses(1).run([Task('k', abs, (1,))]))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert "or pass jobs=1" in run.stderr.splitlines()[-1]


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        processes=False,
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


def test_dask_finishes_when_one_of_two_workers_is_killed(cluster, tmp_path):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
    workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
    naps = [Task(f"nap{k}", time.sleep, (0.05,), cost=2) for k in range(12)]
    pids = [Task(f"pid{k}", os.getpid, (), cost=3) for k in range(8)]

    def kill_one(stage, fraction, left):
        if fraction > 0.1:
            workers[0].kill()

    try:
        cluster.wait_for_workers(2, timeout=120)
        with Runner(scheduler=cluster.scheduler_address) as runner:
            assert set(runner.run(pids, "who").values()) == {worker.pid for worker in workers}
            results = runner.run(naps + roots(20), "work", kill_one)
        assert workers[0].wait(10) != 0
        assert results == {f"root{k}": k for k in range(20)} | {nap.key: None for nap in naps}
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def test_a_scheduler_without_workers_is_given_up(cluster):
    from feynkappa.batch.cluster import DaskWorkers

    workers = DaskWorkers(cluster.scheduler_address, patience=1.0)
    with pytest.raises(FeynkappaError, match="no worker"):
        list(workers.run(roots(1)))
    workers.close()
