"""Divide a sweep into jobs, keeping the batches that are already on disk.

A batch is a box: some methods, and some values of each swept key. Its path spells the box out, as
in `etkf+etkf_tv/inflation~0.9/radius~1_2_3`, so a job needs no knowledge of the other batches, and
a sweep that grows only adds batches.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

Point = tuple[Any, ...]
Box = dict[str, list[Any]]  # the names under "method", and then the numbers under each key

# The estimated work of a batch. It is long against the seconds that a job takes to start, and no
# longer than the study's other long jobs, which run beside it on a cluster.
TARGET_SECONDS = 40.0
_MOST_POINTS = 30  # they run in step, so each holds its ensembles
_LONGEST_NAME = 200  # of a folder or file in that path, which must stay under 255 bytes


def number(value: float) -> str:
    """Return the shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def name(box: Box) -> str:
    return "/".join(_spell(key, values) for key, values in box.items())


def _spell(key: str, values: list[Any]) -> str:
    return "+".join(values) if key == "method" else f"{key}~{'_'.join(map(number, values))}"


def parse(text: str) -> Box:
    methods, *axes = text.split("/")
    pairs = (axis.split("~") for axis in axes)
    numbers = {key: [float(value) for value in values.split("_")] for key, values in pairs}
    return {"method": methods.split("+"), **numbers}


def points(box: Box) -> list[Point]:
    return list(itertools.product(*box.values()))


def divide(folder: Path, grid: Box, seconds: Callable[[Box], float]) -> list[str]:
    """Name batches that cover `grid` once. After they are made, the answer is the same."""
    missing, names = set(points(grid)), []
    needed = frozenset(missing)
    for box in _on_disk(folder, grid):
        useful = needed.intersection(points(box))
        if not useful or not useful <= missing or not set(box["method"]) <= set(grid["method"]):
            continue
        if len(points(box)) == 1 or seconds(box) <= 2 * TARGET_SECONDS:
            missing -= useful
            names.append(name(box))
    for values in _boxes(missing):
        names += map(name, _split(dict(zip(grid, values, strict=True)), seconds))
    return sorted(names)


def _on_disk(folder: Path, grid: Box) -> list[Box]:
    """List the batches newest first, as those are the likeliest to be up to date."""
    found = []
    pattern = "/".join("*" if key == "method" else f"{key}~*" for key in grid)
    for path in folder.glob(f"{pattern}.nc"):
        with suppress(ValueError, OSError):  # someone else's file, or one being replaced
            text = path.relative_to(folder).as_posix().removesuffix(".nc")
            found.append((-path.stat().st_mtime_ns, text, parse(text)))
    return [box for _, _, box in sorted(found)]


def _boxes(missing: set[Point]) -> Iterator[list[list[Any]]]:
    """Yield boxes that hold exactly these points."""
    if missing == {()}:
        yield []
        return
    rests, firsts = defaultdict(set), defaultdict(list)
    for point in missing:
        rests[point[0]].add(point[1:])
    for first in sorted(rests):
        firsts[frozenset(rests[first])].append(first)
    for rest, values in firsts.items():
        yield from ([values, *box] for box in _boxes(set(rest)))


def _split(box: Box, seconds: Callable[[Box], float]) -> Iterator[Box]:
    wide = [key for key in box if len(box[key]) > 1]
    if long := [key for key in wide if len(_spell(key, box[key])) > _LONGEST_NAME]:
        key, pieces = long[0], 2
    elif wide and (load := max(seconds(box) / TARGET_SECONDS, len(points(box)) / _MOST_POINTS)) > 1:
        key, pieces = wide[0], min(math.ceil(load), len(box[wide[0]]))
    else:
        yield box
        return
    count = len(box[key])
    for piece in range(pieces):
        values = box[key][count * piece // pieces : count * (piece + 1) // pieces]
        yield from _split(box | {key: values}, seconds)
