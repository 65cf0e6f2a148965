"""Every figure is made by this stage, which reads its data, draws it and saves it."""

import importlib
import inspect
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from modelerror.base import netcdf
from modelerror.base.files import atomic_write
from modelerror.evaluation.figures.style import VERMILION, figure_style
from modelerror.study.jobs.script import run


def data_names(draw: Callable[..., Figure]) -> list[str]:
    return list(inspect.signature(draw).parameters)


def save(module: str, preview: bool, output: list[Path], **data: Path | list[Path]) -> None:
    """`module` has a function `draw`, which takes the datasets that it names."""
    draw = importlib.import_module(module).draw
    with figure_style():
        drawn = draw(**netcdf.read_all(data))
        if preview:
            drawn.suptitle("PREVIEW: small scale, no test of the paper", color=VERMILION)
        for path in output:
            with atomic_write(path) as partial:
                drawn.savefig(partial, metadata={"CreationDate": None})


if __name__ == "__main__":
    run(save, globals().get("snakemake"))
