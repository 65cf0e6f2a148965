"""Learn from the observations of a shipped system on one seed, as the workflow's rules do."""

import tempfile
from pathlib import Path

from modelerror.base import netcdf
from modelerror.study.config.reader import load
from modelerror.study.jobs.plain_data import stored_parameters
from modelerror.study.jobs.script import call
from modelerror.study.plan import paths, truth
from tests.folders import REPOSITORY


def run_task(task, inputs, output):
    call(task.stage, task.settings, inputs, [output], stored_parameters(task.settings))


def learn_on_seed(system, seed, estimate="closure", changes=()):
    """Return the file that the rule `learn` stores. `changes` are like those of `--config`."""
    config = load([REPOSITORY / f"config/systems/{system}.yaml"], [f"seed={seed}", *changes])
    label, interval = paths.label(config), str(config.observations.interval)
    tasks = {
        "nature": truth.nature(config, "reanalysis", label, interval),
        "observations": truth.observations(config, label),
        "learned": truth.learn(config, estimate, label),
    }
    with tempfile.TemporaryDirectory() as folder:
        inputs = {}
        for name, task in tasks.items():
            output = Path(folder, f"{name}.nc")
            run_task(task, inputs, output)
            inputs = {name: output}
        return netcdf.read(output)
