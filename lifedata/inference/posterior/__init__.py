"""Posterior laws of location-scale fits, by quadrature. docs/methods/bounds.md has the method."""
