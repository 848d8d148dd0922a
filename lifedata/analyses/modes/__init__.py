"""Labelled failure modes."""
