"""This experiment asks whether a reanalysis's increments tell ETKF-TV more than white noise does.

It consists of tuned sweeps, which config/information.yaml lists. `information` draws them, and
`findings` writes what they show.
"""
