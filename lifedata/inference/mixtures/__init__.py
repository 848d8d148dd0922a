"""Finding the best interior maximum of a likelihood with several components: mixed or competing."""
