"""Users' tables: their values, dates, labels and error covariances.

Start at `observations.read_observations`. It takes the table apart (`table`, `dates`), puts its
rows on the model's clock (`cycles`), and finds what each column observes (`columns`).
"""
