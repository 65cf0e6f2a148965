"""Judge each claim under the config's own interpretation of the paper."""

from pathlib import Path
from typing import Any

from modelerror.study.csv_files import write_rows
from modelerror.study.jobs.script import run
from modelerror.study.paper.claims.verdicts import judge, read_claims, read_evidence


def judge_all(scope: str, output: list[Path], **evidence: Any) -> None:
    """Write every verdict. `scope` says why this run is no test of the paper, if it is not."""
    files, scope = read_evidence(**evidence), scope or "The paper's set-up at full scale."
    rows = [judge(claim, files) | {"scope": scope} for claim in read_claims()]
    write_rows(output[0], list(rows[0]), rows)


if __name__ == "__main__":
    run(judge_all, globals().get("snakemake"))
