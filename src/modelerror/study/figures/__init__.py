"""This package holds what all figures share: style, labels and confidence intervals.

Start at `sweep.draw`. A figure is a module with a function `draw`. The paper's are in
`paper.figures`, and the ranking's in `ranking.figures`.
"""
