"""Compare a learned correction with the best standard treatment, over independent repeats."""

from typing import NamedTuple

import xarray as xr

from modelerror.evaluation.figures.labels import system_label
from modelerror.evaluation.intervals import ConfidenceInterval, mean_interval
from modelerror.study.figures.cells import ReportTable, interval, join_words, number, two_digits
from modelerror.study.figures.summary import by_system, ranked_methods
from modelerror.study.ranking.standings import learns_beforehand, repeats_of, treatment_of


class SystemHeadline(NamedTuple):
    """A SystemHeadline compares the two on one system, among the methods that every repeat ran."""

    system: str
    learned: str
    standard: str  # the best method that learns no correction
    errors: xr.DataArray  # (seed, method)
    is_without_truth: bool  # whether the learned one was tuned on observations too
    learning_failures: int | None  # in so many repeats, or None if no repeat recorded it

    @property
    def ratios(self) -> xr.DataArray:
        return self.of(self.learned) / self.of(self.standard)

    def of(self, method: str) -> xr.DataArray:
        return self.errors.sel({"method": method}, drop=True)


def comparisons_of(systems: xr.Dataset) -> list[SystemHeadline]:
    found = []
    for scores in by_system(systems):
        repeats = repeats_of(scores)
        errors = repeats["repeat_rmse"].sel({"method": ranked_methods(scores)}).dropna("method")
        order = [str(name) for name in errors.sortby(errors.mean("seed"))["method"].values]
        learners = [method for method in order if learns_beforehand(method)]
        standard = [method for method in order if not treatment_of(method).learns_correction]
        if learners and standard:
            alone = bool(scores.sel({"method": learners[0]}).get("by_innovations", 0) == 1)
            name = system_label(scores["system"].item())
            failed = repeats["repeat_learning_failed"].sel({"method": learners[0]})
            failures = None if failed.isnull().all() else int(failed.sum())
            found.append(SystemHeadline(name, learners[0], standard[0], errors, alone, failures))
    return found


def findings(systems: xr.Dataset) -> list[str]:
    """Return a few sentences, or none if no system ranks both kinds of method."""
    comparisons = comparisons_of(systems)
    if not comparisons:
        return []
    how = "learned from observations"
    if all(each.is_without_truth for each in comparisons):
        how = "learned and tuned on observations alone"
    by_verdict: dict[str, list[str]] = {}
    for each in comparisons:
        by_verdict.setdefault(_verdict(mean_interval(each.ratios, "seed")), []).append(each.system)
    sentences = [f"We compare the best standard treatment with a correction that is {how}."]
    sentences += [
        verdict.format(join_words(by_verdict[verdict]))
        for verdict in sorted(by_verdict, reverse=True)
    ]
    for each in comparisons:
        if each.learning_failures:
            repeats = f"{each.learning_failures} of {each.errors.sizes['seed']} repeats"
            sentences.append(f"On {each.system}, learning failed in {repeats}.")
    return [" ".join(sentences)]


def _verdict(ratio: ConfidenceInterval) -> str:
    if ratio.high.isnull():
        return "On {} there is only one repeat, which cannot establish a lead."
    if ratio.high < 1:
        return "The learned correction has less error on {}."
    if ratio.low > 1:
        return "The standard treatment has less error on {}."
    return "On {}, independent repeats cannot tell the two apart."


def table(systems: xr.Dataset) -> ReportTable:
    rows = []
    for each in comparisons_of(systems):
        row = [each.system, str(each.errors.sizes["seed"])]
        for method in (each.learned, each.standard):
            errors = each.of(method)
            row.append(f"{interval(mean_interval(errors, 'seed'))} ({number(errors.max())})")
        ratio = two_digits(mean_interval(each.ratios, "seed"))
        row += [f"{ratio} ({each.ratios.max().item():.2f})", each.standard]
        failures = "not recorded" if each.learning_failures is None else each.learning_failures
        rows.append([*row, str(failures)])
    note = (
        "The table gives the analysis RMSE over the climatological standard deviation, with the "
        "worst repeat in brackets. The 95% intervals are over independent repeats of the "
        "observations, learning, tuning and scoring."
    )
    columns = ["System", "Repeats", "Learned", "Standard", "Ratio", "Best standard treatment"]
    columns.append("Failures to learn")
    return ReportTable("Learned corrections against standard treatments", note, columns, rows)
