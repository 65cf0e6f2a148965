"""What only the paper needs: its further experiments, its nine figures and its claims.

Start at claims/claims.yaml, which lists the claims. The paper's methods are in `treatments`.
"""
