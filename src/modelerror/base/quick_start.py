"""Take a third off the start of a workflow's job. It must act before xarray is imported."""

import gc
import os
import sys

# The Snakefile sets this variable for its jobs.
QUICK_START, WITHOUT_DASK = "MODELERROR_QUICK_START", "without Dask"


def start_quickly_in_a_job() -> None:
    if QUICK_START not in os.environ or "xarray" in sys.modules:
        return
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage; `script.run` resets it
    if os.environ[QUICK_START] == WITHOUT_DASK:
        # xarray would import it, only to ask whether each array is Dask's.
        sys.modules.update(dict.fromkeys(["dask", "distributed"]))  # type: ignore[arg-type]
