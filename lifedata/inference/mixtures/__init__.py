"""Finding the best interior maximum of a mixture likelihood."""
