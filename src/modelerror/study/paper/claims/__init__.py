"""Measure and judge the paper's claims.

Start at claims.yaml, and then read `verdicts.judge`.
"""
