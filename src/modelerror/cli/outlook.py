"""What the Snakefile knows of the run ahead, for the console, which lives in the same process."""

# The estimated work of each job, by its rule and its first output.
SECONDS: dict[str, dict[str, float]] = {}
REPORTS: list[str] = []
