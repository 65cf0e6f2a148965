"""What a file holds. The `cf_` modules read the conventions that files of named arrays share."""
