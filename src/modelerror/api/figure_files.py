"""Save the figure of `compare` or of `forecast`."""

import importlib
from pathlib import Path
from typing import Any

from modelerror.base.errors import InputError
from modelerror.base.files import FIGURE_SUFFIXES, FilePath, atomic_write


def check_figure_path(path: FilePath | None) -> None:
    """Refuse a wrong path before the work, which it would waste."""
    if path is None:
        return
    if not isinstance(path, str | Path) or Path(path).suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"figure must be a path that ends in {' or '.join(FIGURE_SUFFIXES)}")
    if not Path(path).parent.is_dir():
        raise InputError(f"figure: there is no folder {Path(path).parent}")


def save_figure(path: FilePath, module: str, *data: Any) -> None:
    """Draw `data` by a module of `evaluation.figures`, imported only now as that is slow."""
    from modelerror.evaluation.figures.style import figure_style

    draw = importlib.import_module(f"modelerror.evaluation.figures.{module}").draw
    with figure_style(), atomic_write(path) as partial:
        draw(*data).savefig(partial)
