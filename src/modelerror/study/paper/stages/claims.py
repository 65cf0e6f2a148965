"""Write claims.csv: each claim's verdict, and the other interpretations under which it holds."""

from collections.abc import Mapping
from pathlib import Path

from modelerror.study.csv_files import read_rows, write_rows
from modelerror.study.jobs.script import run
from modelerror.study.paper.claims.rules import INCONCLUSIVE, REPRODUCED


def complete(
    readings: Mapping[str, str], output: list[Path], verdicts: Path, sensitivity_tests: list[Path]
) -> None:
    """Add the outcomes of the retests to the verdicts. `readings` gives each label in words."""
    rows = read_rows(verdicts)
    retested = [row for path in sensitivity_tests for row in read_rows(path)]
    outcomes = {
        words: {row["id"]: row["verdict"] for row in retested if row["reading"] == label}
        for label, words in readings.items()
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
            said = f"inconclusive under {undecided} of the other interpretations"
            row["note"] = "; ".join(filter(None, [row["note"], said]))
    write_rows(output[0], list(rows[0]), rows)


if __name__ == "__main__":
    run(complete, globals().get("snakemake"))
