"""This package reads users' tables: their values, dates, labels and error covariances.

Start at `observations`. It takes a table apart (`table`, `dates`), and puts its rows on the model's
cycles (`cycles`), after those of any earlier run (`clock`). `columns` finds what each one observes.
"""
