"""What a fit says of units in service."""
