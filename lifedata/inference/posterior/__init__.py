"""Posterior laws of location-scale fits, by quadrature. docs/bounds.md has the method."""
