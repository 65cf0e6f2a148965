"""Try the claims that do not hold under another reading, and add the outcome to claims.csv."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr

from modelerror.experiment.reanalysis import NoReanalysisError
from modelerror.paper.claims import verdicts as claims
from modelerror.paper.claims.evidence import Evidence, selected
from modelerror.paper.claims.rules import INCONCLUSIVE, REPRODUCED
from modelerror.paper.stages import diagnostics
from modelerror.paper.stages.on_demand import OnDemand, Settings
from modelerror.storage.rows import read_rows, write_rows


@dataclass(frozen=True)
class Tried:
    readings: Mapping[str, str]  # each label in words, in the order of the files


def retry(
    settings: Settings,
    output: list[Path],
    verdicts: Path,
    natures: list[Path],
    records: list[Path],
    long: Path,
    diagnosed: list[Path],
    **evidence: Any,
) -> None:
    files, runner = claims.read_evidence(**evidence), OnDemand(settings, natures, records, long)

    @cache
    def diagnose() -> list[xr.Dataset]:
        pairs = zip(settings.diagnostics, diagnosed, strict=True)
        return [diagnostics.compare(*pair) for pair in pairs]

    class Fresh(Evidence):
        def scores(self, sweep: str, method: str, score: str = "rmse", **at: Any) -> xr.DataArray:
            self.file(sweep)["method"].sel({"method": method})  # the config may leave it out
            return runner.scores(method, score, selected(runner.layout(sweep), at))

        def errors(self, method: str, cycles: int) -> tuple[xr.DataArray, str]:
            return runner.errors(method, cycles), settings.runs.score

        def file(self, name: str) -> Any:
            changed = name == "diagnostics" and settings.diagnostics
            return diagnose() if changed else super().file(name)

    failed = {row["id"] for row in read_rows(verdicts) if row["verdict"] != REPRODUCED}
    rows = []
    for claim in (each for each in claims.listed() if each["id"] in failed):
        try:
            found = claims.measure(claim, Fresh(files))
            verdict, ours = claims.rule_of(claim).verdict(found), f"{found.ours:.6g}"
        except NoReanalysisError:
            verdict, ours = INCONCLUSIVE, "nan"
        rows.append({"id": claim["id"], "verdict": verdict, "ours": ours})
    write_rows(output[0], ["id", "verdict", "ours"], rows)


def complete(settings: Tried, output: list[Path], verdicts: Path, retrials: list[Path]) -> None:
    rows = read_rows(verdicts)
    outcomes = {
        words: {row["id"]: row["verdict"] for row in read_rows(path)}
        for words, path in zip(settings.readings.values(), retrials, strict=True)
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
