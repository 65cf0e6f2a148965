"""How far the tuner can be trusted. Each check takes the systems that are named, or its own.

    python benchmarks/tuning.py searches [SYSTEM ...]
    python benchmarks/tuning.py wide [SYSTEM ...]
    python benchmarks/tuning.py without_truth [SYSTEM ...]

Tuned settings are scored on fresh runs, against the published settings on the same runs.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", MODELERROR_QUIET="1")

import json
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from modelerror.base import netcdf
from modelerror.evaluation.tuning.judges import AgainstTruth
from modelerror.evaluation.tuning.search import BudgetSpent, Trials, scatter, search
from modelerror.evaluation.tuning.space import Space
from modelerror.evaluation.tuning.tuner import budget, tune
from modelerror.evaluation.twin.osse import score
from modelerror.study.config.reader import load_values
from modelerror.study.figures.summary import settings_in
from modelerror.study.jobs.experiment import open_experiment
from modelerror.study.jobs.script import call
from modelerror.study.plan import ranking, truth
from modelerror.study.plan.settings import runs_of
from modelerror.study.ranking import published
from modelerror.study.stages.tuned import settings_of_entry

TRAINING_SEEDS, SCORING_SEED = range(301, 311), 300
# There one run in a hundred diverges, and a single such run would raise the mean of 48 by 5%.
MORE_SEEDS = {"kuramoto_sivashinsky": range(291, 301)}
ONE_DIMENSIONAL = ["wilks", "lorenz96", "lorenz05", "kuramoto_sivashinsky"]
DENSE_TRIALS = 256


class System:
    """One system of the published benchmark, on any seed."""

    def __init__(self, name):
        self.scores = netcdf.read(published.FOLDER / published.SCORES).sel(system=name)
        self.setup = json.loads(self.scores["setup"].item())
        self.label = self.setup.pop("world")
        self.candidates = self.setup["tuning"]["candidates"]

    def config(self, seed):
        return load_values(self.setup | {"seed": seed, "outputs": ["ranking"]})

    def experiment(self, seed, stream):
        """The twin, the problem and the climate's standard deviation."""
        config = self.config(seed)
        task = truth.nature(config, stream, self.label, str(config.observations.interval))
        with tempfile.TemporaryDirectory() as folder:
            nature = Path(folder, "nature.nc")
            call(task.stage, task.settings, {}, [nature], {})
            with open_experiment(runs_of(config, self.label, stream), nature) as opened:
                twin, problem, unit, _ = opened
                return replace(twin, truth=np.asarray(twin.truth)), problem, unit

    def entry(self, name):
        """A ranked method and its ranges."""
        settings = ranking.entry(self.config(0), name, "24", self.label).settings
        return settings["method"], settings["tuning"].ranges

    def published(self, name):
        return settings_of_entry(self.scores.sel({"method": name}), settings_in(self.scores))

    def over_published(self, name, methods, seeds=(SCORING_SEED,)):
        """Their errors on fresh runs, over the published one's. A blow-up counts as σ_clim."""
        method, ranges = self.entry(name)
        original = method.with_settings({key: self.published(name)[key] for key in ranges})
        errors = 0
        for seed in seeds:
            twin, problem, unit = self.experiment(seed, "ranking")
            scores = score(twin, [original, *methods], problem, unit)
            errors += np.nan_to_num(scores["rmse"], nan=1).mean(axis=1)
        return errors[1:] / errors[0]


def ten_times_as_wide(ranges):
    """The ratio of the ends of each of the treatment's own ranges grows tenfold."""
    root = np.sqrt(10)
    own = {key: ranges[key] for key in ranges if key not in ("inflation", "radius")}
    return ranges | {key: [low / root, high * root] for key, (low, high) in own.items()}


def by_cobyqa(space, judge, starts, count, random):
    trials = Trials(space, judge, count)
    bounds = list(zip(space.low, space.high, strict=True))
    with suppress(BudgetSpent):
        scatter(trials, starts, random)
        for step in (0.25, 0.15, 0.1):
            options = {"initial_tr_radius": step, "final_tr_radius": 0.015}
            minimize(
                trials.loss, trials.best_point, method="COBYQA", bounds=bounds, options=options
            )
    return list(trials.done.values())


def densely(space, judge, starts, count, random):
    """Sobol points over all the ranges, and as many again in a small box around the best."""
    trials, sobol = Trials(space, judge, DENSE_TRIALS), qmc.Sobol(len(space.middle), seed=random)
    for point in sobol.random(DENSE_TRIALS // 2):
        trials.loss(point)
    for width in (0.4, 0.15):
        for point in trials.best_point + width * (sobol.random(DENSE_TRIALS // 4) - 0.5):
            trials.loss(point)
    return list(trials.done.values())


def searches(names):
    """The least training error that each search finds, over the least that any does."""
    ways = {"ours": search, "COBYQA": by_cobyqa, f"{DENSE_TRIALS} Sobol points": densely}
    for name in names or ONE_DIMENSIONAL[:2]:
        system, least = System(name), []
        method, ranges = system.entry("letkf_drag")
        space = Space(method, ten_times_as_wide(ranges), widen=False)
        starts = [space.point_near(system.published("letkf"))]
        count = budget(system.candidates, len(ranges))
        for seed in TRAINING_SEEDS:
            twin, problem, unit = system.experiment(seed, "training")
            judge = AgainstTruth(replace(twin, realizations=4), problem, unit)  # to save time
            found = [
                way(space, judge, starts, count, np.random.default_rng(seed))
                for way in ways.values()
            ]
            least.append([min(trial.error for trial in trials) for trials in found])
        ratios = np.array(least) / np.min(least, axis=1, keepdims=True)
        for way, own in zip(ways, ratios.T, strict=True):
            print(f"{name}, {way}: mean {own.mean():.3f}, worst {own.max():.3f}", flush=True)


def wide(names):
    """The linear damping with ranges that are ten times too wide, over the published one."""
    for name in names or ONE_DIMENSIONAL:
        system, tuned = System(name), []
        method, ranges = system.entry("letkf_drag")
        ranges, starts = ten_times_as_wide(ranges), [system.published("letkf")]
        for seed in TRAINING_SEEDS:
            twin, problem, unit = system.experiment(seed, "training")
            tuned.append(
                tune(twin, method, problem, unit, ranges, system.candidates, starts=starts)
            )
        ratios = system.over_published("letkf_drag", tuned, MORE_SEEDS.get(name, [SCORING_SEED]))
        within = sum(ratio <= 1.03 for ratio in ratios)
        print(f"{name}: {within} of {len(ratios)} within 3%,", np.round(ratios, 3), flush=True)


def without_truth(names):
    """Methods that are tuned on the observations alone, over those tuned against the truth."""
    for name in names or [*ONE_DIMENSIONAL, *published.ON_REQUEST]:
        system = System(name)
        twin, problem, unit = system.experiment(TRAINING_SEEDS[0], "training")
        for each in ["letkf", "letkf_drag"] if name in ONE_DIMENSIONAL else ["letkf"]:
            method, ranges = system.entry(each)
            best = tune(twin, method, problem, unit, ranges, system.candidates, by="innovations")
            print(f"{name}, {each}: {system.over_published(each, [best])[0]:.2f}", flush=True)


if __name__ == "__main__":
    checks = {check.__name__: check for check in (searches, wide, without_truth)}
    checks[sys.argv[1]](sys.argv[2:])
