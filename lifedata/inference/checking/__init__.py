"""Test statistics for fitted laws, and their simulated null distributions."""
