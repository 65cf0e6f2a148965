"""Our own result files: their variables, their format versions, and how they are written.

Start at `netcdf`. Other systems' files are read by `archives`.
"""
