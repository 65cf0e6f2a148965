"""How much faster ten workers run a model that waits 0.1 s for each member."""

import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
from distributed import Client

import modelerror

WORKERS, MEMBERS, CYCLES = 10, 20, 10


def model(state):
    time.sleep(0.1)
    return 0.9 * state


def timed_run(executor, cycles=CYCLES):
    random, started = np.random.default_rng(0), time.perf_counter()
    run = modelerror.assimilate(
        model,
        random.normal(size=(cycles, 4)),
        1.0,
        start=random.normal(size=(MEMBERS, 4)),
        vectorized=False,
        executor=executor,
    )
    return time.perf_counter() - started, run["analysis"]


def report(name, executor):
    timed_run(executor, cycles=1)  # starts the workers
    seconds, analysis = timed_run(executor)
    assert analysis.equals(serial_analysis)
    print(f"{WORKERS} {name}: {serial_seconds / seconds:.1f} times as fast, with the same bits")


if __name__ == "__main__":
    timed_run(None, cycles=1)  # compiles the filter
    serial_seconds, serial_analysis = timed_run(None)
    with ThreadPoolExecutor(WORKERS) as pool:
        report("threads", pool)
    with ProcessPoolExecutor(WORKERS) as pool:
        report("processes", pool)
    with Client(n_workers=2, threads_per_worker=WORKERS // 2, dashboard_address=None) as client:
        report("Dask threads in two processes", client.get_executor(pure=False))
