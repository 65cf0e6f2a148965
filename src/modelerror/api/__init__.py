"""The public functions on arrays and tables, and the checks of what users pass to them.

Start at `assimilation.assimilate`. docs/python.md describes them.
"""
