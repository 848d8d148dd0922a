"""Plots. `kinds` has the ways in for records and fits, and `models` that for life models and plans."""
