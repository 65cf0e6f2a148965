"""What the workflow's stages share: their settings, and the experiment that those describe.

Start at `experiment.open_experiment`. `script.run` is how a stage becomes a rule's script.
"""

import os
import sys

# Where Dask is installed, xarray imports it to ask whether each array is Dask's, which adds half
# to a job's start. The Snakefile sets this variable if no code of the user's could need Dask. It
# must act before xarray is imported, and a job imports this package first, for its params.
WITHOUT_DASK = "MODELERROR_WITHOUT_DASK"
if WITHOUT_DASK in os.environ and "xarray" not in sys.modules:
    sys.modules.update(dict.fromkeys(["dask", "distributed"]))  # type: ignore[arg-type]
