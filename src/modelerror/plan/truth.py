"""The tasks from the truth to the statistics. Each function takes its rule's wildcards."""

import math
from dataclasses import replace
from typing import Any

from modelerror.config.model import Config
from modelerror.experiment.methods import Method
from modelerror.experiment.reanalysis import before_regression
from modelerror.experiment.schemes import GLOBAL_SITES
from modelerror.kernels.low_rank import DENSE_LIMIT
from modelerror.plan import cost
from modelerror.plan.settings import knowledge, reanalysis_of, runs_of, world_of
from modelerror.plan.task import Task
from modelerror.stages import closure as closure_stage
from modelerror.stages import em as em_stage
from modelerror.stages import learning
from modelerror.stages import nature as nature_stage
from modelerror.stages import observations as observations_stage
from modelerror.stages import reanalysis as reanalysis_stage
from modelerror.stages import regression as regression_stage
from modelerror.stages import statistics as statistics_stage
from modelerror.stages.observations import Learner
from modelerror.stages.setting import OneMethod

# A system may settle on one of several attractors, so tuning and ranking each draw on this many.
_NATURE_RUNS = 12


def nature(config: Config, stream: str, world: str, interval: str) -> Task:
    tau, restart = float(interval), None
    if stream.startswith("reanalysis"):
        # Long enough for the other ways of cutting it too.
        cuts = [config.segments(tau, days) for days in (config.segment_days, 30, None)]
        samples = max(count * (cycles + 1) for count, cycles in cuts)
    else:
        runs = runs_of(config, world, stream)
        samples = runs.realizations * (runs.cycles + runs.lead + 1)
        if stream in ("training", "ranking"):
            restart = samples // runs.realizations * math.ceil(runs.realizations / _NATURE_RUNS)
        if stream == "experiment":
            samples = max(samples, config.diagnostics.trace_cycles + 1)
    settings = nature_stage.Settings(world_of(config, world, tau), stream, samples, restart)
    cycles = samples + config.spin_up / tau * (samples / (restart or samples))
    system = cost.dynamics(settings.world)
    seconds, stored = cycles * system.nature_seconds, samples * system.sites
    return Task(nature_stage.simulate, settings, seconds, stored=stored)


def reanalysis(config: Config, world: str) -> Task:
    made = reanalysis_of(config, world)
    return Task(reanalysis_stage.make, made, *cost.of_reanalysis(made), cost.increments(made.runs))


def learned_for(config: Config, world: str, method: Method | None = None) -> dict[str, str]:
    """What was learned, as far as the method that makes the reanalysis uses it."""
    needed = knowledge(config, world, [method or reanalysis_of(config, world).method])
    return {name: path for name, path in needed.items() if name not in ("statistics", "reanalysis")}


def statistics(config: Config, world: str) -> Task:
    runs = reanalysis_of(config, world).runs
    sites = cost.dynamics(runs.world).sites
    values = 4 * cost.increments(runs) + 8 * min(sites, DENSE_LIMIT) ** 2 + 150 * sites
    settings = statistics_stage.Settings(world_of(config, world), runs.world.interval)
    return Task(statistics_stage.make, settings, values * 1e-7, values)


def regression(config: Config, world: str) -> Task:
    made = _regressed(config, world)
    seconds, values = cost.of_reanalysis(made)
    settings = regression_stage.Settings(made, config.observations.interval)
    return Task(regression_stage.make, settings, seconds, 2 * values)


def _regressed(config: Config, world: str) -> OneMethod:
    made = reanalysis_of(config, world)
    return replace(made, method=before_regression(made.method))


def learned_for_regression(config: Config, world: str) -> dict[str, str]:
    return learned_for(config, world, _regressed(config, world).method)


def _whole_record(config: Config, world: str) -> OneMethod:
    """The reanalysis's, in one piece, with the filter that a large state's learners use."""
    made = reanalysis_of(
        config, world, segment_days=None, screen=None, method="letkf", inflation=0.0
    )
    return OneMethod(replace(made.runs, first_ensemble="climate", start_std=None), made.method)


def observations(config: Config, world: str) -> Task:
    runs = _whole_record(config, world).runs
    return Task(observations_stage.make, runs, 1e-5 * runs.cycles, 3 * cost.increments(runs))


def _learner(config: Config, world: str, passes: float, **own: Any) -> tuple[Learner, float, float]:
    """With seconds and values for so many passes over the record."""
    made = _whole_record(config, world)
    small = cost.dynamics(made.runs.world).sites <= GLOBAL_SITES
    used = Method("etkf", 160) if small else made.method
    values = 6 * cost.increments(made.runs) + 60 * cost.ensembles(made.runs, [used]) / 8 + 2e7
    learner = Learner(made.runs.world, made.runs.observing, replace(made.method, **own))
    return learner, passes * cost.seconds(made.runs, used), values


def learned(config: Config, world: str) -> Task:
    return Task(learning.make, *_learner(config, world, 3, degree=config.filter.degree))


def closure(config: Config, world: str) -> Task:
    return Task(closure_stage.make, *_learner(config, world, 30))


def fitted_closure(config: Config, world: str) -> Task:
    made = _whole_record(config, world)
    return Task(learning.fit_closure_to_truth, made, 10, 4e7 + 4 * cost.increments(made.runs))


def em(config: Config, world: str) -> Task:
    learner, seconds, values = _learner(config, world, 1)
    return Task(
        em_stage.make, learner, 5e4 * seconds / _whole_record(config, world).runs.cycles, values
    )
