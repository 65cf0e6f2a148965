"""This package holds the public functions on arrays and tables, and checks what users pass them.

Start at `assimilation.assimilate`. It reads the tables (`inputs`), prepares a filter
(`preparation`) or takes that of an earlier run (`resuming`), runs it, and labels the result
(`results`). `compare` and `forecast` run the same `prepared_filter.PreparedFilter`.
"""
