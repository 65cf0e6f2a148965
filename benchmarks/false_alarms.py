"""How often `assimilate` warns of a healthy run, and how often it misses a failed one.

    python benchmarks/false_alarms.py [FIRST SEED] [SEEDS] [SYSTEM ...]

Each run starts from the model's climate, with a method's published settings or with the defaults.
The truth then judges it, in windows of 50 cycles after the first 50, against the published error of
the tuned LETKF: it is healthy if no window has twice that, and has failed if the whole run has.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1")

import json
import sys
import warnings
from collections import Counter

import numpy as np

from modelerror import assimilate
from modelerror.base import netcdf
from modelerror.evaluation.twin.nature import advance
from modelerror.study.config.observation_checks import observing_of
from modelerror.study.config.reader import load_values
from modelerror.study.figures.summary import settings_in
from modelerror.study.plan.settings import parameter_set_of
from modelerror.study.ranking import published
from modelerror.study.stages.nature import spun_up

CYCLES, WINDOW = 500, 50
METHODS = ["letkf", "letkf_rtps", "letkf_gharamti", "letkf_noise", "letkf_noise_rtps", "letkf_drag"]
SYSTEMS = ["lorenz96", "wilks", "kuramoto_sivashinsky", "lorenz05"]


def tuned_settings(scores, method):
    own = scores.sel({"method": method})
    values = {key: own[key].item() for key in settings_in(own)}
    settings = {key: value for key, value in values.items() if np.isfinite(value)}
    return settings | {"members": int(own["members"]), "inflate": "ensemble"}


def outcomes(scores, seed):
    """For each run on one truth: what the truth says of it, and its warnings."""
    setup = json.loads(scores["setup"].item())
    label = setup.pop("world")
    config = load_values(setup | {"seed": seed, "outputs": ["ranking"]})
    dynamics, state = spun_up(parameter_set_of(config, label), "alarms")
    truth, network = advance(dynamics, state, CYCLES, ""), observing_of(config).network(dynamics)
    errors = np.random.default_rng(seed).standard_normal((CYCLES, network.count))
    observations = network.observe(truth) + np.sqrt(network.variance) * errors
    limit = 2 * float(scores["rmse"].sel({"method": "letkf"}).mean()) * truth.std()

    def model(states):
        ensemble = states.reshape(1, -1, dynamics.sites).swapaxes(1, 2).copy()
        return dynamics.model(ensemble).swapaxes(1, 2).reshape(states.shape)

    where = {"sites": dynamics.sites, "observed": network.sites}
    ranked = [name for name in METHODS if scores["rmse"].sel({"method": name}).notnull().any()]
    runs = [(name, tuned_settings(scores, name)) for name in ranked] + [("letkf", {"members": 24})]
    for method, settings in runs:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run = assimilate(
                model,
                observations,
                network.variance,
                method=method,
                settings=settings,
                seed=seed,
                **where,
            )
        squares = ((run["analysis"].values - truth) ** 2)[WINDOW:].reshape(
            -1, WINDOW * dynamics.sites
        )
        verdict = "healthy" if np.sqrt(squares.mean(axis=1).max()) < limit else "between"
        if not np.sqrt(squares.mean()) < limit:
            verdict = "failed"
        yield method, verdict, [str(each.message) for each in caught]


def main(first=200, seeds=20, *systems):
    every = netcdf.read(published.FOLDER / published.SCORES)
    print("| System | Healthy runs that warn | Runs in between that warn | Failed runs that warn |")
    for system in systems or SYSTEMS:
        runs, warned = Counter(), Counter()
        for seed in range(int(first), int(first) + int(seeds)):
            for method, verdict, texts in outcomes(every.sel(system=system), seed):
                runs[verdict] += 1
                warned[verdict] += bool(texts)
                if verdict == "healthy" and texts:
                    print(f"{system}, {method}, seed {seed}: {texts[0][:110]}", file=sys.stderr)
        cells = [f"{warned[key]} of {runs[key]}" for key in ("healthy", "between", "failed")]
        print(f"| {system} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
