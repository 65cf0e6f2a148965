"""Plan the tasks from the truth to the statistics. Each function takes its rule's wildcards."""

import math
from dataclasses import replace

from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.etkf import ETKF
from modelerror.assimilation.treatment import plain_filter
from modelerror.estimation.learning.series import GLOBAL_SITES
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.evaluation.twin.reanalysis import before_regression
from modelerror.study.config.model import Config
from modelerror.study.jobs.experiment import ReanalysisPlan
from modelerror.study.plan import cost, paths
from modelerror.study.plan.settings import estimate_files, parameter_set_of, reanalysis_of, runs_of
from modelerror.study.plan.task import Task
from modelerror.study.stages.fitted_closure import fit_closure_to_truth
from modelerror.study.stages.learn import learn as learn_estimate
from modelerror.study.stages.nature import simulate
from modelerror.study.stages.observations import observe
from modelerror.study.stages.reanalysis import store_increments
from modelerror.study.stages.regression import regress_increments
from modelerror.study.stages.statistics import estimate_statistics
from modelerror.treatments.catalogue import learned_estimates

# A system may settle on one of several attractors, so tuning and ranking each draw on this many.
_NATURE_RUNS = 12


def nature(config: Config, stream: str, parameter_set: str, interval: str) -> Task:
    config, parameter_set = paths.at_label(config, parameter_set)
    tau, restart = float(interval), None
    if stream.startswith("reanalysis"):
        # Long enough for the other ways of cutting it too.
        cuts = [config.segments(tau, days) for days in (config.segment_days, 30, None)]
        samples = max(count * (cycles + 1) for count, cycles in cuts)
    else:
        runs = runs_of(config, parameter_set, stream)
        samples = runs.realizations * (runs.cycles + runs.lead + 1)
        if stream in ("training", "ranking"):
            restart = samples // runs.realizations * math.ceil(runs.realizations / _NATURE_RUNS)
        if stream == "experiment":
            samples = max(samples, config.diagnostics.trace_cycles + 1)
    chosen = parameter_set_of(config, parameter_set, tau)
    settings = {"parameter_set": chosen, "stream": stream, "samples": samples, "restart": restart}
    cycles = samples + config.spin_up / tau * (samples / (restart or samples))
    system = cost.dynamics(chosen)
    seconds, stored = cycles * system.nature_seconds, samples * system.sites
    return Task(simulate, settings, seconds, stored=stored)


def reanalysis(config: Config, parameter_set: str) -> Task:
    config, parameter_set = paths.at_label(config, parameter_set)
    plan = reanalysis_of(config, parameter_set)
    return Task(store_increments, vars(plan), *cost.of_reanalysis(plan), cost.increments(plan.runs))


def learned_for(config: Config, parameter_set: str, method: Method) -> dict[str, str]:
    """Return the files of what was learned, as far as a reanalysis by this method uses it."""
    needed = estimate_files(config, parameter_set, [method])
    return {name: path for name, path in needed.items() if name not in ("statistics", "reanalysis")}


def statistics(config: Config, parameter_set: str) -> Task:
    config, parameter_set = paths.at_label(config, parameter_set)
    runs = reanalysis_of(config, parameter_set).runs
    sites = cost.dynamics(runs.parameter_set).sites
    values = 4 * cost.increments(runs) + 8 * min(sites, DENSE_LIMIT) ** 2 + 150 * sites
    settings = {
        "parameter_set": parameter_set_of(config, parameter_set),
        "reanalysis_interval": runs.parameter_set.interval,
    }
    return Task(estimate_statistics, settings, values * 1e-7, values)


def regression(config: Config, parameter_set: str) -> Task:
    config, parameter_set = paths.at_label(config, parameter_set)
    plan = regressed_reanalysis(config, parameter_set)
    seconds, values = cost.of_reanalysis(plan)
    settings = {"reanalysis": plan, "interval": config.observations.interval}
    return Task(regress_increments, settings, seconds, 2 * values)


def regressed_reanalysis(config: Config, parameter_set: str) -> ReanalysisPlan:
    plan = reanalysis_of(config, parameter_set)
    return replace(plan, method=before_regression(plan.method))


def _whole_series(config: Config, parameter_set: str) -> ReanalysisPlan:
    """Plan on all of the reanalysis's observations, with the filter of a large state's learners."""
    plan = reanalysis_of(
        config, parameter_set, segment_days=None, screen=None, method="letkf", inflation=0.0
    )
    return ReanalysisPlan(replace(plan.runs, first_ensemble="climate", start_std=None), plan.method)


def observations(config: Config, parameter_set: str) -> Task:
    config, parameter_set = paths.at_label(config, parameter_set)
    runs = _whole_series(config, parameter_set).runs
    return Task(observe, {"runs": runs}, 1e-5 * runs.cycles, 3 * cost.increments(runs))


def learn(config: Config, estimate: str, parameter_set: str) -> Task:
    config, parameter_set = paths.at_label(config, parameter_set)
    kind, plan = learned_estimates()[estimate], _whole_series(config, parameter_set)
    runs, values = plan.runs, config.filter.model_dump()
    method = plan.method.with_shared(
        {each.key: values.get(each.key, each.default) for each in kind.settings}
    )
    settings = {
        "parameter_set": runs.parameter_set,
        "observing": runs.observing,
        "method": method,
        "estimate": estimate,
    }
    # A small state is learned with a large global ensemble.
    small = cost.dynamics(runs.parameter_set).sites <= GLOBAL_SITES
    used = plain_filter(ETKF, members=160) if small else method
    seconds = cost.seconds(runs, used) * kind.cycles_of_work(runs.cycles) / runs.cycles
    held = 6 * cost.increments(runs) + 60 * cost.ensembles(runs, [used]) / 8 + 2e7
    return Task(learn_estimate, settings, seconds, held, loads=kind.__module__)


def fitted_closure(config: Config, parameter_set: str) -> Task:
    plan = _whole_series(config, parameter_set)
    settings = {"runs": plan.runs, "method": plan.method}
    return Task(fit_closure_to_truth, settings, 10, 4e7 + 4 * cost.increments(plan.runs))
