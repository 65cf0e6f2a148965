"""Cut an array into boxes, so that memory does not grow with it."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

Box = dict[str, slice]  # the values of a box are in the order of its dimensions


def whole_box(sizes: Mapping[str, int]) -> Box:
    return {dim: slice(0, size) for dim, size in sizes.items()}


def boxes_of(sizes: Mapping[str, int], most: int) -> Iterator[Box]:
    """Yield boxes of at most `most` values, but at least one, in the order of memory."""
    dims, shape, most = list(sizes), list(sizes.values()), max(1, most)
    if math.prod(shape) <= most:
        yield whole_box(sizes)
        return
    cut = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= most)
    step = most // math.prod(shape[cut + 1 :])
    for position in np.ndindex(*shape[:cut]):
        for start in range(0, shape[cut], step):
            box = whole_box(sizes)
            for dim, at in zip(dims, position, strict=False):
                box[dim] = slice(at, at + 1)
            box[dims[cut]] = slice(start, min(start + step, shape[cut]))
            yield box


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box.values())


def size_of(box: Box) -> int:
    return math.prod(shape_of(box))
