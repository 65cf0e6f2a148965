"""Test the claims that do not hold under other interpretations of the paper."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from modelerror.estimation.statistics.increments import NoReanalysisError
from modelerror.study.csv_files import read_rows, write_rows
from modelerror.study.jobs.script import run
from modelerror.study.paper.claims import verdicts as claims
from modelerror.study.paper.claims.evidence import Evidence, select
from modelerror.study.paper.claims.on_demand import Experiments, OnDemand, SharedResults, Truths
from modelerror.study.paper.claims.rules import INCONCLUSIVE, REPRODUCED


class FreshEvidence(Evidence):
    """This is evidence whose scores are computed on demand. `files` holds what stays the same."""

    def __init__(self, files: dict[str, Any], runner: OnDemand) -> None:
        super().__init__(files)
        self.runner = runner

    def scores(self, sweep: str, method: str, score: str = "rmse", **at: Any) -> xr.DataArray:
        self.file(sweep)["method"].sel({"method": method})  # the config may leave it out
        return self.runner.scores(method, score, select(self.runner.layout(sweep), at))

    def errors(self, method: str, cycles: int) -> tuple[xr.DataArray, str]:
        return self.runner.errors(method, cycles), self.runner.experiments.runs.score

    def file(self, name: str) -> Any:
        if name == "diagnostics" and self.runner.experiments.diagnostics:
            return self.runner.diagnostics()
        return super().file(name)


def retest(
    readings: Mapping[str, Experiments],
    output: list[Path],
    verdicts: Path,
    natures: list[Path],
    reanalysis_natures: list[Path],
    long: Path,
    diagnosed: list[Path],
    **evidence: Any,
) -> None:
    files, memory = claims.read_evidence(**evidence), SharedResults()
    failed = {row["id"] for row in read_rows(verdicts) if row["verdict"] != REPRODUCED}
    retested = [claim for claim in claims.read_claims() if claim["id"] in failed]
    rows = []
    for label, experiments in readings.items():
        runner = OnDemand(experiments, Truths(natures, reanalysis_natures, long, diagnosed), memory)
        rows += [
            {"reading": label} | _retest_claim(claim, FreshEvidence(files, runner))
            for claim in retested
        ]
    write_rows(output[0], ["reading", "id", "verdict", "ours"], rows)


def _retest_claim(claim: dict[str, Any], evidence: FreshEvidence) -> dict[str, str]:
    try:
        measured = claims.measure(claim, evidence)
    except NoReanalysisError:
        return {"id": claim["id"], "verdict": INCONCLUSIVE, "ours": "nan"}
    verdict = claims.rule_of(claim).verdict(measured)
    return {"id": claim["id"], "verdict": verdict, "ours": f"{measured.ours:.6g}"}


if __name__ == "__main__":
    run(retest, globals().get("snakemake"))
