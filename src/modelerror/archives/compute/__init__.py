"""Work through a plan in blocks of numbers."""
