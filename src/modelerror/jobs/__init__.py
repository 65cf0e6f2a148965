"""What the workflow's stages share: their settings, and the experiment that those describe.

Start at `experiment.open_experiment`. `script.run` is how a stage becomes a rule's script.
"""

import gc
import os
import sys

# The Snakefile sets this for its jobs, and it takes a third off their start. It must act before
# xarray is imported, and a job imports this package first, for its params.
QUICK_START, WITHOUT_DASK = "MODELERROR_QUICK_START", "without Dask"
if QUICK_START in os.environ and "xarray" not in sys.modules:
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage; `script.run` resets it
    if os.environ[QUICK_START] == WITHOUT_DASK:
        # xarray would import it, only to ask whether each array is Dask's.
        sys.modules.update(dict.fromkeys(["dask", "distributed"]))  # type: ignore[arg-type]
