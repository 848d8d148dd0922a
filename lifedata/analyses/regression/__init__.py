"""Life against stresses and other covariates."""
