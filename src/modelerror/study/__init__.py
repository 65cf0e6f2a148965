"""This package holds all that the Snakemake workflow runs.

`config` reads the keys, and `plan` turns them into each job's files and settings. The scripts of
the main rules are in `stages`, and what they share is in `jobs`. `paper`, `ranking`, `smoothing`
and `rivers` each hold the scripts, figures and tables of one study. `report` makes the page.
"""
