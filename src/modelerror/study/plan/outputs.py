"""Plan the figures, tables and report of each kind of output, and so the default target."""

import glob
import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from modelerror.base.errors import InputError
from modelerror.study.config.model import LENGTHS, PAPER_SYSTEM, SPIN_UP_KEYS, Config
from modelerror.study.figures import closure, closure_maps, sweep
from modelerror.study.information import information
from modelerror.study.plan import cost, paths
from modelerror.study.plan.information import report_files, sweep_file
from modelerror.study.plan.paper import outputs as paper
from modelerror.study.plan.paper.experiments import require_lorenz96
from modelerror.study.plan.ranking import has_closure, parameter_sets, sets_with_corrections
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


def _result(config: Config, name: str) -> str:
    return paths.result(config, f"{name}.nc")


class OutputKind(NamedTuple):
    """An OutputKind says what one entry of the config's `outputs` makes."""

    # Its figures, each with the test of whether a config has the data for it.
    figures: Mapping[_Draw, Callable[[Config], object]]
    report_files: Callable[[Config], dict[str, Any]]  # that the report reads beside the figures'
    table: str | None = None
    data: Callable[[Config, str], Any] = _result  # the files that a figure knows by a name
    sections: frozenset[str] | None = None  # of the config, if it is no twin experiment
    is_of_the_paper: bool = False  # whether the docs show it in the paper's set-up only


def _always(config: Config) -> bool:
    return True


def _has_map(config: Config) -> bool:
    return _state(config).map_sites is not None


def _state(config: Config) -> State:
    return cost.dynamics(parameter_set_of(config, paths.label(config))).state


def _results(*names: str) -> Callable[[Config], dict[str, Any]]:
    return lambda config: {name: _result(config, name) for name in names}


def _paper_files(config: Config) -> dict[str, Any]:
    names = ["evolution", "readings"] if config.sensitivity.seeds else ["evolution"]
    files = {"claims": paths.result(config, "claims.csv")} | _results(*names)(config)
    if "observation_error" in config.sweeps:
        files["observation_error"] = paper.data_files(config, "observation_error")
    return files


def _systems_files(config: Config) -> dict[str, Any]:
    files = {"systems": _result(config, "systems"), "closures": list(_closures(config).values())}
    if config.compare.published:
        files["published"] = f"results/{config.compare.published}/closure_check.nc"
    return files


def _river_data(config: Config, name: str) -> str:
    return hydrograph_file(config) if name == "flow_forecasts" else _result(config, name)


KINDS = {
    "paper": OutputKind(
        {draw: partial(paper.has_data, draw=draw) for draw in paper.FIGURES},
        _paper_files,
        table="claims.csv",
        data=paper.data_files,
        is_of_the_paper=True,
    ),
    "information": OutputKind({information.draw: _always}, report_files, data=sweep_file),
    "ranking": OutputKind(
        {
            ranking.draw: _always,
            ranking_variables.draw: lambda config: _state(config).variables,
            ranking_ranks.draw: _always,
            ranking_skill.draw: _always,
            ranking_correction.draw: sets_with_corrections,
            ranking_maps.draw: _has_map,
        },
        _results("ranking"),
        table="ranking.csv",
        is_of_the_paper=True,
    ),
    "closure": OutputKind(
        {closure.draw: _always, closure_maps.draw: _has_map},
        _results("closure_check"),
        is_of_the_paper=True,
    ),
    "smoothing": OutputKind({smoothing.draw: _always}, _results(*data_names(smoothing.draw))),
    "systems": OutputKind(
        dict.fromkeys(
            [
                systems_scores.draw,
                systems_cold_start.draw,
                systems_cost.draw,
                systems_headline.draw,
            ],
            _always,
        ),
        _systems_files,
        table="systems.csv",
        is_of_the_paper=True,
    ),
    "rivers": OutputKind(
        {rivers.draw: _always, hydrograph.draw: _always},
        _results("rivers"),
        data=_river_data,
        sections=frozenset({"rivers"}),
    ),
    "sweeps": OutputKind({}, _results(), is_of_the_paper=True),  # each has a figure of its own name
}


def _name(draw: _Draw) -> str:
    return draw.__module__.rpartition(".")[2]


FIGURES = {_name(draw): (draw, kind) for kind in KINDS.values() for draw in kind.figures}


def _kinds(config: Config) -> list[OutputKind]:
    """List those that the config asks for. A ranking that learns a closure shows that too."""
    asked = {*config.outputs, "closure"} if has_closure(config) else set(config.outputs)
    return [kind for name, kind in KINDS.items() if name in asked]


def targets(config: Config) -> list[str]:
    drawn = figures(config)
    files = [f"figures/{name}.{kind}" for name in drawn for kind in ("pdf", "png")]
    files += [f"sweeps/{name}.nc" for name in config.own_sweeps]
    files += [kind.table for kind in _kinds(config) if kind.table]
    if drawn:
        files.append("report.html")
    if not files:
        warnings.warn(
            "outputs asks for sweeps, and there is none but the paper's. Add one under sweeps, or "
            "ask for paper",
            stacklevel=2,
        )
    return [paths.result(config, name) for name in files]


