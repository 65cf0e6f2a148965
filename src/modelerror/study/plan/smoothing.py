"""Plan the tasks behind the smoother's experiments. They take their methods from the ranking."""

from typing import Any

from modelerror.base.errors import InputError
from modelerror.study.config.model import Config
from modelerror.study.plan import cost, paths, ranking
from modelerror.study.plan.settings import estimate_files, method_of, reanalysis_of, runs_of
from modelerror.study.plan.task import Task
from modelerror.study.smoothing.error_estimates import compare_estimates
from modelerror.study.smoothing.error_memory import compare_memories
from modelerror.study.smoothing.lags import sweep_lags
from modelerror.study.smoothing.tuned_method import Ranked
from modelerror.treatments.tv import TimeVaryingError


def _entry(config: Config, name: str) -> Task:
    """Plan a method's entry in the ranking, at the largest ensemble."""
    return ranking.entry(config, name, str(max(config.ranking.members)), paths.label(config))


def _entry_file(config: Config, name: str) -> str:
    return paths.entry(config, name, max(config.ranking.members), paths.label(config))


def _ranked_method(config: Config, name: str) -> Ranked:
    settings = _entry(config, name).settings
    return Ranked(settings["method"], settings["tuning"])


def _estimates(config: Config, names: list[str]) -> dict[str, Any]:
    return estimate_files(config, paths.label(config), [method_of(config, name) for name in names])


def lags(config: Config) -> Task:
    runs, swept = runs_of(config, paths.label(config), "ranking"), config.smoothing.lags
    ranked = [_ranked_method(config, name) for name in config.ranking.methods]
    longest = [each.method.with_shared({"lag": max(swept)}) for each in ranked]
    seconds, values = cost.of_scoring(config, runs, longest)
    settings = {"runs": runs, "ranked": ranked, "lags": swept}
    return Task(sweep_lags, settings, seconds * len(swept), values)


def lags_inputs(config: Config) -> dict[str, Any]:
    names = list(config.ranking.methods)
    return _estimates(config, names) | {"entries": [_entry_file(config, name) for name in names]}


def _shared_settings(config: Config) -> dict[str, Any]:
    if config.reanalysis.interval not in (None, config.observations.interval):
        raise InputError("the smoother's experiments need a reanalysis.interval of null")
    return {
        "runs": runs_of(config, paths.label(config), "ranking"),
        "reanalysis": reanalysis_of(config, paths.label(config)).runs,
        "augmented": _ranked_method(config, config.smoothing.method),
    }


def error_memory(config: Config) -> Task:
    memories, each = config.smoothing.memories, _entry(config, config.smoothing.method)
    settings = _shared_settings(config) | {"memories": memories}
    return Task(compare_memories, settings, each.seconds * len(memories), each.values)


def error_memory_inputs(config: Config) -> dict[str, Any]:
    name = config.smoothing.method
    return _estimates(config, [name]) | {"entry": _entry_file(config, name)}


def _time_varying(config: Config) -> list[str]:
    names = config.ranking.methods
    found = [name for name in names if method_of(config, name).treatment is TimeVaryingError]
    if not found:
        raise InputError("the smoother's experiments need etkf_tv or its like in ranking.methods")
    return found


def error_estimates(config: Config) -> Task:
    names, settings = _time_varying(config), _shared_settings(config)
    settings |= {"lag": config.smoothing.lag, "memory": config.smoothing.memory}
    settings["time_varying"] = [_ranked_method(config, name) for name in names]
    seconds = 11 * sum(_entry(config, name).seconds for name in names)
    return Task(compare_estimates, settings, seconds, 12 * cost.increments(settings["reanalysis"]))


def error_estimates_inputs(config: Config) -> dict[str, Any]:
    names = _time_varying(config)
    entries = [_entry_file(config, name) for name in names]
    return error_memory_inputs(config) | _estimates(config, names) | {"entries": entries}
