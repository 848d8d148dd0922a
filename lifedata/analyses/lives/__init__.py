"""Analyses of one life distribution for each group."""
