"""The paper's claims, and how each is measured and judged.

Start at claims.yaml, and then read `verdicts.judge`.
"""
