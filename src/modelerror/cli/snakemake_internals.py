"""We reach into Snakemake in these two places, since it offers no public way.

The study runs without either. pyproject.toml bounds Snakemake's version all the same, because a
name could stay and change its meaning. Before raising the bound, run tests/study/.
"""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.settings.enums import RerunTrigger

from modelerror.cli import outlook
from modelerror.cli.announcement import await_figures
from modelerror.cli.snakefile import plain_errors
from modelerror.study.config.model import Config
from modelerror.study.jobs import origins
from modelerror.study.plan import size
from modelerror.study.plan.task import Task


def review_before_running(config: Config, tasks: Mapping[str, Task]) -> None:
    """Look over all jobs once Snakemake has decided which to run. `tasks` are the `Planner`'s.

    `onstart` would be too late to add a job, and a dry run skips it.
    """
    from snakemake.dag import DAG  # it can be imported only once Snakemake itself has started

    if not hasattr(DAG, "update_needrun"):
        warnings.warn(
            "this Snakemake does not show its jobs before they run, so the size of the plan is not "
            "checked, and stale results in a copied folder go unnoticed",
            stacklevel=2,
        )
        return
    decide, reviewed = DAG.update_needrun, list[Any]()

    async def decide_and_review(dag: Any, *arguments: Any, **keywords: Any) -> None:
        await decide(dag, *arguments, **keywords)
        if not dag.workflow.is_main_process or dag in reviewed:
            return
        reviewed.append(dag)
        ours = {job: tasks[key] for job in dag.jobs if (key := _digest_of(job)) in tasks}
        with plain_errors():
            size.check_tasks(config, {str(job.output[0]): task for job, task in ours.items()})
        if dag.workflow.touch:  # the user vouches for what is there
            for job in ours:
                origins.forget(Path(job.output[0]))
        elif missed := [job for job in ours if _is_stale_but_kept(dag, job)]:
            dag.forcefiles.update(file for job in missed for file in job.output)
            await decide(dag, *arguments, **keywords)
        to_run = {job: task for job, task in ours.items() if dag.needrun(job)}
        outlook.SECONDS.update({str(job.output[0]): task.seconds for job, task in to_run.items()})
        await_figures(str(job.output[0]) for job in to_run)

    DAG.update_needrun = decide_and_review


def _digest_of(job: Any) -> str:
    return origins.digest(job.params.get("provenance"))


def _is_stale_but_kept(dag: Any, job: Any) -> bool:
    """Recognize a stale result in a folder that was copied without Snakemake's own notes."""
    path, strictly = Path(job.output[0]), RerunTrigger.PARAMS in dag.workflow.rerun_triggers
    if dag.needrun(job) or not path.exists():
        return False
    return origins.is_stale(path, job.params.provenance, strictly)


def lift_rate_limit(workflow: Any) -> None:
    """Spare a local run the timers of the default limit on the job rate.

    Each finished job leaves a timer that wakes the scheduler every second from then on, and no
    option turns that off. If the scheduler has changed, only time is lost.
    """
    with suppress(AttributeError):
        limit = workflow.scheduling_settings.max_jobs_per_timespan
        is_default = (limit.max_jobs, limit.timespan) == (100, 1)
        if workflow.local_exec and is_default and workflow.scheduler.job_rate_limiter is not None:
            workflow.scheduler.job_rate_limiter = None
