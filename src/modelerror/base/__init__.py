"""What needs no numerics: errors, writing files safely, settings, and importing a user's code.

Start at `errors.InputError`, which is how all bad input is refused.
"""
