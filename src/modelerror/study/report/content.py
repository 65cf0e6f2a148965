"""Gather what the page and the docs say from a job's files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from modelerror.base import netcdf
from modelerror.evaluation.figures.labels import system_label
from modelerror.study.csv_files import read_rows
from modelerror.study.figures.cells import ReportTable
from modelerror.study.figures.summary import by_system, main_parameter_set
from modelerror.study.information import findings as information_findings
from modelerror.study.paper import findings as paper_findings
from modelerror.study.paper.tables import claims_table, kinds_table, readings_tables
from modelerror.study.ranking import across, headline, literature
from modelerror.study.ranking.findings import of_ranking
from modelerror.study.ranking.tables import (
    made_by_table,
    ranking_summary,
    ranking_table,
    settings_of,
)
from modelerror.study.report import findings
from modelerror.study.rivers import findings as rivers_findings
from modelerror.study.smoothing import findings as smoothing_findings


@dataclass
class ReportSection:
    findings: list[str] = field(default_factory=list)
    tables: list[ReportTable] = field(default_factory=list)
    claims: list[dict[str, str]] = field(default_factory=list)


def sections(files: Mapping[str, Any]) -> dict[str, ReportSection]:
    """Return the answer in a few sentences, and a section for each part that has files."""
    statistics = {path.stem: netcdf.read(path) for path in files.get("statistics", [])}
    page = {"answer": ReportSection(), "run": ReportSection(findings.of_segments(statistics))}
    _add_sweeps(page, files.get("data", []))
    if "claims" in files:
        _add_paper(page, files)
    if "without_reanalysis" in files:
        _add_information(page, files)
    if "ranking" in files:
        _add_ranking(page, netcdf.read(files["ranking"]))
    if "closure_check" in files:
        check = netcdf.read(files["closure_check"])
        table = across.closures_table({"This one": check})
        page["closure"] = ReportSection([across.of_closure(check)], [table])
        if not page["answer"].findings:
            page["answer"].findings += page["closure"].findings
    if "lags" in files:
        _add_smoothing(page, files)
    if "systems" in files:
        _add_systems(page, files)
    if "rivers" in files:
        rivers = netcdf.read(files["rivers"])
        page["rivers"] = ReportSection(
            rivers_findings.of_rivers(rivers), [rivers_findings.table(rivers)]
        )
    return page


def _add_sweeps(page: dict[str, ReportSection], paths: list[Path]) -> None:
    """Add the sweeps' tables of variables and tuned settings, and the scores' first warnings."""
    warnings = list[str]()
    for path in paths:
        with netcdf.open_result(path) as data:
            if "rmse" in data:  # a closure's are said beside it
                warnings = warnings or data.attrs.get("warnings", "").splitlines()
            if path.parent.name != "sweeps":
                continue
            if "variable" in data.dims:
                sweeps = page.setdefault("sweeps", ReportSection())
                sweeps.tables.append(findings.sweep_table(path.stem, data.load()))
            if tuned := findings.tuned_table(path.stem, data):
                page.setdefault("sweeps", ReportSection()).tables.append(tuned)
    page["warnings"] = ReportSection(warnings)


def _add_paper(page: dict[str, ReportSection], files: Mapping[str, Any]) -> None:
    claims, evolution = read_rows(files["claims"]), netcdf.read(files["evolution"])
    readings, observation_error = (
        netcdf.read(files[name]) if name in files else None
        for name in ("readings", "observation_error")
    )
    answer = [paper_findings.of_main_result(claims, evolution)]
    if readings is not None:
        answer.append(paper_findings.of_ordinary_inflation(readings))
        answer.append(paper_findings.of_increments(readings))
        page["readings"] = ReportSection(
            paper_findings.of_readings(readings), readings_tables(readings)
        )
    answer.append(paper_findings.of_conditions(readings, observation_error))
    page["answer"].findings += filter(None, answer)
    page["kinds"] = ReportSection([paper_findings.of_claims(claims)], [kinds_table(claims)])
    page["claims"] = ReportSection(
        paper_findings.of_failed_claims(claims), [claims_table(claims)], claims
    )
    page["transients"] = ReportSection(tables=[paper_findings.transients_table(evolution)])


def _add_information(page: dict[str, ReportSection], files: Mapping[str, Any]) -> None:
    datasets = netcdf.read_all({name: files[name] for name in information_findings.FILES})
    page["answer"].findings += information_findings.of_information(datasets)
    page["information"] = ReportSection(tables=[information_findings.table(datasets)])


def _add_ranking(page: dict[str, ReportSection], ranking: xr.Dataset) -> None:
    tables = [ranking_summary(ranking), *map(ranking_table, settings_of(ranking))]
    if "made_by" in ranking.dims:
        tables.append(made_by_table(ranking))
    paragraphs = of_ranking(ranking)
    page["ranking"] = ReportSection(paragraphs, tables)
    page["answer"].findings += paragraphs[:1] if "claims" in page else paragraphs
    if tested := literature.table({"This system": main_parameter_set(ranking).isel(members=-1)}):
        page["literature"] = ReportSection(tables=[tested])


def _add_smoothing(page: dict[str, ReportSection], files: Mapping[str, Any]) -> None:
    lags, memory = netcdf.read(files["lags"]), netcdf.read(files["error_memory"])
    table = smoothing_findings.estimates_table(netcdf.read(files["error_estimates"]))
    paragraphs = [smoothing_findings.of_lags(lags), smoothing_findings.of_memory(memory)]
    page["smoothing"] = ReportSection(paragraphs, [table])


def _add_systems(page: dict[str, ReportSection], files: Mapping[str, Any]) -> None:
    systems = netcdf.read(files["systems"])
    page["answer"].findings += headline.findings(systems)
    tables = [headline.table(systems), across.winners(systems)]
    page["systems"] = ReportSection(tables=[each for each in tables if each.rows])
    by_label = {system_label(each["system"].item()): each for each in by_system(systems)}
    if cold_starts := across.cold_starts_table(systems):
        page["cold_start"] = ReportSection(tables=[cold_starts])
    if tested := literature.table(by_label):
        page["literature"] = ReportSection(tables=[tested])
    checks = {
        system_label(path.parent.name): netcdf.read(path) for path in files.get("closures", [])
    }
    if checks:
        warned = {label: across.warnings_of(check) for label, check in checks.items()}
        paragraphs = [f"{label}.{text}" for label, text in warned.items() if text]
        page["closures"] = ReportSection(paragraphs, [across.closures_table(checks)])
    if "published" in files:
        page["published"] = ReportSection(
            tables=[across.published_table(netcdf.read(files["published"]))]
        )
