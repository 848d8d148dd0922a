"""Posterior laws of location-scale fits, by quadrature. docs/posterior.md has the method."""
