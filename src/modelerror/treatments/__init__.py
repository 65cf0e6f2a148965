"""What is done about model error, with one module for each treatment.

Start at `tv`, the paper's ETKF-TV. A new module here is found by `catalogue`, and needs no entry
anywhere else. CONTRIBUTING.md shows how to write one.
"""
