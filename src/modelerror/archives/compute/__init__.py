"""Work through a plan in blocks of numbers.

Start at `solvers.solver_for` for `estimate`, and at `changes.Changes` for `perturb`.
"""
