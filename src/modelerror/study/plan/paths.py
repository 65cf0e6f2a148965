"""The names of parameter sets and of the files in results/<name>/.

The label of a parameter set lists the system's parameters that differ from the config's: `base`,
`base~push~2`. Lorenz-96's always starts with its coupling: `h1`, `h1~forcing~8`.
"""

from collections.abc import Mapping

from modelerror.study.config.model import PAPER_SYSTEM, Config
from modelerror.study.config.parameters import SYSTEM_PREFIX, parameters
from modelerror.study.plan.batches import number
from modelerror.systems.catalogue import parameters_of


def label(config: Config, swept: Mapping[str, float] | None = None) -> str:
    """Of the config's own parameter set, or of the one at these swept values."""
    usual = {key: each.default for key, each in parameters_of(config.system.name).items()}
    usual |= parameters(config, {})
    given = {key.removeprefix(SYSTEM_PREFIX): value for key, value in (swept or {}).items()}
    words = ["base"]
    if config.system.name == PAPER_SYSTEM:
        words = [f"h{number(given.pop('coupling', config.nature.coupling))}"]
    words += [
        f"{key}~{number(given[key])}" for key in sorted(given) if given[key] != usual.get(key)
    ]
    return "~".join(words)


def swept_in(parameter_set: str) -> dict[str, float]:
    """What a label says."""
    first, *words = parameter_set.split("~")
    swept = {key: float(value) for key, value in zip(words[::2], words[1::2], strict=True)}
    return swept if first == "base" else swept | {"coupling": float(first[1:])}


def result(config: Config, path: str) -> str:
    return f"results/{config.name}/{path}"


def nature(config: Config, stream: str, parameter_set: str, interval: float | None = None) -> str:
    tau = number(interval or config.observations.interval)
    return result(config, f"nature/{stream}_{parameter_set}_tau{tau}.nc")


def of_parameter_set(config: Config, stage: str, parameter_set: str) -> str:
    return result(config, f"{stage}/{parameter_set}.nc")


def entry(config: Config, method: str, members: int | str, parameter_set: str) -> str:
    return result(config, f"entries/{method}/k{members}_{parameter_set}.nc")
