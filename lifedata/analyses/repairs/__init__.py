"""Repairable units."""
