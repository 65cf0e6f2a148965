"""Plan the tasks behind the paper's Figs. 1, 2, 3 and 5."""

from dataclasses import replace

from modelerror.assimilation.method import Method
from modelerror.base.errors import InputError
from modelerror.study.config.model import PAPER_SYSTEM, Config
from modelerror.study.figures.paper import OPTIMA
from modelerror.study.jobs.experiment import ReanalysisPlan
from modelerror.study.paper.stages.diagnostics import compare
from modelerror.study.paper.stages.evolution import follow
from modelerror.study.paper.stages.exponents import Spectrum
from modelerror.study.paper.stages.exponents import exponents as find_exponents
from modelerror.study.paper.stages.lyapunov import join
from modelerror.study.paper.stages.trace import trace as trace_one_run
from modelerror.study.plan import cost, paths
from modelerror.study.plan.settings import method_of, parameter_set_of, reanalysis_of, runs_of
from modelerror.study.plan.task import Task


def require_lorenz96(config: Config) -> None:
    if config.system.name != PAPER_SYSTEM:
        raise InputError(
            f"the paper's figures and claims are for Lorenz-96 only, not for {config.system.name}; "
            "ask for a sweep or the ranking"
        )


def exponents(config: Config, reading: str, parameter_set: str) -> Task:
    require_lorenz96(config)
    nature, steps = config.nature, config.lyapunov.steps
    size = nature.slow_sites * (1 + nature.fast_per_slow * (reading == "full"))
    listed = paths.swept_in(parameter_set)["coupling"] in config.lyapunov.spectra
    count = size if listed and reading == config.readings.lyapunov else 1
    stepwise = parameter_set_of(config, parameter_set, nature.time_step)
    seconds = steps * (cost.dynamics(stepwise).nature_seconds + 6e-9 * size * max(count, 8))
    settings = {"parameter_set": stepwise, "spectrum": Spectrum(reading, count, steps)}
    return Task(find_exponents, settings, seconds, 10 * size * count)


def exponent_files(config: Config) -> list[str]:
    require_lorenz96(config)
    couplings = {*config.lyapunov.couplings, *config.lyapunov.spectra, config.nature.coupling}
    parameter_sets = [paths.label(config, {"coupling": h}) for h in sorted(couplings)]
    return [
        paths.of_parameter_set(config, f"lyapunov/{config.readings.lyapunov}", w)
        for w in parameter_sets
    ]


def lyapunov(config: Config) -> Task:
    own = exponents(config, config.readings.lyapunov, paths.label(config))
    return Task(join, own.settings)


def _interval(config: Config, multiple: str) -> float:
    return float(f"{int(multiple) * config.observations.interval:.12g}")


def diagnosed_reanalysis(config: Config, multiple: str) -> ReanalysisPlan:
    """Plan a reanalysis by the untuned ETKF, at a multiple of the experiment's interval."""
    untuned = {"method": "etkf", "inflation": 0.0, "radius": None}
    interval = _interval(config, multiple)
    return reanalysis_of(config, paths.label(config), interval=interval, **untuned)


def diagnostics(config: Config, multiple: str) -> Task:
    reanalysis = diagnosed_reanalysis(config, multiple)
    return Task(compare, vars(reanalysis), *cost.of_reanalysis(reanalysis))


def diagnosed_nature(config: Config, multiple: str) -> str:
    require_lorenz96(config)
    return paths.nature(config, "reanalysis", paths.label(config), _interval(config, multiple))


def three_methods(config: Config) -> tuple[Method, ...]:
    require_lorenz96(config)
    return tuple(method_of(config, name) for name in OPTIMA)


def trace(config: Config) -> Task:
    cycles, methods = config.diagnostics.trace_cycles, three_methods(config)
    runs = replace(runs_of(config, paths.label(config)), realizations=1, cycles=cycles)
    return Task(
        trace_one_run, {"runs": runs, "methods": methods}, *cost.of_scoring(config, runs, methods)
    )


def evolution(config: Config) -> Task:
    runs, methods = runs_of(config, paths.label(config), "long"), three_methods(config)
    seconds, values = cost.of_scoring(config, runs, methods)
    values += 3 * len(methods) * runs.realizations * runs.cycles
    return Task(follow, {"runs": runs, "methods": methods}, seconds, values)
