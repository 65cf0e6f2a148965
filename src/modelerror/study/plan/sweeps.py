"""Plan a sweep, and the batches of OSSEs that it is cut into.

The settings of the method vary within a batch. Each point of the other keys is a parameter set,
whose batches lie in a folder of their own.
"""

import itertools
import json
import math
from functools import partial
from pathlib import Path
from typing import Any

from modelerror.assimilation.method import Method
from modelerror.base.errors import prefix_errors
from modelerror.base.settings import FILTER_KEYS, LAG
from modelerror.study.config.keywords import setting_value
from modelerror.study.config.model import PAPER_SWEEPS, PAPER_SYSTEM, Config, Ranges
from modelerror.study.config.points import are_numbers
from modelerror.study.config.swept_keys import is_config_key, is_of_method
from modelerror.study.jobs.experiment import Runs
from modelerror.study.jobs.plain_data import to_plain_data
from modelerror.study.plan import batches, cost, paths, sharing
from modelerror.study.plan.settings import for_the_paper, method_of, runs_of, tuning_plan
from modelerror.study.plan.task import Task
from modelerror.study.stages.osse import score_batch
from modelerror.study.stages.sweep import FOLDER_PREFIX, join
from modelerror.systems.catalogue import parameters_of
from modelerror.treatments.catalogue import keywords_of


def osse(config: Config, sweep: str, box: str) -> Task:
    parameter_set, axes = _parse(config, box)
    tuned = config.sweeps[sweep].tune
    config, system = paths.at_label(config, parameter_set)
    runs, methods = _runs(config, sweep, system), []
    for coordinates in batches.points(axes):
        point = dict(zip(axes, coordinates, strict=True))
        methods.append(_method(config, point.pop("method"), point, tuned))
    tunings = {name: tuning_plan(config, system, each.to_tune()) for name, each in tuned.items()}
    seconds, values = cost.of_scoring(config, runs, methods)
    for method in methods:
        if method.name in tunings:
            seconds += cost.of_tuning(tunings[method.name], method)
    settings = {"runs": runs, "over": axes, "methods": tuple(methods), "tunings": tunings}
    return Task(score_batch, settings, seconds, values)


def osse_inputs(config: Config, sweep: str, box: str) -> dict[str, str]:
    """Return the batch's nature runs, and the files of what its methods need beforehand."""
    parameter_set, axes = _parse(config, box)
    needed = sorted({each for name in axes["method"] for each in method_of(config, name).files})
    stages = {"nature": "experiment_nature"} | {each: each for each in needed}
    if config.sweeps[sweep].tune:
        stages["training"] = "training_nature"
    return {key: sharing.file_of(config, stage, parameter_set) for key, stage in stages.items()}


def batches_of(config: Config, sweep: str) -> list[str]:
    """List the batches on disk that still serve, and new ones for the other points."""
    grid = {
        key: values for key, values in grid_of(config, sweep).items() if is_of_method(config, key)
    }
    # The paper's methods share jobs, which saves their starts. A user's each have their own, so
    # that an edit to one reruns no other.
    methods, found = config.sweeps[sweep].methods, []
    groups = [methods] if sweep in PAPER_SWEEPS else [[name] for name in methods]
    for parameter_set, place in parameter_sets(config, sweep).items():
        folder = Path(
            paths.result(config, f"parts/{sweep}"), FOLDER_PREFIX + parameter_set if place else ""
        )
        point, system = paths.at_label(config, parameter_set)
        for group in groups:
            names = batches.divide(
                folder, {"method": group, **grid}, partial(_seconds, point, system)
            )
            found += [f"{folder}/{each}.nc" for each in names]
    return found


def sweep(config: Config, sweep: str) -> Task:
    own, grid, places = config.sweeps[sweep], grid_of(config, sweep), parameter_sets(config, sweep)
    fixed = {}
    for name in own.methods:
        varied = [*grid, *own.tune.get(name, Ranges()).to_tune()]
        values = to_plain_data(_method(config, name, {}, own.tune))
        fixed[name] = {key: value for key, value in values.items() if key not in varied}
    of_nature = {
        key
        for each in places
        for key in sharing.changes_that_reach(config, "experiment_nature", each)
    }
    of_system = [key for key in grid if _is_of_system(config, key) or key in of_nature]
    # Where the system has a parameter of the same name, the prefix only says that ours is meant.
    shadowed = FILTER_KEYS & parameters_of(config.system.name).keys()
    runs = _runs(config, sweep, paths.label(config))
    settings = {
        "runs": runs,
        "over": grid,
        "places": places,
        "of_system": tuple(of_system),
        "renamed": {f"filter.{key}": key for key in sorted(shadowed) if f"filter.{key}" in grid},
        "fixed": fixed,
    }
    points = len(own.methods) * len(batches.points(grid))
    scores = 12 * points * runs.realizations  # about a dozen of each run
    return Task(join, settings, points * 0.005, scores, stored=scores)


