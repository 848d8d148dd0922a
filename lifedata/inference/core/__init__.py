"""Derivatives, the batched Newton search, and samples as arrays. Nothing here knows a distribution."""
