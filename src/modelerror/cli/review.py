"""Look over all the jobs before Snakemake decides which to run.

It offers no place for that, so this wraps one of its methods, and a test guards it.
"""

import sys
from pathlib import Path
from typing import Any

from snakemake.dag import DAG
from snakemake.settings.enums import RerunTrigger

from modelerror.base.errors import InputError
from modelerror.cli.announcement import await_figures
from modelerror.config.model import Config
from modelerror.plan import size
from modelerror.plan.task import Task
from modelerror.storage import origins


def before_the_run(config: Config, planned: dict[str, Task]) -> None:
    """`planned` gains each job's task, by its first output, when its params are asked for."""
    decide, reviewed = DAG.update_needrun, list[Any]()

    async def review_and_decide(dag: Any, *arguments: Any, **keywords: Any) -> None:
        is_first = dag.workflow.is_main_process and dag not in reviewed
        if is_first:
            reviewed.append(dag)
            _review(dag, config, planned)
        await decide(dag, *arguments, **keywords)
        if is_first:
            await_figures(str(job.output[0]) for job in dag.needrun_jobs() if job.output)

    DAG.update_needrun = review_and_decide


def _review(dag: Any, config: Config, planned: dict[str, Task]) -> None:
    ours = {
        str(job.output[0]): job
        for job in dag.jobs
        if job.output and "record" in job.params.keys() and str(job.output[0]) in planned  # noqa: SIM118
    }
    try:
        size.check_tasks(config, {output: planned[output] for output in ours})
    except InputError as error:
        sys.exit(f"config error: {error}")
    strictly = RerunTrigger.PARAMS in dag.workflow.rerun_triggers
    for output, job in ours.items():
        path = Path(output)
        if dag.workflow.touch:  # the user vouches for what is there
            origins.forget(path)
        elif path.exists() and origins.is_stale(path, job.params.record, strictly):
            dag.forcefiles.update(job.output)
