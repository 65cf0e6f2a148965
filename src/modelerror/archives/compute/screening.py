"""Pass over the variables whose values show that they are no state."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modelerror.archives.compute.increment_reader import IncrementReader
from modelerror.archives.compute.suspects import Categories
from modelerror.archives.formats.catalogue import Reader
from modelerror.archives.match.increment_plan import IncrementPlan, Increments
from modelerror.base.boxes import boxes_of, shape_of, size_of
from modelerror.base.errors import InputError

_BOX_VALUES, _VALUES_AT_ONCE = 400_000, 1_000_000


class _Finding(NamedTuple):
    empty: bool = False  # no point has increments at two times
    fixed: bool = False  # the same at all times, as a part of the grid is, and not just zero
    categories: str | None = None


def screen(plan: IncrementPlan, named: bool) -> None:
    """A variable that the user `named` is passed over only if it has no values."""
    with Reader() as reader:
        increments = IncrementReader(reader)
        findings = {
            name: _examine(increments, variable, plan.count)
            for name, variable in plan.variables.items()
        }
        for variable in plan.variables.values():
            plan.warnings += _split_series(increments, variable, plan.count)
    if all(finding.empty for finding in findings.values()):
        raise InputError(_emptiness(next(iter(plan.variables.values()))))
    others_remain = not named and any(finding == _Finding() for finding in findings.values())
    for name, finding in findings.items():
        variable = plan.variables[name]
        if finding.empty:
            del plan.variables[name]
            messages = plan.warnings if named or _has_valid_range(variable) else plan.notes
            messages.append(f"passed over: {_emptiness(variable)}")
        elif others_remain and finding != _Finding():
            del plan.variables[name]
            plan.passed_over.append(name)
            if not finding.fixed:
                plan.warnings.append(f"{name} {finding.categories}, so it is passed over")
        elif finding.categories and not finding.fixed:
            plan.warnings.append(f"{name} {finding.categories}. A perturbation would break them")


def _split_series(reader: IncrementReader, variable: Increments, count: int) -> list[str]:
    """Warn if the first and the last time lie apart along a short dimension, like `expver`."""
    sizes = variable.layout.sizes
    has_values = {dim: np.zeros((2, size), bool) for dim, size in sizes.items() if 2 <= size <= 3}
    for box in boxes_of(sizes, _BOX_VALUES) if has_values else ():
        ends = reader.first_member(variable, variable.analysis, [0, count - 1], box)
        time, *places = np.nonzero(np.isfinite(ends).reshape(2, *shape_of(box)))
        for dim, along in zip(box, places, strict=True):
            if dim in has_values:
                has_values[dim][time, box[dim].start + along] = True
        if all((first & last).any() for first, last in has_values.values()):
            break
    return [
        f"{variable.name} has its first and its last times at different values of {dim!r}, so "
        "each part of the series gets statistics of its own. If it is one series, as in ERA5's "
        f"expver, merge it first: in xarray, .max({dim!r})"
        for dim, (first, last) in has_values.items()
        if first.any() and last.any() and not (first & last).any()
    ]


def _has_valid_range(variable: Increments) -> bool:
    ends = [term.cycles[0][0].field.valid_range for term in variable.terms]
    return variable.valid_range != "ignore" and bool(np.isfinite(ends).any())


def _emptiness(variable: Increments) -> str:
    text = f"{variable.name!r} has no point with values at two times"
    if _has_valid_range(variable):
        text += ". If its valid range is wrong, give --valid-range ignore"
    return text


def _batches(count: int, box_size: int) -> Iterator[list[int]]:
    """The first and the last time come first, since they settle most variables."""
    yield [0, count - 1]
    step = max(1, _VALUES_AT_ONCE // max(1, box_size))
    for start in range(1, count - 1, step):
        yield list(range(start, min(start + step, count - 1)))


def _examine(reader: IncrementReader, variable: Increments, count: int) -> _Finding:
    """It reads only until the variable has proved ordinary."""
    empty, fixed, nonzero, categories = True, True, False, Categories()
    for box in boxes_of(variable.layout.sizes, _BOX_VALUES):
        first, present = None, np.zeros(size_of(box), int)
        for times in _batches(count, size_of(box)):
            terms = np.stack(
                [reader.first_member(variable, term, times, box) for term in variable.terms]
            )
            first = terms[0, 0] if first is None else first
            present += np.isfinite(terms).all(axis=0).sum(axis=0)
            empty = empty and not (present > 1).any()
            fixed = fixed and np.array_equal(
                terms, np.broadcast_to(first, terms.shape), equal_nan=True
            )
            nonzero = nonzero or bool((np.abs(first) > 0).any())
            categories.add(terms)
            if not (empty or fixed or categories.possible):
                return _Finding()
    return _Finding(empty, fixed and nonzero, categories.found())
