"""The page, and its copy into the docs."""
