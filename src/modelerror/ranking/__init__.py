"""The benchmark: tune, score and compare methods, on one system or across several."""
