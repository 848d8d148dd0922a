"""Life forecast from repeated readings."""
