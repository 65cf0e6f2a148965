"""What a file holds.

Start at `fields.Field`. The `cf_` modules read the conventions that files of named arrays share.
"""
