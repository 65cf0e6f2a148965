"""Write the page report.html, and copy results into the docs.

Start at `content.sections`, which gathers what both say.
"""
