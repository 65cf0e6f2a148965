"""This package holds what all others share: errors, settings, NetCDF and the compiled `kernels`.

Start at `errors.InputError`, which is how all bad input is refused.
"""
