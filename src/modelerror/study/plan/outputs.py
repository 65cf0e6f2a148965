"""The tasks that draw and report, and the default target."""

import glob
import os
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from modelerror.base.errors import InputError
from modelerror.study.config.model import LENGTHS, PAPER_SYSTEM, SPIN_UP_KEYS, Config
from modelerror.study.figures import closure, closure_maps, sweep
from modelerror.study.plan import cost, paths
from modelerror.study.plan.paper import outputs as paper
from modelerror.study.plan.paper.experiments import require_lorenz96
from modelerror.study.plan.ranking import corrected, has_closure, parameter_sets
from modelerror.study.plan.rivers import hydrograph_file
from modelerror.study.plan.settings import estimate_files, method_of, parameter_set_of
from modelerror.study.plan.sweeps import statistics_of
from modelerror.study.plan.task import Task
from modelerror.study.ranking.figures import (
    ranking,
    ranking_correction,
    ranking_maps,
    ranking_ranks,
    ranking_skill,
    ranking_variables,
    systems_cold_start,
    systems_cost,
    systems_headline,
    systems_scores,
)
from modelerror.study.ranking.stages.systems import join
from modelerror.study.ranking.stages.table import write_table
from modelerror.study.report.docs import publish
from modelerror.study.report.page import write_page
from modelerror.study.rivers import hydrograph, rivers
from modelerror.study.smoothing import smoothing
from modelerror.study.stages.figure import data_names, save
from modelerror.systems.catalogue import BUILT_IN
from modelerror.systems.state import State

# A figure is named after its module. Its `draw` names the sweeps or other files that it needs.
_Draw = Callable[..., Figure]
_RANKING: list[_Draw] = [
    ranking.draw,
    ranking_ranks.draw,
    ranking_skill.draw,
]
_SMOOTHING: _Draw = smoothing.draw
_RIVERS: list[_Draw] = [rivers.draw, hydrograph.draw]
_SYSTEMS: list[_Draw] = [
    systems_scores.draw,
    systems_cold_start.draw,
    systems_cost.draw,
    systems_headline.draw,
]


def _name(draw: _Draw) -> str:
    return draw.__module__.rpartition(".")[2]


FIGURES = {
    _name(draw): draw
    for draw in [
        *paper.FIGURES,
        *_RANKING,
        ranking_correction.draw,
        ranking_variables.draw,
        ranking_maps.draw,
        closure.draw,
        closure_maps.draw,
        _SMOOTHING,
        *_SYSTEMS,
        *_RIVERS,
    ]
}


def targets(config: Config) -> list[str]:
    shown = figures(config)
    files = [f"figures/{name}.{kind}" for name in shown for kind in ("pdf", "png")]
    files += [f"sweeps/{name}.nc" for name in config.own_sweeps]
    files += [f"{name}.csv" for name in ("ranking", "systems") if name in config.outputs]
    if "paper" in config.outputs:
        files.append("claims.csv")
    if shown:
        files.append("report.html")
    if not files:
        warnings.warn(
            "outputs asks for sweeps, and there is none but the paper's, unchanged. Add one under "
            "sweeps, or ask for paper",
            stacklevel=2,
        )
    return [paths.result(config, name) for name in files]


def figures(config: Config) -> list[str]:
    draws: list[_Draw] = []
    if "paper" in config.outputs:
        draws += paper.drawn(config)
    if "ranking" in config.outputs:
        draws += _RANKING
        if _state(config).variables:
            draws.insert(draws.index(ranking.draw) + 1, ranking_variables.draw)
        if corrected(config):
            draws.append(ranking_correction.draw)
        if _state(config).map_sites is not None:
            draws.append(ranking_maps.draw)
    if has_closure(config):
        draws.append(closure.draw)
        if _state(config).map_sites is not None:
            draws.append(closure_maps.draw)
    if "smoothing" in config.outputs:
        draws.append(_SMOOTHING)
    if "systems" in config.outputs:
        draws += _SYSTEMS
    if "rivers" in config.outputs:
        draws += _RIVERS
    others = [f"closure_{name}" for name in _closures(config)]
    return [*map(_name, draws), *others, *(f"sweep_{name}" for name in config.own_sweeps)]


def _state(config: Config) -> State:
    return cost.dynamics(parameter_set_of(config, paths.label(config))).state


def compared(config: Config) -> list[str]:
    """The runs on the page across systems."""
    finished = [n for n in config.compare.if_finished if os.path.exists(f"results/{n}/ranking.nc")]
    return list(dict.fromkeys([*config.compare.rankings, *finished]))


def repeats(config: Config) -> list[str]:
    """The rankings of those runs on other seeds, as far as `make repeats` has finished them."""
    patterns = (f"results/{glob.escape(name)}_seed*/ranking.nc" for name in compared(config))
    return sorted(path for pattern in patterns for path in glob.glob(pattern))


def _closures(config: Config) -> dict[str, str]:
    """Those that the compared runs have learned."""
    names = [*compared(config), *filter(None, [config.compare.published])]
    files = {name: f"results/{name}/closure_check.nc" for name in names}
    return {
        n: path for n, path in files.items() if "systems" in config.outputs and os.path.exists(path)
    }


