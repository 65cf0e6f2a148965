"""Turn a config into the settings that several stages share, and the files that they imply."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from modelerror.assimilation.method import Method
from modelerror.base.settings import NEWER_KEYS
from modelerror.study.config.keywords import keyword_values
from modelerror.study.config.model import Config
from modelerror.study.config.observation_checks import observing_of
from modelerror.study.config.parameters import parameters
from modelerror.study.jobs.experiment import ReanalysisPlan, Runs
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.study.plan import paths
from modelerror.study.stages.tuned import TuningPlan
from modelerror.treatments.catalogue import keywords_of, method_named


def parameter_set_of(
    config: Config, parameter_set: str, interval: float | None = None
) -> ParameterSet:
    given = parameters(config, paths.swept_in(parameter_set))
    tau = interval or config.observations.interval
    return ParameterSet(config.seed, config.system.name, given, config.spin_up, tau)


def _runs(
    config: Config, parameter_set: ParameterSet, stream: str, count: int, cycles: int, lead: int
) -> Runs:
    score = "mean_rms" if stream.startswith("reanalysis") else config.readings.score
    first, batch = config.readings.first_ensemble, config.execution.batch_size
    observing, start_std = observing_of(config), config.experiment.start_std
    return Runs(
        parameter_set, observing, stream, count, cycles, lead, first, score, start_std, batch
    )


def runs_of(config: Config, parameter_set: str, stream: str = "experiment") -> Runs:
    """Describe the OSSEs, the training runs, the long runs or those of the ranking."""
    count = (config.tuning if stream == "training" else config.experiment).realizations
    lead = config.lead_cycles if stream == "ranking" else 0
    cycles = config.run_cycles
    if stream == "long":
        count, cycles = math.ceil(count / 2), config.cycles(config.diagnostics.long_days)
    return _runs(config, parameter_set_of(config, parameter_set), stream, count, cycles, lead)


def tuning_plan(
    config: Config, parameter_set: str, ranges: Mapping[str, list[float]]
) -> TuningPlan:
    training, tuning = runs_of(config, parameter_set, "training"), config.tuning
    return TuningPlan(training, ranges, tuning.candidates, tuning.widen, tuning.score)


def for_the_paper(config: Config, runs: Runs) -> Runs:
    """Its thousands of scores are the only ones that may trade digits for time."""
    return replace(runs, single_precision=config.execution.paper_precision == "single")


def method_of(
    config: Config, name: str, keywords: Mapping[str, Any] | None = None, **changes: Any
) -> Method:
    """Return a method with the config's settings, `changes` to shared keys, and its own `keywords`.

    Those that do not matter to this method stay at their defaults, so that they rerun nothing.
    """
    method = method_named(name, config.treatments)
    given = config.filter.model_dump() | config.readings.model_dump()
    given |= {"variance": None} | changes
    given["members"] = int(given["members"])
    given["radius"] = None if given["radius"] == math.inf else given["radius"]
    matter = [
        "members",
        "variance",
        *(each.key for each in method.settings if each.is_shared or each.alias),
    ]
    if given["inflation"] != 0:
        matter.append("inflate")
    if given["radius"] is not None:
        matter.append("taper")
    theirs = keywords_of(config.treatments).keys() & NEWER_KEYS
    method = method.with_shared({key: given[key] for key in matter if key not in theirs})
    return method.with_settings(keyword_values(config, name, keywords or {}, changes))


def reanalysis_of(config: Config, parameter_set: str, **changes: Any) -> ReanalysisPlan:
    """`changes` may hold keys of the reanalysis and readings sections, and `stream`."""
    given: dict[str, Any] = config.reanalysis.model_dump()
    given |= {"stream": "reanalysis", "segment_days": config.segment_days} | changes
    given["members"] = given["members"] or config.filter.members
    given["inflate"] = given["inflate"] or config.readings.inflate
    seen = parameter_set_of(config, parameter_set, given["interval"])
    count, cycles = config.segments(seen.interval, given["segment_days"])
    runs = _runs(config, seen, given["stream"], count, cycles, 0)
    method = method_of(config, given.pop("method"), **given)
    return ReanalysisPlan(runs, method, given["screen"], given["perfect"])


def reading_of(config: Config, changes: Mapping[str, Any]) -> Config:
    """Return the config with some keys of its readings and reanalysis sections changed."""
    if "segment_days" in changes:
        changes = {**changes, "segment_cycles": None}
    sections = {"readings": config.readings, "reanalysis": config.reanalysis}
    changed = {
        name: own.model_copy(update={key: changes[key] for key in changes.keys() & dict(own)})
        for name, own in sections.items()
    }
    return config.model_copy(update=changed)


def estimate_files(config: Config, parameter_set: str, methods: Iterable[Method]) -> dict[str, str]:
    """Return the files that these methods need beside the observations."""
    stages = {stage for method in methods for stage in method.files}
    return {stage: paths.of_parameter_set(config, stage, parameter_set) for stage in sorted(stages)}
