"""The public functions on arrays and tables, and the checks of what users pass to them.

Start at `assimilation.assimilate` or `comparison.compare`, whose docstrings describe them.
"""
