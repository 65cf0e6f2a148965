"""Write what the tuned sweeps show. Every number and verdict is computed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modelerror.study.figures.cells import ReportTable, join_words
from modelerror.study.information.information import (
    COUNT,
    REANALYSES,
    SIGNS,
    over_white_noise,
)

FILES = ["without_reanalysis", *REANALYSES, *(f"{name}_increments" for name in REANALYSES)]
_PAPERS_COUNT = 12
_CLEAR = 0.03  # a smaller gain can be the tuner's luck, which the intervals do not cover


def of_information(datasets: Mapping[str, Any]) -> list[str]:
    """Say with which statistics, sign and networks ETKF-TV clearly beats white noise."""
    counts = [str(count) for count in datasets["without_reanalysis"][COUNT].values]
    sentences = [
        f"We tuned ETKF-TV and white noise with {join_words(counts)} observed grid points. "
        "The paper prints a sign that subtracts the mean increment, but derives one that adds it."
    ]
    for name, label in REANALYSES.items():
        gains = []
        for method, sign in SIGNS.items():
            ratio = over_white_noise(datasets[name], method, datasets["without_reanalysis"])
            is_better = (ratio.high < 1) & (ratio.mean < 1 - _CLEAR)
            if is_better.any():
                counts = [str(count) for count in ratio.mean[COUNT].values[is_better.values]]
                most = "up to " if len(counts) > 1 else ""
                gains.append(
                    f"by {most}{1 - ratio.mean[is_better].min().item():.0%} with the {sign} sign, "
                    f"at {join_words(counts)} points"
                )
        verdict = (
            "beats white noise " + ", and ".join(gains)
            if gains
            else f"has no clear gain of over {_CLEAR:.0%}"
        )
        sentences.append(f"With {label[0].lower()}{label[1:]}, ETKF-TV {verdict}.")
    return [" ".join(sentences)]


def table(datasets: Mapping[str, Any]) -> ReportTable:
    """Tabulate the quality of each reanalysis, and how its increments compare with the truth's."""
    counts, rows = datasets["without_reanalysis"][COUNT].values, []
    network = int(np.abs(counts - _PAPERS_COUNT).argmin())
    true = datasets["perfect_reanalysis_increments"][network]
    for name, label in REANALYSES.items():
        own = datasets[f"{name}_increments"][network]
        error, mean = own["rmse"].mean().item(), own["x"].mean().item()
        ratio = _variance(own) / _variance(true)
        rows.append([label, f"{error:.2f}", f"{ratio:.0f}", f"{mean:+.3f}"])
    note = f"These are the reanalyses at {counts[network]} observed grid points."
    columns = ["Increments from", "Analysis error", "Variance over the true error's", "Mean"]
    return ReportTable("The reanalyses", note, columns, rows)


def _variance(reanalysis: xr.Dataset) -> float:
    return reanalysis["x"].var("time").mean().item()
