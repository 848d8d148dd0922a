"""Evidence that a frame is not what it would be taken for."""
