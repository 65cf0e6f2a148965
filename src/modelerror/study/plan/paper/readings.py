"""Plan the tasks behind the comparison of readings."""

import typing
from typing import Any

from modelerror.base.sections import ReadingsSection
from modelerror.study.config.model import Config
from modelerror.study.figures.paper import OPTIMA, PAPER_METHODS
from modelerror.study.paper.stages.readings import join
from modelerror.study.plan import paths
from modelerror.study.plan.batches import number
from modelerror.study.plan.paper.experiments import require_lorenz96
from modelerror.study.plan.ranking import tuning_task, variant_task
from modelerror.study.plan.settings import (
    for_the_paper,
    method_of,
    reading_of,
    reanalysis_of,
    runs_of,
)
from modelerror.study.plan.task import Task
from modelerror.study.plan.truth import learned_for
from modelerror.study.stages.tuned import tune_and_score

# For the plain ETKF whose inflation acts on the ensemble.
_INFLATED_RANGES = {"inflation": [0.02, 0.4], "radius": [2.0, 30.0]}


def alternatives(config: Config) -> dict[str, dict[str, Any]]:
    """Return each reading that differs from the config in one switch."""
    found: dict[str, dict[str, Any]] = {"as_configured": {}}
    for key, own in config.readings.model_dump().items():
        for value in typing.get_args(ReadingsSection.model_fields[key].annotation):
            if value != own and key not in ("lyapunov", "tc_alpha"):  # the scores are at α = 1
                found[f"{key}-{value}"] = {key: value}
    days = None if config.segment_days else 30.0
    return found | {f"segment_days-{'30' if days else 'null'}": {"segment_days": days}}


def variant(config: Config, label: str) -> Task:
    """Plan a reanalysis of another kind, and some methods scored with its statistics."""
    require_lorenz96(config)
    tuned = {f"{name}_tuned": (name, OPTIMA[name]) for name in ("etkf_tc", "etkf_tv")}
    kind, _, detail = label.partition("-")
    changes: dict[str, Any]
    points: dict[str, tuple[str, Any]]
    if kind == "segmented":
        days = config.segment_days or 30
        changes, points = {"segment_days": days, "stream": f"reanalysis{detail}"}, tuned
    elif kind == "continuous":
        changes = {"segment_days": None, "stream": f"reanalysis{detail}"}
        alphas = config.sensitivity.alphas
        points = tuned | {f"alpha~{number(a)}": ("etkf_tc", {"alpha": a}) for a in alphas}
    else:
        changes = alternatives(config)[label]
        points = {name: (name, {}) for name in PAPER_METHODS} | tuned
    config = reading_of(config, changes)
    methods = {
        key: method_of(config, name, **changes, **own) for key, (name, own) in points.items()
    }
    parameter_set = paths.label(config)
    runs = for_the_paper(config, runs_of(config, parameter_set))
    return variant_task(config, reanalysis_of(config, parameter_set, **changes), methods, runs)


def variant_inputs(config: Config, label: str) -> dict[str, str]:
    """Return the nature run that the variant's reanalysis observes, and what its method needs."""
    made, parameter_set = variant(config, label).settings["reanalysis"], paths.label(config)
    nature = paths.nature(config, made.runs.stream, parameter_set, made.runs.parameter_set.interval)
    return {"reanalysis_nature": nature} | learned_for(config, parameter_set, made.method)


def tuned_inflation(config: Config) -> Task:
    require_lorenz96(config)
    method = method_of(config, "etkf", inflate="ensemble", inflation=0.1, radius=1.0)
    parameter_set = paths.label(config)
    return tuning_task(
        config, tune_and_score, method, _INFLATED_RANGES, parameter_set, "experiment"
    )


def spectra(config: Config) -> list[str]:
    """List both readings of the Lyapunov spectrum, the config's first."""
    return ["slow", "full"] if config.readings.lyapunov == "slow" else ["full", "slow"]


def readings(config: Config) -> Task:
    runs = runs_of(config, paths.label(config))
    return Task(join, {"runs": runs, "labels": list(alternatives(config))})
