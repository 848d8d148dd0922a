"""What all analyses share: the fit, the table builder, notes and saving."""
