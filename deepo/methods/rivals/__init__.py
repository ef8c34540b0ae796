"""Other people's methods for LQ control from data, one a file.

Each takes datasets of one size and gives a gain for each, or NaN where it refuses. The semidefinite
programs are solved in their Riccati forms; the tests solve them as published.
"""
