"""Read a config and check it, before any job runs.

Start at `model.Config`, which declares every key. `reader.load` merges the files and flags.
"""
