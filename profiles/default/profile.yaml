# Snakemake reads this for every run.
rerun-incomplete: true  # after a kill, redo the jobs that were cut short
scheduler: greedy       # every job takes one core, so there is nothing to optimize
# Without `code`, which reruns a job if its script's file is merely touched, as by `git checkout`.
# The param `provenance` follows the content of the script and of all that it imports.
rerun-triggers: [mtime, params, input, software-env]
# Under `--sdm conda`, jobs find this checkout and your own modules through PYTHONPATH.
conda-not-block-search-path-envvars: true
