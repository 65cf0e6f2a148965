"""Run `modelerror benchmark`, which ranks a user's treatment against the published ones."""

import math
import multiprocessing
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from pathlib import Path

from tqdm import tqdm

from modelerror.base import netcdf
from modelerror.base.errors import InputError, normalize_name, plain_warnings, refuse_unknown
from modelerror.base.files import writable
from modelerror.base.own_code import module_of
from modelerror.base.room import usable_cores
from modelerror.study.figures.summary import by_system
from modelerror.study.jobs.plain_data import stored_parameters
from modelerror.study.jobs.script import call
from modelerror.study.plan.benchmark import BenchmarkPlan, Entrant, Job
from modelerror.study.ranking import published
from modelerror.study.ranking import scorecard as report
from modelerror.study.stages.tuned import keyword_name
from modelerror.treatments.catalogue import check_treatment


def benchmark(arguments: Namespace) -> None:
    entrant = _entrant(arguments)
    scores = netcdf.read(published.FOLDER / published.SCORES)
    usual = [name for name in scores["system"].values if name not in published.ON_REQUEST]
    systems = list(dict.fromkeys(map(normalize_name, arguments.systems or usual)))
    refuse_unknown(systems, list(scores["system"].values), "--systems: there is no system")
    if arguments.cores is not None and arguments.cores < 1:
        raise InputError(f"--cores {arguments.cores}: must be at least 1")
    folder = Path(arguments.output or Path("results/benchmark", entrant.path.partition(":")[2]))
    scores = scores.sel(system=systems).drop_dims("seed")  # the rows are of one repeat
    with tempfile.TemporaryDirectory(prefix="modelerror-") as work, plain_warnings():
        comparisons = [BenchmarkPlan(system, entrant, Path(work)) for system in by_system(scores)]
        entries = {comparison.name: comparison.entries() for comparison in comparisons}
        if not writable(folder):
            raise InputError(f"{folder} is no folder that can be written to")
        print(_what_is_tuned(entrant, comparisons[0]), flush=True)
        jobs = [job for comparison in comparisons for job in comparison.preparations()]
        _run([*jobs, *(job for rows in entries.values() for job in rows.values())], arguments.cores)
        files = {s: {row: job.output for row, job in rows.items()} for s, rows in entries.items()}
        result = report.with_entries(scores, files, entrant.path, entrant.method.requirement)
    keywords = [*scores.attrs["keywords"].split(), *map(keyword_name, entrant.method.own_settings)]
    result.attrs["keywords"] = " ".join(dict.fromkeys(keywords))
    used = {"tuned_by": entrant.tuned_by, "ranges": {c.name: c.ranges for c in comparisons}}
    result.attrs["seed"] = comparisons[0].config.seed
    report.write(netcdf.with_provenance(result, used), folder)
    print(f"{report.summary(result)}\n\nThe scorecard is {folder / 'scorecard.png'}")


def _entrant(arguments: Namespace) -> Entrant:
    path = arguments.treatment
    if not module_of(path):
        raise InputError(f"{path!r} must be module:Class, like my_module:MyError")
    check_treatment("entrant", path)
    ranges = dict(map(_range, arguments.tune or []))
    if arguments.seed is not None and not 0 <= arguments.seed < 2**63:
        raise InputError(f"--seed {arguments.seed}: must be a whole number from 0 to 2⁶³ − 1")
    path = f"{module_of(path)}:{path[len(module_of(path)) + 1 :]}"
    return Entrant(path, ranges, arguments.score, arguments.seed)


def _range(text: str) -> tuple[str, list[float]]:
    key, _, ends = text.partition("=")
    try:
        numbers = [float(end) for end in ends.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (1, 2) or not all(map(math.isfinite, numbers)):
        raise InputError(f"--tune {text}: write NAME=LOW,HIGH, or NAME=VALUE to fix it")
    return key, numbers


def _what_is_tuned(entrant: Entrant, first: BenchmarkPlan) -> str:
    parts = [f"{key} {min(ends):g} to {max(ends):g}" for key, ends in first.ranges.items()]
    text = f"Benchmark {published.VERSION}. Ranges on {first.name}: {', '.join(parts)}."
    if fixed := [key for key in entrant.method.own_settings if key not in first.ranges]:
        text += f"\nLeft at the default, as --tune gives no range: {', '.join(fixed)}."
    return text


def _run(jobs: Sequence[Job], cores: int | None) -> None:
    """Each once its inputs are there, and the longest first."""
    for library in ("OPENBLAS", "OMP", "MKL", "BLIS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"  # each worker has one core
    workers = min(cores or usable_cores(), len(jobs))
    waiting = sorted(jobs, key=lambda job: (bool(job.inputs), -job.task.seconds))
    running: set[Future] = set()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        with tqdm(total=len(jobs), unit="job", disable=not sys.stderr.isatty(), leave=False) as bar:
            while waiting or running:
                ready = [job for job in waiting if all(map(Path.exists, job.inputs.values()))]
                for job in (ready or ([] if running else waiting))[: workers - len(running)]:
                    running.add(pool.submit(_work, job))
                    waiting.remove(job)
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in done:
                    future.result()
                    bar.update()
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown()


def _work(job: Job) -> None:
    with plain_warnings():
        task = job.task
        call(task.stage, task.settings, job.inputs, [job.output], stored_parameters(task.settings))
