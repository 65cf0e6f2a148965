"""Write what the tuned sweeps show. Every number and verdict is computed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modelerror.study.figures.cells import ReportTable, listed, number
from modelerror.study.information.information import (
    COUNT,
    REANALYSES,
    SIGNS,
    over_white_noise,
)

FILES = ["without_reanalysis", *REANALYSES, *(f"{name}_increments" for name in REANALYSES)]
_CLEAR = 0.03  # a smaller gain can be the tuner's luck, which the intervals do not cover


def of_information(datasets: Mapping[str, Any]) -> list[str]:
    """Say with which statistics, sign and networks ETKF-TV clearly beats white noise."""
    sentences = []
    for name, label in REANALYSES.items():
        gains = []
        for method, sign in SIGNS.items():
            ratio = over_white_noise(datasets[name], method, datasets["without_reanalysis"])
            is_better = (ratio.high < 1) & (ratio.mean < 1 - _CLEAR)
            if is_better.any():
                counts = [str(count) for count in ratio.mean[COUNT].values[is_better.values]]
                gains.append(
                    f"by up to {1 - ratio.mean[is_better].min().item():.0%} with the {sign} sign, "
                    f"at {listed(counts)} observed grid points"
                )
        verdict = (
            "beats white noise " + ", and ".join(gains) if gains else "never beats white noise"
        )
        sentences.append(f"With {label[0].lower()}{label[1:]}, ETKF-TV {verdict}.")
    return [" ".join(sentences)]


def table(datasets: Mapping[str, Any]) -> ReportTable:
    """Tabulate the quality of each reanalysis, and how its increments compare with the truth's."""
    counts, rows = datasets["without_reanalysis"][COUNT].values, []
    true = datasets["perfect_reanalysis_increments"][0]
    for name, label in REANALYSES.items():
        by_network = datasets[f"{name}_increments"]
        quantities = [
            [each["rmse"].mean() for each in by_network],
            [_variance(each) / _variance(true) for each in by_network],
            [each["x"].mean() for each in by_network],
        ]
        rows.append([label, *(_ends(np.array(values)) for values in quantities)])
    note = f"The table gives the values at {counts[0]} and at {counts[-1]} observed grid points."
    columns = ["Increments from", "Its error", "Variance over the true error's", "Mean"]
    return ReportTable("The reanalyses", note, columns, rows)


def _variance(reanalysis: xr.Dataset) -> float:
    return reanalysis["x"].var("time").mean().item()


def _ends(values: np.ndarray) -> str:
    texts = [number(value, 2 + (abs(value) >= 100)) if value else "0" for value in values[[0, -1]]]
    return " and ".join(dict.fromkeys(texts))
