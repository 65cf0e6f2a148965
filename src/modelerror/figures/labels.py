"""How methods and settings are written for people."""

from collections.abc import Collection
from typing import Any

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
    "radius": "Taper radius r (sites)",
    "alpha": "Model error scale α",
    "members": "Ensemble size k",
    "variance": "Observation error variance R",
    "coupling": "Coupling h",
    "relaxation": "Relaxation to prior spread",
    "memory": "Lag-one correlation of the noise",
    "noise_std": "Noise a cycle",
    "alpha_mean": "Scale of the mean",
    "alpha_slope": "Scale of the slope",
    "noise_length": "Length of the noise (sites)",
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
_SCHEMES = {"etkf": "ETKF", "ensrf": "EnSRF", "letkf": "LETKF"}
_TREATMENTS = {
    "tc": "-TC",
    "tv": "-TV",
    "rtps": " RTPS",
    "ar1": "-TV AR(1)",
    "sqrt": "-TC square root",
    "enkfn": "-N",
    "bias": " online bias",
    "em": " EM",
    "learned_closure": " learned closure",
    "debiased": " bias removal alone",
    "sppt": " SPPT",
    "gharamti": " varying inflation",
    "perfect": " on nature (floor)",
    "fitted": " fitted closure (floor)",
}


def method_label(name: str) -> str:
    scheme, _, treatment = name.partition("_")
    if ":" in name:  # a user's class
        return name
    if scheme not in _SCHEMES:
        return name.replace("_", " ").capitalize()
    if treatment.endswith("_rtps"):
        return f"{method_label(name.removesuffix('_rtps'))} + RTPS"
    if treatment.endswith("_derived"):
        return f"{method_label(name.removesuffix('_derived'))} (derived sign)"
    return (_SCHEMES[scheme] + _TREATMENTS.get(treatment, f" {treatment}")).strip()


def system_label(name: str) -> str:
    return _SYSTEMS.get(name, name)


def point_label(point: dict[str, float]) -> str:
    """`δ = 0.9, r = 3`"""
    return ", ".join(
        "no taper" if value == float("inf") else f"{SYMBOLS.get(key, key)} = {value:g}"
        for key, value in point.items()
    )


def variable_label(name: object) -> str:
    """A user's name stays text: Matplotlib would read `$` as the start of a formula."""
    return str(name).replace("$", r"\$")


def score_labels(variables: Collection[str]) -> list[str]:
    """For the overall score, and then for each variable's."""
    if not variables:
        return [""]
    return ["Mean of the variables", *(f"Variable {variable_label(name)}" for name in variables)]


def reading_label(label: str) -> str:
    return label.replace("-", ": ").replace("as_configured", "as configured")


def segments_lost(made: Any) -> str:
    """What a reanalysis lost; empty if nothing."""
    fates = {"diverged": "blew up", "screened": "screened out"}
    lost = [
        f"{int(made[k].sum())} {fate}" for k, fate in fates.items() if k in made and made[k].any()
    ]
    return f"of {made.sizes['segment']} segments, {' and '.join(lost)}" if lost else ""
