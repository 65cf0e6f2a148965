"""Plan the tasks that judge the claims, and retest the failed ones under other interpretations."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from modelerror.study.config.model import PAPER_SWEEPS, Config
from modelerror.study.figures.paper import PAPER_METHODS
from modelerror.study.paper.claims.on_demand import Experiments
from modelerror.study.paper.stages.claims import complete
from modelerror.study.paper.stages.sensitivity_test import retest
from modelerror.study.paper.stages.verdicts import judge_all
from modelerror.study.plan import cost, paths, sweeps
from modelerror.study.plan.paper import experiments
from modelerror.study.plan.paper.outputs import scope
from modelerror.study.plan.settings import (
    for_the_paper,
    method_of,
    reading_of,
    reanalysis_of,
    runs_of,
)
from modelerror.study.plan.task import Task

_SWITCHES: dict[str, tuple[str, dict[str, Any]]] = {
    "derived": ("derived sign", {"bias_sign": "derived"}),
    "gaussian": ("Gaussian localization", {"taper": "gaussian"}),
    "continuous": ("continuous reanalysis", {"segment_days": None}),
    "linear": ("α on P_m", {"tc_alpha": "linear"}),
    "climate": ("start from the climate", {"first_ensemble": "climate"}),
    "quadratic": ("root-mean-square score", {"score": "root_mean_square"}),
}
# Fixed before any was run here, since one of many may hold by chance. `inflate: ensemble` is left
# out: at the paper's δ its reanalysis blows up.
READINGS = [
    *_SWITCHES,
    "continuous-linear",
    "climate-quadratic",
    "continuous-linear-climate-quadratic",
]
# Readings that agree in these have the same reanalyses, so one job tries them.
_OF_THE_REANALYSIS = ("gaussian", "continuous", "climate")
# A sensitivity test keeps the values that a claim names, and the ends of each range.
_KEPT: dict[str, set[float]] = {
    "inflation": {0, 0.05, 0.9},
    "radius": {3, 5, 8},
    "alpha": {0.2, 0.5, 1},
    "variance": {0.5, 4},
    "members": {12, 36},
    "coupling": {0.4, 0.6, 1, 1.4},
}


def readings(config: Config) -> list[str]:
    return READINGS if config.sensitivity.realizations else []


def groups(config: Config) -> dict[str, list[str]]:
    """Return the readings of each job."""
    by_reanalysis = defaultdict(list)
    for label in readings(config):
        words = [word for word in label.split("-") if word in _OF_THE_REANALYSIS]
        by_reanalysis["-".join(words) or "same_reanalysis"].append(label)
    return dict(by_reanalysis)


def verdicts(config: Config) -> Task:
    return Task(judge_all, {"scope": scope(config)}, 4)


def claims(config: Config) -> Task:
    words = {
        label: " + ".join(_SWITCHES[key][0] for key in label.split("-"))
        for label in readings(config)
    }
    return Task(complete, {"readings": words})


def _grids(config: Config) -> dict[str, dict[str, list[float]]]:
    return {
        name: {
            key: [v for v in values if v in {values[0], values[-1], *_KEPT.get(key, values)}]
            for key, values in sweeps.grid_of(config, name).items()
        }
        for name in PAPER_SWEEPS
        if name in config.sweeps
    }


def _couplings(config: Config) -> tuple[float, ...]:
    swept = _grids(config).get("coupling", {}).get("coupling", [])
    return tuple(sorted({config.nature.coupling, *swept}))


def sensitivity_test(config: Config, group: str) -> Task:
    by_reading = {label: _under(config, label) for label in groups(config)[group]}
    first = next(iter(by_reading.values()))
    making, values = cost.of_reanalysis(first.reanalysis)
    values += cost.ensembles(first.runs, [first.methods["etkf"]] * 25)
    values += 3e6 * len(config.diagnostics.interval_multiples)
    scoring = 100 * len(by_reading) * cost.seconds(first.runs, first.methods["etkf_tv"])
    return Task(retest, {"readings": by_reading}, 3 * making + scoring, values)


def _under(config: Config, label: str) -> Experiments:
    changes = {key: v for word in label.split("-") for key, v in _SWITCHES[word][1].items()}
    other, parameter_set = reading_of(config, changes), paths.label(config)
    runs = for_the_paper(config, runs_of(other, parameter_set))
    long = runs_of(other, parameter_set, "long")
    runs = replace(runs, realizations=min(runs.realizations, config.sensitivity.realizations))
    long = replace(long, realizations=min(long.realizations, runs.realizations))
    # The sweeps vary these, so the readings that go with them must be kept.
    given = {name: method_of(other, name) for name in PAPER_METHODS}
    methods = {
        name: each.with_shared({"inflate": other.readings.inflate, "taper": other.readings.taper})
        for name, each in given.items()
    }
    multiples = list(map(str, config.diagnostics.interval_multiples))
    before, after = (
        [experiments.diagnosed_reanalysis(c, m) for m in multiples] for c in (config, other)
    )
    return Experiments(
        runs,
        reanalysis_of(other, parameter_set),
        methods,
        _grids(config),
        _couplings(config),
        long,
        tuple(after) if after != before else (),
    )


def natures(config: Config, group: str) -> dict[str, list[str]]:
    """List the nature runs that a test may need: at each coupling, and at each interval of Fig.

    2.
    """
    parameter_sets = [paths.label(config, {"coupling": h}) for h in _couplings(config)]
    tau, multiples = config.reanalysis.interval, config.diagnostics.interval_multiples
    return {
        "natures": [
            paths.nature(config, "experiment", parameter_set) for parameter_set in parameter_sets
        ],
        "reanalysis_natures": [
            paths.nature(config, "reanalysis", parameter_set, tau)
            for parameter_set in parameter_sets
        ],
        "diagnosed": [experiments.diagnosed_nature(config, str(each)) for each in multiples],
    }
