"""This system is surface quasi-geostrophic turbulence.

Start at `system`, and then read `equations`.
"""
