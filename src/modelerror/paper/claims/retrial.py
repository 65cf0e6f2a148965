"""Try the claims that do not hold under another reading, and add the outcome to claims.csv."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from modelerror.paper.claims import verdicts as claims
from modelerror.paper.claims.evidence import Evidence, selected
from modelerror.paper.claims.rules import INCONCLUSIVE, REPRODUCED
from modelerror.paper.stages.on_demand import Memory, OnDemand, Settings, Truths
from modelerror.statistics.increments import NoReanalysisError
from modelerror.storage.rows import read_rows, write_rows


@dataclass(frozen=True)
class Tried:
    readings: Mapping[str, str]  # each label in words


class Fresh(Evidence):
    """Evidence whose scores are made on demand. `files` has what the reading leaves alone."""

    def __init__(self, files: dict[str, Any], runner: OnDemand) -> None:
        super().__init__(files)
        self.runner = runner

    def scores(self, sweep: str, method: str, score: str = "rmse", **at: Any) -> xr.DataArray:
        self.file(sweep)["method"].sel({"method": method})  # the config may leave it out
        return self.runner.scores(method, score, selected(self.runner.layout(sweep), at))

    def errors(self, method: str, cycles: int) -> tuple[xr.DataArray, str]:
        return self.runner.errors(method, cycles), self.runner.settings.runs.score

    def file(self, name: str) -> Any:
        if name == "diagnostics" and self.runner.settings.diagnostics:
            return self.runner.diagnostics()
        return super().file(name)


def retry(
    readings: Mapping[str, Settings],
    output: list[Path],
    verdicts: Path,
    natures: list[Path],
    records: list[Path],
    long: Path,
    diagnosed: list[Path],
    **evidence: Any,
) -> None:
    files, memory = claims.read_evidence(**evidence), Memory()
    failed = {row["id"] for row in read_rows(verdicts) if row["verdict"] != REPRODUCED}
    doubted = [claim for claim in claims.listed() if claim["id"] in failed]
    rows = []
    for label, settings in readings.items():
        runner = OnDemand(settings, Truths(natures, records, long, diagnosed), memory)
        rows += [{"reading": label} | _retried(claim, Fresh(files, runner)) for claim in doubted]
    write_rows(output[0], ["reading", "id", "verdict", "ours"], rows)


def _retried(claim: dict[str, Any], evidence: Fresh) -> dict[str, str]:
    try:
        measured = claims.measure(claim, evidence)
    except NoReanalysisError:
        return {"id": claim["id"], "verdict": INCONCLUSIVE, "ours": "nan"}
    verdict = claims.rule_of(claim).verdict(measured)
    return {"id": claim["id"], "verdict": verdict, "ours": f"{measured.ours:.6g}"}


def complete(settings: Tried, output: list[Path], verdicts: Path, retrials: list[Path]) -> None:
    rows, retried = read_rows(verdicts), [row for path in retrials for row in read_rows(path)]
    outcomes = {
        words: {row["id"]: row["verdict"] for row in retried if row["reading"] == label}
        for label, words in settings.readings.items()
    }
    for row in rows:
        found = {words: each.get(row["id"]) for words, each in outcomes.items()}
        holds = [words for words, verdict in found.items() if verdict == REPRODUCED]
        row["holds_under"] = ""
        if holds:
            row["holds_under"] = f"{'; '.join(holds)} ({len(holds)} of {len(found)} tried)"
        elif row["verdict"] != REPRODUCED:
            row["holds_under"] = f"none of {len(found)} tried"
        if undecided := list(found.values()).count(INCONCLUSIVE):
            said = f"inconclusive under {undecided} of the other readings"
            row["note"] = "; ".join(filter(None, [row["note"], said]))
    write_rows(output[0], list(rows[0]), rows)
