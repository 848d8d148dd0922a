"""Reports. `kinds` picks one for the data, a module for each kind of study fills it, and `page` writes it."""
