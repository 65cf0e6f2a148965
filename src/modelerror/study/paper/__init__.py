"""This package holds what only the paper needs: further experiments, nine figures and claims.

Start at claims/claims.yaml, which lists the claims. The paper's methods are in `treatments`.
"""
