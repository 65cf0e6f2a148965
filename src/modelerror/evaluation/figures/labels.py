"""Write the names of methods and settings for people to read."""

import math
import re
from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any

from modelerror.treatments.catalogue import find_method

SYMBOLS = {
    "inflation": "δ",
    "radius": "r",
    "alpha": "α",
    "members": "k",
    "variance": "R",
    "coupling": "h",
}
AXES = {
    "inflation": "Inflation δ",
    "radius": "Localization radius r (grid points)",
    "alpha": "Model error scale α",
    "members": "Ensemble size k",
    "variance": "Observation error variance R",
    "coupling": "Coupling h",
    "relaxation": "Relaxation to prior spread",
    "memory": "Lag-one correlation of the noise",
    "lag": "Lag of the smoother (cycles)",
    "noise_std": "Noise in each cycle",
    "alpha_mean": "Scale of the mean",
    "alpha_slope": "Scale of the slope",
    "noise_length": "Length of the noise (grid points)",
}
_SYSTEMS = {
    "lorenz96": "Lorenz-96",
    "wilks": "Wilks",
    "kuramoto_sivashinsky": "Kuramoto–Sivashinsky",
    "lorenz05": "Lorenz-05",
    "sqg": "SQG",
    "sqg_sharp": "SQG sharp",
    "brajard": "The set-up of Brajard and others",
}
_SUFFIXES = {"derived": " (derived sign)", "rtps": " + RTPS"}


def method_label(name: str) -> str:
    if ":" in name:  # a user's class
        return name
    method = find_method(name)
    if method is not None:
        suffixes = "".join(_SUFFIXES[suffix] for suffix in method.suffixes)
        if not method.treatment.name:
            suffixes = suffixes.replace(" +", "")
        return method.scheme.label + method.treatment.label + suffixes
    scheme, _, users = name.partition("_")
    if find_method(scheme) is None:  # a line that is no method, like climatology
        return name.replace("_", " ").capitalize()
    return f"{method_label(scheme)} {re.sub('_rtps$', _SUFFIXES['rtps'], users)}"


def system_label(name: str) -> str:
    return _SYSTEMS.get(name, name)


def point_label(point: Mapping[str, Any]) -> str:
    """Return settings as text, such as `δ = 0.9, r = 3`."""
    return ", ".join(
        "no localization"
        if (key, value) == ("radius", math.inf)
        else f"{SYMBOLS.get(key, key)} = {value_label(value)}"
        for key, value in point.items()
    )


def value_label(value: Any) -> str:
    """Return a swept value as text. A sweep's file holds infinity for a null among numbers."""
    if isinstance(value, str):
        return value
    if value == math.inf:
        return "none"
    return str(value) if isinstance(value, Integral) else f"{value:g}"


def variable_label(name: object) -> str:
    """Escape a user's name, since Matplotlib would read `$` as the start of a formula."""
    return str(name).replace("$", r"\$")


def score_labels(variables: Collection[str]) -> list[str]:
    """Return the label of the overall score, and then that of each variable's."""
    if not variables:
        return [""]
    return ["Mean of the variables", *(f"Variable {variable_label(name)}" for name in variables)]


def reading_label(label: str) -> str:
    return label.replace("-", ": ").replace("as_configured", "as configured")


def segments_lost(reanalysis: Any) -> str:
    """Say which segments a reanalysis lost, or return an empty string if it lost none."""
    fates = {"diverged": "blew up", "screened": "screened out"}
    lost = [
        f"{int(reanalysis[k].sum())} {fate}"
        for k, fate in fates.items()
        if k in reanalysis and reanalysis[k].any()
    ]
    return f"of {reanalysis.sizes['segment']} segments, {' and '.join(lost)}" if lost else ""
