"""Run `estimate` and `perturb`, on other systems' NetCDF, GRIB and Zarr files.

Only `cli` imports this.

Start at `estimation.estimate`. A file passes three steps, in one direction:

    describe   a file → its fields, each with name, level, times, members, grid and stored place
    match      all descriptions and the flags → a plan that can be printed, or a refusal
    compute    the plan → blocks of numbers, which `modelerror.estimation.statistics` sums up

`formats` has one module for each format, which describes, reads and writes back.
"""