def _data(config: Config, names: list[str]) -> dict[str, Any]:
    if names == ["flow_forecasts"]:
        return {"flow_forecasts": hydrograph_file(config)}
    general = ("ranking", "closure_check", "systems", "rivers", *data_names(_SMOOTHING))
    return {
        name: paths.result(config, f"{name}.nc") if name in general else paper.data(config, name)
        for name in names
    }


def figure(config: Config, figure: str) -> Task:
    other = closure.draw if figure.startswith("closure_") else sweep.draw
    module = FIGURES.get(figure, other).__module__
    return Task(save, {"module": module, "preview": config.preview}, 1, loads=module)


def figure_data(config: Config, figure: str) -> dict[str, Any]:
    if figure in FIGURES:
        return _data(config, data_names(FIGURES[figure]))
    if figure.startswith("closure_"):
        return {"closure_check": _closures(config)[figure.removeprefix("closure_")]}
    return {"sweep": paths.result(config, f"sweeps/{figure.removeprefix('sweep_')}.nc")}


def _data_by_figure(config: Config) -> dict[str, list[str]]:
    return {
        name: [
            path
            for each in figure_data(config, name).values()
            for path in (each if isinstance(each, list) else [each])
        ]
        for name in figures(config)
    }


def shown(config: Config) -> dict[str, Any]:
    """The files that the report shows."""
    data = _data_by_figure(config)
    files: dict[str, Any] = {"figures": [paths.result(config, f"figures/{n}.png") for n in data]}
    files["data"] = sorted({path for each in data.values() for path in each})
    if "paper" in config.outputs:
        files["claims"] = paths.result(config, "claims.csv")
        files |= _data(config, ["evolution"])
    sweeps = [name for name in config.sweeps if f"sweeps/{name}.nc" in " ".join(files["data"])]
    used = [path for name in sweeps for path in statistics_of(config, name)]
    if "ranking" in config.outputs:
        needed = (
            estimate_files(config, w, [method_of(config, m) for m in config.ranking.methods])
            for w in parameter_sets(config)
        )
        used += [each["statistics"] for each in needed if "statistics" in each]
    files["statistics"] = sorted(set(used))
    if "systems" in config.outputs:
        files["closures"] = list(_closures(config).values())
        if config.compare.published:
            files["published"] = f"results/{config.compare.published}/closure_check.nc"
    if "smoothing" in config.outputs:
        files |= _data(config, data_names(_SMOOTHING))
    joined = {
        "readings": "readings",
        "ranking": "ranking",
        "closure": "closure_check",
        "systems_cost": "systems",
        "rivers": "rivers",
    }
    return files | _data(config, [name for figure, name in joined.items() if figure in data])


def systems(config: Config) -> Task:
    return Task(join, {"seed": config.seed, "names": compared(config)})


def table(config: Config, scores: str) -> Task:
    return Task(write_table, {}, 1)


def _shown_config(config: Config) -> dict[str, Any]:
    if config.outputs == ["rivers"]:  # which uses no other key
        return config.model_dump(include={"name", "seed", "outputs", "system", "rivers"})
    listed = config.model_dump(exclude={"execution", *{"rivers"} - set(config.outputs)})
    for name, own in config.sweeps.items():
        listed["sweeps"][name]["over"] = own.over.axes()
    listed["ranking"]["methods"] = config.ranking.model_dump(exclude_none=True)["methods"]
    if config.system.name != PAPER_SYSTEM:
        listed["nature"] = config.nature.model_dump(include=SPIN_UP_KEYS)
        listed = {
            k: v for k, v in listed.items() if k not in ("lyapunov", "diagnostics", "sensitivity")
        }
    _one_unit_for_each_length(config, listed)
    return listed


def _one_unit_for_each_length(config: Config, listed: dict[str, Any]) -> None:
    """The one that was used. A user's system has no days, so its lengths are shown in cycles."""
    if config.system.name not in BUILT_IN:
        interval = config.reanalysis.interval or config.observations.interval
        listed["experiment"]["cycles"] = config.run_cycles
        listed["ranking"]["forecast_cycles"] = config.lead_cycles
        listed["reanalysis"]["cycles"] = config.segments(interval, None)[1]
        listed["reanalysis"]["segment_cycles"] = config.segments(interval, config.segment_days)[1]
    for name, in_time, in_cycles in LENGTHS:
        del listed[name][in_cycles if listed[name][in_cycles] is None else in_time]


def page(config: Config) -> Task:
    settings = {
        "config": _shown_config(config),
        "scope": paper.scope(config),
        "figure_data": _data_by_figure(config),
    }
    return Task(write_page, settings, 2)


def docs(config: Config) -> Task:
    if config.outputs in (["smoothing"], ["rivers"]) and not config.preview:  # on any system
        return Task(publish, {"config": _shown_config(config)}, 2)
    if config.system.name != "sqg":  # whose maps the docs show
        require_lorenz96(config)
    if why := paper.scope(config):
        raise InputError(f"the docs show the paper's set-up at full scale only. {why}")
    return Task(publish, {"config": _shown_config(config)}, 2)