def grid_of(config: Config, sweep: str) -> dict[str, list]:
    """Return the coordinates of the sweep's file."""
    return {
        key: _coordinates(values, keeps_integers=is_config_key(config, key))
        for key, values in config.sweeps[sweep].over.axes().items()
    }


def _coordinates(values: list, keeps_integers: bool) -> list:
    """Write a null among numbers as infinity, and anything else that is no number as text."""
    if not are_numbers(values):
        return [each if isinstance(each, str) else json.dumps(each) for each in values]
    numbers = [math.inf if each is None else each for each in values]
    return numbers if keeps_integers else list(map(float, numbers))


def parameter_sets(config: Config, sweep: str) -> dict[str, dict[str, Any]]:
    """Return the coordinates of each parameter set, by its label."""
    axes, grid = config.sweeps[sweep].over.axes(), grid_of(config, sweep)
    keys = [key for key in axes if not is_of_method(config, key)]
    places = {}
    for indices in itertools.product(*(range(len(axes[key])) for key in keys)):
        at = dict(zip(keys, indices, strict=True))
        label = paths.label(config, {key: axes[key][at[key]] for key in keys})
        places[label] = {key: grid[key][at[key]] for key in keys}
    return places


def statistics_of(config: Config, sweep: str) -> list[str]:
    """List the statistics of each of the sweep's parameter sets, if a method uses them."""
    if not any(
        "statistics" in method_of(config, name).needs for name in config.sweeps[sweep].methods
    ):
        return []
    files = (sharing.file_of(config, "statistics", each) for each in parameter_sets(config, sweep))
    return list(dict.fromkeys(files))


def _is_of_system(config: Config, key: str) -> bool:
    if is_config_key(config, key):
        return key.startswith(("nature.", "system."))
    return not is_of_method(config, key)


def _parse(config: Config, box: str) -> tuple[str, batches.Box]:
    """Return the parameter set and the box that a batch's path spells out."""
    parameter_set = paths.label(config)
    if box.startswith(FOLDER_PREFIX):
        parameter_set, box = box.removeprefix(FOLDER_PREFIX).split("/", 1)
    return parameter_set, batches.parse(box)


def _runs(config: Config, sweep: str, system: str) -> Runs:
    runs = runs_of(config, system)
    if sweep in PAPER_SWEEPS and config.system.name == PAPER_SYSTEM:
        return for_the_paper(config, runs)
    return runs


def _method(config: Config, name: str, point: dict[str, float], tuned: dict[str, Ranges]) -> Method:
    if name in tuned:
        # This sets any fixed values. The job tunes the rest, which must not be 0 until then,
        # since `method_of` would drop the readings that go with them.
        point = point | tuned[name].high_ends()
    keywords = {key: point[key] for key in point if key not in FILTER_KEYS}
    changes = {key: point[key] for key in point if key in FILTER_KEYS}
    method = method_of(config, name, keywords, **changes)
    # Only a sweep scores the smoother, so `filter.lag` reaches no other job.
    values = (config.filter.model_extra or {}) | keywords
    if LAG.name not in values or LAG.name in keywords_of(config.treatments):
        return method
    with prefix_errors(LAG.name):
        return method.with_shared({LAG.name: setting_value(values[LAG.name], LAG)})


def _seconds(config: Config, system: str, box: batches.Box) -> float:
    sizes = box.get("members", [config.filter.members])
    radius = max(box.get("radius", [config.filter.radius or math.inf]))
    widest = [
        method_of(config, name, members=members, radius=radius)
        for name in box["method"]
        for members in sizes
    ]
    each = sum(cost.seconds(runs_of(config, system), method) for method in widest)
    return each * len(batches.points(box)) / len(widest)
