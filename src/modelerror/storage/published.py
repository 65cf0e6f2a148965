"""The published benchmark, which ships in the package: scores, settings and what was learned."""

from pathlib import Path

# It rises with any change to a system, a method or the tuner that moves a published score.
VERSION = 3
FOLDER = Path(__file__).parents[1] / "published"
SCORES = "systems.nc"


def learned_file(system: str, stage: str) -> str:
    return f"{system}/{stage}.nc"
