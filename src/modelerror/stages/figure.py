"""The stage behind every figure: read its data, draw it and save it."""

import importlib
import inspect
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from modelerror.base.files import whole
from modelerror.figures.style import VERMILION, styled
from modelerror.jobs.script import run
from modelerror.storage import netcdf


def data_names(draw: Callable[..., Figure]) -> list[str]:
    return list(inspect.signature(draw).parameters)


def save(module: str, preview: bool, output: list[Path], **data: Path | list[Path]) -> None:
    """`module` has a function `draw`, which takes the datasets that it names."""
    draw = importlib.import_module(module).draw
    with styled():
        drawn = draw(**netcdf.read_all(data))
        if preview:
            drawn.suptitle("PREVIEW: small scale, no test of the paper", color=VERMILION)
        for path in output:
            with whole(path) as partial:
                drawn.savefig(partial, metadata={"CreationDate": None})


if __name__ == "__main__":
    run(save, globals()["snakemake"])
