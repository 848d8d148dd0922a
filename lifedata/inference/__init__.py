"""Likelihood, Newton, EM, bounds and simulation: arrays in, arrays out, no pandas."""
