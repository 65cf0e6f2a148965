"""Decide which fields belong together, without reading their values.

Start at `increment_plan.plan_increments`, or at `perturbation_plan.plan_perturbation`.
"""
