"""Find the files that the points of a sweep share.

A file's label keeps a changed config key only if that key reaches the params of its rule, or of a
rule before it. No list of such keys is kept: the planner tries each change and compares.
"""

from collections.abc import Callable
from typing import Any

from modelerror.study.config.model import Config
from modelerror.study.config.points import config_at
from modelerror.study.jobs.plain_data import stored_parameters
from modelerror.study.plan import paths, truth
from modelerror.study.plan.settings import reanalysis_of
from modelerror.treatments.catalogue import learned_estimates

# A stage is the folder of a result, or one of these nature runs, which have these streams.
_NATURES = {
    "experiment_nature": "experiment",
    "training_nature": "training",
    "reanalysis_nature": "reanalysis",
}


def file_of(config: Config, stage: str, parameter_set: str) -> str:
    """Return the stage's file for a point, under the shortest label that gives the same result."""
    system, changes = paths.split_label(config, parameter_set)
    point, kept = config_at(config, changes), changes_that_reach(config, stage, parameter_set)
    label = paths.with_changes(system, kept)
    if stage in _NATURES:
        return paths.nature(config, _NATURES[stage], label, _interval(point, stage))
    return paths.of_parameter_set(config, stage, label)


def changes_that_reach(config: Config, stage: str, parameter_set: str) -> dict[str, Any]:
    system, kept = paths.split_label(config, parameter_set)
    for key in sorted(kept):
        others = {other: value for other, value in kept.items() if other != key}
        with_it, without = (
            _recipe(config_at(config, each), stage, system) for each in (kept, others)
        )
        if with_it == without:
            kept = others
    return kept


def inputs_of(stage: str) -> Callable[..., dict[str, str]]:
    """Return the input function of a stage's rule."""

    def inputs(config: Config, parameter_set: str, **_: str) -> dict[str, str]:
        point, system = paths.at_label(config, parameter_set)
        before = _stages_before(point, stage, system)
        return {name: file_of(config, each, parameter_set) for name, each in before.items()}

    return inputs


def _stages_before(config: Config, stage: str, system: str) -> dict[str, str]:
    """Return the stage behind each input of a rule, by the input's name."""
    if stage in _NATURES:
        return {}
    if stage == "statistics":
        return {"reanalysis": "reanalysis"}
    if stage == "observations":
        return {"nature": "reanalysis_nature"}
    if stage not in ("reanalysis", "regression"):  # it is learned
        return {"observations": "observations"}
    plan = reanalysis_of if stage == "reanalysis" else truth.regressed_reanalysis
    learned = truth.learned_for(config, system, plan(config, system).method)
    return {"nature": "reanalysis_nature"} | {name: name for name in learned}


def _recipe(config: Config, stage: str, system: str) -> list[Any]:
    """Return the params of the stage's job, and of all jobs before it."""
    if stage in _NATURES:
        task = truth.nature(config, _NATURES[stage], system, str(_interval(config, stage)))
    elif stage in learned_estimates():
        task = truth.learn(config, stage, system)
    else:
        task = getattr(truth, stage)(config, system)
    before = _stages_before(config, stage, system).values()
    return [stored_parameters(task.settings), *(_recipe(config, each, system) for each in before)]


def _interval(config: Config, nature: str) -> float:
    own = config.reanalysis.interval if nature == "reanalysis_nature" else None
    return own or config.observations.interval
