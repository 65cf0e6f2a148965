"""Estimate a job's time and memory, from the paper's set-up on one laptop core."""

import math
from collections.abc import Sequence

from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.localization import reach
from modelerror.estimation.increments import StoredIncrements
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.evaluation.tuning.tuner import budget
from modelerror.evaluation.twin.experiment import BATCH_VALUES
from modelerror.study.config.model import Config
from modelerror.study.jobs.experiment import ReanalysisPlan, Runs
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.study.plan import paths
from modelerror.study.plan.settings import reanalysis_of
from modelerror.study.stages.tuned import TuningPlan
from modelerror.systems.network import Network
from modelerror.systems.problem import Problem
from modelerror.systems.protocol import Dynamics

_BUILT: dict[str, Dynamics] = {}
_NETWORKS: dict[str, Network] = {}


def dynamics(parameter_set: ParameterSet) -> Dynamics:
    if repr(parameter_set) not in _BUILT:
        _BUILT[repr(parameter_set)] = parameter_set.dynamics()
    return _BUILT[repr(parameter_set)]


def network(runs: Runs) -> Network:
    key = repr((runs.parameter_set, runs.observing))
    if key not in _NETWORKS:
        _NETWORKS[key] = runs.observing.network(dynamics(runs.parameter_set))
    return _NETWORKS[key]


def seconds(runs: Runs, method: Method) -> float:
    system, members = dynamics(runs.parameter_set), method.members
    sites, count = system.sites / 36, network(runs).count / 12
    check_fit(
        method, Problem(system.model, network(runs), system.state), system.sites <= DENSE_LIMIT
    )
    analysis = 6e-6 * (sites * count * members / 72 + count**3)
    if method.scheme.is_local:
        near = _share_within(system, reach(method.radius, method.taper)) * count
        analysis = 6e-6 * sites * (0.5 + near * members / 72 + min(near, members / 12) ** 2)
    analysis *= 1 + method.lag / 6
    model = system.nature_seconds if method.treatment.runs_nature else system.model_seconds
    return (model * members + analysis) * method.treatment.cost * runs.realizations * runs.cycles


def _share_within(system: Dynamics, distance: float) -> float:
    """Return the share of the sites that lie within a distance of any one."""
    grid = system.state.grid
    sides = [system.sites] if grid is None else grid.shape
    return math.prod(min(1.0, 2 * distance / side) for side in sides)


def increments(runs: Runs) -> int:
    return runs.realizations * runs.cycles * dynamics(runs.parameter_set).sites


def ensembles(runs: Runs, methods: Sequence[Method]) -> float:
    sites, batch = dynamics(runs.parameter_set).sites, runs.batch_size or 1
    held = sum(
        max(BATCH_VALUES, batch * sites * each.members) * (1 + each.lag / 4) for each in methods
    )
    count = network(runs).count
    dense = sum(4 * count * (sites + count) for each in methods if not each.scheme.is_local)
    read = 6 * 256 * sites  # the truth and its observations, a stretch at a time
    return 8 * held + dense + read + 6 * min(sites, DENSE_LIMIT) ** 2


def of_reanalysis(made: ReanalysisPlan, passes: int = 1) -> tuple[float, float]:
    """Estimate the seconds that a reanalysis takes, and the values that it holds."""
    values = 4 * increments(made.runs) + ensembles(made.runs, [made.method])
    return 3 * passes * seconds(made.runs, made.method), values


def of_scoring(config: Config, runs: Runs, methods: Sequence[Method]) -> tuple[float, float]:
    """Estimate the seconds that the scoring takes, and the values that it holds."""
    values = ensembles(runs, methods)
    if any(StoredIncrements in each.treatment.needs for each in methods):
        values += (2 + len(methods)) * increments(reanalysis_of(config, paths.label(config)).runs)
    return sum(seconds(runs, each) for each in methods), values


def of_tuning(tuning: TuningPlan, method: Method) -> float:
    """Estimate the seconds of a search. Its retest costs about as much as six more trials."""
    return (budget(tuning.candidates, len(tuning.ranges)) + 6) * seconds(tuning.training, method)
