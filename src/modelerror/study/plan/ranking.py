"""Plan the tasks behind the ranking."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.letkf import LETKF
from modelerror.assimilation.treatment import BaseTreatment, plain_filter
from modelerror.base.errors import InputError
from modelerror.base.settings import TUNABLE
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.evaluation.tuning.tuner import budget
from modelerror.study.config.model import PAPER_SYSTEM, Config
from modelerror.study.figures.paper import PAPER_METHODS, is_papers
from modelerror.study.jobs.experiment import ReanalysisPlan, Runs
from modelerror.study.jobs.observing import Observing
from modelerror.study.jobs.script import Stage
from modelerror.study.plan import cost, paths
from modelerror.study.plan.settings import (
    estimate_files,
    method_of,
    parameter_set_of,
    reanalysis_of,
    runs_of,
    tuning_plan,
)
from modelerror.study.plan.task import Task
from modelerror.study.plan.truth import learned_for
from modelerror.study.ranking.stages.climatology import score_climatology
from modelerror.study.ranking.stages.entry import tune_and_verify
from modelerror.study.ranking.stages.ranking import About, join
from modelerror.study.stages.closure_check import check
from modelerror.study.stages.fitted import fit_to_truth
from modelerror.study.stages.variant import score_variant
from modelerror.treatments.catalogue import method_named


def parameter_sets(config: Config) -> list[str]:
    couplings = config.ranking.couplings or []
    return [paths.label(config, {"coupling": h}) for h in couplings] or [paths.label(config)]


def references(config: Config) -> list[str]:
    """List the rows of the ranking that are no method."""
    return ["climatology", "fitted_to_truth"] if config.ranking.fitted_like else ["climatology"]


def row_names(config: Config) -> list[str]:
    return [*config.ranking.methods, *references(config)]


def reanalysis_methods(config: Config) -> list[str]:
    wanted = config.ranking.reanalyses or _is_the_papers_system(config)
    return (
        list(dict.fromkeys([config.reanalysis.method, *config.ranking.reanalyses]))
        if wanted
        else []
    )


def sets_with_corrections(config: Config) -> list[str]:
    """List the parameter sets whose learned and fitted corrections the ranking shows."""
    return (
        parameter_sets(config) if _uses(config, "learned") or _is_the_papers_system(config) else []
    )


def has_closure(config: Config) -> bool:
    return "closure" in config.outputs or ("ranking" in config.outputs and _uses(config, "closure"))


def _uses(config: Config, need: str) -> bool:
    return any(need in method_of(config, name).needs for name in config.ranking.methods)


def _is_the_papers_system(config: Config) -> bool:
    """There the ranking has its references whatever the methods."""
    return config.system.name == PAPER_SYSTEM and config.nature.slow_sites <= DENSE_LIMIT


def closure_check(config: Config) -> Task:
    runs = runs_of(config, paths.label(config), "ranking")
    seconds = 2e5 * 3 * cost.dynamics(runs.parameter_set).model_seconds
    return Task(check, {"runs": runs}, 2 + seconds, 4e7)


def control_files(config: Config) -> dict[str, str]:
    """What a closure is compared with if it is asked for on its own. A ranking needs none."""
    if "closure" not in config.outputs:
        return {}
    parameter_set = paths.label(config)
    return {
        "learned": paths.of_parameter_set(config, "learned", parameter_set),
        "training": paths.nature(config, "training", parameter_set),
    }


def _whole_run(config: Config, parameter_set: str) -> Runs:
    """Its lengths are not used, so a change to them reruns nothing."""
    return Runs(parameter_set_of(config, parameter_set), Observing(1, 1.0), "reanalysis", 1, 1)


def fitted(config: Config, parameter_set: str) -> Task:
    values = 12 * cost.increments(reanalysis_of(config, parameter_set).runs)
    settings = {"runs": _whole_run(config, parameter_set), "degree": config.filter.degree}
    return Task(fit_to_truth, settings, values * 1e-7, values)


def tuning_task(
    config: Config,
    stage: Stage,
    method: Method,
    ranges: Mapping[str, list[float]],
    parameter_set: str,
    stream: str,
) -> Task:
    runs = runs_of(config, parameter_set, stream)
    tuning = tuning_plan(config, parameter_set, ranges)
    if stream == "ranking":
        tuning = replace(tuning, score=tuned_by(config, method.name))
    cold_start = stream == "ranking" and config.ranking.cold_start
    settings = {"runs": runs, "method": method, "tuning": tuning, "cold_start": cold_start}
    seconds, values = cost.of_scoring(config, runs, [method])
    seconds = 4 * seconds + cost.of_tuning(tuning, method)
    return Task(
        stage, settings, seconds, values * max(budget(tuning.candidates, len(ranges)) / 2, 3)
    )


def tuned_by(config: Config, method: str) -> str:
    return "innovations" if method in config.ranking.by_innovations else config.tuning.score


def entry(config: Config, method: str, members: str, parameter_set: str) -> Task:
    ranking = config.ranking
    name = _ranked_as(config, method)
    # What is neither tuned nor fixed is switched off, not left at the paper's δ and r.
    changes: dict[str, Any] = {"inflation": 0.0, "radius": None, "members": members}
    highs = ranking.methods[name].high_ends()
    changes |= {key: highs[key] for key in highs if key in TUNABLE}
    if not is_papers(name):
        changes["inflate"] = ranking.inflate
    chosen = method_of(config, name, highs, **changes)
    if (
        chosen.treatment.runs_nature
        and cost.dynamics(parameter_set_of(config, parameter_set)).whole_model is None
    ):
        raise InputError(
            f"ranking.methods.{name}: {config.system.name} cannot run nature as a model; "
            f"use {chosen.scheme.name}_fitted"
        )
    ranges = _tuned_ranges(config, name)
    return tuning_task(config, tune_and_verify, chosen, ranges, parameter_set, "ranking")


def climatology(config: Config, members: str, parameter_set: str) -> Task:
    runs = runs_of(config, parameter_set, "ranking")
    values = cost.ensembles(runs, [plain_filter(LETKF, members=int(members))])
    return Task(score_climatology, {"runs": runs, "members": int(members)}, values=values)


def _tuned_ranges(config: Config, method: str) -> dict[str, list[float]]:
    return config.ranking.methods[method].to_tune()


def describe_row(config: Config, line: str) -> About:
    if line not in config.ranking.methods:
        return About(True, "", "", 0)
    method, count = method_named(line, config.treatments), len(_tuned_ranges(config, line))
    return About(method.treatment.is_reference, method.requirement, tuned_by(config, line), count)


def setup(config: Config) -> dict[str, Any]:
    """Return the keys that the ranking's numbers depend on, where they are not the defaults."""
    sections = {"seed", "system", "nature", "observations", "filter", "reanalysis", "experiment"}
    sections |= {"readings", "treatments", "tuning", "ranking"}
    keys = config.model_dump(include=sections, exclude_defaults=True)
    return keys | {"world": paths.label(config)}  # the key that released files have for it


