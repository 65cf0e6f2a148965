"""The tasks of a sweep, and the batches of OSSEs that it is cut into."""

import math
from pathlib import Path

from modelerror.assimilation.method import Method
from modelerror.base.errors import prefix_errors
from modelerror.base.settings import FILTER_KEYS, LAG
from modelerror.study.config.keywords import of_system, setting_value, swept_keyword
from modelerror.study.config.model import PAPER_SWEEPS, PAPER_SYSTEM, Config
from modelerror.study.jobs.experiment import Runs
from modelerror.study.jobs.plain_data import to_plain_data
from modelerror.study.plan import batches, cost, paths
from modelerror.study.plan.settings import estimate_files, for_the_paper, method_of, runs_of
from modelerror.study.plan.task import Task
from modelerror.study.stages.osse import score_batch
from modelerror.study.stages.sweep import join
from modelerror.treatments.catalogue import keywords_of


def grid_of(config: Config, sweep: str) -> batches.Box:
    return {
        key: [math.inf if value is None else float(value) for value in values]
        for key, values in config.sweeps[sweep].over.axes().items()
    }


def _parameter_set(config: Config, box: batches.Box) -> str:
    return paths.label(config, {key: box[key][0] for key in of_system(config, box)})


def _runs(config: Config, sweep: str, parameter_set: str) -> Runs:
    runs = runs_of(config, parameter_set)
    if sweep in PAPER_SWEEPS and config.system.name == PAPER_SYSTEM:
        return for_the_paper(config, runs)
    return runs


def _methods(config: Config, name: str, box: batches.Box) -> tuple[Method, ...]:
    return tuple(
        _method(config, name, dict(zip(box, point, strict=True))) for point in batches.points(box)
    )


def _method(config: Config, name: str, point: dict[str, float]) -> Method:
    keywords = {bare: point[key] for key in point if (bare := swept_keyword(config, key))}
    changes = {key: point[key] for key in point if key in FILTER_KEYS}
    return _with_lag(config, method_of(config, name, keywords, **changes), keywords)


def _with_lag(config: Config, method: Method, swept: dict[str, float]) -> Method:
    """Only a sweep scores the smoother, so `filter.lag` reaches no other job."""
    values = (config.filter.model_extra or {}) | swept
    if LAG.name not in values or LAG.name in keywords_of(config.treatments):
        return method
    with prefix_errors(LAG.name):
        return method.with_shared({LAG.name: setting_value(values[LAG.name], LAG)})


def osse(config: Config, sweep: str, box: str) -> Task:
    name, axes = batches.parse(box)
    runs, methods = _runs(config, sweep, _parameter_set(config, axes)), _methods(config, name, axes)
    settings = {"runs": runs, "over": axes, "methods": methods}
    return Task(score_batch, settings, *cost.of_scoring(config, runs, methods))


def osse_inputs(config: Config, sweep: str, box: str) -> dict[str, str]:
    """The nature run of the batch's parameter set, and what its method needs beforehand."""
    name, axes = batches.parse(box)
    parameter_set = _parameter_set(config, axes)
    nature = paths.nature(config, "experiment", parameter_set)
    return {"nature": nature} | estimate_files(config, parameter_set, [method_of(config, name)])


def statistics_of(config: Config, sweep: str) -> list[str]:
    """The statistics of each of the sweep's parameter sets, if a method uses them."""
    own = config.sweeps[sweep]
    if not any("statistics" in method_of(config, name).needs for name in own.methods):
        return []
    grid = of_system(config, own.over.axes())
    parameter_sets = (
        paths.label(config, dict(zip(grid, p, strict=True))) for p in batches.points(grid)
    )
    return [
        paths.of_parameter_set(config, "statistics", parameter_set)
        for parameter_set in parameter_sets
    ]


def batches_of(config: Config, sweep: str) -> list[str]:
    """Those on disk that still serve, and new ones for the other points."""
    folder, grid = paths.result(config, f"parts/{sweep}"), grid_of(config, sweep)
    apart, found = list(of_system(config, grid)), []
    for name in config.sweeps[sweep].methods:

        def seconds(box: batches.Box, name: str = name) -> float:
            runs = runs_of(config, _parameter_set(config, box))
            sizes = box.get("members", [config.filter.members])
            radius = max(box.get("radius", [config.filter.radius or math.inf]))
            widest = [method_of(config, name, members=k, radius=radius) for k in sizes]
            each = sum(cost.seconds(runs, method) for method in widest)
            return each * len(batches.points(box)) / len(sizes)

        names = batches.divide(Path(folder), name, grid, seconds, apart)
        found += [f"{folder}/{each}.nc" for each in names]
    return found


def sweep(config: Config, sweep: str) -> Task:
    own, grid = config.sweeps[sweep], grid_of(config, sweep)
    fixed = {
        name: {
            key: v for key, v in to_plain_data(_method(config, name, {})).items() if key not in grid
        }
        for name in own.methods
    }
    runs = _runs(config, sweep, paths.label(config))
    settings = {
        "runs": runs,
        "over": grid,
        "of_system": tuple(of_system(config, grid)),
        "fixed": fixed,
    }
    points = len(own.methods) * len(batches.points(grid))
    values = 12 * points * runs.realizations
    return Task(join, settings, points * 0.005, values, stored=values)
