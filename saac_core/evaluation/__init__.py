"""Summaries of the hourly population, and comparisons with independent figures (5.5)."""
