"""The page report.html, and the results that are copied into the docs.

Start at `content.sections`, which gathers what both say.
"""
