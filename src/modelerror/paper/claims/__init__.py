"""Measure each claim, judge it, and retry it under other readings."""
