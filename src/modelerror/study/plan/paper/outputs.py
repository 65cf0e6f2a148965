"""The paper's figures, the files behind them, and whether a config is a test of it."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from modelerror.base.errors import InputError
from modelerror.study.config.model import PAPER_SWEEPS, PAPER_SYSTEM, Config
from modelerror.study.paper.figures import (
    at_a_glance,
    fig01_lyapunov,
    fig02_increments,
    fig03_covariance,
    fig04_etkf_tuning,
    fig05_one_run,
    fig06_noise_and_members,
    fig07_treatment_tuning,
    fig08_alpha,
    fig09_coupling,
    readings,
)
from modelerror.study.plan import paths
from modelerror.study.plan.paper.experiments import require_lorenz96
from modelerror.study.stages.figure import data_names

FIGURES: list[Callable[..., Figure]] = [
    at_a_glance.draw,
    fig01_lyapunov.draw,
    fig02_increments.draw,
    fig03_covariance.draw,
    fig04_etkf_tuning.draw,
    fig05_one_run.draw,
    fig06_noise_and_members.draw,
    fig07_treatment_tuning.draw,
    fig08_alpha.draw,
    fig09_coupling.draw,
    readings.draw,
]


def has_data(config: Config, draw: Callable[..., Figure]) -> bool:
    """Tell whether the config has left on all that a figure shows."""
    missing = PAPER_SWEEPS.keys() - config.sweeps.keys()
    if not config.sensitivity.seeds:
        missing.add("readings")
    return not missing.intersection(data_names(draw))


def data_files(config: Config, name: str) -> str | list[str]:
    """Return the files that a figure or a claim knows by this name."""
    require_lorenz96(config)
    if name in PAPER_SWEEPS:
        _check_shape(config, name)
        return paths.result(config, f"sweeps/{name}.nc")
    if name == "diagnostics":
        multiples = config.diagnostics.interval_multiples
        return [paths.result(config, f"diagnostics/interval_x{m}.nc") for m in multiples]
    return paths.result(config, f"{name}.nc")


def _check_shape(config: Config, name: str) -> None:
    keys, own = sorted(PAPER_SWEEPS[name].get("over", {})), config.sweeps.get(name)
    if own is None or sorted(own.over.axes()) != keys:
        raise InputError(
            f"sweeps.{name}.over: the paper's figures and claims need this sweep over {keys}; "
            "give another grid a new name"
        )
    if name == "coupling" and ("etkf" not in own.methods or len(own.methods) < 2):
        raise InputError("sweeps.coupling.methods: Fig. 9 needs etkf and one other method")


def _differences(config: Config) -> list[str]:
    """List the keys in which the set-up is not the paper's. Another seed is as good a test."""
    own, default = config.model_dump(), Config().model_dump()
    unused = {"relaxation", "memory", "noise_std", "noise_length", "degree"}
    sections = ["nature", "observations", "filter", "reanalysis", "experiment", "readings"]
    return [
        f"{section}.{key}"
        for section in [*sections, "sweeps", "lyapunov", "diagnostics"]
        for key, value in default[section].items()
        if own[section].get(key) != value and key not in unused
    ]


def scope(config: Config) -> str:
    """Why the verdicts are no test of the paper; empty if they are one, or if there are none."""
    if config.preview:
        return "This is a preview at a small scale, so it is no test of the paper."
    if config.system.name == PAPER_SYSTEM and (changed := _differences(config)):
        return f"The set-up is changed ({', '.join(changed)}), so it is no test of the paper."
    return ""


def evidence(config: Config, **_: str) -> dict[str, Any]:
    """Return the files that the claims are judged on."""
    sweeps = [name for name in PAPER_SWEEPS if name in config.sweeps]
    return {
        name: data_files(config, name) for name in ["lyapunov", "diagnostics", "evolution", *sweeps]
    }
