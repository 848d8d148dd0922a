"""Paths a + g * f(t) whose a and g vary from unit to unit, read with noise."""
