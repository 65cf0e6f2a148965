"""Decide which fields belong together, without reading their values."""
