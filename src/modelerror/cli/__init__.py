"""This package holds the command `modelerror`, and what the Snakefile calls.

Start at `main.main` for the commands, and at `snakefile.Planner` for the rules.
"""
