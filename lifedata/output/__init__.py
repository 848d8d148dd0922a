"""Plots, the report, and result files. Matplotlib is loaded only when something is drawn."""
