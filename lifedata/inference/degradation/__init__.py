"""Paths whose coefficients vary from unit to unit, read with noise."""
