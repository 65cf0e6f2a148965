"""An Offer holds what a learner may choose from: blocks of terms, and forms made of them."""

from collections.abc import Sequence
from typing import NamedTuple

from modelerror.estimation.closures.closure import AnyTerm

LINE = ["x^0", "x^1"]


class Offer(NamedTuple):
    blocks: dict[str, list[AnyTerm]]  # no term is in two
    forms: dict[str, list[str]]  # the names of each one's blocks

    @property
    def terms(self) -> tuple[AnyTerm, ...]:
        return tuple(term for block in self.blocks.values() for term in block)

    def add_block(self, name: str, terms: Sequence[AnyTerm]) -> None:
        taken = set(self.terms)
        if fresh := [term for term in terms if term not in taken]:
            self.blocks[name] = fresh

    def add_form(self, name: str, *blocks: str) -> None:
        """Add a form, unless one with the same blocks is there already."""
        present = [block for block in blocks if block in self.blocks]
        if all(set(present) != set(other) for other in self.forms.values()):
            self.forms[name] = present
