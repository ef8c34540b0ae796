"""Compiled arithmetic on bare arrays.

The mathematics is in `lyapunov`, `evaluation` and `iteration`, written with the matrix
operations of `algebra`. Most other modules are the machinery that runs it on several systems at
once.
"""
