"""Make a finished result again without Snakemake, from the note of its job, as for a debugger."""

import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path

from modelerror.study.config.reader import load_values
from modelerror.study.jobs import origins, script
from modelerror.study.jobs.plain_data import stored_parameters
from modelerror.study.plan import outputs, ranking, rivers, smoothing, sweeps, truth
from modelerror.study.plan.paper import claims, experiments, readings
from modelerror.study.plan.task import Task

# Each rule has a function of its own name in one of these.
_PLANS = (truth, sweeps, outputs, experiments, readings, claims, ranking, smoothing, rivers)


def rerun(stage: script.Stage, arguments: list[str]) -> None:
    """Call `stage` as the job did. It writes under results/<name>/debug/, and changes no result."""
    job = origins.job_of(Path(os.path.relpath(arguments[0]))) if len(arguments) == 1 else None
    if job is None:
        sys.exit(
            "Give the path of one finished result of this script's rule, like results/quick/"
            "statistics/h1.nc, and run this in the folder that holds results/."
        )
    task = plan_of(job["rule"])(load_values(job["config"]), **job["wildcards"])
    if not os.path.samefile(inspect.getfile(task.stage), inspect.getfile(stage)):
        sys.exit(f"The script of that result is another: python -m {task.stage.__module__}")
    output = [Path(*path.parts[:2], "debug", *path.parts[2:]) for path in map(Path, job["output"])]
    parameters = stored_parameters(task.settings)
    script.call(stage, task.settings, script.as_paths(job["input"]), output, parameters)
    print("Wrote", *output)


def plan_of(rule: str) -> Callable[..., Task]:
    for module in _PLANS:
        function = getattr(module, rule, None)
        if inspect.isfunction(function) and function.__annotations__.get("return") is Task:
            return function
    sys.exit(f"The rule {rule} is none of the study's own.")
