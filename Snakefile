# Model error from unresolved scales in ensemble Kalman filters. See README.md.
#
#   nature → reanalysis → statistics → osse → sweep → figure → page
#
# docs/architecture.md draws it, with its branches.

import sys

from snakemake.utils import min_version

CHECKOUT = str(workflow.current_basedir)

try:
    import modelerror.cli.snakefile
except ModuleNotFoundError as error:  # as under a cluster's own Snakemake
    sys.exit(
        f"This Snakemake runs on {sys.executable}, which lacks the package {error.name}. In "
        f"{CHECKOUT}, run `make install EXTRAS=cluster` and `source .venv/bin/activate`, and then "
        "call snakemake again. Or install the study into this Python: `pip install '.[cluster]'`."
    )

min_version("9.27")

OURS = [os.path.realpath(f"{CHECKOUT}/{name}") for name in ("Snakefile", "workflow/Snakefile")]
IN_ANOTHER_WORKFLOW = os.path.realpath(workflow.main_snakefile) not in OURS


report: "workflow/captions/workflow.rst"


# The main line
include: "workflow/rules/common.smk"
include: "workflow/rules/nature.smk"
include: "workflow/rules/reanalysis.smk"
include: "workflow/rules/statistics.smk"
include: "workflow/rules/osse.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
# The paper's branch
include: "workflow/rules/paper_experiments.smk"
include: "workflow/rules/paper_readings.smk"
include: "workflow/rules/paper_claims.smk"
# The benchmark's branch
include: "workflow/rules/learning.smk"
include: "workflow/rules/ranking.smk"
include: "workflow/rules/smoothing.smk"
# The branch on real observations
include: "workflow/rules/rivers.smk"


rule all:
    default_target: True
    input:
        TARGETS,
    localrule: True
