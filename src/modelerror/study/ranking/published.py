"""The published benchmark ships in the package, with its scores, settings and what was learned."""

from pathlib import Path

# It rises with any change to a system, a method or the tuner that moves a published score.
VERSION = 7
FOLDER = Path(__file__).parent / "published_results"
SCORES = "systems.nc"
ON_REQUEST = ("sqg", "sqg_sharp")  # each takes longer than all the others


def is_shipped(stage: str) -> bool:
    """Tell whether a stage's file ships. Increments are too large, so they are made anew."""
    return stage not in ("reanalysis", "statistics")


def learned_file(system: str, stage: str) -> str:
    return f"{system}/{stage}.nc"
