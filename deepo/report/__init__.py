"""Summaries as CSV, LaTeX and one HTML page."""
