"""Write report.html, one file that needs nothing else."""

import base64
import csv
import os
import platform
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2
import yaml

from modelerror.base import netcdf
from modelerror.base.files import write_text
from modelerror.study.figures.cells import ReportTable
from modelerror.study.jobs.script import run
from modelerror.study.paper.claims.rules import VERDICTS
from modelerror.study.paper.tables import measurement, remarks
from modelerror.study.report.captions import caption, category
from modelerror.study.report.content import ReportSection, sections
from modelerror.systems.catalogue import class_of


def write_page(
    config: Mapping[str, Any],
    scope: str,
    figure_data: Mapping[str, list[str]],
    output: list[Path],
    figures: list[Path],
    **files: Any,
) -> None:
    """Write the page. `figure_data` holds the files behind each figure, by its name."""
    root = output[0].parent
    galleries, found = defaultdict(list), sections(files)
    for (name, data), path in zip(figure_data.items(), figures, strict=True):
        galleries[category(name)].append(
            {
                "name": name,
                "claims": _claims_of(name, found),
                "caption": caption(name),
                "data": [os.path.relpath(each, root) for each in data],
                "png": base64.b64encode(Path(path).read_bytes()).decode(),
            }
        )
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(template).render(
        name=config["name"],
        scope=scope,
        sections=found,
        measurement=measurement,
        remarks=remarks,
        system=config["system"]["name"],
        one_mean=getattr(class_of(config["system"]["name"]), "sites_are_alike", False),
        figures=dict(galleries),
        verdicts=VERDICTS,
        config=yaml.safe_dump(config, sort_keys=False, default_flow_style=None),
        versions={"Python": platform.python_version(), **netcdf.versions()},
        run_time=_run_time(Path(root, "benchmarks")),
    )
    write_text(output[0], page)


def _claims_of(figure: str, found: dict[str, ReportSection]) -> list[dict[str, str]]:
    """Return the claims that rest on a figure. Those of the discussion all rest on Fig. 7."""
    if "claims" not in found or not figure.startswith("fig"):
        return []
    places = [f"Fig. {int(figure[3:5])}"]
    if figure.startswith("fig07"):
        places.append("Discussion")
    return [row for row in found["claims"].claims if row["where"] in places]


def _run_time(folder: Path) -> ReportTable:
    """Tabulate the run time of each stage, from Snakemake's benchmark files."""
    stages: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for path in sorted(folder.rglob("*.tsv")):
        with path.open() as file, suppress(ValueError, TypeError, KeyError, StopIteration):
            row = next(csv.DictReader(file, delimiter="\t"))
            memory = 0.0 if row["max_rss"] in ("NA", "-") else float(row["max_rss"])
            job = float(row["s"]), memory
            stages[path.relative_to(folder).parts[0].removesuffix(".tsv")].append(job)
    stages["all"] = [job for jobs in stages.values() for job in jobs]
    rows = [
        [stage, str(len(jobs)), *(f"{v:.0f}" for v in (sum(seconds), max(seconds), max(memory)))]
        for stage, jobs in stages.items()
        if jobs
        for seconds, memory in [zip(*jobs, strict=True)]
    ]
    note = "The latest run of each job in this results folder. A job uses one core."
    return ReportTable(
        "Run time", note, ["Stage", "Jobs", "Seconds", "Longest, s", "Largest, MB"], rows
    )


if __name__ == "__main__":
    run(write_page, globals().get("snakemake"))
