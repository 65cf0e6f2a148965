"""What the Snakefile knows of the run ahead, for the console, which lives in the same process."""

# The estimated work of each job that is to run, by its first output.
SECONDS: dict[str, float] = {}
REPORTS: list[str] = []