def entry_inputs(config: Config, method: str, members: str, parameter_set: str) -> dict[str, Any]:
    """List a method's estimates, and the entries from whose settings its search starts."""
    simpler = [
        paths.entry(config, name, members, parameter_set)
        for name in simpler_methods(config, _ranked_as(config, method))
    ]
    if method == "fitted_to_truth":
        estimates = {"learned": paths.of_parameter_set(config, "fitted", parameter_set)}
    else:
        estimates = estimate_files(config, parameter_set, [method_of(config, method)])
    return estimates | {"simpler": simpler}


def simpler_methods(config: Config, name: str) -> list[str]:
    """List the ranked methods that this one extends, and whose tuned settings it tunes too."""
    method, tuned = method_of(config, name), _tuned_ranges(config, name).keys()
    return [
        other
        for other in config.ranking.methods
        if _extends(method, method_of(config, other))
        and _tuned_ranges(config, other).keys() <= tuned
        and is_papers(other) == is_papers(name)  # the two groups inflate in different ways
        # Settings that were tuned against the truth must not reach a search that is to do without.
        and tuned_by(config, other) in ("innovations", tuned_by(config, name))
    ]


def _extends(method: Method, other: Method) -> bool:
    """Tell whether a method has the other's scheme, and adds to its treatment or adds RTPS."""
    if method.scheme is not other.scheme or (other.relaxes and not method.relaxes):
        return False
    if method.treatment == other.treatment:
        return set(method.suffixes) - {"rtps"} == set(other.suffixes) and method.relaxes
    return other.treatment in getattr(method.treatment, "__mro__", [BaseTreatment])


def _ranked_as(config: Config, line: str) -> str:
    return str(config.ranking.fitted_like) if line == "fitted_to_truth" else line


def variant_task(
    config: Config, made: ReanalysisPlan, methods: Mapping[str, Method], runs: Runs
) -> Task:
    making, scoring = cost.of_reanalysis(made), cost.of_scoring(config, runs, [*methods.values()])
    settings = {"runs": runs, "reanalysis": made, "points": methods}
    return Task(score_variant, settings, making[0] + scoring[0], making[1] + scoring[1])


def _made_by(config: Config, method: str) -> ReanalysisPlan:
    recipe, changes = config.ranking.reanalyses.get(method), {}
    if recipe is not None:
        changes = recipe.model_dump() | {"method": method}
        changes |= {} if method in PAPER_METHODS else {"inflate": config.ranking.inflate}
    return reanalysis_of(config, paths.label(config), **changes)


def made_by(config: Config, method: str) -> Task:
    """ETKF-TV with the derived sign, on the statistics of a reanalysis by `method`."""
    plain: dict = {"bias_sign": "derived", "inflation": 0.0, "radius": None, "alpha": 1.0}
    scored = {"etkf_tv": method_of(config, "etkf_tv", **plain)}
    runs = runs_of(config, paths.label(config), "ranking")
    return variant_task(config, _made_by(config, method), scored, runs)


def maker_estimates(config: Config, method: str) -> dict[str, str]:
    return learned_for(config, paths.label(config), _made_by(config, method).method)


def ranking(config: Config) -> Task:
    own, runs = config.ranking, runs_of(config, paths.label(config), "ranking")
    axes: dict[str, list] = {"method": row_names(config), "members": own.members}
    axes |= {"coupling": own.couplings} if own.couplings else {}
    keywords = [key for ranges in own.methods.values() for key in ranges.model_extra or {}]
    keywords = list(dict.fromkeys([*keywords, *(config.filter.model_extra or {})]))
    settings = {
        "runs": runs,
        "axes": axes,
        "about": {line: describe_row(config, line) for line in row_names(config)},
        "made_by": reanalysis_methods(config),
        "setup": setup(config),  # only stored, for `modelerror benchmark`
        "keywords": keywords,
    }
    entries = len(row_names(config)) * len(own.members) * len(parameter_sets(config))
    return Task(join, settings, 3, 3 * entries * runs.realizations * (runs.lead + 8))
