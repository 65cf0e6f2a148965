"""Measure a claim of claims.yaml on the results, and judge it by its rule."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from modelerror.base import netcdf
from modelerror.study.paper.claims import measures
from modelerror.study.paper.claims.evidence import Evidence, to_measurement
from modelerror.study.paper.claims.rules import (
    INCONCLUSIVE,
    KINDS,
    NOT_REPRODUCED,
    QUALITATIVE,
    REPRODUCED,
    Measurement,
    Rule,
)

# The paper does not say how far its figures reach in these keys, so every claim that spans one is
# also judged on these parts of our range.
RANGES: dict[str, tuple[str, float, float]] = {
    "δ ≤ 0.9": ("inflation", 0, 0.9),
    "r ≤ 8": ("radius", 0, 8),
    "R ≤ 4": ("variance", 0, 4),
    "R ≥ 8": ("variance", 8, math.inf),
    "0.2 ≤ α ≤ 1.25": ("alpha", 0.2, 1.25),
    "τ ≤ 0.05": ("interval", 0, 0.05),
    "τ ≥ 0.1": ("interval", 0.1, math.inf),
}
DEPENDS = "depends on a range that the paper does not give"


def read_claims() -> list[dict[str, Any]]:
    return yaml.safe_load(Path(__file__).with_name("claims.yaml").read_text(encoding="utf-8"))


def rule_of(claim: dict[str, Any]) -> Rule:
    kind, value = claim["rule"]
    return Rule(kind, value, Rule(*claim["in_kind"]) if "in_kind" in claim else None)


def measure(claim: dict[str, Any], data: Evidence, **changes: Any) -> Measurement:
    function = getattr(measures, claim["measure"])
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # NaN is judged
            return to_measurement(function(data, **claim.get("of", {}) | changes))
    except KeyError:
        data.notes = ["the config leaves out a point that this needs"]
        return Measurement()


def _on_other_ranges(claim: dict[str, Any], data: Evidence) -> Iterator[tuple[str, Measurement]]:
    for words, within in RANGES.items():
        if within[0] in data.spanned:
            found = measure(claim, Evidence(data.files, within))
            if math.isfinite(found.ours):
                yield words, found


def judge(claim: dict[str, Any], files: dict[str, Any]) -> dict[str, Any]:
    """Judge a claim, and return its row of claims.csv."""
    rule, data = rule_of(claim), Evidence(files)
    found = measure(claim, data)
    verdict, notes = rule.verdict(found), data.notes[:1]
    others = {w: each for w, each in _on_other_ranges(claim, data) if rule.verdict(each) != verdict}
    verdicts = {verdict, *map(rule.verdict, others.values())}
    if NOT_REPRODUCED in verdicts and verdicts & {REPRODUCED, QUALITATIVE}:
        verdict, notes = INCONCLUSIVE, [*notes, f"{DEPENDS}: {verdict} on our whole range"]
    for words, changes in claim.get("also", {}).items():
        others[words] = measure(claim, Evidence(files), **changes)
    notes += [
        f"for {words} it is {each.ours:.3g}, {rule.verdict(each)}"
        for words, each in others.items()
        if math.isfinite(each.ours)
    ]
    return {
        **{key: claim[key] for key in ("id", "where", "claim", "quantity")},
        "kind": KINDS[rule.kind],
        "paper": rule.paper,
        **{key: f"{getattr(found, key):.6g}" for key in ("ours", "low", "high")},
        "rule": rule.words(),
        "verdict": verdict,
        "blown_up": data.lost,
        "note": "; ".join(notes),
    }


def read_evidence(nature: Path, **evidence: Path | list[Path]) -> dict[str, Any]:
    with netcdf.open_result(nature) as truth:
        blocks = truth[["block_mean", "block_mean_square"]].load()
    return netcdf.read_all(evidence) | {"nature": blocks}