def figures(config: Config) -> list[str]:
    names = [
        _name(draw)
        for kind in _kinds(config)
        for draw, has_data in kind.figures.items()
        if has_data(config)
    ]
    names += [f"closure_{name}" for name in _closures(config)]
    return names + [f"sweep_{name}" for name in config.own_sweeps]


def compared_runs(config: Config) -> list[str]:
    """List the runs on the page across systems."""
    finished = [n for n in config.compare.if_finished if os.path.exists(f"results/{n}/ranking.nc")]
    return list(dict.fromkeys([*config.compare.rankings, *finished]))


def repeats(config: Config) -> list[str]:
    """List the rankings of those runs on other seeds, as far as `make repeats` has made them."""
    patterns = (f"results/{glob.escape(name)}_seed*/ranking.nc" for name in compared_runs(config))
    return sorted(path for pattern in patterns for path in glob.glob(pattern))


def _closures(config: Config) -> dict[str, str]:
    """Return the files of the closures that the compared runs have learned."""
    names = [*compared_runs(config), *filter(None, [config.compare.published])]
    files = {name: f"results/{name}/closure_check.nc" for name in names}
    return {
        n: path for n, path in files.items() if "systems" in config.outputs and os.path.exists(path)
    }


def figure(config: Config, figure: str) -> Task:
    other = closure.draw if figure.startswith("closure_") else sweep.draw
    module = (FIGURES[figure][0] if figure in FIGURES else other).__module__
    return Task(save, {"module": module, "preview": config.preview}, 1, loads=module)


def figure_data(config: Config, figure: str) -> dict[str, Any]:
    if figure in FIGURES:
        draw, kind = FIGURES[figure]
        return {name: kind.data(config, name) for name in data_names(draw)}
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


def shown_files(config: Config) -> dict[str, Any]:
    """Return the files that the report shows."""
    data = _data_by_figure(config)
    files: dict[str, Any] = {"figures": [paths.result(config, f"figures/{n}.png") for n in data]}
    files["data"] = sorted({path for each in data.values() for path in each})
    sweeps = [name for name in config.sweeps if _result(config, f"sweeps/{name}") in files["data"]]
    used = [path for name in sweeps for path in statistics_of(config, name)]
    if "ranking" in config.outputs:
        methods = [method_of(config, name) for name in config.ranking.methods]
        needed = (estimate_files(config, each, methods) for each in parameter_sets(config))
        used += [each["statistics"] for each in needed if "statistics" in each]
    files["statistics"] = sorted(set(used))
    for kind in _kinds(config):
        files |= kind.report_files(config)
    return files


def systems(config: Config) -> Task:
    return Task(join, {"seed": config.seed, "names": compared_runs(config)})


def table(config: Config, scores: str) -> Task:
    return Task(write_table, {}, 1)


def _shown_config(config: Config) -> dict[str, Any]:
    """Return the config as the report lists it, without the sections that it does not use."""
    used = {name for kind in _kinds(config) for name in kind.sections or ()}
    if all(kind.sections for kind in _kinds(config)):
        return config.model_dump(include={"name", "seed", "outputs", "system", *used})
    unused = {name for kind in KINDS.values() for name in kind.sections or ()} - used
    listed = config.model_dump(exclude={"execution", *unused})
    for name, own in config.sweeps.items():
        listed["sweeps"][name] = own.model_dump(exclude_defaults=True) | {"over": own.over.axes()}
    listed["ranking"]["methods"] = config.ranking.model_dump(exclude_none=True)["methods"]
    if config.system.name != PAPER_SYSTEM:
        listed["nature"] = config.nature.model_dump(include=SPIN_UP_KEYS)
        listed = {
            k: v for k, v in listed.items() if k not in ("lyapunov", "diagnostics", "sensitivity")
        }
    _one_unit_for_each_length(config, listed)
    return listed


def _one_unit_for_each_length(config: Config, listed: dict[str, Any]) -> None:
    """Keep the unit that was used. A user's system has no days, so it is shown in cycles."""
    if config.system.name not in BUILT_IN:
        interval = config.reanalysis.interval or config.observations.interval
        listed["experiment"]["cycles"] = config.run_cycles
        listed["ranking"]["forecast_cycles"] = config.lead_cycles
        listed["reanalysis"]["cycles"] = config.segments(interval, None)[1]
        listed["reanalysis"]["segment_cycles"] = config.segments(interval, config.segment_days)[1]
    for name, in_time, in_cycles in LENGTHS:
        del listed[name][in_cycles if listed[name][in_cycles] is None else in_time]


def _may_test_the_paper(config: Config) -> bool:
    return config.preview or any(kind.is_of_the_paper for kind in _kinds(config))


def page(config: Config) -> Task:
    settings = {
        "config": _shown_config(config),
        "scope": paper.scope(config) if _may_test_the_paper(config) else "",
        "figure_data": _data_by_figure(config),
    }
    return Task(write_page, settings, 2)


def docs(config: Config) -> Task:
    if _may_test_the_paper(config):
        if config.system.name != "sqg":  # whose maps the docs show
            require_lorenz96(config)
        if why := paper.scope(config):
            raise InputError(f"the docs show the paper's set-up at full scale only. {why}")
    return Task(publish, {"config": _shown_config(config)}, 2)
