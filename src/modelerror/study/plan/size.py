"""Refuse a plan that is too large in all, whichever keys made it so."""

import math
from collections.abc import Callable, Mapping

from modelerror.base.errors import InputError
from modelerror.study.config.model import Config
from modelerror.study.plan import ranking
from modelerror.study.plan.task import Task

_DAY = 86_400
_MOST_POINTS = 100_000
# What is counted, how much of it a task has, and the limits for one job and for all.
_LIMITS: list[tuple[str, Callable[[Task], float], float, float]] = [
    ("GB of disk", lambda task: 8 * task.stored / 1e9, math.inf, 100),
    ("GB of memory", lambda task: 8 * task.values / 1e9, 64, math.inf),
    ("days of processor time", lambda task: task.seconds / _DAY, 30, 3650),
]


def check_points(config: Config) -> None:
    """Count the points first, as even listing too many jobs would take hours."""
    points = {
        f"sweeps.{name}": len(sweep.methods) * math.prod(map(len, sweep.over.axes().values()))
        for name, sweep in config.sweeps.items()
    }
    parameter_sets = len(config.ranking.couplings or [None])
    points["ranking"] = (
        len(ranking.row_names(config)) * len(config.ranking.members) * parameter_sets
    )
    _check(config, "methods × points", points, sum(points.values()), _MOST_POINTS)


def check_tasks(config: Config, tasks: Mapping[str, Task]) -> None:
    """Check the size of the `tasks`, which are given by their output."""
    for what, size_of, for_one, for_all in _LIMITS:
        sizes = {output: size_of(task) for output, task in tasks.items()}
        _check(config, what, sizes, sum(sizes.values()), for_all)
        _check(config, f"{what} in one job", sizes, max(sizes.values(), default=0), for_one)


def _check(
    config: Config, what: str, sizes: Mapping[str, float], size: float, limit: float
) -> None:
    limit *= config.execution.allowance
    if size > limit:
        largest = max(sizes, key=lambda name: sizes[name])
        raise InputError(
            f"the plan comes to {_round(size)} {what}, and the limit is {_round(limit)}. The "
            f"largest part is {largest}, with {_round(sizes[largest])}. Shorten it, or raise "
            "execution.allowance"
        )


def _round(size: float) -> str:
    return f"{size:,.0f}" if 10 <= size < 1e9 else f"{size:.2g}"
