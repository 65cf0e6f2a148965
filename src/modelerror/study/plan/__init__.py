"""This package turns a config into each job's input files, settings and size. It runs nothing.

Start at `task.Task`, and then read `sweeps.osse`. A function that returns a Task is named after
its rule, and takes the config and that rule's wildcards.
"""
