"""An output records its step in these attributes, so that the step is not taken twice."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from modelerror.archives.match.choices import PerturbOptions

_SUMMARY, _STEPS = "modelerror_perturbation", "modelerror_steps"

Step = dict[str, Any]


def step_of(names: Sequence[str], when: str | None, options: PerturbOptions) -> Step:
    """Describe one perturbation, whose valid time is `when`.

    A model may hand attributes on from one restart to the next.
    """
    return {"variables": list(names), "time": when, "seed": options.seed}


def _earlier_steps(attrs: Mapping[str, Any]) -> list[Step]:
    try:
        steps = json.loads(attrs[_STEPS])
        return [{key: step[key] for key in ("variables", "time", "seed")} for step in steps]
    except (KeyError, TypeError, ValueError):
        pass
    # Earlier releases wrote the summary alone, without the time.
    match = re.fullmatch(r"(.*): alpha=(.*), seed=(\d+), .*", str(attrs.get(_SUMMARY, "")))
    if match is None or match[2] == "0.0":
        return []
    return [{"variables": match[1].split(", "), "time": None, "seed": int(match[3])}]


def warning_of_repeat(attrs: Mapping[str, Any], step: Step, label: str) -> str | None:
    """Warn if the file says that these variables were perturbed at this time before."""
    for earlier in _earlier_steps(attrs):
        twice = [name for name in step["variables"] if name in earlier["variables"]]
        same_seed = earlier["seed"] == step["seed"]
        same_time = earlier["time"] == step["time"] and (same_seed or step["time"] is not None)
        if twice and (same_time or (earlier["time"] is None and same_seed)):
            return (
                f"{label} carries the stamp of this step: {', '.join(twice)} was perturbed "
                f"already, with seed {earlier['seed']}, and now gains the error a second time. If "
                "a job ran twice, start from the forecast as the model wrote it"
            )
    return None


def stamp_of(
    attrs: Mapping[str, Any], step: Step, changed: bool, options: PerturbOptions
) -> dict[str, Any]:
    """Return the stamp for the output of a file that has the global attributes `attrs`."""
    steps = [earlier for earlier in _earlier_steps(attrs) if earlier["time"] == step["time"]]
    if changed:
        steps.append(step)
    settings = f"alpha={options.alpha}, seed={options.seed}, bias_sign={options.bias_sign}"
    return {
        _SUMMARY: f"{', '.join(step['variables'])}: {settings}",
        _STEPS: json.dumps(steps),
        "modelerror_format_version": np.int32(1),
    }
