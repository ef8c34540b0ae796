"""Rates of convergence: measured, exact near the optimum, and bounded by the paper's ν.

Every rate is the share of the gap J − J* that one step removes.
"""
