"""Local jobs are forked from one process, and still behave as jobs of their own."""

import csv
import os
import pickle
import subprocess
import sys
import time

import pytest

from modelerror.cli import forks, job
from modelerror.plan.sources import needs_only_numerics

STAGES = """
import os, time

def hungry(settings, output):
    held = bytearray(b"x") * settings
    output[0].write_text(f"{os.getpid()} {os.getppid()} {len(held)}")

def stuck(settings, output):
    output[0].write_text(str(os.getpid()))
    time.sleep(60)

def dies(settings, output):
    os.kill(os.getpid(), 9)
"""
HOST = "from modelerror.cli import forks; import os; forks.start()\n"
HOST += "print(os.environ[forks.ADDRESS], flush=True); input()"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a server running in it."""
    path = tmp_path_factory.mktemp("forks")
    (path / "forked_stages.py").write_text(STAGES)
    for name in ("logs", "benchmarks"):
        (path / "results/run" / name).mkdir(parents=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOST], cwd=path, **pipes) as host:
        address = host.stdout.readline().strip()
        yield path, address
        host.communicate("\n", timeout=20)
    assert not os.path.exists(address)


def start(folder, stage, settings=0, address=None, is_plain=True):
    path, output = folder[0], folder[0] / f"results/run/{stage}{time.monotonic_ns()}"
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(path)
        function = pickle.loads(f"cforked_stages\n{stage}\n.".encode())
        order = job.order(function, settings, {}, [output.relative_to(path)], is_plain, "")
    command = [sys.executable, "-m", job.__name__, f"results/run/logs/{stage}.log"]
    env = os.environ | {forks.ADDRESS: address or folder[1]}
    client = subprocess.Popen(command, cwd=path, env=env, stdin=subprocess.PIPE, text=True)
    with client.stdin:
        client.stdin.write(order)
    return client, output


def test_a_job_is_forked_and_its_benchmark_shows_the_forks_memory(folder):
    client, output = start(folder, "hungry", 400 * 2**20)
    assert client.wait() == 0
    assert int(output.read_text().split()[0]) != client.pid
    benchmark = folder[0] / "results/run/benchmarks/hungry.tsv"
    benchmark.write_text("s\tmax_rss\tcpu_time\n1.5\t12\t0\n")
    assert start(folder, "dies")[0].wait() != 0
    (row,) = csv.DictReader(benchmark.read_text().splitlines(), delimiter="\t")
    assert row["s"] == "1.5"
    assert 400 < float(row["max_rss"]) < 900


@pytest.mark.parametrize("how", [{"address": "gone"}, {"is_plain": False}])
def test_without_a_server_or_with_further_libraries_a_job_works_alone(folder, how):
    client, output = start(folder, "hungry", **how)
    assert client.wait() == 0
    assert int(output.read_text().split()[0]) == client.pid


def test_only_code_that_needs_no_more_than_numerics_is_forked(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "plain_one.py").write_text("import math, numpy.fft")
    (tmp_path / "heavy_one.py").write_text("def read():\n    import xarray")
    for name in ("plain", "heavy"):
        (tmp_path / f"uses_{name}.py").write_text(f"import {name}_one")
    assert needs_only_numerics("uses_plain")
    assert not needs_only_numerics("uses_heavy")


def test_a_killed_job_takes_its_fork_with_it(folder):
    client, output = start(folder, "stuck")
    while not (output.exists() and output.read_text()):
        time.sleep(0.02)
    client.kill()
    client.wait()
    assert start(folder, "hungry")[0].wait() == 0
    with pytest.raises(ProcessLookupError):
        os.kill(int(output.read_text()), 0)
