"""Name the parameter sets, and the files in results/<name>/.

The label of a parameter set lists the system's parameters that differ from the config's: `base`,
`base~push~2`. Lorenz-96's always starts with its coupling: `h1`, `h1~forcing~8`. Any config keys
that a sweep changes follow: `h1~observations.count~18`.
"""

import re
from collections.abc import Mapping
from typing import Any

from modelerror.base.errors import InputError
from modelerror.study.config.model import PAPER_SYSTEM, Config
from modelerror.study.config.parameters import SYSTEM_PREFIX, parameters
from modelerror.study.config.points import config_at
from modelerror.study.config.swept_keys import is_config_key
from modelerror.study.jobs.origins import digest
from modelerror.study.plan.batches import number
from modelerror.systems.catalogue import parameters_of

_LONGEST_LABEL = 190  # which leaves room for the rest of a file's name


def label(config: Config, swept: Mapping[str, Any] | None = None) -> str:
    """Return the label of the config's own parameter set, or of the one at these swept values."""
    swept = swept or {}
    changes = {key: swept[key] for key in swept if is_config_key(config, key)}
    given = {key.removeprefix(SYSTEM_PREFIX): swept[key] for key in swept if key not in changes}
    point = config_at(config, changes)
    usual = {key: each.default for key, each in parameters_of(point.system.name).items()}
    usual |= parameters(point, {})
    words = ["base"]
    if point.system.name == PAPER_SYSTEM:
        words = [f"h{number(given.pop('coupling', point.nature.coupling))}"]
    words += [
        f"{key}~{number(given[key])}" for key in sorted(given) if given[key] != usual.get(key)
    ]
    return with_changes("~".join(words), changes)


def with_changes(system: str, changes: Mapping[str, Any]) -> str:
    """Add changed config keys to the label of a system's parameters."""
    text = "~".join([system, *(f"{key}~{_word(changes[key])}" for key in sorted(changes))])
    if len(text.encode()) > _LONGEST_LABEL:
        raise InputError(f"{text} is too long for a file's name; sweep fewer keys at once")
    return text


def _word(value: Any) -> str:
    """Spell a value in a file's name. One that cannot be, like a list, gets a digest."""
    text = number(value) if isinstance(value, float) else "null" if value is None else str(value)
    return text if re.fullmatch(r"[a-z0-9_.+-]{1,24}", text) else digest(value)[:8]


def split_label(config: Config, parameter_set: str) -> tuple[str, dict[str, Any]]:
    """Return the part that names the system's parameters, and the changed config keys."""
    system, *words = parameter_set.split("~")
    changes = {}
    for key, word in zip(words[::2], words[1::2], strict=True):
        if not is_config_key(config, key):
            system += f"~{key}~{word}"
            continue
        swept = [
            value for each in config.sweeps.values() for value in each.over.axes().get(key, [])
        ]
        found = [value for value in swept if _word(value) == word]
        if not found:
            raise InputError(f"no sweep has {key} = {word}, as {parameter_set} does")
        changes[key] = found[0]
    return system, changes


def at_label(config: Config, parameter_set: str) -> tuple[Config, str]:
    """Return the config with a label's changes, and the rest of the label."""
    system, changes = split_label(config, parameter_set)
    return config_at(config, changes), system


def swept_in(system: str) -> dict[str, float]:
    """Read the system's parameters from a label that changes no config key."""
    first, *words = system.split("~")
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
