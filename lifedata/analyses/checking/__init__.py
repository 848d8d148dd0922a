"""Tests and comparisons of models and of groups."""
