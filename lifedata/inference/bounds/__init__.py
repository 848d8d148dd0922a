"""Standard errors and bounds for any quantity of any fit."""
