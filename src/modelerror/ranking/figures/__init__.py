"""One module a figure of the ranking."""
