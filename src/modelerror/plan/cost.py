"""Estimates of a job's time and memory, from the paper's set-up on one laptop core."""

import math
from collections.abc import Sequence

from modelerror.config.model import Config
from modelerror.experiment.methods import Method
from modelerror.experiment.schemes import check_fit
from modelerror.experiment.twin import BATCH_VALUES
from modelerror.filters.tapers import reach
from modelerror.kernels.low_rank import DENSE_LIMIT
from modelerror.plan import paths
from modelerror.plan.settings import reanalysis_of
from modelerror.stages.setting import OneMethod, Runs
from modelerror.stages.world import World
from modelerror.systems.network import Network
from modelerror.systems.protocol import Dynamics

# A cycle's cost against the ETKF's, by the words in a method's name.
_COST = {
    "sqrt": 15.0,
    "online": 1.5,
    "learned": 1.3,
    "ar1": 1.3,
    "tv": 1.1,
    "enkfn": 2.5,
    "gharamti": 2.0,
}
_BUILT: dict[str, Dynamics] = {}
_NETWORKS: dict[str, Network] = {}


def dynamics(world: World) -> Dynamics:
    if repr(world) not in _BUILT:
        _BUILT[repr(world)] = world.dynamics()
    return _BUILT[repr(world)]


def network(runs: Runs) -> Network:
    key = repr((runs.world, runs.observing))
    if key not in _NETWORKS:
        _NETWORKS[key] = runs.observing.network(dynamics(runs.world))
    return _NETWORKS[key]


def seconds(runs: Runs, method: Method) -> float:
    system, members = dynamics(runs.world), method.members
    sites, count = system.sites / 36, network(runs).count / 12
    check_fit(method, system.state, network(runs), system.sites <= DENSE_LIMIT)
    analysis = 6e-6 * (sites * count * members / 72 + count**3)
    if method.scheme != "etkf":
        near = _share_within(system, reach(method.radius, method.taper)) * count
        analysis = 6e-6 * sites * (0.5 + near * members / 72 + min(near, members / 12) ** 2)
    factor = math.prod(_COST.get(word, 1.0) for word in method.name.split("_"))
    model = system.nature_seconds if "nature" in method.needs else system.model_seconds
    return (model * members + analysis) * factor * runs.realizations * runs.cycles


def _share_within(system: Dynamics, distance: float) -> float:
    """Of the sites, about any one."""
    grid = system.state.grid
    sides = [system.sites] if grid is None else grid.shape
    return math.prod(min(1.0, 2 * distance / side) for side in sides)


def increments(runs: Runs) -> int:
    return runs.realizations * runs.cycles * dynamics(runs.world).sites


def ensembles(runs: Runs, methods: Sequence[Method]) -> float:
    sites, batch = dynamics(runs.world).sites, runs.batch_size or 1
    held = sum(max(BATCH_VALUES, batch * sites * each.members) for each in methods)
    count = network(runs).count
    dense = sum(4 * count * (sites + count) for each in methods if each.scheme == "etkf")
    read = 6 * 256 * sites  # the truth and its observations, a stretch at a time
    return 8 * held + dense + read + 6 * min(sites, DENSE_LIMIT) ** 2


def of_reanalysis(made: OneMethod, passes: int = 1) -> tuple[float, float]:
    """Seconds and values."""
    values = 4 * increments(made.runs) + ensembles(made.runs, [made.method])
    return 3 * passes * seconds(made.runs, made.method), values


def of_scoring(config: Config, runs: Runs, methods: Sequence[Method]) -> tuple[float, float]:
    """Seconds and values."""
    values = ensembles(runs, methods)
    if any(each.needs_increments for each in methods):
        values += (2 + len(methods)) * increments(reanalysis_of(config, paths.label(config)).runs)
    return sum(seconds(runs, each) for each in methods), values
