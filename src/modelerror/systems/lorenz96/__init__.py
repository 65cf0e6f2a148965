"""This is the paper's system.

Start at `system`; `two_scale` is nature, and `one_scale` the model.
"""
