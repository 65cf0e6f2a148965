"""These modules lay out each kind of estimate as a Dataset, and read it back.

Start at `write_statistics.statistics_dataset`. Other systems' files are read by `archives`.
"""
