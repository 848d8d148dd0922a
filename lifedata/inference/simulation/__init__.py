"""Simulated samples that are observed as the data were."""
