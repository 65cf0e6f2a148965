"""The Snakefile tells the console, which lives in the same process, of the run ahead."""

# The estimated work of each job that is to run, by its first output.
SECONDS: dict[str, float] = {}
REPORTS: list[str] = []
