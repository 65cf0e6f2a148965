"""What the page and the docs say, gathered from a job's files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from modelerror.figures.cells import Table
from modelerror.figures.labels import system_label
from modelerror.figures.summary import by_system, main_world
from modelerror.paper import findings as paper_findings
from modelerror.paper import tables as paper_tables
from modelerror.ranking import across, literature
from modelerror.ranking import findings as ranking_findings
from modelerror.ranking import tables as ranking_tables
from modelerror.report import findings
from modelerror.storage import netcdf
from modelerror.storage.rows import read_rows


@dataclass(frozen=True)
class Settings:
    config: Mapping[str, Any]  # to be shown
    scope: str
    root: str
    data: Mapping[str, list[str]]  # the files behind each figure


@dataclass
class Section:
    findings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    claims: list[dict[str, str]] = field(default_factory=list)


def sections(files: Mapping[str, Any]) -> dict[str, Section]:
    """The answer in a few sentences, and those of claims, readings and ranking that have files."""
    found = {"answer": Section(), "run": Section()}
    statistics = {path.stem: netcdf.read(path) for path in files.get("statistics", [])}
    found["run"].findings = findings.of_segments(statistics)
    warnings = list[str]()
    for path in files.get("data", []):
        with netcdf.result(path) as data:
            if "rmse" in data:  # a closure's are said beside it
                warnings = warnings or data.attrs.get("warnings", "").splitlines()
            if path.parent.name == "sweeps" and "variable" in data.dims:
                sweeps = found.setdefault("sweeps", Section())
                sweeps.tables.append(findings.sweep_table(path.stem, data.load()))
    found["warnings"] = Section(warnings)
    if "claims" in files:
        claims = read_rows(files["claims"])
        found["answer"].findings += paper_findings.of_claims(claims)
        transients = paper_findings.of_transients(netcdf.read(files["evolution"]))
        shown = [paper_tables.claims_table(claims)]
        found["claims"] = Section([transients, *found.pop("run").findings], shown, claims)
    if "readings" in files:
        readings = netcdf.read(files["readings"])
        found["answer"].findings.append(paper_findings.of_best(readings))
        found["readings"] = Section(
            paper_findings.of_readings(readings), paper_tables.readings_tables(readings)
        )
    if "ranking" in files:
        ranking = netcdf.read(files["ranking"])
        each = [
            ranking_tables.ranking_table(setting) for setting in ranking_tables.settings_of(ranking)
        ]
        shown = [ranking_tables.ranking_summary(ranking), *each]
        shown += [ranking_tables.made_by_table(ranking)] if "made_by" in ranking.dims else []
        found["ranking"] = Section(ranking_findings.of_ranking(ranking), shown)
        found["answer"].findings += found["ranking"].findings[: 1 if "claims" in files else None]
        if tested := literature.findings(main_world(ranking).isel(members=-1)):
            found["literature"] = Section(tested)
    if "closure_check" in files:
        found["closure"] = Section([across.of_closure(netcdf.read(files["closure_check"]))])
        found["answer"].findings += found["closure"].findings * (not found["answer"].findings)
    if "systems" in files:
        systems = netcdf.read(files["systems"])
        found["answer"].findings += across.findings(systems)
        found["systems"] = Section(tables=[across.winners(systems)])
        by_name = {
            system_label(s["system"].item()): literature.findings(s) for s in by_system(systems)
        }
        found["literature"] = Section(
            [f"{name}: {' '.join(said)}" for name, said in by_name.items() if said]
        )
        if "published" in files:
            found["published"] = Section([across.of_published(netcdf.read(files["published"]))])
        checks = {path.parent.name: netcdf.read(path) for path in files.get("closures", [])}
        found["closures"] = Section(
            [f"{system_label(n)}: {across.of_closure(c)}" for n, c in checks.items()]
        )
    return found
