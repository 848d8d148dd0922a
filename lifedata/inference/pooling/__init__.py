"""Groups that share a shape, and perhaps a law of their scales."""
