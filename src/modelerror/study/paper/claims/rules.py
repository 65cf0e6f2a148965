"""These rules turn a measurement into a verdict."""

import math
from typing import NamedTuple

TOLERANCE = 0.1
REPRODUCED, QUALITATIVE = "reproduced", "qualitative only"
NOT_REPRODUCED, INCONCLUSIVE = "not reproduced", "inconclusive"
VERDICTS = (REPRODUCED, QUALITATIVE, NOT_REPRODUCED, INCONCLUSIVE)
# The kind of claim that each rule judges. A value is the hardest to reproduce.
KINDS = {"value": "value", "optimum": "optimum", "above": "bound", "below": "bound"}
KINDS |= dict.fromkeys(["rising", "falling", "monotonic"], "trend")


class Measurement(NamedTuple):
    """A Measurement is a value with its 95% interval. For a series it is last over first."""

    ours: float = math.nan
    low: float = math.nan
    high: float = math.nan
    rises: bool = False  # whether some step of the series measurably does
    falls: bool = False


class Rule(NamedTuple):
    kind: str  # value, above, below, optimum, rising, falling or monotonic
    paper: float
    # For a value: the side of a bound on which the claim still holds qualitatively.
    fallback: "Rule | None" = None

    def verdict(self, found: Measurement) -> str:
        low, high = found.low, found.high
        if not all(map(math.isfinite, (found.ours, low, high))):
            return INCONCLUSIVE
        if self.kind == "value":
            margin = TOLERANCE * abs(self.paper)
            inside = self.paper - margin <= low and high <= self.paper + margin
            outside = high < self.paper - margin or low > self.paper + margin
            if outside and self.fallback and self.fallback.verdict(found) == REPRODUCED:
                return QUALITATIVE
            return _decide(inside, outside)
        if self.kind == "optimum":
            if low > 0:
                return QUALITATIVE if found.ours <= TOLERANCE else NOT_REPRODUCED
            return _decide(holds=high <= TOLERANCE, fails=False)
        if self.kind == "monotonic" and low <= self.paper <= high:
            return _decide(holds=False, fails=found.rises and found.falls)
        up = self.kind in ("above", "rising") or (self.kind == "monotonic" and found.ours > 1)
        over, under = low > self.paper, high < self.paper
        verdict = _decide(over, under) if up else _decide(under, over)
        return (
            QUALITATIVE
            if verdict == REPRODUCED and (found.falls if up else found.rises)
            else verdict
        )

    def words(self) -> str:
        text = {
            "value": f"within {TOLERANCE:.0%} of {self.paper:g}",
            "above": f"above {self.paper:g}",
            "below": f"below {self.paper:g}",
            "optimum": "not measurably above 0",
            "rising": "above 1, no step measurably down",
            "falling": "below 1, no step measurably up",
            "monotonic": "not 1, no step measurably back",
        }[self.kind]
        return f"{text}; qualitatively if {self.fallback.words()}" if self.fallback else text


def _decide(holds: bool, fails: bool) -> str:
    return REPRODUCED if holds else NOT_REPRODUCED if fails else INCONCLUSIVE
